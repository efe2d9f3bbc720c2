"""The factors that Models 5 and 6 bring to those in `probability.py`. Both are products of steps, one for each token.

    Model 5:  D = prod_j d_1(v(j) - v(centre) | v(centre), class of f_j, room)         if j heads its cept
                         d_>1(v(j) - v(the cept's token before j) | class of f_j, room)  otherwise

    Model 6:  P_4(f, a | e)^exponent  prod_j t(f_j | e_a_j)  (the HMM's jumps, see `Jumps`)

The cepts are placed in order. v(x) counts the positions up to x that are still vacant, and a token's room is the
vacancies that leave enough on their right for the rest of its cept. Each d sums to 1 over those.
"""

import math

import numpy as np
from numba import int64

from galign.intrinsics import item, put
from galign.jit import inlined, inner
from galign.kernels.interface import JUMP_BINS, MIN_JUMP
from galign.sequential.ibm3.alignment import State, centre, go_to
from galign.sequential.ibm3.bitsets import NONE, above, below, count_up_to, toggle
from galign.sequential.ibm3.tables import BINS, REACH, Rescoring, Tables


@inlined
def _choose(sums: np.ndarray, row: int, bins: int, lowest: int, step: int, least: int, most: int) -> tuple[int, float]:
    """The bin of a step, and its probability among those from `least` to `most`.

    Bin 0 is for steps up to `lowest`. The steps that fall in an outer bin share its weight equally.
    """
    start, highest = row * (bins + 1) - lowest, lowest + bins - 1
    first, own, last = (
        min(max(least, lowest), highest),
        min(max(step, lowest), highest),
        min(max(most, lowest), highest),
    )
    sharing = (most if own == last else own) - (least if own == first else own) + 1
    total = item(sums, start + last + 1) - item(sums, start + first)
    return row * bins + own - lowest, (item(sums, start + own + 1) - item(sums, start + own)) / (total * sharing)


@inlined
def _log_vacancies(
    rescoring: Rescoring,
    classes: np.ndarray,
    state: State,
    I: int,
    J: int,
    first: int,
    last: int,
    counts: np.ndarray,
    amount: int,
) -> float:
    """Model 5's log D for the cepts from `first` to the first one beyond `last` that is not empty.

    Row min(v(centre), REACH) of the table is for a head, and row REACH + 1 for the other tokens.
    """
    bits, vacant, C, log = state.bits, I + 2, rescoring.sums.shape[1], 0.0
    for at in range(J // 64 + 1):
        word = 0
        for i in range(first, I + 1):
            word |= item(bits, i * bits.shape[1] + at)
        put(bits, vacant * bits.shape[1] + at, word)
    previous, vacancies = below(bits, I + 1, first), count_up_to(bits, vacant, J - 1)
    while previous <= last:
        i = above(bits, I + 1, previous, I)
        if i == NONE:
            break
        origin = 0 if previous == NONE else count_up_to(bits, vacant, centre(state, previous))
        j, row, least = NONE, min(origin, REACH), 1 - origin
        for to_come in range(item(state.phi, i) - 1, -1, -1):
            j = above(bits, i, j, J)
            own, most = count_up_to(bits, vacant, j), vacancies - to_come - origin
            context = row * C + item(classes, item(state.f, j))
            slot, learnt = _choose(rescoring.sums, context, BINS, -REACH, own - origin, least, most)
            log += math.log((1 - rescoring.flat) * learnt + rescoring.flat / (most - least + 1))
            if amount:
                put(counts, slot, item(counts, slot) + amount)
            toggle(bits, vacant, j)
            vacancies, origin, row, least = vacancies - 1, own - 1, REACH + 1, 1
        previous = i
    return log


@inlined
def _log_jumps(
    rescoring: Rescoring, links: np.ndarray, I: int, J: int, first: int, last: int, counts: np.ndarray, amount: int
) -> float:
    """The HMM's log p(a) for the tokens from `first` to the first linked one beyond `last`, or to the end."""
    before, log = first - 1, 0.0
    while before >= 0 and item(links, before) == I:
        before -= 1
    origin = -1 if before < 0 else item(links, before)
    for j in range(first, J + 1):
        i = item(links, j) if j < J else I
        if j < J and i == I:
            log += math.log(rescoring.null)
            continue
        slot, jump = _choose(rescoring.sums, 0, JUMP_BINS, MIN_JUMP, i - origin, -origin, I - origin)
        log, origin = log + math.log(jump * (1 - rescoring.null * (j < J))), i
        if amount:
            put(counts, slot, item(counts, slot) + amount)
        if j > last:
            break
    return log


@inner
def _walk(
    rescoring: Rescoring,
    classes: np.ndarray,
    state: State,
    I: int,
    J: int,
    span: tuple[int, int, int, int],
    counts: np.ndarray,
    amount: int,
) -> float:
    """The log of the steps that the links within `span` decide. Each step adds `amount` to its place in `counts`.

    span: the first and last cept, and the first and last token.
    """
    if rescoring.model == 5:
        return _log_vacancies(rescoring, classes, state, I, J, span[0], span[1], counts, amount)
    return _log_jumps(rescoring, state.links, I, J, span[2], span[3], counts, amount)


@inlined
def log_steps(tables: Tables, state: State, I: int, J: int, counts: np.ndarray, amount: int) -> float:
    """The log of all the alignment's steps, each of which adds `amount` to its place in `counts`."""
    span = int64(0), I, int64(0), J
    return _walk(tables.rescoring, tables.relative.generated_class, state, I, J, span, counts, amount)


@inlined
def log_change(
    tables: Tables, state: State, I: int, J: int, j: int, other: int, counts: np.ndarray, amount: int
) -> float:
    """`log_steps` of the neighbour less that of the alignment, in the result and in `counts`."""
    old, k = item(state.links, j), j if other <= I else other - I - 1
    new, classes = other if other <= I else item(state.links, k), tables.relative.generated_class
    span = min(old, new), max(old, new), min(j, k), max(j, k)
    back = go_to(state, I, j, other)
    log = _walk(tables.rescoring, classes, state, I, J, span, counts, amount)
    go_to(state, I, j, back)
    return log - _walk(tables.rescoring, classes, state, I, J, span, counts, -amount)
