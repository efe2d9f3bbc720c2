"""IBM Models 1 and 2, each direction with counts of its own. Equation numbers are those of Mermer's thesis (2019)."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from galign.corpus.dictionary import PriorLinks
from galign.corpus.spelling import SIGNATURE_WORDS
from galign.corpus.vocabulary import Vocabulary
from galign.kernels.interface import (
    DISTORTION_BINS,
    UNIT,
    Backend,
    Direction,
    Distortion,
    PairCounts,
    Prior,
    Scorer,
    Uniform,
    Words,
)
from galign.models.base import SIDES, AlignmentModel, Arrays

THETA, PHI = 0.0001, 1.0
# EM has no prior. This trace of one makes empty counts a flat start and keeps unseen pairs from dividing 0 by 0.
_TRACE = 1e-6


class IbmModel(AlignmentModel):
    prior_links: PriorLinks | None = None

    def __init__(self, vocabularies: tuple[Vocabulary, Vocabulary], backend: Backend, settings: dict[str, Any]) -> None:
        super().__init__(vocabularies, backend, settings)
        self.words = [self._uploaded(self._words(k, np.arange(len(vocabularies[k])))) for k in (0, 1)]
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
        """Direction k with only the prior's counts, which must have places in any `pairs`.

        NULL is a word like any other: (3.6) gives it the same prior.
        """
        alpha, phi = (THETA * len(self.vocabularies[1 - k]), PHI) if inference == "gibbs" else (_TRACE, _TRACE)
        order = (
            Uniform() if self.settings["model"] == "ibm1" else Distortion(self.backend.zeros(1, DISTORTION_BINS), phi)
        )
        lexicon = self._lexicon(k, self.words, pairs or self._table(k), Prior(alpha, alpha))
        if links := self.prior_links:
            counts = (links.weight * UNIT).astype(np.int64)
            lexicon.pairs.insert(0, links[k], links[1 - k], counts, known=pairs is not None)
            self._add_totals(lexicon, links[k][:, None], counts)
        return Direction(lexicon, order)

    def add_prior(self, links: PriorLinks) -> None:
        self.prior_links = links
        self.directions = [self.empty(k, self.settings["inference"]) for k in (0, 1)]

    def describe(self, side: int, words: Sequence[str]) -> Words:
        return self._words(side, self.vocabularies[side].find(words))

    def scorer(self) -> Scorer:
        return Scorer(self.directions[0], self.directions[1])

    def arrays(self) -> Arrays:
        arrays: Arrays = {}
        for k, (lexicon, order) in enumerate(self.directions):
            arrays |= self._pair_arrays(f"{SIDES[k]}.links", lexicon.pairs)
            arrays[f"{SIDES[1 - k]}.unlinked"] = self.backend.host(lexicon.unlinked)[:-2]
            if isinstance(order, Distortion):
                arrays[f"{SIDES[k]}.distortion"] = self.backend.host(order.counts)
        return arrays

    def restore(self, arrays: Arrays) -> None:
        for k, (lexicon, order) in enumerate(self.directions):
            given, generated, counts = (arrays[f"{SIDES[k]}.links.{part}"] for part in ("given", "generated", "count"))
            lexicon.pairs.insert(0, given, generated, counts)
            self._add_totals(lexicon, given[:, None], counts)
            self._add_unlinked(lexicon, arrays[f"{SIDES[1 - k]}.unlinked"])
            if isinstance(order, Distortion):
                order.counts[:] += self.backend.array(arrays[f"{SIDES[k]}.distortion"])
