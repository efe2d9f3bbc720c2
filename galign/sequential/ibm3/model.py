"""IBM Model 3 (Brown et al. 1993): fertilities and absolute positions. `probability.py` has the formula.

It keeps the HMM that it grew from, over its own t(f | e), to find the links that hill climbing starts at.
"""

from typing import Any

import numpy as np

from galign.corpus.sentences import Pairs
from galign.corpus.vocabulary import Vocabulary
from galign.kernels.interface import UNIT, Backend, Decoded
from galign.kernels.numba.backend import NumbaBackend
from galign.models.base import WordLists
from galign.models.counts import SIDES, Arrays
from galign.models.hmm import HmmModel
from galign.registry import Description
from galign.sequential.ibm3 import neighbourhoods
from galign.sequential.ibm3.climbing import Counts
from galign.sequential.ibm3.tables import BINS, FERTILITIES, PLACES, Model3Positions, Model4Positions, Rescoring, Tables

P1 = 0.001
FERTILITY_PRIOR = 16.0  # the weight, in counts, of the fertilities of all words of the same length
PLACE_PRIOR, FLAT = 20.0, 0.4  # see `Model3Positions`
_LONG_WORD = 12  # letters; longer words count as this long


def smoothed(counts: np.ndarray, prior: np.ndarray | float, weight: float) -> np.ndarray:
    """Distributions over the last axis, from counts in 1 / UNIT and `weight` more counts spread as `prior`."""
    return (counts / UNIT + weight * prior) / (counts.sum(-1, keepdims=True) / UNIT + weight)


def running_sums(weights: np.ndarray) -> np.ndarray:
    """For `Rescoring`."""
    return np.insert(weights.cumsum(-1), 0, 0, axis=-1)


class Ibm3Model(HmmModel):
    number = 3
    earlier: tuple[int, ...] = ()  # the models that training passes through after the HMM
    backend: NumbaBackend

    def __init__(self, vocabularies: tuple[Vocabulary, Vocabulary], backend: Backend, settings: dict[str, Any]) -> None:
        super().__init__(vocabularies, backend, settings)
        self.counts = [self.no_counts(k, self.number) for k in (0, 1)]
        self._lengths = [np.array([min(len(word), _LONG_WORD) for word in each.words] + [0]) for each in vocabularies]
        self._frozen: list[Tables] = []

    def no_counts(self, k: int, number: int) -> Counts:
        """Zeros for the tables of Model `number`, and empty arrays for the rest."""
        zeros, absolute = self.backend.zeros, number == 3
        fertility = zeros(len(self.vocabularies[k]), FERTILITIES)
        return Counts(fertility, zeros(PLACES * absolute), zeros(BINS * absolute), zeros(0, 0, 0), zeros(0, 0, 0))

    def first_counts(self, k: int, number: int) -> Counts:
        """`no_counts` with those that training starts from."""
        return _plus(self.no_counts(k, number), k, self._start)

    def tables(self, k: int, number: int) -> Tables:
        counts = self.counts[k]
        absolute = Model3Positions(counts.places, counts.offsets / UNIT + 1, PLACE_PRIOR, FLAT)
        lexical = neighbourhoods.lexical(self.directions[k].lexicon)
        return Tables(number, lexical, self._fertilities(k), P1, absolute, self._relative(k), self._rescoring(k))

    def _fertilities(self, k: int) -> np.ndarray:
        """A word backs off to the words of its length (Och and Ney 2003), and those to all. So does an unseen one."""
        counts, lengths = np.pad(self.counts[k].fertility, ((0, 1), (0, 0))), self._lengths[k]
        by_length = np.zeros((_LONG_WORD + 1, FERTILITIES), np.int64)
        np.add.at(by_length, lengths, counts)
        overall = smoothed(by_length.sum(0), 1 / FERTILITIES, 1)
        return smoothed(counts, smoothed(by_length, overall, FERTILITY_PRIOR)[lengths], FERTILITY_PRIOR).astype("f")

    def _relative(self, k: int) -> Model4Positions:
        return Model4Positions(np.zeros(0, np.int32), np.zeros(0, np.int32), np.zeros((0, 0, 0), np.float32), 0.0)

    def _counted(self, k: int, number: int) -> Counts:
        """Zeros stand in for Model `number`'s counts until the sweep before its first, which needs their shapes."""
        return Counts(
            *(own if own.size else zeros for own, zeros in zip(self.counts[k], self.no_counts(k, number), strict=True))
        )

    def _rescoring(self, k: int) -> Rescoring | None:
        return None

    def decode(self, pairs: Pairs, words: WordLists, threshold: float | None, boost: np.ndarray | None) -> Decoded:
        backend, (forward, reverse) = self.backend, self.scorer_for(*words)[:2]
        assert reverse
        self._frozen = self._frozen or [self.tables(k, self.number) for k in (0, 1)]
        starts = [
            backend.best(backend.prepare(seen), direction).ravel()
            for seen, direction in [(pairs, forward), (pairs.swapped(), reverse)]
        ]
        sides = (
            text._replace(words=vocabulary.find(names)[text.words])
            for text, vocabulary, names in zip(pairs, self.vocabularies, words, strict=True)
        )
        return neighbourhoods.decode(self._frozen, Pairs(*sides), starts, threshold, backend.threads)

    def state_of(self, k: int) -> Arrays:
        """All the counts of direction k."""
        own = {f"{SIDES[k]}.{name}": values for name, values in self.counts[k]._asdict().items() if values.size}
        return self.arrays_of(k, self.directions[k]) | own

    def resume(self, k: int, number: int, state: Arrays) -> None:
        """Set direction k to what `state_of` gave when it held the counts of Model `number`."""
        self.directions[k], self.counts[k] = self.empty(k, "em"), _plus(self.no_counts(k, number), k, state)
        self.add_to(k, self.directions[k], state)

    def arrays(self) -> Arrays:
        return self.state_of(0) | self.state_of(1)

    def restore(self, arrays: Arrays) -> None:
        super().restore(arrays)
        self.counts, self._frozen = [_plus(self.counts[k], k, arrays) for k in (0, 1)], []


def _plus(counts: Counts, k: int, arrays: Arrays) -> Counts:
    return Counts(*(values + arrays.get(f"{SIDES[k]}.{name}", 0) for name, values in counts._asdict().items()))


DESCRIPTION = Description(("em",), lambda settings: Ibm3Model, "galign.sequential.ibm3.training:train", sequential=True)
