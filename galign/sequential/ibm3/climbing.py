"""Hill climbing under Models 3 to 6, and the posteriors and counts of the neighbourhood of the peak."""

from typing import NamedTuple

import numpy as np
from numba import int64

from galign.intrinsics import fetch_add, item, put
from galign.jit import inlined, inner
from galign.kernels.interface import UNIT
from galign.sequential.ibm3.alignment import State, go_to, next_head
from galign.sequential.ibm3.bitsets import NONE
from galign.sequential.ibm3.factors import growth, largest
from galign.sequential.ibm3.placement import arrival, place_all, placement, relative_ratio, touch
from galign.sequential.ibm3.probability import log_change, log_steps, ratio, rescored
from galign.sequential.ibm3.tables import FERTILITIES, TABLED, Lexical, Tables, diagonal, displacement_bin, place

CUTOFF = 1e-2  # a neighbour that is less likely than this, beside the peak, is left out
SCREEN = 1e-3  # Models 5 and 6 weigh only the neighbours that are at least this likely under Model 4
ROUNDS = 12
_BETTER = 1 + 1e-9  # rounding must not make a tie look like a gain in both directions


class Search(NamedTuple):
    """One thread's buffers for the neighbours of an alignment."""

    grow: np.ndarray  # [I + 1] float64, `growth` of each cept
    slack: np.ndarray  # [I + 1] float64, see `_bound`
    leave: np.ndarray  # [J] float64, slack / cell, at each token's link
    gain: np.ndarray  # [J] float64, each token's best ratio
    choice: np.ndarray  # [J], and the `other` that has it
    found: np.ndarray  # [neighbours, 2] int32, (j, other)
    weight: np.ndarray  # [neighbours] float64
    posterior: np.ndarray  # [J, I + 1] int64, in 1 / UNIT


def search_for(length: int, cells: int) -> Search:
    """See `state_for`. Pages cost nothing until used."""
    grow, slack, leave, gain = np.empty((4, length + 1))
    choice, posterior, most = np.empty(length, np.int64), np.empty(cells, np.int64), cells + length * length // 2
    return Search(grow, slack, leave, gain, choice, np.empty((most, 2), np.int32), np.empty(most), posterior)


class Counts(NamedTuple):
    """Expected counts, int64, shaped as in `Tables`. An empty array is not counted into."""

    fertility: np.ndarray
    places: np.ndarray
    offsets: np.ndarray
    displacements: np.ndarray
    steps: np.ndarray  # [rows, classes, bins] of `Rescoring`


@inlined
def _bound(tables: Tables, state: State, search: Search, I: int, J: int) -> None:
    """A change between two cepts multiplies Model 4's D by at most their two slacks, since no new d is above 1."""
    for i in range(I + 1):
        head = next_head(state, I, J, i) if tables.model >= 4 else NONE
        put(search.slack, i, 1.0 if head == NONE else 1 / item(state.factor, head))
        put(search.grow, i, growth(tables, state, I, J, i, item(state.phi, i)))
    for j in range(J if tables.model >= 4 else 0):
        i = item(state.links, j)
        put(search.slack, i, min(item(search.slack, i) / item(state.factor, j), 1e100))
    for j in range(J):
        i = item(state.links, j)
        put(search.leave, j, item(search.slack, i) / item(state.cell, j * (I + 1) + i))


@inlined
def _crowded(state: State, I: int, i: int) -> bool:
    """Models 5 and 6 swap no token of such a word: a very unequal pair has J² good swaps, of J steps each."""
    return i < I and item(state.phi, i) >= FERTILITIES


@inner
def _scan(tables: Tables, state: State, search: Search, I: int, J: int, last: bool) -> int:
    """List the neighbours and count them. If one is better and this is not the `last` scan, return NONE instead,
    with each token's best change in `gain` and `choice`."""
    _bound(tables, state, search, I, J)
    cell, links, count, least = state.cell, state.links, 0, CUTOFF
    for j in range(J):
        old, row, best = item(links, j), j * (I + 1), _BETTER
        leave = item(search.leave, j)
        moving = leave / growth(tables, state, I, J, old, item(state.phi, old) - 1)
        put(search.gain, j, 0.0)
        for n in range(I + 1 + j):  # the moves, and the swaps with the tokens before j
            k = n - I - 1
            if k < 0:
                new, bound = n, moving * item(cell, row + n) * item(search.grow, n) * item(search.slack, n)
            else:
                new = item(links, k)
                bound = leave * item(cell, row + new) * item(search.leave, k) * item(cell, k * (I + 1) + old)
            floor = SCREEN if rescored(tables) else least
            if bound < floor or new == old:
                continue
            if rescored(tables) and k >= 0 and (_crowded(state, I, old) or _crowded(state, I, new)):
                continue
            if tables.model >= 4:
                placed = arrival(tables.relative, state, I, J, j, new, k)
                if k >= 0:
                    placed *= arrival(tables.relative, state, I, J, k, old, j)
                if bound * placed < floor:
                    continue
                bound /= item(search.slack, old) * item(search.slack, new)
                bound *= relative_ratio(tables.relative, state, I, J, j, n)
                if rescored(tables):
                    bound = ratio(tables, state, I, J, j, n) if bound >= floor else 0.0
            if bound > best and not last:
                best = least = search.gain[j] = bound
                search.choice[j], count = n, NONE
            elif bound >= least and count != NONE:
                search.found[count, 0], search.found[count, 1], search.weight[count] = j, n, bound
                count += 1
        least = _BETTER if count == NONE else CUTOFF
    return count


