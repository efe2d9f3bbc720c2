"""Dynamic programming over monotone paths of beads.

A path's weight is the product of its beads' prior and likelihood ratio. The prior depends on the bead before: a
sentence is far more likely to be untranslated if the one before it was, which makes a missing chapter cheap.
"""

import math

import numpy as np

from galign.jit import inner, jit
from galign.sentences.band import Band

SHAPES = np.array([(1, 1), (2, 1), (1, 2), (2, 2), (3, 1), (1, 3), (1, 0), (0, 1)])
PAIRED = 6  # the shapes with two sides, which come first
STATES = np.array([0] * PAIRED + [1, 2])  # after each shape
_PRIOR = np.array([0.8, 0.06, 0.06, 0.01, 0.01, 0.01, 0.01, 0.01])
_GAP_GOES_ON = 0.5
_PRIORS = np.stack([_PRIOR, *(_PRIOR * (1 - _GAP_GOES_ON) + _GAP_GOES_ON * (state == STATES) for state in (1, 2))])
LOG_PRIORS = np.log(_PRIORS / _PRIORS.sum(1, keepdims=True))  # [state, shape]


@inner
def cell_at(band: Band, i: int, j: int) -> int:
    """The cell's number, or -1 outside the band."""
    return band.starts[i] + j - band.low[i] if i >= 0 and band.low[i] <= j < band.high[i] else -1


@inner
def _plus(x: float, y: float, best: bool) -> float:
    high, low = max(x, y), min(x, y)
    return high if best or not low - high > -20 else high + math.log1p(math.exp(low - high))


@inner
def _score(scores: np.ndarray, cell: int, shape: int) -> float:
    return scores[cell, shape] if shape < PAIRED else 0.0


@jit
def _forward(band: Band, scores: np.ndarray, best: bool) -> np.ndarray:
    """[cells, states]: the log weight of the best path to each cell, or of all paths."""
    alpha = np.full((len(scores), 3), -np.inf)
    alpha[0, 0] = 0.0
    for i in range(len(band.low)):
        for j in range(band.low[i], band.high[i]):
            cell = cell_at(band, i, j)
            for shape in range(len(SHAPES)):
                start = cell_at(band, i - SHAPES[shape, 0], j - SHAPES[shape, 1])
                for state in range(3 if start >= 0 else 0):
                    weight = alpha[start, state] + LOG_PRIORS[state, shape] + _score(scores, cell, shape)
                    alpha[cell, STATES[shape]] = _plus(alpha[cell, STATES[shape]], weight, best)
    return alpha


@jit
def _trace(band: Band, scores: np.ndarray, alpha: np.ndarray, state: int) -> np.ndarray:
    """[beads + 1, 3]: i, j and the shape that ends there."""
    i, j = len(band.low) - 1, band.high[-1] - 1
    path, k = np.zeros((i + j + 1, 3), np.int64), i + j
    while i or j:
        most, chosen, before = -np.inf, 0, 0
        for shape in range(len(SHAPES)):
            start = cell_at(band, i - SHAPES[shape, 0], j - SHAPES[shape, 1])
            for earlier in range(3 if start >= 0 and STATES[shape] == state else 0):
                weight = alpha[start, earlier] + LOG_PRIORS[earlier, shape] + _score(scores, cell_at(band, i, j), shape)
                if weight > most:
                    most, chosen, before = weight, shape, earlier
        path[k, 0], path[k, 1], path[k, 2] = i, j, chosen
        i, j, k, state = i - SHAPES[chosen, 0], j - SHAPES[chosen, 1], k - 1, before
    return path[k:]


@jit
def _posteriors(band: Band, scores: np.ndarray, alpha: np.ndarray, total: float) -> np.ndarray:
    """[cells, shapes]: the probability that a bead of this shape ends here."""
    beta, found = np.full(alpha.shape, -np.inf), np.zeros((len(scores), len(SHAPES)), np.float32)
    beta[-1] = 0.0
    for i in range(len(band.low) - 1, -1, -1):
        for j in range(band.high[i] - 1, band.low[i] - 1, -1):
            cell = cell_at(band, i, j)
            for shape in range(len(SHAPES)):
                start = cell_at(band, i - SHAPES[shape, 0], j - SHAPES[shape, 1])
                for state in range(3 if start >= 0 else 0):
                    weight = LOG_PRIORS[state, shape] + _score(scores, cell, shape) + beta[cell, STATES[shape]]
                    beta[start, state] = _plus(beta[start, state], weight, False)
                    found[cell, shape] += math.exp(alpha[start, state] + weight - total)
    return found


def best_path(band: Band, scores: np.ndarray) -> tuple[np.ndarray, float]:
    """[beads + 1, 3] as `_trace` gives it, and its log weight. scores: [cells, PAIRED], of the beads that end there."""
    alpha = _forward(band, scores, True)
    return _trace(band, scores, alpha, int(alpha[-1].argmax())), float(alpha[-1].max())


def confidences(band: Band, scores: np.ndarray, path: np.ndarray) -> np.ndarray:
    """Each bead's posterior. That of an untranslated sentence is summed over its places on the other side."""
    alpha = _forward(band, scores, False)
    posteriors = _posteriors(band, scores, alpha, float(np.logaddexp.reduce(alpha[-1])))
    i, j, shape = path[1:].T
    found = posteriors[band.number(i, j), shape].astype(np.float64)
    for side, lines in enumerate(coordinates(band)):
        alone = shape == PAIRED + side
        found[alone] = np.bincount(lines, posteriors[:, PAIRED + side])[path[1:, side][alone]]
    return found.clip(max=1)


def coordinates(band: Band) -> tuple[np.ndarray, np.ndarray]:
    """Every cell's i and j."""
    i = np.repeat(np.arange(len(band.low)), band.high - band.low)
    return i, np.arange(band.size) - band.starts[i] + band.low[i]
