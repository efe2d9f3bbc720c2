"""Forward-backward for `Jumps`, linear in I at each step because the outer bins are running sums.

State s = i + 1 is the last linked position, and 0 the start. A move goes from s to a destination d, which is a word
(d < I) or the end (d = I). Bin b of state s leads to d = s + b - REACH; bin 0 also to all before, and the last bin
to all after. `state` and `arrive` are stored from row PAD.
"""

import numpy as np
from numba import int64

from galign.intrinsics import COPIED, copy_items, item, put
from galign.jit import inner
from galign.kernels.interface import JUMP_BINS, MIN_JUMP, UNIT
from galign.kernels.numba.lanes import load, store, transpose, width_of
from galign.kernels.numba.layout import PAD, Group, View, Work
from galign.kernels.numba.vectors import LANES, Lanes, fma, maximum, splat, where

REACH = 1 - MIN_JUMP
LAST = JUMP_BINS - 1
assert JUMP_BINS == LANES == COPIED, "a state's jumps are staged as one square"


@inner
def _jump_class(view: View, work: Work, s: int, lane: int) -> int:
    width = width_of(work.base)
    return item(view.given.jump_class, item(work.given.word, (s - 1) * width + lane)) if s else 0


@inner
def stage_moves(view: View, group: Group, work: Work) -> None:
    """Fill `move` with each state's probability of reaching one destination of each bin."""
    width = width_of(work.base)
    move, length = work.move, load(work.given.length, 0)
    for s in range(group.I + 1):
        row = (PAD + s) * JUMP_BINS
        for lane in range(width):
            first = _jump_class(view, work, s, lane) * JUMP_BINS
            copy_items(view.weights, first, move, (row + lane) * width)
        transpose(move, row)
        total = splat(0)
        for b in range(max(REACH - s, 0), JUMP_BINS):
            total = fma(load(move, row + b), length > s + b - REACH - 1, total)
        inverse = where(length > s - 1, 1 / total, 0)
        for b in range(JUMP_BINS):
            store(move, row + b, load(move, row + b) * inverse)
        store(move, row, load(move, row) / max(s - REACH + 1, 1))
        store(move, row + LAST, load(move, row + LAST) / maximum(length - (s + LAST - REACH - 1), 1))


@inner
def _clear(rows: np.ndarray, count: int) -> None:
    for row in range(count):
        store(rows, row, splat(0))


@inner
def _store_four(rows: np.ndarray, first: int, w: Lanes, x: Lanes, y: Lanes, z: Lanes) -> None:
    store(rows, first, w)
    store(rows, first + 1, x)
    store(rows, first + 2, y)
    store(rows, first + 3, z)


@inner
def _flow(move: np.ndarray, state: np.ndarray, s: int, b: int, total: Lanes) -> Lanes:
    """Add what bin b brings to the destination that bin 0 of state s leads to."""
    return fma(load(state, s - b), load(move, (s - b) * JUMP_BINS + b), total)


@inner
def _gain(move: np.ndarray, arrive: np.ndarray, s: int, b: int, total: Lanes) -> Lanes:
    """Add what state s gets through bin b."""
    return fma(load(arrive, s + b - REACH), load(move, s * JUMP_BINS + b), total)


@inner
def _push(move: np.ndarray, state: np.ndarray, I: int, arrive: np.ndarray) -> None:
    """arrive[d] = sum_s state[s] p(d | s), for d < I."""
    far = splat(0)
    for d in range(0, I, 4):  # four sums at a time, so that none waits for its last step
        s = PAD + d + REACH
        w = far = _flow(move, state, s, LAST, far)
        x = far = _flow(move, state, s + 1, LAST, far)
        y = far = _flow(move, state, s + 2, LAST, far)
        z = far = _flow(move, state, s + 3, LAST, far)
        for b in range(1, LAST):
            w, x = _flow(move, state, s, b, w), _flow(move, state, s + 1, b, x)
            y, z = _flow(move, state, s + 2, b, y), _flow(move, state, s + 3, b, z)
        _store_four(arrive, PAD + d, w, x, y, z)
    far = splat(0)
    for s in range(PAD + I, PAD + REACH - 1, -1):
        far = fma(load(state, s), load(move, s * JUMP_BINS), far)
        store(arrive, s - REACH, load(arrive, s - REACH) + far)


@inner
def _pull(move: np.ndarray, arrive: np.ndarray, I: int, out: np.ndarray) -> None:
    """out[s] = sum_d p(d | s) arrive[d]."""
    far = splat(0)
    for s in range(PAD, PAD + I + 1, 4):
        w = (far := far + load(arrive, s - REACH)) * load(move, s * JUMP_BINS)
        x = (far := far + load(arrive, s + 1 - REACH)) * load(move, (s + 1) * JUMP_BINS)
        y = (far := far + load(arrive, s + 2 - REACH)) * load(move, (s + 2) * JUMP_BINS)
        z = (far := far + load(arrive, s + 3 - REACH)) * load(move, (s + 3) * JUMP_BINS)
        for b in range(1, LAST):
            w, x = _gain(move, arrive, s, b, w), _gain(move, arrive, s + 1, b, x)
            y, z = _gain(move, arrive, s + 2, b, y), _gain(move, arrive, s + 3, b, z)
        _store_four(out, s, w, x, y, z)
    far = splat(0)
    for s in range(PAD + I + REACH - LAST, PAD - 1, -1):
        far += load(arrive, s + LAST - REACH)
        store(out, s, fma(far, load(move, s * JUMP_BINS + LAST), load(out, s)))


