"""Model 1 over stems, as the likelihood ratio of a word f, given the other side e_1..e_I against given nothing.

    P(f | e_1..e_I) / P(f) = rest(f) + sum_i weight(e_i, f) / I

By Bayes' rule weight(e, f) = t(f | e) / P(f) = p(e | f) / P(e), and rest(f) = 1 - sum_e p(e | f) stands for NULL.
So a word of which nothing is known has the ratio 1, and speaks neither for a bead nor against it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from anyascii import anyascii

from galign.corpus.sentences import offsets_of
from galign.corpus.vocabulary import Vocabulary
from galign.lexicons.counts import Counts
from galign.sentences.documents import STEM_LETTERS, stems_of

TRUST = 0.8  # the most that sum_e p(e | f) can be
DISCOUNT = 1.0  # taken from each learnt count, so that a wrong bead cannot confirm itself
_UNSEEN = 0.3  # imagined unlinked occurrences of every stem
_LEAST_PROBABILITY = 0.01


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


def _same_spellings(source: Vocabulary, target: Vocabulary) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Stems that romanise alike count as one link, or as less if their frequencies differ."""

    def spellings(vocabulary: Vocabulary) -> dict[str, int]:
        order = np.argsort(vocabulary.frequency, kind="stable").tolist()  # the most frequent stem wins
        return {anyascii(vocabulary.words[k]).lower()[:STEM_LETTERS] or vocabulary.words[k]: k for k in order}

    theirs = spellings(target)
    pairs = [(e, theirs[spelling]) for spelling, e in spellings(source).items() if spelling in theirs]
    e, f = np.array(pairs, np.int64).reshape(-1, 2).T
    ratio = source.frequency[e] / target.frequency[f]
    return e, f, np.minimum(ratio, 1 / ratio)


def _summed(keys: np.ndarray, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    keys, slots = np.unique(keys, return_inverse=True)
    return keys, np.bincount(slots, counts, len(keys))


def _table(given: np.ndarray, generated: np.ndarray, p: np.ndarray, frequency: np.ndarray, size: int) -> Table:
    """p: p(given | generated) for each pair."""
    kept = np.flatnonzero(p > _LEAST_PROBABILITY)
    kept = kept[np.argsort(given[kept], kind="stable")]
    given, generated, p = given[kept], generated[kept], TRUST * p[kept]
    starts = offsets_of(np.bincount(given, minlength=len(frequency)))
    return Table(starts, generated, p * frequency.sum() / frequency[given], 1.0 - np.bincount(generated, p, size))


def build(source: Vocabulary, target: Vocabulary, evidence: Sequence[tuple[Counts, float]]) -> Lexicon:
    """From shared spellings, and from word models' link counts, each with its discount."""
    sides = source, target
    e, f, counts = _same_spellings(source, target)
    parts = [(e << 32 | f, counts)]
    totals = [np.bincount(ids, counts, len(side)) + _UNSEEN for ids, side in zip((e, f), sides, strict=True)]
    for model, discount in evidence:
        ends = []
        for k, side in enumerate(sides):
            ids = side.find(stems_of(model.words[k])).astype(np.int64)
            seen = model.unlinked[k][: len(ids)] + np.bincount(model.ids[k], model.links, len(ids))
            totals[k] += np.bincount(ids, seen, len(side) + 1)[:-1]
            ends.append(ids[model.ids[k]])
        known = (ends[0] < len(source)) & (ends[1] < len(target))
        keys, counts = _summed((ends[0] << 32 | ends[1])[known], model.links[known])
        parts.append((keys, (counts - discount).clip(min=0)))
    keys, counts = _summed(*map(np.concatenate, zip(*parts, strict=True)))
    e, f = keys >> 32, keys & 0xFFFFFFFF
    of_e, of_f = counts / totals[0][e], counts / totals[1][f]
    return Lexicon(
        _table(e, f, of_f, source.frequency, len(target)),
        _table(f, e, of_e, target.frequency, len(source)),
        np.stack([e, f])[:, np.minimum(of_e, of_f) > 1 / 3],
    )
