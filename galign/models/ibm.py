"""IBM Models 1 and 2, each direction with counts of its own. Equation numbers are those of Mermer's thesis (2019)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from galign.corpus.spelling import SIGNATURE_WORDS
from galign.corpus.vocabulary import Vocabulary
from galign.kernels.interface import (
    DISTORTION_BINS,
    Backend,
    Direction,
    Distortion,
    PairCounts,
    Prior,
    Scorer,
    Uniform,
    Words,
)
from galign.models.base import AlignmentModel
from galign.models.counts import SIDES, Arrays, columns, table

THETA, PHI = 0.0001, 1.0
# EM has no prior. This trace of one makes empty counts a flat start and keeps unseen pairs from dividing 0 by 0.
_TRACE = 1e-6


class IbmModel(AlignmentModel):
    def __init__(self, vocabularies: tuple[Vocabulary, Vocabulary], backend: Backend, settings: dict[str, Any]) -> None:
        super().__init__(vocabularies, backend, settings)
        self.words = [self._uploaded(self._words(k, np.arange(len(vocabularies[k])))) for k in (0, 1)]
        self._start: Arrays = {}
        self.directions = [self.empty(k, settings["inference"]) for k in (0, 1)]

    def _words(self, side: int, ids: np.ndarray) -> Words:
        return Words(
            classes=ids.astype(np.int32).reshape(-1, 1),
            share=np.ones((len(ids), 1), np.float32),
            base=np.full(len(ids), 1 / len(self.vocabularies[side]), np.float32),
            signature=np.zeros((0, SIGNATURE_WORDS), np.int32),
            jump_class=np.zeros(0, np.int32),
        )

    def empty(self, k: int, inference: str, pairs: PairCounts | None = None) -> Direction:
        """Direction k with no counts but those in `pairs`. NULL is a word like any other: (3.6) gives it one prior."""
        alpha, phi = (THETA * len(self.vocabularies[1 - k]), PHI) if inference == "gibbs" else (_TRACE, _TRACE)
        lexicon = self._lexicon(k, self.words, pairs or self._table(k), Prior(alpha, alpha))
        if self.settings["model"] == "ibm1":
            return Direction(lexicon, Uniform())
        return Direction(lexicon, Distortion(self.backend.zeros(1, DISTORTION_BINS), phi))

    def initial(self, k: int, inference: str, pairs: PairCounts | None = None) -> Direction:
        """`empty` with the counts that training starts from, which must have places in any `pairs`."""
        direction = self.empty(k, inference, pairs)
        if self._start:
            self.add_to(k, direction, self._start, known=pairs is not None)
        return direction

    def start_from(self, arrays: Arrays) -> None:
        self._start = arrays
        self.restore(arrays)

    def as_links(self, source: np.ndarray, target: np.ndarray, counts: np.ndarray) -> Arrays:
        return table("source.links", [source, target, counts]) | table("target.links", [target, source, counts])

    def describe(self, side: int, words: Sequence[str]) -> Words:
        return self._words(side, self.vocabularies[side].find(words))

    def scorer(self) -> Scorer:
        return Scorer(self.directions[0], self.directions[1])

    def arrays_of(self, k: int, direction: Direction) -> Arrays:
        arrays = table(f"{SIDES[k]}.links", direction.lexicon.pairs.items())
        arrays[f"{SIDES[1 - k]}.unlinked"] = self.backend.host(direction.lexicon.unlinked)[:-2]
        if isinstance(direction.order, Distortion):
            arrays[f"{SIDES[k]}.distortion"] = self.backend.host(direction.order.counts)
        return arrays

    def add_to(self, k: int, direction: Direction, arrays: Arrays, known: bool = False) -> None:
        given, generated, counts = columns(arrays, f"{SIDES[k]}.links")
        direction.lexicon.pairs.insert(0, given, generated, counts, known)
        self._add_totals(direction.lexicon, given[:, None], counts)
        self._add_unlinked(direction.lexicon, arrays.get(f"{SIDES[1 - k]}.unlinked"))
        if isinstance(direction.order, Distortion) and f"{SIDES[k]}.distortion" in arrays:
            direction.order.counts[:] += self.backend.array(arrays[f"{SIDES[k]}.distortion"])

    def arrays(self) -> Arrays:
        return self.arrays_of(0, self.directions[0]) | self.arrays_of(1, self.directions[1])

    def restore(self, arrays: Arrays) -> None:
        for k, direction in enumerate(self.directions):
            self.add_to(k, direction, arrays)
