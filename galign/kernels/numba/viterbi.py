"""Each token's best link. Under `Jumps.viterbi` that is the most probable path: forward-backward with max for sum."""

import numpy as np

from galign.jit import inner
from galign.kernels.interface import JUMP_BINS, NULL
from galign.kernels.numba.forward_backward import LAST, REACH
from galign.kernels.numba.lanes import load, store
from galign.kernels.numba.layout import PAD, Group, View, Work
from galign.kernels.numba.vectors import Lanes, maximum, splat, where


@inner
def _step(move: np.ndarray, s: int, d: int) -> Lanes:
    """p(d | s)."""
    return load(move, (PAD + s) * JUMP_BINS + min(max(d - s + REACH, 0), LAST))


@inner
def _push_best(move: np.ndarray, history: np.ndarray, row: int, I: int, arrive: np.ndarray) -> None:
    """arrive[d] = max_s history[row + s] p(d | s), for d < I."""
    far = splat(0)
    for d in range(I):
        first = d + REACH - LAST
        if first >= 0:
            far = maximum(far, load(history, row + first) * _step(move, first, d))
        top = far
        for s in range(max(first + 1, 0), min(d + REACH, I + 1)):
            top = maximum(top, load(history, row + s) * _step(move, s, d))
        store(arrive, d, top)
    far = splat(0)
    for s in range(I, REACH - 1, -1):
        far = maximum(far, load(history, row + s) * _step(move, s, 0))
        store(arrive, s - REACH, maximum(load(arrive, s - REACH), far))


@inner
def _best_origin(move: np.ndarray, history: np.ndarray, row: int, I: int, d: Lanes) -> tuple[Lanes, Lanes]:
    """The state from which each lane best reaches its own d, and that path's weight."""
    top = origin = splat(0)
    for s in range(I + 1):
        step = load(move, (PAD + s) * JUMP_BINS)
        for b in range(1, JUMP_BINS):
            step = where(d > s + b - REACH - 1, load(move, (PAD + s) * JUMP_BINS + b), step)
        weight = load(history, row + s) * step
        top, origin = maximum(weight, top), where(weight > top, s, origin)
    return origin, top


@inner
def _best_path(view: View, group: Group, work: Work) -> None:
    I, J, history, move = group.I, group.J, work.history, work.move
    generated, linked = load(work.generated.length, 0), splat(1 - view.null)
    for s in range(I + 1):
        store(history, s, splat(s == 0))
    for j in range(J):
        row, stay = j * (I + 1), where(generated > j, load(work.null, j) * view.null, 1)
        _push_best(move, history, row, I, work.arrive)
        top = splat(0)
        for s in range(I + 1):
            weight = load(history, row + s) * stay
            if s:
                weight = maximum(load(work.arrive, s - 1) * load(work.emit, j * I + s - 1) * linked, weight)
            store(history, row + I + 1 + s, weight)
            top = maximum(weight, top)
        for s in range(row + I + 1, row + 2 * I + 2):
            store(history, s, load(history, s) / top)

    state, _ = _best_origin(move, history, J * (I + 1), I, load(work.given.length, 0))
    for j in range(J - 1, -1, -1):
        row, stayed, emit = j * (I + 1), load(history, j * (I + 1)), splat(0)
        for i in range(I):
            stayed = where(state > i, load(history, row + i + 1), stayed)
            emit = where(state > i, load(work.emit, j * I + i), emit)
        origin, weight = _best_origin(move, history, row, I, state - 1)
        moved = weight * emit * linked > stayed * load(work.null, j) * view.null
        store(work.base, j, where(moved, state - 1, NULL))
        state = where(moved, origin, state)


@inner
def choose_best(view: View, group: Group, work: Work) -> None:
    """Put the links in `base`, once the posteriors are known. Ties go to NULL, then to the lowest position."""
    if view.viterbi:
        _best_path(view, group, work)
        return
    for j in range(group.J):
        top, chosen = load(work.null_posterior, j), splat(NULL)
        for i in range(group.I):
            weight = load(work.posterior, j * group.I + i)
            top, chosen = maximum(weight, top), where(weight > top, i, chosen)
        store(work.base, j, chosen)