@inner
def climb(tables: Tables, state: State, search: Search, I: int, J: int) -> int:
    """Go up until no move or swap is better, and return the number of neighbours in `search`.

    One scan serves many steps: the tokens' best changes are made in order of gain, each if it still gains. So a long
    pair needs hardly more scans than a short one. From Model 4 on, `place_all` must be up to date, and is kept so.
    """
    for done in range(ROUNDS + 1):
        count = _scan(tables, state, search, I, J, done == ROUNDS)
        if count != NONE:
            break
        for _ in range(J):
            j = largest(search.gain, J)
            if not search.gain[j]:
                break
            search.gain[j] = 0
            if ratio(tables, state, I, J, j, search.choice[j]) > _BETTER:
                go_to(state, I, j, search.choice[j])
                if tables.model >= 4:
                    place_all(tables.relative, state, I, J)
    return count


@inlined
def _shift(counts: np.ndarray, source: int, target: int, amount: int) -> None:
    if source != NONE:
        put(counts, source, item(counts, source) - amount)
    if target != NONE:
        put(counts, target, item(counts, target) + amount)


@inner
def weigh(state: State, search: Search, I: int, J: int, neighbours: int) -> float:
    """Turn the weights into shares of UNIT, and fill `posterior`. Returns their sum with the peak's 1.

    Shares are rounded down and the peak has the rest, so every token's counts sum to UNIT exactly.
    """
    total = 1.0
    for n in range(neighbours):
        total += search.weight[n]
    for at in range(J * (I + 1)):
        put(search.posterior, at, 0)
    for j in range(J):
        search.posterior[j * (I + 1) + state.links[j]] = UNIT
    for n in range(neighbours):
        search.weight[n] = amount = int64(search.weight[n] * (UNIT / total))
        j, other = search.found[n, 0], search.found[n, 1]
        old, k = state.links[j], other - I - 1
        new = other if k < 0 else state.links[k]
        _shift(search.posterior, j * (I + 1) + old, j * (I + 1) + new, amount)
        if k >= 0:
            _shift(search.posterior, k * (I + 1) + new, k * (I + 1) + old, amount)
    return total


@inner
def count_links(tables: Tables, state: State, search: Search, I: int, J: int, lexical: Lexical, counts: Counts) -> None:
    """Threads share the values of `lexical`, whose keys are those of `tables`. As in any EM, a count of 0 stays 0."""
    for j in range(J):
        amount = item(search.posterior, j * (I + 1) + I)
        lexical.unlinked[state.f[j]] += amount
        lexical.unlinked[-1] += amount
        for i in range(I):
            amount = item(search.posterior, j * (I + 1) + i)
            if not amount:
                continue
            slot = item(state.slots, j * (I + 1) + i)
            if tables.lexical.pairs[slot]:
                fetch_add(lexical.pairs, slot, amount)
                lexical.totals[state.e[i]] += amount
            if len(counts.offsets):
                counts.offsets[displacement_bin(j - diagonal(i, I, J))] += amount
                if max(I, J) <= TABLED:
                    counts.places[place(j, i, I, J)] += amount


@inlined
def _fertility_slot(state: State, I: int, i: int, more: int) -> int:
    return NONE if i == I else item(state.e, i) * FERTILITIES + min(item(state.phi, i) + more, FERTILITIES - 1)


@inner
def count_fertilities(state: State, search: Search, I: int, neighbours: int, counts: np.ndarray) -> None:
    for i in range(I):
        _shift(counts, NONE, _fertility_slot(state, I, i, 0), UNIT)
    for n in range(neighbours):
        old, new, amount = state.links[search.found[n, 0]], search.found[n, 1], int64(search.weight[n])
        if new <= I:
            _shift(counts, _fertility_slot(state, I, old, 0), _fertility_slot(state, I, old, -1), amount)
            _shift(counts, _fertility_slot(state, I, new, 0), _fertility_slot(state, I, new, 1), amount)


@inner
def count_displacements(
    tables: Tables, state: State, search: Search, I: int, J: int, neighbours: int, counts: np.ndarray
) -> None:
    place_all(tables.relative, state, I, J)
    for j in range(J):
        _shift(counts, NONE, state.slot[j], UNIT)
    for n in range(neighbours):
        j = int64(search.found[n, 0])
        back = go_to(state, I, j, int64(search.found[n, 1]))
        for k in range(touch(state, I, J, j, back)):
            token = item(state.touched, k)
            slot = placement(tables.relative, state, I, J, token)[0]
            _shift(counts, item(state.slot, token), slot, int64(search.weight[n]))
        go_to(state, I, j, back)


@inner
def count_steps(
    tables: Tables, state: State, search: Search, I: int, J: int, neighbours: int, counts: np.ndarray
) -> None:
    log_steps(tables, state, I, J, counts, int64(UNIT))
    for n in range(neighbours):
        j, other = int64(search.found[n, 0]), int64(search.found[n, 1])
        log_change(tables, state, I, J, j, other, counts, int64(search.weight[n]))
