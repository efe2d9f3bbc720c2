"""One pass of each search of section 4.3.4."""

import math
from typing import NamedTuple

import numpy as np

from galign.jit import kernel
from galign.morphs.cost import Tally, cost_after
from galign.morphs.forest import WHOLE, Change, Forest, Substrings, difference, halves, resplit
from galign.morphs.translation import Row, Table, clear, collect, cost_change


class State(NamedTuple):
    strings: Substrings
    forest: Forest
    tally: Tally


class Room(NamedTuple):
    """What one thread writes to."""

    change: Change
    row: Row
    letters: np.ndarray  # [A]
    stack: np.ndarray  # [LONGEST]


@kernel
def _choose(state: State, table: Table | None, node: int, sample: bool, room: Room) -> int:
    """The cheapest cut of the node, or one drawn from the posterior. It changes nothing of the state."""
    strings, forest, tally = state
    width = 0
    if table is not None:
        if table.forest.times[node] == 0:  # new in this pass, so its pairs are not known yet
            return 0 if forest.left[node] == WHOLE else strings.length[forest.left[node]]
        width = collect(table.uses, node, room.row)
    best, least = 0, math.inf
    for cut in range(strings.length[node]):
        left, right = halves(strings, node, cut)
        size = difference(forest, forest, node, left, right, room.change)
        cost = cost_after(
            strings, forest.times, tally, node, forest.times[node], room.change, size, room.letters, False
        )
        if table is not None:
            size = difference(table.forest, forest, node, left, right, room.change)
            cost += cost_change(table, node, room.change, size, room.row, width)  # (4.8)
        if sample:
            cost += math.log(-math.log(np.random.random()))  # the Gumbel-max trick
        if cost < least:
            best, least = cut, cost
    clear(room.row, width)
    return best


@kernel
def apply_cut(state: State, node: int, cut: int, room: Room) -> None:
    strings, forest, tally = state
    left, right = halves(strings, node, cut)
    if left != forest.left[node]:
        size = difference(forest, forest, node, left, right, room.change)
        cost_after(strings, forest.times, tally, node, forest.times[node], room.change, size, room.letters, True)
        resplit(forest, node, left, right, room.change.morphs)


@kernel
def sequential_pass(
    state: State, table: Table | None, roots: np.ndarray, seen: np.ndarray, sample: bool, seed: int, room: Room
) -> None:
    """Decide each word and then its halves. `seen` keeps a common morph from being decided again and again."""
    np.random.seed(seed)
    for root in roots:
        room.stack[0], depth = root, 1
        while depth:
            depth -= 1
            node = np.int64(room.stack[depth])
            if seen[node]:
                continue
            seen[node] = True
            apply_cut(state, node, _choose(state, table, node, sample, room), room)
            if state.forest.left[node] != WHOLE:
                room.stack[depth], room.stack[depth + 1] = state.forest.right[node], state.forest.left[node]
                depth += 2


@kernel
def choose_cuts(state: State, table: Table | None, nodes: np.ndarray, cuts: np.ndarray, room: Room) -> None:
    for k in range(len(nodes)):
        cuts[k] = _choose(state, table, nodes[k], np.bool_(False), room)


@kernel
def apply_cuts(state: State, nodes: np.ndarray, cuts: np.ndarray, room: Room) -> None:
    """Short nodes must come first: only a longer node's cut can take a node out of use."""
    for k in range(len(nodes)):
        apply_cut(state, nodes[k], cuts[k], room)
