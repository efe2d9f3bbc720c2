"""P(f, a | e) under IBM Models 3 and 4 (Brown et al. 1993), factor by factor, under moves and swaps.

    P(f, a | e) = C(J - phi_0, phi_0) p0^(J - 2 phi_0) p1^phi_0  prod_i n(phi_i | e_i)  prod_j t(f_j | e_a_j)  D

    Model 3:  D = prod_i phi_i!  prod_j d(j | a_j, I, J)
    Model 4:  D = prod_j d_1(j - centre | class of the previous cept's word, class of f_j)   if j heads its cept
                         d_>1(j - the cept's token before j | class of f_j)                  otherwise

Cept i is the phi_i tokens that link to word i. NULL is cept I here, and its tokens have no factor in D. The previous
cept is the nearest one that is not empty; its centre is its mean position rounded up, and -1 if there is none.

A neighbour of an alignment is (j, other): token j moves to cept `other`, or, beyond I, swaps with token other - I - 1.
"""

from typing import NamedTuple

import numpy as np
from numba import int64
from numba.cpython.unsafe.numbers import leading_zeros

from galign.intrinsics import item, lowest_bit, put
from galign.jit import inlined, inner
from galign.kernels.interface import NULL, UNIT
from galign.kernels.numba.table import find, pair_key

FERTILITIES = 10  # the last count is for 9 or more, each half as likely as the one before
REACH = 16  # displacements of this size or more share a count on each side
BINS = 2 * REACH + 1
TABLED = 32  # pairs with no longer side have counts of their own for each (j, i, I, J)
_TRIANGLE = TABLED * (TABLED + 1) // 2
PLACES = _TRIANGLE**2
NONE = -1


class Lexical(NamedTuple):
    """The arrays of a `Lexicon` with one level and a flat base measure."""

    pairs: np.ndarray
    totals: np.ndarray
    unlinked: np.ndarray
    alpha: float


class Absolute(NamedTuple):
    """Model 3: d(j | i, I, J) = (1 - flat) (places[j, i, I, J] + prior q) / (their sum over j + prior) + flat / J.

    q is in proportion to offsets[bin of j - floor((i + ½) J / I)]; the positions of an outer bin share its weight.
    """

    places: np.ndarray  # [PLACES] int64, see `place`
    offsets: np.ndarray  # [BINS] float64
    prior: float
    flat: float


class Relative(NamedTuple):
    """Model 4: d_1 = (1 - flat) table + flat / 2J and d_>1 = (1 - flat) table + flat / J. Outer bins are over J."""

    given_class: np.ndarray  # [words + 1] int32
    generated_class: np.ndarray
    table: np.ndarray  # [C + 2, C, BINS] float32. Row C is for the first cept's head, and row C + 1 is d_>1.
    flat: float


class Rescoring(NamedTuple):
    """Models 5 and 6: the weights of the steps that `rescoring.py` takes, as running sums from 0 over their bins."""

    model: int  # 5 or 6. Model 4's last sweep counts its steps, but does not weigh them.
    sums: np.ndarray  # float64. Model 5: [REACH + 2, C, BINS + 1]. Model 6: [1, 1, JUMP_BINS + 1].
    flat: float = 0.0  # Model 5: the weight of equal chances for all the vacancies that a token may take
    null: float = 0.0  # Model 6: the HMM's probability of NULL
    exponent: float = 1.0  # Model 6: that of Model 4


class Tables(NamedTuple):
    """One direction. Words are the model's ids, and one more for an unseen word."""

    model: int  # 3 to 6
    lexical: Lexical
    fertility: np.ndarray  # [words + 1, FERTILITIES] float32
    p1: float
    absolute: Absolute
    relative: Relative
    rescoring: Rescoring | None = None  # without it, no code for Models 5 and 6 is compiled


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
    slot: np.ndarray  # [J], each token's place in `Relative.table`
    factor: np.ndarray  # [J] float64, and its d
    touched: np.ndarray  # the tokens whose d a change may have altered


