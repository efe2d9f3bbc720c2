"""Posteriors when each generated word chooses its position on its own: every order but `Jumps`."""

import numpy as np

from galign.intrinsics import item, put
from galign.jit import inner
from galign.kernels.interface import DISTORTION_BINS, MAX_DISTORTION, NULL, UNIT
from galign.kernels.numba.lanes import load, store, width_of
from galign.kernels.numba.layout import ABSOLUTE, DIAGONAL, FERTILITY, UNIFORM, Group, View, Work
from galign.kernels.numba.vectors import Lanes, absolute, exp, maximum, splat, where


@inner
def diagonal_position(j: int, I: int, J: int) -> int:
    """The 0-based position whose distortion is 0."""
    return (j + 1) * I // J - 1


@inner
def distortion_bin(link: int, centre: int) -> int:
    if link == NULL:
        return DISTORTION_BINS - 1
    return min(max(link - centre, -MAX_DISTORTION), MAX_DISTORTION) + MAX_DISTORTION


@inner
def diagonal_distance(view: View, work: Work, i: int, j: int) -> Lanes:
    I, J = maximum(load(work.given.length, 0), 1), maximum(load(work.generated.length, 0), 1)
    return absolute((i + view.shift) / I - (j + view.shift) / J)


@inner
def absolute_start(view: View, I: int, J: int) -> int:
    """Where the counts of this shape begin, or -1."""
    low, high, shape = 0, len(view.shapes) - 1, I << 16 | J
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if view.shapes[middle] < shape else (low, middle)
    return view.starts[low] if view.shapes[low] == shape else -1


@inner
def _diagonal(view: View, group: Group, work: Work) -> None:
    for j in range(group.J):
        total = splat(0)
        for i in range(group.I):
            weight = exp(diagonal_distance(view, work, i, j) * -view.tension) * (load(work.given.length, 0) > i)
            store(work.posterior, j * group.I + i, weight)
            total += weight
        scale = (1 - view.null) / maximum(total, 1e-37)
        for cell in range(j * group.I, (j + 1) * group.I):
            store(work.posterior, cell, load(work.posterior, cell) * scale)
        store(work.null_posterior, j, splat(view.null))


@inner
def _fertility(view: View, group: Group, work: Work) -> None:
    width = width_of(work.base)
    total = null = splat(view.weights[-1])
    for at in range(group.I * width):
        put(work.spare, at, item(view.weights, item(work.given.classes, at)))
    for i in range(group.I):
        total += load(work.spare, i) * (load(work.given.length, 0) > i)
    for j in range(group.J):
        store(work.null_posterior, j, null / total)
        for i in range(group.I):
            store(work.posterior, j * group.I + i, load(work.spare, i) / total)


@inner
def _absolute(view: View, group: Group, own: np.ndarray, lane: int, I: int, J: int, work: Work) -> None:
    width = width_of(work.base)
    start, phi, first = absolute_start(view, I, J), view.phi * UNIT, view.generated_text.offsets[group.first + lane]
    for j in range(J if start >= 0 else 0):
        row, taken = start + j * (I + 1), own[first + j, 0] % (I + 1) if len(own) else -1
        counted = -UNIT * (taken >= 0)
        for i in range(I + 1):  # with `sum`, loading any kernel would import most of Numba's NumPy
            counted += item(view.positions, row + i)
        total = (I + 1) * phi + counted
        for i in range(I):
            weight = (item(view.positions, row + i) - UNIT * (i == taken) + phi) / total
            put(work.posterior, (j * group.I + i) * width + lane, weight)
        put(work.null_posterior, j * width + lane, (item(view.positions, row + I) - UNIT * (taken == I) + phi) / total)


@inner
def _distortion(view: View, group: Group, own: np.ndarray, lane: int, I: int, J: int, work: Work) -> None:
    width = width_of(work.base)
    counts, phi, first = view.positions, view.phi * UNIT, view.generated_text.offsets[group.first + lane]
    total = DISTORTION_BINS * phi - (UNIT if len(own) else 0)
    for k in range(DISTORTION_BINS):
        total += item(counts, k)
    inverse = 1 / total
    for j in range(J):
        row, centre = j * group.I * width + lane, diagonal_position(j, I, J)
        taken = distortion_bin(own[first + j, 0], centre) if len(own) else -1
        before, after = max(centre - MAX_DISTORTION + 1, 0), min(centre + MAX_DISTORTION, I)
        for start, stop in ((0, before), (after, I)):
            k = distortion_bin(start, centre)
            weight = (item(counts, k) - UNIT * (k == taken) + phi) * inverse / max(stop - start, 1)
            for i in range(start, stop):
                put(work.posterior, row + i * width, weight)
        for i in range(before, after):
            k = i - centre + MAX_DISTORTION
            put(work.posterior, row + i * width, (item(counts, k) - UNIT * (k == taken) + phi) * inverse)
        k = DISTORTION_BINS - 1
        put(work.null_posterior, j * width + lane, (item(counts, k) - UNIT * (k == taken) + phi) * inverse)


@inner
def independent_posteriors(view: View, group: Group, own: np.ndarray, work: Work) -> None:
    """p(a_j = i) = t(f_j | e_i) q(i | j) / sum_k t(f_j | e_k) q(k | j). `posterior` holds q on the way."""
    uniform = 1 / (load(work.given.length, 0) + 1)
    for cell in range(group.J * group.I):
        store(work.posterior, cell, uniform)
    for j in range(group.J):
        store(work.null_posterior, j, uniform)
    if view.order == DIAGONAL:
        _diagonal(view, group, work)
    elif view.order == FERTILITY:
        _fertility(view, group, work)
    elif view.order != UNIFORM:
        for lane in range(group.lanes):
            I, J = int(item(work.given.length, lane)), int(item(work.generated.length, lane))
            if view.order == ABSOLUTE:
                _absolute(view, group, own, lane, I, J, work)
            else:
                _distortion(view, group, own, lane, I, J, work)
    for j in range(group.J):
        total = null = load(work.null, j) * load(work.null_posterior, j)
        for cell in range(j * group.I, (j + 1) * group.I):
            weight = load(work.emit, cell) * load(work.posterior, cell)
            store(work.posterior, cell, weight)
            total += weight
        scale = where(load(work.generated.length, 0) > j, maximum(total, 1e-37), splat(1))
        store(work.scale, j, scale)
        inverse = 1 / scale
        store(work.null_posterior, j, null * inverse)
        for cell in range(j * group.I, (j + 1) * group.I):
            store(work.posterior, cell, load(work.posterior, cell) * inverse)
    store(work.scale, group.J, splat(1))
