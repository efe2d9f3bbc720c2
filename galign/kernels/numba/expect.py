"""The E-step. Each thread adds to counts of its own, but for the rarer pairs of words and for `Absolute`."""

from typing import NamedTuple

import numpy as np
from numba import int64

from galign.intrinsics import fetch_add, item, prefetch, put
from galign.jit import inner, kernel
from galign.kernels.interface import JUMP_BINS, MIN_JUMP, NULL, UNIT
from galign.kernels.numba.independent import (
    absolute_start,
    diagonal_distance,
    diagonal_position,
    distortion_bin,
)
from galign.kernels.numba.lanes import load, store, width_of
from galign.kernels.numba.layout import ABSOLUTE, DIAGONAL, DISTORTION, JUMPS, Group, View, Work
from galign.kernels.numba.lexical import locate
from galign.kernels.numba.posteriors import KernelInputs
from galign.kernels.numba.readout import log_likelihood
from galign.kernels.numba.vectors import exp, lane_of, maximum, splat
from galign.kernels.numba.viterbi import choose_best

_UNIT, _HALF = np.float32(UNIT), np.float32(0.5)


@inner
def _amount(posteriors: np.ndarray, at: int) -> int:
    return int64(item(posteriors, at) * _UNIT + _HALF)


@inner
def _add(counts: np.ndarray, at: int, amount: int) -> None:
    put(counts, at, item(counts, at) + amount)


@inner
def _harden(group: Group, work: Work) -> None:
    for j in range(group.J):
        link = load(work.base, j)
        store(work.null_posterior, j, link <= NULL)
        for i in range(group.I):
            store(work.posterior, j * group.I + i, (link > i - 1) * (link <= i))


@inner
def _count_words(into: View, group: Group, work: Work, common: np.ndarray) -> None:
    """Rarer pairs are set aside without a branch, which would be mispredicted and stop cache misses overlapping."""
    width = width_of(work.base)
    row_cells, spare, rare, totals = group.I * width, len(common) - 1, work.live, work.keys
    for at in range(row_cells):
        put(totals, at, 0)
    for row in range(0, group.J * row_cells, row_cells):
        waiting = int64(0)
        for at in range(row_cells):
            place = item(work.places, row + at)
            prefetch(common, min(place, spare))
            put(rare, waiting, at)
            waiting += place >= spare
        for k in range(waiting):
            prefetch(into.listed, item(work.places, row + item(rare, k)))
        for at in range(row_cells):
            amount = _amount(work.posterior, row + at)
            _add(common, min(item(work.places, row + at), spare), amount)
            _add(totals, at, amount)
        for k in range(waiting):
            cell = row + item(rare, k)
            fetch_add(into.listed, item(work.places, cell), _amount(work.posterior, cell))
    for at in range(row_cells):
        _add(into.totals, item(work.given.classes, at), item(totals, at))
    total = 0
    for lane in range(group.lanes):
        for at in range(lane, int(item(work.generated.length, lane)) * width, width):
            total += _amount(work.null_posterior, at)
            _add(into.unlinked, item(work.generated.classes, at), _amount(work.null_posterior, at))
    _add(into.unlinked, len(into.unlinked) - 1, total)


@inner
def _count_positions(into: View, group: Group, work: Work, lane: int, own: np.ndarray) -> None:
    width = width_of(work.base)
    I, J = int(item(work.given.length, lane)), int(item(work.generated.length, lane))
    start = absolute_start(into, I, J) if into.order == ABSOLUTE else 0
    for j in range(J):
        centre = diagonal_position(j, I, J)
        for i in range(NULL, I):
            if i == NULL:
                amount = _amount(work.null_posterior, j * width + lane)
            else:
                amount = _amount(work.posterior, (j * group.I + i) * width + lane)
            if into.order == DISTORTION:
                _add(own, distortion_bin(i, centre), amount)
            elif amount:
                fetch_add(into.positions, start + j * (I + 1) + (I if i == NULL else i), amount)


@inner
def _count_tension(view: View, group: Group, work: Work, own: np.ndarray) -> None:
    gradient = curvature = splat(0)
    for j in range(group.J):
        linked = seen = total = first = second = splat(0)
        for i in range(group.I):
            distance, posterior = diagonal_distance(view, work, i, j), load(work.posterior, j * group.I + i)
            weight = exp(distance * -view.tension) * (load(work.given.length, 0) > i)
            linked, seen = linked + posterior, seen + posterior * distance
            total, first, second = total + weight, first + weight * distance, second + weight * distance * distance
        mean = first / maximum(total, 1e-37)
        gradient += linked * mean - seen
        curvature += linked * (second / maximum(total, 1e-37) - mean * mean)
    for lane in range(group.lanes):
        _add(own, 0, int64(lane_of(curvature * view.tension + gradient, lane) * _UNIT))
        _add(own, 1, int64(lane_of(curvature, lane) * _UNIT))


@inner
def _count_path(work: Work, lane: int, own: np.ndarray) -> None:
    width = width_of(work.base)
    J, last = int(item(work.generated.length, lane)), -1
    for j in range(J + 1):
        link = int(item(work.base, j * width + lane) if j < J else item(work.given.length, lane))
        if link != NULL:
            _add(own, min(max(link - last - MIN_JUMP, 0), JUMP_BINS - 1), UNIT)
            last = link


class Expected(NamedTuple):
    """One thread's."""

    into: View
    common: np.ndarray  # the counts of the first pairs of `into.listed`, and a spare
    hard: bool
    likelihood: np.ndarray


@kernel
def expect(inputs: KernelInputs, group: Group, works: tuple[Work, Work], own: np.ndarray, out: Expected) -> None:
    """`own` gets the counts of word order."""
    view, work, into, hard = inputs.views[0], works[0], out.into, out.hard
    if not len(view.listed):  # else looking counts up has found their places
        locate(into, group, work)
    if hard:
        choose_best(view, group, work)
        _harden(group, work)
    _count_words(into, group, work, out.common)
    if into.order == DIAGONAL:
        _count_tension(view, group, work, own)
    for lane in range(group.lanes):
        if into.order in (DISTORTION, ABSOLUTE):
            _count_positions(into, group, work, lane, own)
        elif into.order == JUMPS and hard:
            _count_path(work, lane, own)
        out.likelihood[group.first + lane] = log_likelihood(work, group.J, lane)