def state_for(length: int, cells: int) -> State:
    """Room for pairs of at most `length` words a side, with (I + 1) J at most `cells`."""
    e, f, links, phi, sums, slot = np.empty((6, length + 1), np.int64)
    bits, staged, touched = np.empty((length + 3, length // 64 + 1), np.int64), *np.zeros((2, 10), np.int64)
    slots, (cell, d) = np.empty(cells, np.int64), np.empty((2, cells))
    return State(e, f, links, phi, sums, bits, slots, cell, d, staged, slot, np.empty(length), touched)


@inlined
def above(bits: np.ndarray, row: int, x: int, size: int) -> int:
    """The row's least member above x, or NONE. Members are under `size`."""
    at, start = (x + 1) >> 6, row * bits.shape[1]
    word = item(bits, start + at) & (-1 << ((x + 1) & 63))
    while not word:
        at += 1
        if at << 6 >= size:
            return NONE
        word = item(bits, start + at)
    return (at << 6) + lowest_bit(word)


@inlined
def below(bits: np.ndarray, row: int, x: int) -> int:
    at, start = x >> 6, row * bits.shape[1]
    word = item(bits, start + at) & ~(-1 << (x & 63))
    while not word:
        at -= 1
        if at < 0:
            return NONE
        word = item(bits, start + at)
    return (at << 6) + 63 - leading_zeros(word)


@inlined
def toggle(bits: np.ndarray, row: int, x: int) -> None:
    at = row * bits.shape[1] + (x >> 6)
    put(bits, at, item(bits, at) ^ (1 << (x & 63)))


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
def displacement_bin(displacement: int) -> int:
    return min(max(displacement, -REACH), REACH) + REACH


@inlined
def diagonal(i: int, I: int, J: int) -> int:
    return (2 * i + 1) * J // (2 * I)


@inlined
def place(j: int, i: int, I: int, J: int) -> int:
    return (I * (I - 1) // 2 + i) * _TRIANGLE + J * (J - 1) // 2 + j


@inner
def _stage_absolute(absolute: Absolute, d: np.ndarray, I: int, J: int) -> None:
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
    for i in range(I + 2):
        for at in range(max(I, J) // 64 + 1):
            state.bits[i, at] = 0
    for i in range(I + 1):
        state.phi[i] = state.sums[i] = 0
    for j in range(J):
        state.links[j] = I if links[j] == NULL else links[j]
        _join(state, I, j, state.links[j], 1)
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
        return (J - 2 * phi) * (J - 2 * phi - 1) / ((phi + 1) * (J - phi)) * tables.p1 / (1 - tables.p1) ** 2
    word = item(state.e, i)
    ratio = 0.5 if phi >= FERTILITIES - 1 else fertility_of(tables, word, phi + 1) / fertility_of(tables, word, phi)
    return ratio * (phi + 1) if tables.model == 3 else ratio


@inlined
def centre(state: State, i: int) -> int:
    """The mean position of a cept that is not empty, rounded up."""
    total, phi = item(state.sums, i), item(state.phi, i)
    return total if phi == 1 else int64((total + phi - 1) / phi)


@inlined
def _placement_in(relative: Relative, state: State, I: int, J: int, j: int, i: int, gone: int) -> tuple[int, float]:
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
def placement(relative: Relative, state: State, I: int, J: int, j: int) -> tuple[int, float]:
    """Token j's place in Model 4's table, and its d; (NONE, 1) under NULL."""
    return _placement_in(relative, state, I, J, j, item(state.links, j), NONE)


@inlined
def arrival(relative: Relative, state: State, I: int, J: int, j: int, i: int, gone: int) -> float:
    """At least token j's d once it is in cept i and `gone` is not. Exact, unless it leaves the cept before i."""
    return (
        1.0
        if below(state.bits, I + 1, i) == item(state.links, j)
        else _placement_in(relative, state, I, J, j, i, gone)[1]
    )


@inlined
def place_all(relative: Relative, state: State, I: int, J: int) -> None:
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
def next_head(state: State, I: int, J: int, i: int) -> int:
    """The first token of the next cept after i, or NONE."""
    following = above(state.bits, I + 1, i, I) if i < I else NONE
    return NONE if following == NONE else above(state.bits, following, -1, J)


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
def relative_ratio(relative: Relative, state: State, I: int, J: int, j: int, other: int) -> float:
    """What the neighbour does to Model 4's D. `place_all` must be up to date."""
    back, new, old = go_to(state, I, j, other), 1.0, 1.0
    for k in range(touch(state, I, J, j, back)):
        token = item(state.touched, k)
        new *= placement(relative, state, I, J, token)[1]
        old *= item(state.factor, token)
    go_to(state, I, j, back)
    return new / old
