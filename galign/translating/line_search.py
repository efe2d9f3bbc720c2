"""The weights under which the best of fixed n-best lists have the highest BLEU (Och 2003).

Along a direction d, the score of a translation with the features h is the line w.h + x d.h. The upper envelope of a
sentence's lines says at which steps x its best translation changes, and between all such steps BLEU is constant.
"""

from typing import NamedTuple

import numpy as np
from numba import float32, int64

from galign.intrinsics import item, put
from galign.jit import inner, kernel
from galign.translating.bleu import ORDER, bleu

_NARROWEST = 1e-5  # an interval of steps that may be more than the rounding of float32 scores
_PAST_THE_END = 0.1  # how far to go into an interval that has no end
_LEAST_GAIN = 0.005  # in BLEU, of a pass over all directions
_RANDOM_DIRECTIONS = 3  # in each pass, beside the axes


class Lists(NamedTuple):
    """The translations of sentence s are `offsets[s]:offsets[s + 1]`."""

    features: np.ndarray  # [features, translations] float32
    tallies: np.ndarray  # [translations, 2 ORDER]
    offsets: np.ndarray
    reference_words: int


class _Changes(NamedTuple):
    steps: np.ndarray  # float32
    sides: np.ndarray  # [changes, 2], the best translation before the step and after it
    steeper: np.ndarray  # room for a sentence's translations


def normalised(weights: np.ndarray) -> np.ndarray:
    return weights / abs(weights).sum()


@inner
def _follow(
    scores: np.ndarray, slopes: np.ndarray, start: int, stop: int, best: int, sign: int, out: _Changes, count: int
) -> tuple[int, int]:
    """Follow the envelope from step 0 to one end. Returns the best translation there, and the new count of changes."""
    rivals, way = int64(stop - start), float32(sign)
    for k in range(rivals):
        put(out.steeper, k, start + k)
    while True:
        kept, score, slope = int64(0), item(scores, best), item(slopes, best)
        for k in range(rivals):  # only a steeper line can overtake
            rival = item(out.steeper, k)
            put(out.steeper, kept, rival)
            kept += way * (item(slopes, rival) - slope) > 0
        if not kept:
            return best, count
        first, lead, gain, rivals = item(out.steeper, 0), float32(np.inf), float32(1), kept
        for k in range(rivals):  # the least lead / gain
            rival = item(out.steeper, k)
            own_lead, own_gain = score - item(scores, rival), way * (item(slopes, rival) - slope)
            if own_lead * gain < lead * own_gain:
                first, lead, gain = rival, own_lead, own_gain
        out.steps[count] = way * lead / gain
        out.sides[count, int64(sign < 0)], out.sides[count, int64(sign > 0)] = best, first
        best, count = first, count + 1


@inner
def _best_of(scores: np.ndarray, start: int, stop: int) -> int:
    best, highest = start, item(scores, start)
    for k in range(start + 1, stop):
        if item(scores, k) > highest:
            best, highest = k, item(scores, k)
    return best


@kernel
def _choose(lists: Lists, scores: np.ndarray, chosen: np.ndarray) -> None:
    for sentence in range(len(chosen)):
        chosen[sentence] = _best_of(scores, lists.offsets[sentence], lists.offsets[sentence + 1])


@kernel
def _envelopes(lists: Lists, scores: np.ndarray, slopes: np.ndarray, chosen: np.ndarray, out: _Changes) -> int:
    """Returns the count of changes. `chosen` has the best at step 0, and gets the best before the first change."""
    count = int64(0)
    for sentence in range(len(chosen)):
        start, stop, best = lists.offsets[sentence], lists.offsets[sentence + 1], chosen[sentence]
        count = _follow(scores, slopes, start, stop, best, int64(1), out, count)[1]
        chosen[sentence], count = _follow(scores, slopes, start, stop, best, int64(-1), out, count)
    return count


@kernel
def _sweep(lists: Lists, changes: _Changes, order: np.ndarray, total: np.ndarray) -> tuple[float, float]:
    """The middle of the best interval, and its BLEU. `total` has the tallies before the first change."""
    best, step, low = -1.0, 0.0, -np.inf
    for k in range(len(order) + 1):
        high = np.float64(changes.steps[order[k]]) if k < len(order) else np.inf
        found = bleu(total, lists.reference_words) if high - low > _NARROWEST else -1.0
        if found > best:
            middle = high - _PAST_THE_END if k == 0 else low + _PAST_THE_END if k == len(order) else (low + high) / 2
            best, step = found, middle if len(order) else 0.0
        if k < len(order):
            before, after = changes.sides[order[k], 0], changes.sides[order[k], 1]
            for column in range(2 * ORDER):
                total[column] += lists.tallies[after, column] - lists.tallies[before, column]
        low = high
    return step, best


@kernel
def _project(features: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """`weights @ features`, rounded alike on any number of threads."""
    for row in range(len(weights)):
        for k in range(len(out) if weights[row] else 0):
            out[k] += float32(weights[row]) * features[row, k]


class Point:
    """Weights, with the translations that they choose."""

    def __init__(self, lists: Lists, weights: np.ndarray) -> None:
        self.lists, self.weights = lists, normalised(weights)
        self._scores, self._chosen = self._projected(self.weights), np.empty(len(lists.offsets) - 1, np.int64)
        _choose(lists, self._scores, self._chosen)
        self.bleu: float = bleu(self._total(self._chosen), lists.reference_words)

    def _projected(self, weights: np.ndarray) -> np.ndarray:
        _project(self.lists.features, weights, out := np.zeros(len(self.lists.tallies), np.float32))
        return out

    def _total(self, chosen: np.ndarray) -> np.ndarray:
        return self.lists.tallies[chosen].sum(0, np.int64)

    def best_along(self, direction: np.ndarray) -> "Point":
        """Itself, if none is better."""
        size, chosen = len(self._scores), self._chosen.copy()
        changes = _Changes(np.empty(size, np.float32), np.empty((size, 2), np.int64), np.empty(size, np.int64))
        count = _envelopes(self.lists, self._scores, self._projected(direction), chosen, changes)
        step, promised = _sweep(self.lists, changes, np.argsort(changes.steps[:count]), self._total(chosen))
        if promised <= self.bleu or not (weights := self.weights + step * direction).any():
            return self
        return max(self, Point(self.lists, weights), key=lambda point: point.bleu)


def climb(lists: Lists, weights: np.ndarray, random: np.random.Generator) -> tuple[float, np.ndarray]:
    """Search along each axis and a few other directions, until that gains nothing. Returns BLEU and the weights."""
    point, before = Point(lists, weights), -np.inf
    while point.bleu > before + _LEAST_GAIN:
        before, others = point.bleu, map(normalised, random.normal(size=(_RANDOM_DIRECTIONS, len(weights))))
        for direction in [*random.permutation(np.eye(len(weights))), *others]:
            point = point.best_along(direction)
    return point.bleu, point.weights
