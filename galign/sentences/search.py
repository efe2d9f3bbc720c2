"""The rough search: dynamic programming over monotone paths of the commonest beads, in a band.

A path's weight is the product of its beads' prior and likelihood ratio. Both are given as logarithms:
scores: [cells, PAIRED], of the beads that end in each cell.
priors: [state, shape], where the state tells whether the bead before had two sides, only a source or only a target.
"""

import numpy as np

from galign.jit import inner, jit
from galign.sentences.band import Band

SHAPES = np.array([(1, 1), (2, 1), (1, 2), (2, 2), (3, 1), (1, 3), (1, 0), (0, 1)])
PAIRED = 6  # the shapes with two sides, which come first
STATES = np.array([0] * PAIRED + [1, 2])  # after each shape


@inner
def cell_at(band: Band, i: int, j: int) -> int:
    """The cell's number, or -1 outside the band."""
    return band.starts[i] + j - band.low[i] if i >= 0 and band.low[i] <= j < band.high[i] else -1


@inner
def _score(scores: np.ndarray, cell: int, shape: int) -> float:
    return scores[cell, shape] if shape < PAIRED else 0.0


@jit
def _forward(band: Band, scores: np.ndarray, priors: np.ndarray) -> np.ndarray:
    """[cells, states]: the log weight of the best path to each cell."""
    alpha = np.full((len(scores), 3), -np.inf)
    alpha[0, 0] = 0.0
    for i in range(len(band.low)):
        for j in range(band.low[i], band.high[i]):
            cell = cell_at(band, i, j)
            for shape in range(len(SHAPES)):
                start = cell_at(band, i - SHAPES[shape, 0], j - SHAPES[shape, 1])
                for state in range(3 if start >= 0 else 0):
                    weight = alpha[start, state] + priors[state, shape] + _score(scores, cell, shape)
                    alpha[cell, STATES[shape]] = max(alpha[cell, STATES[shape]], weight)
    return alpha


@jit
def _trace(band: Band, scores: np.ndarray, priors: np.ndarray, alpha: np.ndarray, state: int) -> np.ndarray:
    """[beads + 1, 3]: i, j and the shape that ends there."""
    i, j = len(band.low) - 1, band.high[-1] - 1
    path, k = np.zeros((i + j + 1, 3), np.int64), i + j
    while i or j:
        most, chosen, before = -np.inf, 0, 0
        for shape in range(len(SHAPES)):
            start = cell_at(band, i - SHAPES[shape, 0], j - SHAPES[shape, 1])
            for earlier in range(3 if start >= 0 and STATES[shape] == state else 0):
                weight = alpha[start, earlier] + priors[earlier, shape] + _score(scores, cell_at(band, i, j), shape)
                if weight > most:
                    most, chosen, before = weight, shape, earlier
        path[k, 0], path[k, 1], path[k, 2] = i, j, chosen
        i, j, k, state = i - SHAPES[chosen, 0], j - SHAPES[chosen, 1], k - 1, before
    return path[k:]


@jit
def _backward(band: Band, scores: np.ndarray, priors: np.ndarray) -> np.ndarray:
    """[cells, states]: the log weight of the best path from each cell to the last."""
    beta = np.full((len(scores), 3), -np.inf)
    beta[-1] = 0.0
    for i in range(len(band.low) - 1, -1, -1):
        for j in range(band.high[i] - 1, band.low[i] - 1, -1):
            cell = cell_at(band, i, j)
            for shape in range(len(SHAPES)):
                start = cell_at(band, i - SHAPES[shape, 0], j - SHAPES[shape, 1])
                for state in range(3 if start >= 0 else 0):
                    weight = priors[state, shape] + _score(scores, cell, shape) + beta[cell, STATES[shape]]
                    beta[start, state] = max(beta[start, state], weight)
    return beta


def best_path(band: Band, scores: np.ndarray, priors: np.ndarray) -> np.ndarray:
    """[beads + 1, 3] as `_trace` gives it."""
    alpha = _forward(band, scores, priors)
    return _trace(band, scores, priors, alpha, int(alpha[-1].argmax()))


def detours(band: Band, scores: np.ndarray, priors: np.ndarray) -> np.ndarray:
    """[cells]: how much lower the log weight of the best path through each is than that of the best path."""
    through = _forward(band, scores, priors)
    through += _backward(band, scores, priors)
    return through[-1].max() - through.max(1)
