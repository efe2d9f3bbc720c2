"""Counts for EM: every co-occurring pair has a place in one list, and a chunk remembers the places of its cells.

Places are given in order of first appearance, so frequent pairs share cache lines, as do a sentence's rare ones.
"""

import numpy as np

from galign.intrinsics import item, lowest_bit, put
from galign.jit import kernel
from galign.kernels.numba.lanes import equals, load, store, width_of
from galign.kernels.numba.layout import Work
from galign.kernels.numba.lexical import locate, stage_text
from galign.kernels.numba.posteriors import KernelInputs, next_group
from galign.kernels.numba.table import HashCounts, add, entries, find, pair_key, sorted_items
from galign.kernels.numba.vectors import lane_bits, where

REMEMBERED_CELLS = 1 << 28  # 4 bytes each; the places of any further chunks are looked up at every sweep


@kernel
def find_places(inputs: KernelInputs, works: tuple[Work, Work], unused: np.ndarray) -> None:
    """Fill the view's places, with 0 for padding and for pairs that have none yet."""
    width = width_of(works[0].base)
    view, work = inputs.views[0], works[0]
    while True:
        group = next_group(inputs)
        if not group.lanes:
            return
        stage_text(view, group, work)
        locate(view, group, work)
        for j in range(group.J):
            for i in range(group.I):
                real = (load(work.given.length, 0) > i) * (load(work.generated.length, 0) > j)
                store(work.places, j * group.I + i, where(real, load(work.places, j * group.I + i), 0))
        for at in range(group.J * group.I * width):
            put(view.places, group.place + at, item(work.places, at))


@kernel
def give_places(inputs: KernelInputs, works: tuple[Work, Work], size: int, room: int) -> int:
    """Number the new pairs from `size`, as long as there is room for a whole group. Returns the new size."""
    width = width_of(works[0].base)
    view, work, most = inputs.views[0], works[0], size + room
    table, e, f = view.tables[0], work.given, work.generated
    while True:
        group = next_group(inputs)
        if not group.lanes or size + group.J * group.I * width > most:
            inputs.cursor[0] -= 1
            return size
        stage_text(view, group, work)
        for at in range(group.J * group.I * width):
            put(work.places, at, item(view.places, group.place + at))
        row = 0
        for j in range(group.J):
            for i in range(group.I):
                lanes = lane_bits(equals(work.places, row, 0) * (load(e.length, 0) > i) * (load(f.length, 0) > j))
                while lanes:
                    lane, lanes = lowest_bit(lanes), lanes & (lanes - 1)
                    key = pair_key(item(e.classes, i * width + lane), item(f.classes, j * width + lane))
                    place = item(table, find(table, key))
                    if not place:
                        place, size = size, size + add(table, key, size)
                    put(view.places, group.place + row * width + lane, np.int32(place))
                row += 1


@kernel
def _add_known(places: np.ndarray, counts: np.ndarray, known: np.ndarray, amounts: np.ndarray) -> None:
    for k in range(len(known)):
        counts[places[find(places, known[k])]] += amounts[k]


class ListedCounts:
    """`counts[place]`, where a hash table gives each pair's place. Place 0 stands for every absent pair."""

    def __init__(self, index: HashCounts, counts: np.ndarray, chunks: dict[int, tuple[object, np.ndarray]]) -> None:
        """`chunks` has the places of each chunk's cells under its id, beside the chunk, which keeps that id taken."""
        self.index, self.counts, self.chunks = index, counts, chunks

    def insert(
        self, level: int, given: np.ndarray, generated: np.ndarray, counts: np.ndarray, known: bool = False
    ) -> None:
        assert known, "the list is closed"
        keys = given.astype(np.int64) << 32 | generated
        _add_known(self.index.tables[0], self.counts, keys, np.array(counts))

    def items(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        keys, places = entries(self.index.tables[0])
        counts = self.counts[places]
        return sorted_items(keys[counts != 0], counts[counts != 0])

    def blank(self) -> "ListedCounts":
        return ListedCounts(self.index, np.zeros_like(self.counts), self.chunks)

    def compact(self) -> None:
        self.chunks.clear()
