"""One sentence pair's copy of the counts, in rows whose lanes are its positions."""

from typing import NamedTuple

import numpy as np
from numba import float32, int64

from galign.intrinsics import item, prefetch, put
from galign.jit import inlined
from galign.kernels.interface import NULL
from galign.kernels.numba.lanes import aligned, store
from galign.kernels.numba.table import find, pair_key, prefetch_pair
from galign.kernels.numba.vectors import LANES, splat
from galign.sequential.hmm_fertility.across import vectors
from galign.sequential.hmm_fertility.counts import (
    FILTER,
    State,
    WordCounts,
    count_fertilities,
    fertility_ratio,
    is_marked,
)


class Scratch(NamedTuple):
    """One sentence pair. Rows over the positions are float32, padded to W, a whole number of vectors."""

    position: np.ndarray  # [W]: 0, 1, ...
    word: np.ndarray  # [W]
    total: np.ndarray  # [W]: n(e) + V alpha
    ratio: np.ndarray  # [W]: at the present fertility; 0 in the padding
    weight: np.ndarray  # [W]: Östling (27)
    counts: np.ndarray  # [J, W]: n(e, f)
    fertility: np.ndarray  # [I + 1] int64
    following: np.ndarray  # [J] int64: the next link after each token, or I
    tokens: np.ndarray  # [J] int64: those of frequent words, and from the end those of rare ones
    wanted: np.ndarray  # [J I] int64: j << 16 | i, for the cells that the hash table may hold


def scratch_for(longest: int, cells: int) -> Scratch:
    """`cells` is the largest J (I + LANES)."""
    row = longest + LANES
    floats = (aligned((size,), np.float32) for size in (row, row, row, row, cells))
    return Scratch._make([np.arange(row, dtype="f"), *floats, *(np.zeros(n, np.int64) for n in (row, row, row, cells))])


@inlined
def look_up(table: WordCounts, scratch: Scratch, given: np.ndarray, generated: np.ndarray) -> None:
    """Fill `counts`. Lists are built without branches, and the loads of a whole sentence overlap."""
    I, J, N, E = len(given), len(generated), vectors(len(given)), len(table.totals) - 1
    frequent, rare, wanted = 0, J - 1, 0
    for j in range(J):
        put(scratch.tokens, frequent, j)
        put(scratch.tokens, rare, j)
        dense = int64(item(generated, j) < len(table.frequent))
        frequent, rare = frequent + dense, rare - 1 + dense
        for v in range(N):
            store(scratch.counts, j * N + v, splat(0))
    for at in range(frequent, J):
        j = item(scratch.tokens, at)
        f = int64(item(generated, j))
        for i in range(I):
            put(scratch.wanted, wanted, j << 16 | i)
            wanted += is_marked(table.seen, int64(item(given, i)), f)
    for at in range(wanted):
        j, i = item(scratch.wanted, at) >> 16, item(scratch.wanted, at) & 0xFFFF
        prefetch_pair(table.rare, pair_key(item(given, i), item(generated, j)))
    for at in range(frequent):
        j = item(scratch.tokens, at)
        row = item(generated, j) * E
        for i in range(I):
            put(scratch.counts, j * N * LANES + i, float32(item(table.frequent, row + item(given, i))))
    for at in range(wanted):
        j, i = item(scratch.wanted, at) >> 16, item(scratch.wanted, at) & 0xFFFF
        slot = find(table.rare, pair_key(item(given, i), item(generated, j)))
        put(scratch.counts, j * N * LANES + i, float32(item(table.rare, slot)))


@inlined
def prefetch_counts(table: WordCounts, given: np.ndarray, f: int) -> None:
    """For a token of the next sentence. A rare word asks for the first dense row, which saves a branch."""
    prefetch(table.seen, f * FILTER)
    prefetch(table.unlinked, f)
    row = f * (f < len(table.frequent)) * (len(table.totals) - 1)
    for i in range(len(given)):
        prefetch(table.frequent, row + item(given, i))


@inlined
def enter(state: State, scratch: Scratch, given: np.ndarray, links: np.ndarray) -> None:
    I, J, last = len(given), len(links), vectors(len(given)) - 1
    count_fertilities(links, 0, J, I, scratch.fertility)
    store(scratch.total, last, splat(2))
    store(scratch.ratio, last, splat(0))
    for i in range(I):
        e = item(given, i)
        put(scratch.word, i, float32(e))
        put(scratch.total, i, float32(item(state.links.totals, e)))
        put(scratch.ratio, i, fertility_ratio(state.order, e, item(scratch.fertility, i + 1)))
    after = I
    for j in range(J - 1, -1, -1):
        put(scratch.following, j, after)
        after = after if item(links, j) == NULL else item(links, j)
