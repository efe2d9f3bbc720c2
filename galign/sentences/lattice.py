"""Candidate beads of every shape between plausible points, their posteriors, and the path that gets most right."""

import math
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import offsets_of
from galign.jit import inner, jit

_MOST_SENTENCES = 7  # of both sides together
SHAPES = np.array(
    [(a, b) for a in range(1, _MOST_SENTENCES) for b in range(1, _MOST_SENTENCES + 1 - a)] + [(1, 0), (0, 1)]
)
PAIRED = len(SHAPES) - 2  # the shapes with two sides, which come first
STATES = np.array([0] * PAIRED + [1, 2])  # after each shape, as in `search`
_DECAY, _GAP = 0.12, 0.01  # against 1-1: for each further sentence, and for an untranslated one
_GAP_GOES_ON = 0.5  # which makes a missing chapter cheap
_USUAL = np.append(_DECAY ** (SHAPES[:PAIRED].sum(1) - 2.0), [_GAP, _GAP])
_IMAGINED_BEADS, _IMAGINED_GAPS = 20.0, 10.0  # keep the learnt priors near these


def log_priors(counts: np.ndarray) -> np.ndarray:
    """[state, shape], from the number of beads of each shape that followed each state."""
    prior = (counts[0] + _IMAGINED_BEADS * _USUAL / _USUAL.sum()) / (counts[0].sum() + _IMAGINED_BEADS)
    rows = [prior]
    for state in (1, 2):
        again, total = counts[state, PAIRED - 1 + state], counts[state].sum()
        goes_on = (again + _IMAGINED_GAPS * _GAP_GOES_ON) / (total + _IMAGINED_GAPS)
        rows.append(prior * (1 - goes_on) + goes_on * (state == STATES))
    return np.log(rows)


def uneven_priors(ratio: float) -> np.ndarray:
    """`log_priors` for documents with so many target sentences for each source sentence."""
    a, b = SHAPES.T
    nearness = 1 - abs(b - ratio) if ratio > 1 else 1 - abs(a - 1 / ratio)
    counts = np.zeros((3, len(SHAPES)))
    counts[0] = _IMAGINED_BEADS * nearness.clip(min=0) * ((a if ratio > 1 else b) == 1) * (STATES == 0)
    return log_priors(counts)


class Lattice(NamedTuple):
    """Beads in the order of the points where they end."""

    points: np.ndarray  # [points, 2], sorted, from corner to corner
    starts: np.ndarray  # [beads], in `points`
    ends: np.ndarray
    shapes: np.ndarray

    @staticmethod
    def through(documents: list[np.ndarray]) -> "Lattice":
        """From each document's points. One starts where the last ends, and no bead reaches across that point."""
        points = np.concatenate([documents[0][:1], *(each[1:] for each in documents)])
        sizes = np.array([len(each) - 1 for each in documents])
        earliest = np.append(0, np.repeat(offsets_of(sizes)[:-1], sizes))
        keys = points[:, 0] << 32 | points[:, 1]
        starts = np.empty((len(points), len(SHAPES)), np.int32)
        for shape, (a, b) in enumerate(SHAPES):
            wanted = keys - (a << 32 | b)
            at = np.searchsorted(keys, wanted)
            starts[:, shape] = np.where((keys[at] == wanted) & (at >= earliest), at, -1)
        ends, shapes = np.nonzero(starts >= 0)
        return Lattice(points, starts[ends, shapes], ends.astype(np.int32), shapes.astype(np.int8))

    def alone(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        """The beads that leave a sentence of this side untranslated, and those sentences."""
        rows = np.flatnonzero(self.shapes == PAIRED + side)
        return rows, self.points[self.starts[rows], side]

    def beads(self, rows: np.ndarray) -> np.ndarray:
        """[rows, side, start and stop]."""
        return np.stack([self.points[self.starts[rows]], self.points[self.ends[rows]]], 2)


@inner
def _plus(x: float, y: float) -> float:
    high, low = max(x, y), min(x, y)
    return high + math.log1p(math.exp(low - high)) if low - high > -20 else high


@jit
def posteriors(lattice: Lattice, scores: np.ndarray, priors: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Each bead's probability, the expected counts that `log_priors` takes, and the log weight of all paths."""
    alpha, beta = np.full((len(lattice.points), 3), -np.inf), np.full((len(lattice.points), 3), -np.inf)
    alpha[0, 0] = beta[-1, 0] = beta[-1, 1] = beta[-1, 2] = 0.0
    for bead in range(len(scores)):
        start, end, shape = lattice.starts[bead], lattice.ends[bead], lattice.shapes[bead]
        for state in range(3):
            weight = alpha[start, state] + priors[state, shape] + scores[bead]
            alpha[end, STATES[shape]] = _plus(alpha[end, STATES[shape]], weight)
    total = _plus(_plus(alpha[-1, 0], alpha[-1, 1]), alpha[-1, 2])
    found, counts = np.zeros(len(scores)), np.zeros((3, len(SHAPES)))
    for bead in range(len(scores) - 1, -1, -1):
        start, end, shape = lattice.starts[bead], lattice.ends[bead], lattice.shapes[bead]
        for state in range(3):
            weight = priors[state, shape] + scores[bead] + beta[end, STATES[shape]]
            beta[start, state] = _plus(beta[start, state], weight)
            p = math.exp(alpha[start, state] + weight - total)
            found[bead] += p
            counts[state, shape] += p
    return found, counts, total


@jit
def _richest_path(lattice: Lattice, gains: np.ndarray) -> np.ndarray:
    best, last = np.full(len(lattice.points), -np.inf), np.zeros(len(lattice.points), np.int64)
    best[0] = 0.0
    for bead in range(len(gains)):
        if best[lattice.starts[bead]] + gains[bead] > best[lattice.ends[bead]]:
            best[lattice.ends[bead]], last[lattice.ends[bead]] = best[lattice.starts[bead]] + gains[bead], bead
    path, k, point = np.empty(len(best), np.int64), len(best), len(best) - 1
    while point:
        k -= 1
        path[k], point = last[point], lattice.starts[last[point]]
    return path[k:]


def decode(lattice: Lattice, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The beads of the path on which most sentences can expect the right bead, and their confidence.

    That of an untranslated sentence is summed over its places on the other side.
    """
    confidence = probabilities.copy()
    for side in (0, 1):
        alone, lines = lattice.alone(side)
        confidence[alone] = np.bincount(lines, probabilities[alone])[lines]
    gains = confidence * SHAPES.sum(1)[lattice.shapes]
    path = _richest_path(lattice, np.where(probabilities > 0, gains, -np.inf))
    return path, confidence[path].clip(max=1)
