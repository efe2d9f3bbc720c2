"""Östling and Tiedemann's HMM with fertility (2016), each direction with counts of its own.

Raw counts are kept by word, so that models merge and list their lexicon. Stems pool them when they are used.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from galign.corpus.sentences import Pairs
from galign.corpus.spelling import prefixes, suffixes
from galign.corpus.vocabulary import Vocabulary
from galign.corpus.wordlists import WordIndex, WordList
from galign.kernels.interface import (
    JUMP_BINS,
    MIN_JUMP,
    UNIT,
    Backend,
    Decoded,
    Direction,
    Jumps,
    Prior,
    Scorer,
    Words,
)
from galign.kernels.numba.backend import NumbaBackend
from galign.kernels.numba.table import HashCounts
from galign.kernels.numba.vectors import LANES
from galign.models.base import AlignmentModel, WordLists, one_level
from galign.models.counts import SIDES, Arrays, added, columns, table
from galign.registry import SAMPLING, Description
from galign.runtime.threads import on_threads
from galign.sequential.decoding import gathered
from galign.sequential.hmm_fertility import propagation
from galign.sequential.hmm_fertility.counts import FERTILITIES

ALPHA, BETA, GAMMA = 0.001, 0.5, 0.5  # the priors of words, jumps and fertilities
NULL_PROBABILITY = 0.2
REACH = 1025  # of the saved jumps: across a sentence of the default greatest length
_THREADED_CELLS = 20_000


def stemmed(words: Sequence[str], prefix: int | None, suffix: int | None) -> WordList:
    """stemmed(["houses"], 4, None) holds "hous"."""
    words = WordList.of(words)
    return prefixes(words, prefix) if prefix else suffixes(words, suffix) if suffix else words


def with_reach(jumps: np.ndarray, reach: int) -> np.ndarray:
    """Counts of the jumps from -reach to reach, cut or padded with zeros."""
    extra = len(jumps) // 2 - reach
    return jumps[extra : len(jumps) - extra] if extra >= 0 else np.pad(jumps, -extra)


class Counts(NamedTuple):
    """One direction's counts, in units of 1 / UNIT. Pairs may repeat."""

    given: np.ndarray
    generated: np.ndarray
    links: np.ndarray
    unlinked: np.ndarray  # [generated words]
    jumps: np.ndarray  # [2 REACH + 1]
    fertility: np.ndarray  # [given words, FERTILITIES]

    @classmethod
    def empty(cls, given: int, generated: int) -> "Counts":
        zeros = (np.zeros(shape, np.int64) for shape in (0, generated, 2 * REACH + 1, (given, FERTILITIES)))
        return cls(np.zeros(0, np.int32), np.zeros(0, np.int32), *zeros)

    @classmethod
    def of(cls, k: int, arrays: Arrays) -> "Counts":
        return cls(*columns(arrays, f"{SIDES[k]}.links"), *(arrays[name] for name in _dense_names(k)))

    def arrays(self, k: int) -> Arrays:
        return table(f"{SIDES[k]}.links", self[:3]) | dict(zip(_dense_names(k), self[3:], strict=True))

    def pooled(self, given: "Stems", generated: "Stems") -> "Counts":
        ids = given.classes[self.given], generated.classes[self.generated]
        return Counts(*ids, self.links, generated.pooled(self.unlinked), self.jumps, given.pooled(self.fertility))


def _dense_names(k: int) -> tuple[str, str, str]:
    return f"{SIDES[1 - k]}.unlinked", f"{SIDES[k]}.distances", f"{SIDES[k]}.fertility"


class Stems:
    """The classes that a vocabulary's words are counted in, numbered from the most frequent."""

    def __init__(self, vocabulary: Vocabulary, prefix: int | None = None, suffix: int | None = None) -> None:
        self.lengths, first = (prefix, suffix), WordIndex()
        classes = first.add(stemmed(vocabulary.packed, prefix, suffix))
        frequency = np.bincount(classes, vocabulary.frequency)
        order = np.argsort(-frequency, kind="stable")
        rank = np.argsort(order).astype(np.int32)
        self._index, self._rank = first, np.append(rank, np.int32(len(rank)))
        self.classes, self.frequency = rank[classes], frequency[order]

    def __len__(self) -> int:
        return len(self._index)

    def find(self, words: Sequence[str]) -> np.ndarray:
        """The class of each word, and `len(self)` for an unseen stem."""
        return self._rank[self._index.find(stemmed(words, *self.lengths))]

    def pooled(self, by_word: np.ndarray) -> np.ndarray:
        by_class = np.zeros((len(self), *by_word.shape[1:]), np.int64)
        np.add.at(by_class, self.classes, by_word)
        return by_class


