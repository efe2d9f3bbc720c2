"""The default model's last step: a small network that gives each candidate cell its probability of being a link.

p = (1 - share) sigmoid(output · relu(features @ hidden + both words' vectors) + bias) + share · mean posterior
"""

import functools
import json
from importlib import resources
from typing import Any, NamedTuple

import numpy as np
from numba import int64

from galign.intrinsics import item, put
from galign.jit import inner, kernel
from galign.kernels.interface import Decoded
from galign.kernels.numba.lanes import aligned, load, store
from galign.kernels.numba.vectors import LANES, Lanes, exp, fma, maximum, minimum, splat, where
from galign.models.candidates import CELL, FEATURES, Cells, Side, describe, list_cells, vector_of
from galign.pins import pin

UNITS = 32
SHIPPED = "classifier.json"
_FEATURES = len(FEATURES)

Four = tuple[Lanes, Lanes, Lanes, Lanes]


class Weights(NamedTuple):
    """All float32."""

    hidden: np.ndarray  # [FEATURES, UNITS]
    vectors: np.ndarray  # [1 + words, UNITS]; row 0, for all other words, is zero
    output: np.ndarray  # [UNITS]
    bias: np.ndarray  # [1]


class Classifier(NamedTuple):
    weights: Weights
    words: tuple[list[str], list[str]] = ([], [])  # those of each side that have vectors
    share: float = 0.0
    wide: bool = False  # see `list_cells`
    threshold: float | None = None  # if examples have shown a better one than the model's

    @classmethod
    def of(cls, saved: dict[str, Any]) -> "Classifier":
        return cls(**saved)._replace(weights=Weights(*(np.array(values, np.float32) for values in saved["weights"])))

    @property
    def fits_together(self) -> bool:
        """The kernel reads the weights unchecked."""
        shapes = (_FEATURES, UNITS), (1 + len(self.words[0]) + len(self.words[1]), UNITS), (UNITS,), (1,)
        return tuple(values.shape for values in self.weights) == shapes

    def saved(self) -> dict[str, Any]:
        """For a model's settings, which are JSON."""
        weights = [values.astype(np.float64).round(4).tolist() for values in self.weights]
        return self._asdict() | {"weights": weights, "words": list(self.words)}


@functools.cache
def shipped() -> dict[str, Any]:
    """The saved form of a new model's classifier. `python -m bench.classifier` makes it."""
    return json.loads(resources.files("galign.models").joinpath(SHIPPED).read_bytes())["classifier"]


class Candidates(NamedTuple):
    """For learning."""

    cells: np.ndarray  # [candidates, 3] int32: the pair, i and j
    features: np.ndarray  # [candidates, FEATURES] float32
    vectors: np.ndarray  # [candidates, 2] int32


@kernel
def _describe_all(cells: Cells, features: np.ndarray, vectors: np.ndarray) -> None:
    for first in range(0, len(features), LANES):
        describe(cells, first)
        for lane in range(min(LANES, len(features) - first)):
            for k in range(_FEATURES):
                features[first + lane, k] = cells.features[k, lane]
            for k in range(2):
                vectors[first + lane, k] = vector_of(cells, k, lane)


def candidates(sides: tuple[Side, Side], wide: bool) -> Candidates:
    cells = list_cells(sides, wide)
    features, vectors = np.empty((len(cells.cell), _FEATURES), np.float32), np.empty((len(cells.cell), 2), np.int32)
    _describe_all(pin(cells), features, vectors)
    return Candidates(np.stack([cells.pair, cells.cell >> 16, cells.cell & 0xFFFF], 1), features, vectors)


@inner
def _four_rows(rows: np.ndarray, first: int) -> Four:
    return load(rows, first), load(rows, first + 1), load(rows, first + 2), load(rows, first + 3)


@inner
def _weighed(feature: Lanes, hidden: np.ndarray, at: int, sums: Four) -> Four:
    a, b = fma(feature, item(hidden, at), sums[0]), fma(feature, item(hidden, at + 1), sums[1])
    return a, b, fma(feature, item(hidden, at + 2), sums[2]), fma(feature, item(hidden, at + 3), sums[3])


@inner
def _with_units(logit: Lanes, sums: Four, output: np.ndarray, u: int) -> Lanes:
    logit += fma(maximum(sums[0], 0), item(output, u), maximum(sums[1], 0) * item(output, u + 1))
    return logit + fma(maximum(sums[2], 0), item(output, u + 2), maximum(sums[3], 0) * item(output, u + 3))


@inner
def _probabilities(weights: Weights, features: np.ndarray, words: np.ndarray, share: float) -> Lanes:
    """features: [FEATURES, LANES]. words: [UNITS, LANES], the sum of both words' vectors."""
    logit = splat(item(weights.bias, 0))
    for u in range(0, UNITS, 4):  # so that no sum waits for its last step; eight would not fit AVX2's registers
        sums = _four_rows(words, u)
        for k in range(_FEATURES):
            sums = _weighed(load(features, k), weights.hidden, k * UNITS + u, sums)
        logit = _with_units(logit, sums, weights.output, u)
    odds = exp(minimum(logit, 0 - logit))  # of the less likely answer
    return minimum(where(logit > 0, 1, odds) / (odds + 1) * (1 - share) + load(features, CELL) * share, 1)


@kernel
def _classify(cells: Cells, weights: Weights, share: float, words: np.ndarray, out: np.ndarray) -> None:
    vectors = weights.vectors
    for first in range(0, len(cells.cell), LANES):
        describe(cells, first)
        for lane in range(LANES if len(vectors) > 1 else 0):
            e, f = vector_of(cells, int64(0), lane), vector_of(cells, int64(1), lane)
            for u in range(UNITS):
                put(words, u * LANES + lane, item(vectors, e * UNITS + u) + item(vectors, f * UNITS + u))
        store(out, first // LANES, _probabilities(weights, cells.features, words, share))


def classify(classifier: Classifier, sides: tuple[Side, Side], threshold: float) -> Decoded:
    """The candidates whose probability passes the threshold."""
    cells = list_cells(sides, classifier.wide)
    words, probability = aligned((UNITS, LANES), np.float32), np.empty(len(cells.cell) + LANES, np.float32)
    _classify(pin(cells), classifier.weights, float(classifier.share), words, probability)
    kept = np.flatnonzero(probability[:-LANES] > np.float64(threshold))
    offsets, cell = np.searchsorted(kept, cells.offsets), cells.cell.take(kept)
    return Decoded(offsets, cell >> 16, cell & 0xFFFF, probability.take(kept), np.zeros(0, np.int32))
