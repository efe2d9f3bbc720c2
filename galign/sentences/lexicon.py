"""Model 1 over stems, as the likelihood ratio of a word f, given the other side e_1..e_I against given nothing.

    P(f | e_1..e_I) / P(f) = rest(f) + sum_i weight(e_i, f) / I

By Bayes' rule weight(e, f) = t(f | e) / P(f) = p(e | f) / P(e), and rest(f) = 1 - sum_e p(e | f) stands for NULL.
So a word of which nothing is known has the ratio 1, and speaks neither for a bead nor against it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import offsets_of
from galign.corpus.vocabulary import Vocabulary
from galign.lexicons.counts import Counts
from galign.sentences.documents import stems_of
from galign.sentences.spellings import Guesses

TRUST = 0.8  # the most that sum_e p(e | f) can be
LEAST_PROBABILITY = 0.01
_UNSEEN = 1.0  # imagined unlinked occurrences of every stem


class Tally(NamedTuple):
    """Link counts of pairs of stems."""

    stems: np.ndarray  # [2, pairs], sorted by source and then by target
    counts: np.ndarray  # [pairs]
    totals: tuple[np.ndarray, np.ndarray]  # [stems] of each side: their occurrences, linked or not

    @staticmethod
    def of(e: np.ndarray, f: np.ndarray, counts: np.ndarray, totals: Sequence[np.ndarray]) -> "Tally":
        """A pair may come several times."""
        keys, slots = np.unique(e.astype(np.int64) << 32 | f, return_inverse=True)
        summed = np.bincount(slots, counts, len(keys)).astype(np.float64)
        return Tally(np.stack([keys >> 32, keys & 0xFFFFFFFF]), summed, (totals[0], totals[1]))

    def plus(self, other: "Tally") -> "Tally":
        e, f = np.concatenate([self.stems, other.stems], 1)
        totals = [ours + theirs for ours, theirs in zip(self.totals, other.totals, strict=True)]
        return Tally.of(e, f, np.append(self.counts, other.counts), totals)

    def conditional(self, side: int) -> np.ndarray:
        """[pairs]: the probability of a pair's other stem, given its stem of this side."""
        stems, totals = self.stems[side], self.totals[side]
        return self.counts / np.maximum(totals, np.bincount(stems, self.counts, len(totals)))[stems]


class Table(NamedTuple):
    """One direction. Row e is `starts[e]:starts[e + 1]` of `generated` and `weights`."""

    starts: np.ndarray
    generated: np.ndarray
    weights: np.ndarray
    rest: np.ndarray  # [generated stems]


class Lexicon(NamedTuple):
    forward: Table  # the source is given
    reverse: Table
    sure: np.ndarray  # [2, pairs]: stems that are mostly linked to each other


def spelling_tally(guesses: Guesses, vocabularies: Sequence[Vocabulary]) -> Tally:
    totals = [np.bincount(guesses[k], guesses[2], len(vocabularies[k])) + _UNSEEN for k in (0, 1)]
    return Tally.of(*guesses, totals)


def model_tally(model: Counts, vocabularies: Sequence[Vocabulary]) -> Tally:
    """What a word model knows of these stems."""
    ends, totals = [], []
    for k, side in enumerate(vocabularies):
        ids = side.find(stems_of(model.words[k])).astype(np.int64)
        seen = model.unlinked[k][: len(ids)] + np.bincount(model.ids[k], model.links, len(ids))
        totals.append(np.bincount(ids, seen, len(side) + 1)[:-1])
        ends.append(ids[model.ids[k]])
    known = (ends[0] < len(vocabularies[0])) & (ends[1] < len(vocabularies[1]))
    return Tally.of(ends[0][known], ends[1][known], model.links[known], totals)


def _table(given: np.ndarray, generated: np.ndarray, p: np.ndarray, frequency: np.ndarray, size: int) -> Table:
    """p: p(given | generated) for each pair."""
    kept = np.flatnonzero(p > LEAST_PROBABILITY)
    kept = kept[np.argsort(given[kept], kind="stable")]
    given, generated, p = given[kept], generated[kept], TRUST * p[kept]
    starts = offsets_of(np.bincount(given, minlength=len(frequency)))
    return Table(starts, generated, p * frequency.sum() / frequency[given], 1.0 - np.bincount(generated, p, size))


def build(tally: Tally, vocabularies: Sequence[Vocabulary]) -> Lexicon:
    (source, target), (e, f), of_e, of_f = vocabularies, tally.stems, tally.conditional(0), tally.conditional(1)
    return Lexicon(
        _table(e, f, of_f, source.frequency, len(target)),
        _table(f, e, of_e, target.frequency, len(source)),
        tally.stems[:, np.minimum(of_e, of_f) > 1 / 3],
    )
