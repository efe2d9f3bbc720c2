"""The default model's last step: a small network that gives each candidate cell its probability of being a link.

p = (1 - share) sigmoid(output · relu(features @ hidden + both words' vectors) + bias) + share · mean posterior
"""

import functools
import json
from importlib import resources
from typing import Any, NamedTuple

import numpy as np
from numba import int64

from galign.corpus.sentences import offsets_of
from galign.intrinsics import item, put
from galign.jit import inner, kernel
from galign.kernels.interface import Decoded
from galign.kernels.numba.lanes import load, store
from galign.kernels.numba.table import aligned_zeros
from galign.kernels.numba.vectors import LANES, Lanes, exp, fma, maximum, minimum, splat, where
from galign.links.block import LinkBlock
from galign.models.candidates import CELL, FEATURES, PER_TOKEN, Room, Side, describe_cell, list_cells, room_for

UNITS = 32
SHIPPED = "classifier.json"
_FEATURES = len(FEATURES)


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
def _describe_all(sides: tuple[Side, Side], wide: bool, room: Room, features: np.ndarray, out: Candidates) -> int:
    size = 0
    for n in range(len(sides[0].text.offsets) - 1):
        listed, linked = list_cells(sides, n, wide, room)
        for cell in room.cells[:listed]:
            i, j = cell >> 16, cell & 0xFFFF
            out.cells[size, 0], out.cells[size, 1], out.cells[size, 2] = n, i, j
            rows = describe_cell(sides, n, room, i, j, linked, features, int64(0))
            for k in range(_FEATURES):
                out.features[size, k] = features[k, 0]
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
    size = _describe_all(sides, wide, room_for(sides), np.empty((_FEATURES, LANES), np.float32), out)
    return Candidates._make(column[:size] for column in out)


class _Batch(NamedTuple):
    """A candidate in each lane."""

    features: np.ndarray  # [FEATURES, LANES] float32
    words: np.ndarray  # [UNITS, LANES] float32, the sum of both words' vectors


@inner
def _probabilities(weights: Weights, batch: _Batch, share: float) -> Lanes:
    hidden, output, words = weights.hidden, weights.output, batch.words
    logit = splat(item(weights.bias, 0))
    for u in range(0, UNITS, 4):  # four sums at a time, so that none waits for its last step
        a, b, c, d = load(words, u), load(words, u + 1), load(words, u + 2), load(words, u + 3)
        for k in range(_FEATURES):
            feature, at = load(batch.features, k), k * UNITS + u
            a, b = fma(feature, item(hidden, at), a), fma(feature, item(hidden, at + 1), b)
            c, d = fma(feature, item(hidden, at + 2), c), fma(feature, item(hidden, at + 3), d)
        logit += fma(maximum(a, 0), item(output, u), maximum(b, 0) * item(output, u + 1))
        logit += fma(maximum(c, 0), item(output, u + 2), maximum(d, 0) * item(output, u + 3))
    odds = exp(minimum(logit, 0 - logit))  # of the less likely answer
    return minimum(where(logit > 0, 1, odds) / (odds + 1) * (1 - share) + load(batch.features, CELL) * share, 1)


@kernel
def _classify(
    sides: tuple[Side, Side], wide: bool, room: Room, batch: _Batch, weights: Weights, share: float, out: Decoded
) -> None:
    size, vectors = 0, weights.vectors
    for n in range(len(out.offsets) - 1):
        listed, linked = list_cells(sides, n, wide, room)
        for cell in room.cells[:listed]:
            i, j, lane = cell >> 16, cell & 0xFFFF, size % LANES
            e, f = describe_cell(sides, n, room, i, j, linked, batch.features, lane)
            for u in range(UNITS if len(vectors) > 1 else 0):
                put(batch.words, u * LANES + lane, item(vectors, e * UNITS + u) + item(vectors, f * UNITS + u))
            put(out.source, size, np.int32(i))
            put(out.target, size, np.int32(j))
            if lane == LANES - 1:
                store(out.probability, size // LANES, _probabilities(weights, batch, share))
            size += 1
        out.offsets[n + 1] = size
    store(out.probability, size // LANES, _probabilities(weights, batch, share))


def classify(classifier: Classifier, sides: tuple[Side, Side], threshold: float) -> Decoded:
    """The candidates whose probability passes the threshold."""
    weights, offsets, most = classifier.weights, offsets_of(sides[0].text.lengths), _most(sides) + LANES
    source, target = np.empty((2, most), np.int32)
    out = Decoded(offsets, source, target, np.empty(most, np.float32), np.zeros(0, np.int32))
    batch = _Batch(*(aligned_zeros((rows, LANES), np.float32) for rows in (_FEATURES, UNITS)))
    _classify(sides, classifier.wide, room_for(sides), batch, weights, float(classifier.share), out)
    listed = LinkBlock(offsets, *(column[: offsets[-1]] for column in out[1:4]))
    return Decoded(*listed.select(listed.probability > np.float64(threshold)), out.best)
