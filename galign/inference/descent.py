"""Fitting the classifier's weights to gold links, by Adam on the logistic loss."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from galign.models.classifier import Weights

_BATCH = 2048


class Labelled(NamedTuple):
    features: np.ndarray  # [cells, FEATURES] float32
    vectors: np.ndarray  # [cells, 2]
    linked: np.ndarray  # [cells] bool

    @classmethod
    def joined(cls, parts: Sequence["Labelled"]) -> "Labelled":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: np.ndarray) -> "Labelled":
        return Labelled._make(column[rows] for column in self)


def _forward(weights: Weights, features: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    units = np.maximum(features @ weights.hidden + weights.vectors[vectors[:, 0]] + weights.vectors[vectors[:, 1]], 0)
    return units, 0.5 + 0.5 * np.tanh((units @ weights.output + weights.bias) / 2)


def probabilities(weights: Weights, features: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return _forward(weights, features, vectors)[1]


def gradient(weights: Weights, cells: Labelled) -> Weights:
    """Of the mean loss."""
    units, predicted = _forward(weights, cells.features, cells.vectors)
    error = (predicted - cells.linked) / len(predicted)
    back = error[:, None] * weights.output * (units > 0)
    of_vectors, width = np.zeros(weights.vectors.size, back.dtype), len(weights.output)
    for rows in cells.vectors.T:
        having = np.flatnonzero(rows)  # row 0 stays zero
        np.add.at(of_vectors, (rows[having, None] * width + np.arange(width)).ravel(), back[having].ravel())
    return Weights(cells.features.T @ back, of_vectors.reshape(-1, width), error @ units, error.sum(keepdims=True))


def descend(
    start: Weights,
    cells: Labelled,
    penalty: Callable[[Weights], Weights],
    steps: int,
    rate: float,
    project: Callable[[Weights], Weights] = lambda slope: slope,
) -> Weights:
    """`penalty` gives the gradient of what is added to the mean loss. `project` keeps a gradient to allowed changes."""
    from threadpoolctl import threadpool_limits

    weights, rng = Weights._make(values.copy() for values in start), np.random.default_rng(0)
    means, squares = ([np.zeros_like(values) for values in start] for _ in range(2))
    with threadpool_limits(1):  # these products are too small to share, and BLAS would take every core
        for step in range(1, steps + 1):
            batch = cells.take(rng.integers(len(cells.linked), size=_BATCH)) if len(cells.linked) > _BATCH else cells
            slopes = project(Weights._make(map(np.add, gradient(weights, batch), penalty(weights))))
            for values, slope, mean, square in zip(weights, slopes, means, squares, strict=True):
                mean += 0.1 * (slope - mean)
                square += 0.001 * (slope**2 - square)
                size = rate * (1 - (step - 1) / steps) * (1 - 0.999**step) ** 0.5 / (1 - 0.9**step)
                values -= size * mean / (np.sqrt(square) + 1e-8)
    return weights
