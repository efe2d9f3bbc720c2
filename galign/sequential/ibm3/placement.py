"""Model 4's d, which depends on the links around a token, and what a move or a swap does to it."""

import numpy as np

from galign.intrinsics import item, put
from galign.jit import inlined
from galign.sequential.ibm3.alignment import State, centre, go_to, next_head
from galign.sequential.ibm3.bitsets import NONE, above, below
from galign.sequential.ibm3.tables import (
    BINS,
    REACH,
    Model4Positions,
    displacement_bin,
)


@inlined
def _placement_in(
    relative: Model4Positions, state: State, I: int, J: int, j: int, i: int, gone: int
) -> tuple[int, float]:
    """Token j's place in Model 4's table and its d, if it were in cept i and token `gone` were not."""
    if i == I:
        return NONE, 1.0
    origin, C, per_place = below(state.bits, i, j), relative.table.shape[1], 1 / J
    if origin == gone and gone >= 0:
        origin = below(state.bits, i, gone)
    row, flat = C + 1, relative.flat * per_place
    if origin == NONE:
        previous, row, flat = below(state.bits, I + 1, i), C, flat / 2
        if previous != NONE:
            origin, row = centre(state, previous), item(relative.given_class, item(state.e, previous))
    slot = (row * C + item(relative.generated_class, item(state.f, j))) * BINS + displacement_bin(j - origin)
    learnt = item(relative.table, slot) * (1.0 if abs(j - origin) < REACH else per_place)
    return slot, (1 - relative.flat) * learnt + flat


@inlined
def placement(relative: Model4Positions, state: State, I: int, J: int, j: int) -> tuple[int, float]:
    """Token j's place in Model 4's table, and its d; (NONE, 1) under NULL."""
    return _placement_in(relative, state, I, J, j, item(state.links, j), NONE)


@inlined
def arrival(relative: Model4Positions, state: State, I: int, J: int, j: int, i: int, gone: int) -> float:
    """At least token j's d once it is in cept i and `gone` is not. Exact, unless it leaves the cept before i."""
    return (
        1.0
        if below(state.bits, I + 1, i) == item(state.links, j)
        else _placement_in(relative, state, I, J, j, i, gone)[1]
    )


@inlined
def place_all(relative: Model4Positions, state: State, I: int, J: int) -> None:
    for j in range(J):
        state.slot[j], state.factor[j] = placement(relative, state, I, J, j)


@inlined
def _touch(touched: np.ndarray, count: int, j: int) -> int:
    for k in range(count):
        if item(touched, k) == j:
            return count
    put(touched, count, j)
    return count + (j != NONE)


@inlined
def touch(state: State, I: int, J: int, j: int, back: int) -> int:
    """After `go_to` has returned `back`, list in `touched` the tokens whose placement may differ, and count them.

    They are those that moved, those that follow them in either cept, and the heads of the cepts after those two.
    """
    k, count = back - I - 1, 0
    cepts = item(state.links, j), back if k < 0 else item(state.links, k)
    for side in range(2):
        i = cepts[side]
        for mover in range(1 + (k >= 0)):
            token = k if mover else j
            if not side:
                count = _touch(state.touched, count, token)
            if i < I:
                count = _touch(state.touched, count, above(state.bits, i, token, J))
        count = _touch(state.touched, count, next_head(state, I, J, i))
    return count


@inlined
def relative_ratio(relative: Model4Positions, state: State, I: int, J: int, j: int, other: int) -> float:
    """What the neighbour does to Model 4's D. `place_all` must be up to date."""
    back, new, old = go_to(state, I, j, other), 1.0, 1.0
    for k in range(touch(state, I, J, j, back)):
        token = item(state.touched, k)
        new *= placement(relative, state, I, J, token)[1]
        old *= item(state.factor, token)
    go_to(state, I, j, back)
    return new / old
