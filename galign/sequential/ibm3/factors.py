"""The factors of P(f, a | e) that one link or one cept decides: t, the fertilities, and Model 3's d."""

import numpy as np

from galign.intrinsics import item, put
from galign.jit import inlined, inner
from galign.kernels.interface import UNIT
from galign.kernels.numba.table import find, pair_key
from galign.sequential.ibm3.alignment import State, go_to, set_links
from galign.sequential.ibm3.tables import (
    FERTILITIES,
    REACH,
    TABLED,
    Model3Positions,
    Tables,
    diagonal,
    displacement_bin,
    place,
)


@inner
def _stage_absolute(absolute: Model3Positions, d: np.ndarray, I: int, J: int) -> None:
    for i in range(I):
        middle, weights, seen = diagonal(i, I, J), 0.0, 0.0
        for j in range(J):
            sharing = middle - REACH + 1 if j - middle <= -REACH else J - middle - REACH if j - middle >= REACH else 1
            d[j * I + i] = absolute.offsets[displacement_bin(j - middle)] / sharing
            weights += d[j * I + i]
            seen += absolute.places[place(j, i, I, J)] / UNIT if max(I, J) <= TABLED else 0
        for j in range(J):
            count = absolute.places[place(j, i, I, J)] / UNIT if seen else 0
            learnt = (count + absolute.prior * d[j * I + i] / weights) / (seen + absolute.prior)
            d[j * I + i] = (1 - absolute.flat) * learnt + absolute.flat / J


@inner
def _stage_cells(tables: Tables, state: State, I: int, J: int) -> None:
    pairs, totals, unlinked, alpha = tables.lexical
    mass = alpha * UNIT
    share = mass / (len(unlinked) - 2)
    for i in range(I):
        for j in range(J):  # slots first and counts later, so that the CPU can wait for many at once
            put(state.slots, j * (I + 1) + i, find(pairs, pair_key(item(state.e, i), item(state.f, j))))
    for i in range(I):
        scale = 1 / (item(totals, item(state.e, i)) + mass)
        for at in range(i, J * (I + 1), I + 1):
            put(state.cell, at, (item(pairs, item(state.slots, at)) + share) * scale)
    for j in range(J):
        put(state.cell, j * (I + 1) + I, (item(unlinked, item(state.f, j)) + share) / (unlinked[-1] + mass))
    if tables.model == 3:
        if state.staged[0] != I or state.staged[1] != J:  # pairs come sorted by length
            _stage_absolute(tables.absolute, state.d, I, J)
            state.staged[0], state.staged[1] = I, J
        for j in range(J):
            for i in range(I):
                put(state.cell, j * (I + 1) + i, item(state.cell, j * (I + 1) + i) * item(state.d, j * I + i))


@inner
def begin(tables: Tables, state: State, I: int, J: int, links: np.ndarray) -> None:
    """Start on the words in `state`, from `links`. NULL may take half the tokens, and loses those it needs least."""
    _stage_cells(tables, state, I, J)
    set_links(state, I, J, links)
    if 2 * state.phi[I] <= J:
        return
    for j in range(J):  # for now `slot` holds each token's best word, and `factor` the gain in going there
        row, best = j * (I + 1), 0
        for i in range(I):
            best = i if state.cell[row + i] > state.cell[row + best] else best
        state.slot[j], state.factor[j] = best, state.cell[row + best] / state.cell[row + I] * (state.links[j] == I)
    while 2 * state.phi[I] > J:
        j = largest(state.factor, J)
        state.factor[j] = 0
        go_to(state, I, j, state.slot[j])


@inlined
def largest(values: np.ndarray, size: int) -> int:
    best = 0
    for k in range(size):
        best = k if item(values, k) > item(values, best) else best
    return best


@inlined
def fertility_of(tables: Tables, word: int, phi: int) -> float:
    """n(phi | word), but for the halvings beyond FERTILITIES - 1."""
    return item(tables.fertility, word * FERTILITIES + min(phi, FERTILITIES - 1)) * (
        0.5 + 0.5 * (phi < FERTILITIES - 1)
    )


@inlined
def growth(tables: Tables, state: State, I: int, J: int, i: int, phi: int) -> float:
    """The ratio of the factors that depend on the size of cept i, as it goes from phi to phi + 1."""
    if i == I:
        # of C(J - phi_0, phi_0) p0^(J - 2 phi_0) p1^phi_0
        return (J - 2 * phi) * (J - 2 * phi - 1) / ((phi + 1) * (J - phi)) * tables.p1 / (1 - tables.p1) ** 2
    word = item(state.e, i)
    ratio = 0.5 if phi >= FERTILITIES - 1 else fertility_of(tables, word, phi + 1) / fertility_of(tables, word, phi)
    return ratio * (phi + 1) if tables.model == 3 else ratio  # Model 3 has phi!