@inner
def _add_flow(history: np.ndarray, first: int, arrive: np.ndarray, I: int, flow: np.ndarray) -> None:
    """flow[s, b] += alpha[s] times the sum of arrive[d] over bin b. Times `move`, that is the expected jumps."""
    before = after = splat(0)
    for s in range(I + 1):
        alpha, row = load(history, first + s), s * JUMP_BINS
        before += load(arrive, PAD + s - REACH)
        store(flow, row, fma(alpha, before, load(flow, row)))
        for b in range(1, LAST):
            store(flow, row + b, fma(alpha, load(arrive, PAD + s + b - REACH), load(flow, row + b)))
    for s in range(I + REACH - LAST, -1, -1):
        after += load(arrive, PAD + s + LAST - REACH)
        row = s * JUMP_BINS + LAST
        store(flow, row, fma(load(history, first + s), after, load(flow, row)))


@inner
def _count_jumps(view: View, group: Group, work: Work, jumps: np.ndarray) -> None:
    width = width_of(work.base)
    for row in range((group.I + 1) * JUMP_BINS):
        store(work.flow, row, load(work.flow, row) * load(work.move, PAD * JUMP_BINS + row) * UNIT)
    for lane in range(group.lanes):
        for s in range(int(item(work.given.length, lane)) + 1):
            first = _jump_class(view, work, s, lane) * JUMP_BINS
            for b in range(JUMP_BINS):
                amount = int64(item(work.flow, (s * JUMP_BINS + b) * width + lane))
                put(jumps, first + b, item(jumps, first + b) + amount)


@inner
def jump_posteriors(view: View, group: Group, work: Work, jumps: np.ndarray) -> None:
    """Fill `posterior`, `null_posterior` and `scale`, and add expected jumps to `jumps` unless it is empty."""
    I, J = group.I, group.J
    move, state, arrive, spare, posterior = work.move, work.state, work.arrive, work.spare, work.posterior
    given, generated = load(work.given.length, 0), load(work.generated.length, 0)
    linked, learning = splat(1 - view.null), len(jumps) > 0
    _clear(state, I + 1 + 2 * PAD)
    _clear(arrive, I + 1 + 2 * PAD)
    store(state, PAD, splat(1))
    for j in range(J + 1):
        if learning:
            for s in range(I + 1):
                store(work.history, j * (I + 1) + s, load(state, PAD + s))
        if j == J:
            break
        _push(move, state, I, arrive)
        # Past a sentence's end the state stays exactly as it is.
        total = stay = where(generated > j, load(work.null, j) * view.null, 1)
        for d in range(I):
            weight = load(arrive, PAD + d) * load(work.emit, j * I + d) * linked
            store(posterior, j * I + d, weight)
            total += weight
        store(work.scale, j, total)
        inverse = 1 / total
        store(state, PAD, load(state, PAD) * stay * inverse)
        for d in range(I):
            store(state, PAD + d + 1, fma(load(state, PAD + d + 1), stay, load(posterior, j * I + d)) * inverse)

    for d in range(I + 4):
        store(arrive, PAD + d, (given > d - 1) * (given <= d))
    _pull(move, arrive, I, spare)
    total = splat(0)
    for s in range(PAD, PAD + I + 1):
        total = fma(load(state, s), load(spare, s), total)
    store(work.scale, J, total)
    for s in range(PAD, PAD + I + 1):  # from here on `state` is beta
        store(state, s, load(spare, s) / total)
        store(arrive, s, load(arrive, s) / total)
    if learning:
        _clear(work.flow, (I + 1) * JUMP_BINS)
        _add_flow(work.history, J * (I + 1), arrive, I, work.flow)
    store(arrive, PAD + I, splat(0))

    for j in range(J - 1, -1, -1):
        inverse, unlinked = 1 / load(work.scale, j), splat(1)
        for d in range(I):
            beta = load(state, PAD + d + 1) * inverse
            p = load(posterior, j * I + d) * beta
            store(posterior, j * I + d, p)
            unlinked = unlinked - p
            store(arrive, PAD + d, load(work.emit, j * I + d) * linked * beta)
        store(work.null_posterior, j, maximum(unlinked, 0))
        if learning:
            _add_flow(work.history, j * (I + 1), arrive, I, work.flow)
        _pull(move, arrive, I, spare)
        stay = where(generated > j, load(work.null, j) * view.null, 1) * inverse
        for s in range(PAD, PAD + I + 1):
            store(state, s, fma(load(state, s), stay, load(spare, s)))
    if learning:
        _count_jumps(view, group, work, jumps)
