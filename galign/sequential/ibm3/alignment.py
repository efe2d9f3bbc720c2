"""One sentence pair's alignment, and the way to its neighbours.

Cept i is the phi_i tokens that link to word i. NULL is cept I here. A neighbour is (j, other): token j moves to cept
`other`, or, beyond I, swaps with token other - I - 1.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from galign.intrinsics import item, put
from galign.jit import inlined
from galign.kernels.interface import NULL
from galign.sequential.ibm3.bitsets import NONE, above, toggle


class State(NamedTuple):
    """One thread's sentence pair and its alignment."""

    e: np.ndarray  # [I]
    f: np.ndarray  # [J]
    links: np.ndarray  # [J]
    phi: np.ndarray  # [I + 1]
    sums: np.ndarray  # [I + 1], of each cept's positions
    bits: np.ndarray  # [I + 3, words of 64 bits]: each cept's tokens, the cepts that have any, and the vacancies
    slots: np.ndarray  # [J, I + 1], of the word pairs in `Lexical`
    cell: np.ndarray  # [J, I + 1] float64: t, times d under Model 3
    d: np.ndarray  # [J, I] float64, Model 3's, for the lengths in `staged`
    staged: np.ndarray  # [2]
    slot: np.ndarray  # [J], each token's place in `Model4Positions.table`
    factor: np.ndarray  # [J] float64, and its d
    touched: np.ndarray  # the tokens whose d a change may have altered


def state_for(length: int, cells: int) -> State:
    """Room for pairs of at most `length` words a side, with (I + 1) J at most `cells`."""
    e, f, links, phi, sums, slot = np.empty((6, length + 1), np.int64)
    bits, staged, touched = np.empty((length + 3, length // 64 + 1), np.int64), *np.zeros((2, 10), np.int64)
    slots, (cell, d) = np.empty(cells, np.int64), np.empty((2, cells))
    return State(e, f, links, phi, sums, bits, slots, cell, d, staged, slot, np.empty(length), touched)


@inlined
def _join(state: State, I: int, j: int, i: int, sign: int) -> None:
    """Put token j into cept i, or take it out."""
    phi = item(state.phi, i)
    put(state.phi, i, phi + sign)
    put(state.sums, i, item(state.sums, i) + sign * j)
    toggle(state.bits, i, j)
    if i < I and 2 * phi + sign == 1:
        toggle(state.bits, I + 1, i)


@inlined
def set_links(state: State, I: int, J: int, links: np.ndarray) -> None:
    for i in range(I + 2):
        for at in range(max(I, J) // 64 + 1):
            state.bits[i, at] = 0
    for i in range(I + 1):
        state.phi[i] = state.sums[i] = 0
    for j in range(J):
        state.links[j] = I if links[j] == NULL else links[j]
        _join(state, I, j, state.links[j], 1)


@inlined
def go_to(state: State, I: int, j: int, other: int) -> int:
    """Make the neighbour the alignment. Returns the `other` that leads back."""
    old, k = item(state.links, j), other - I - 1
    new = other if k < 0 else item(state.links, k)
    _join(state, I, j, old, -1)
    _join(state, I, j, new, 1)
    put(state.links, j, new)
    if k < 0:
        return old
    _join(state, I, k, new, -1)
    _join(state, I, k, old, 1)
    put(state.links, k, old)
    return other


@inlined
def centre(state: State, i: int) -> int:
    """The mean position of a cept that is not empty, rounded up."""
    total, phi = item(state.sums, i), item(state.phi, i)
    return total if phi == 1 else int64((total + phi - 1) / phi)


@inlined
def next_head(state: State, I: int, J: int, i: int) -> int:
    """The first token of the next cept after i, or NONE."""
    following = above(state.bits, I + 1, i, I) if i < I else NONE
    return NONE if following == NONE else above(state.bits, following, -1, J)
