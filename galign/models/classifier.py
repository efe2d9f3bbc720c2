"""The default model's last step: a small network that gives each candidate cell its probability of being a link.

p = (1 - share) sigmoid(output · relu(features @ hidden + both words' vectors) + bias) + share · mean posterior
"""

import functools
import json
import math
from importlib import resources
from typing import Any, NamedTuple

import numpy as np
from numba import float32, int64

from galign.corpus.sentences import offsets_of
from galign.intrinsics import item, put
from galign.jit import inner, kernel
from galign.kernels.interface import Decoded
from galign.kernels.numba.lanes import load
from galign.kernels.numba.vectors import LANES, fma, lane_of, maximum, splat
from galign.models.candidates import CELL, FEATURES, PER_TOKEN, Room, Side, describe_cell, list_cells, room_for

UNITS = 2 * LANES
SHIPPED = "classifier.json"
_FEATURES = len(FEATURES)
assert _FEATURES % 2 == 0, "`_logit` takes two at a time"


class Weights(NamedTuple):
    """All float32."""

    hidden: np.ndarray  # [FEATURES, UNITS]
    vectors: np.ndarray  # [1 + words, UNITS]; row 0 is for all other words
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
def _describe_all(sides: tuple[Side, Side], wide: bool, room: Room, out: Candidates) -> int:
    size = 0
    for n in range(len(sides[0].text.offsets) - 1):
        listed, linked = list_cells(sides, n, wide, room)
        for cell in room.cells[:listed]:
            i, j = cell >> 16, cell & 0xFFFF
            out.cells[size, 0], out.cells[size, 1], out.cells[size, 2] = n, i, j
            rows = describe_cell(sides, n, room, i, j, linked, out.features, size * _FEATURES)
            out.vectors[size, 0], out.vectors[size, 1] = rows
            size += 1
    return size


def _most(sides: tuple[Side, Side]) -> int:
    return PER_TOKEN * sum(len(side.text.words) for side in sides)


def candidates(sides: tuple[Side, Side], wide: bool) -> Candidates:
    most = _most(sides)
    out = Candidates(
        np.empty((most, 3), np.int32), np.empty((most, _FEATURES), np.float32), np.empty((most, 2), np.int32)
    )
    size = _describe_all(sides, wide, room_for(sides), out)
    return Candidates._make(column[:size] for column in out)


@inner
def _logit(weights: Weights, features: np.ndarray, e: int, f: int) -> float:
    """Four sums at a time, so that none waits for its last step."""
    hidden, vectors = weights.hidden, weights.vectors
    low, high = load(vectors, 2 * e), load(vectors, 2 * e + 1)
    odd_low, odd_high = load(vectors, 2 * f), load(vectors, 2 * f + 1)
    for k in range(0, _FEATURES, 2):
        even, odd = splat(item(features, k)), splat(item(features, k + 1))
        low, high = fma(load(hidden, 2 * k), even, low), fma(load(hidden, 2 * k + 1), even, high)
        odd_low, odd_high = fma(load(hidden, 2 * k + 2), odd, odd_low), fma(load(hidden, 2 * k + 3), odd, odd_high)
    terms = maximum(low + odd_low, 0) * load(weights.output, 0) + maximum(high + odd_high, 0) * load(weights.output, 1)
    total = item(weights.bias, 0)
    for lane in range(0, LANES, 4):
        total += (lane_of(terms, lane) + lane_of(terms, lane + 1)) + (
            lane_of(terms, lane + 2) + lane_of(terms, lane + 3)
        )
    return total


@kernel
def _classify(
    sides: tuple[Side, Side],
    wide: bool,
    room: Room,
    features: np.ndarray,
    weights: Weights,
    share: float,
    least: float,
    out: Decoded,
) -> None:
    size = 0
    for n in range(len(out.offsets) - 1):
        listed, linked = list_cells(sides, n, wide, room)
        for cell in room.cells[:listed]:
            i, j = cell >> 16, cell & 0xFFFF
            e, f = describe_cell(sides, n, room, i, j, linked, features, int64(0))
            learnt = (1 - share) / (1 + math.exp(-_logit(weights, features, e, f)))
            probability = float32(min(learnt + share * item(features, CELL), 1))
            put(out.source, size, np.int32(i))
            put(out.target, size, np.int32(j))
            put(out.probability, size, probability)
            size += probability > least
        out.offsets[n + 1] = size


def classify(classifier: Classifier, sides: tuple[Side, Side], threshold: float) -> Decoded:
    """The candidates whose probability passes the threshold."""
    offsets, most = offsets_of(sides[0].text.lengths), _most(sides)
    source, target = np.empty((2, most), np.int32)
    out = Decoded(offsets, source, target, np.empty(most, np.float32), np.zeros(0, np.int32))
    scratch = room_for(sides), np.empty(_FEATURES, np.float32)
    _classify(sides, classifier.wide, *scratch, classifier.weights, float(classifier.share), float(threshold), out)
    return Decoded(offsets, *(column[: offsets[-1]] for column in out[1:]))