class HmmFertilityModel(AlignmentModel):
    backend: NumbaBackend

    def __init__(self, vocabularies: tuple[Vocabulary, Vocabulary], backend: Backend, settings: dict[str, Any]) -> None:
        super().__init__(vocabularies, backend, settings)
        self.stems = [Stems(vocabulary, settings.get("prefix"), settings.get("suffix")) for vocabulary in vocabularies]
        source, target = map(len, vocabularies)
        self._raw = Counts.empty(source, target).arrays(0) | Counts.empty(target, source).arrays(1)
        self.directions: list[Direction] = []
        self.restore({})

    def arrays(self) -> Arrays:
        return dict(self._raw)

    def restore(self, arrays: Arrays, *more: Arrays) -> None:
        self._raw = added([self._raw, arrays, *more])
        words = [self._words(k, self.stems[k].classes, self.vocabularies[k].frequency) for k in (0, 1)]
        self.counts = [Counts.of(k, self._raw).pooled(self.stems[k], self.stems[1 - k]) for k in (0, 1)]
        self.directions = []
        for k, counts in enumerate(self.counts):
            alpha = ALPHA * len(self.stems[1 - k])
            lexicon = self._lexicon(k, words, self._table(k), Prior(alpha, alpha))
            lexicon.pairs.insert(0, counts.given, counts.generated, counts.links)
            self._add_totals(lexicon, counts.given, counts.links)
            self._add_unlinked(lexicon, np.pad(counts.unlinked, (0, len(words[1 - k].base) - len(counts.unlinked))))
            bins = np.clip(np.arange(-REACH, REACH + 1) - MIN_JUMP, 0, JUMP_BINS - 1)
            weights = np.bincount(bins, counts.jumps / UNIT) + BETA
            self.directions.append(Direction(lexicon, Jumps(weights.astype(np.float32)[None], NULL_PROBABILITY)))

    def start_from(self, arrays: Arrays) -> None:
        self.restore(arrays)

    def _words(self, side: int, classes: np.ndarray, frequency: np.ndarray) -> Words:
        """A word has its share of its stem's probability. One that was never seen counts as seen once."""
        stems = self.stems[side]
        within_stem = frequency.clip(min=1) / (np.append(stems.frequency, 0)[classes] + (frequency == 0))
        return one_level(classes, within_stem, len(stems))

    def describe(self, side: int, words: Sequence[str]) -> Words:
        vocabulary = self.vocabularies[side]
        return self._words(
            side, self.stems[side].find(words), np.append(vocabulary.frequency, 0)[vocabulary.find(words)]
        )

    def scorer(self) -> Scorer:
        """The HMM alone, for likelihoods: the sum over all alignments is intractable with fertility."""
        return Scorer(self.directions[0], self.directions[1])

    def _frozen(self, k: int, given: np.ndarray, generated: np.ndarray, longest: int) -> propagation.Frozen:
        """The posterior means of the parameters in Östling (23), for words of these classes."""
        counts, (_, _, pairs, totals, unlinked, prior) = self.counts[k], self.directions[k].lexicon
        assert isinstance(pairs, HashCounts)
        null = NULL_PROBABILITY * (unlinked[generated] / UNIT + ALPHA) / (unlinked[-1] / UNIT + prior.alpha)
        seen = abs(np.flatnonzero(counts.jumps) - REACH).max(initial=1)
        total = counts.jumps.sum() / UNIT + BETA * (2 * seen + 1)
        jumps = ((with_reach(counts.jumps, longest + 2 * LANES) / UNIT + BETA) / total).astype(np.float32)
        fertility = (
            counts.fertility.take(given, 0, mode="clip") * (given < len(counts.fertility))[:, None] / UNIT + GAMMA
        )
        return propagation.Frozen(
            *(given, generated, pairs.tables[0], ALPHA * UNIT),
            *(1 / (totals[0, given] + prior.alpha * UNIT), null, jumps, jumps[::-1].copy()),
            (fertility / fertility.sum(1, keepdims=True)).astype(np.float32),
        )

    def decode(self, pairs: Pairs, words: WordLists, threshold: float | None, boost: np.ndarray | None) -> Decoded:
        I, J = pairs.source.lengths, pairs.target.lengths
        longest, cells = int(max(I.max(), J.max())), int(((I + LANES) * (J + LANES)).max())
        e, f = (self.stems[k].find(words[k]) for k in (0, 1))
        models = self._frozen(0, e, f, longest), self._frozen(1, f, e, longest)
        threads = min(self.backend.threads, pairs.size, 1 + int(I @ J) // _THREADED_CELLS)

        def fill(least: float, found: np.ndarray, out: Decoded) -> None:
            def task(first: int) -> None:
                works = propagation.buffers(longest, cells), propagation.buffers(longest, cells)
                propagation.decode(pairs, np.arange(first, pairs.size, threads), models, works, least, found, out)

            on_threads([partial(task, first) for first in range(threads)], threads)

        return gathered(pairs, threshold, fill)


DESCRIPTION = Description(
    ("gibbs",),
    lambda settings: HmmFertilityModel,
    "galign.sequential.hmm_fertility.training:train",
    options=("chains", "prefix", "suffix"),
    gibbs_options=SAMPLING,
    sequential=True,
)
