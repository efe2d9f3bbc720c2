"""What the published models share: each direction has counts of its own. On its own this is IBM Model 1."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from galign.corpus.vocabulary import Vocabulary
from galign.kernels.interface import Backend, Direction, Order, PairCounts, Prior, Scorer, Uniform, Words
from galign.models.base import AlignmentModel, one_level
from galign.models.counts import SIDES, Arrays, columns, table
from galign.registry import BAYESIAN

THETA = 0.0001
# EM has no prior. This trace of one makes empty counts a flat start and keeps unseen pairs from dividing 0 by 0.
TRACE = 1e-6


class IbmModel(AlignmentModel):
    """A subclass gives `order`, whose `counts` are saved under `order_name`, and `settled` if weights follow them."""

    order_name: str | None = None
    warm_up = 0  # sweeps of Model 1 before its own
    iterations = 5

    def __init__(self, vocabularies: tuple[Vocabulary, Vocabulary], backend: Backend, settings: dict[str, Any]) -> None:
        super().__init__(vocabularies, backend, settings)
        self.words = [self._uploaded(self._words(k, np.arange(len(vocabularies[k])))) for k in (0, 1)]
        self._start: Arrays = {}
        self.directions = [self.empty(k, settings["inference"]) for k in (0, 1)]

    def _words(self, side: int, ids: np.ndarray) -> Words:
        return one_level(ids, np.ones(len(ids)), len(self.vocabularies[side]))

    def prior(self, k: int, inference: str) -> Prior:
        """NULL is a word like any other: (3.6) gives it the same prior."""
        alpha = THETA * len(self.vocabularies[1 - k]) if inference in BAYESIAN else TRACE  # (3.11)
        return Prior(alpha, alpha, variational=THETA * (inference == "vb"))

    def order(self, k: int, inference: str) -> Order:
        """With no counts."""
        return Uniform()

    def settled(self, k: int, direction: Direction) -> Direction:
        """The M-step for word order: the direction with the weights that its counts give."""
        return direction

    def expect_lengths(self, source: np.ndarray, target: np.ndarray) -> None:
        """Training will meet sentence pairs of these lengths."""

    def empty(self, k: int, inference: str, pairs: PairCounts | None = None) -> Direction:
        """Direction k with no counts but those in `pairs`."""
        lexicon = self._lexicon(k, self.words, pairs or self._table(k), self.prior(k, inference))
        return Direction(lexicon, self.order(k, inference))

    def initial(self, k: int, inference: str, pairs: PairCounts | None = None) -> Direction:
        """`empty` with the counts that training starts from, which must have places in any `pairs`."""
        direction = self.empty(k, inference, pairs)
        if self._start:
            self.add_to(k, direction, self._start, known=pairs is not None)
        return direction

    def start_from(self, arrays: Arrays) -> None:
        self._start = arrays
        self.restore(arrays)

    def describe(self, side: int, words: Sequence[str]) -> Words:
        return self._words(side, self.vocabularies[side].find(words))

    def scorer(self) -> Scorer:
        return Scorer(self.settled(0, self.directions[0]), self.settled(1, self.directions[1]))

    def arrays_of(self, k: int, direction: Direction) -> Arrays:
        arrays = table(f"{SIDES[k]}.links", direction.lexicon.pairs.items())
        arrays[f"{SIDES[1 - k]}.unlinked"] = self.backend.host(direction.lexicon.unlinked)[:-2]
        return arrays | self._order_arrays(k, direction.order)

    def _order_arrays(self, k: int, order: Any) -> Arrays:
        return {f"{SIDES[k]}.{self.order_name}": self.backend.host(order.counts)} if self.order_name else {}

    def add_to(self, k: int, direction: Direction, arrays: Arrays, known: bool = False) -> None:
        given, generated, counts = columns(arrays, f"{SIDES[k]}.links")
        direction.lexicon.pairs.insert(0, given, generated, counts, known)
        self._add_totals(direction.lexicon, given, counts)
        self._add_unlinked(direction.lexicon, arrays.get(f"{SIDES[1 - k]}.unlinked"))
        self._add_order(k, direction.order, arrays)

    def _add_order(self, k: int, order: Any, arrays: Arrays) -> None:
        if (name := f"{SIDES[k]}.{self.order_name}") in arrays:
            order.counts[:] += self.backend.array(arrays[name])

    def arrays(self) -> Arrays:
        return self.arrays_of(0, self.directions[0]) | self.arrays_of(1, self.directions[1])

    def restore(self, arrays: Arrays) -> None:
        for k, direction in enumerate(self.directions):
            self.add_to(k, direction, arrays)
