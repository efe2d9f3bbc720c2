"""A chain's counts of words, jumps and fertilities, as the kernels read and change them.

The source of `pairs` is given. A table of jumps has an odd length, with the jump 0 in its middle.
"""

from typing import NamedTuple

import numpy as np
from numba import float32, int64

from galign.corpus.sentences import Pairs
from galign.intrinsics import item, put
from galign.jit import inlined, inner, kernel
from galign.kernels.interface import NULL, UNIT
from galign.kernels.numba.table import add, pair_key

FERTILITIES = 8  # a word generates 0 to 7 words
FILTER = 8  # int64 a generated word: one cache line


class WordCounts(NamedTuple):
    """n(e, f), in units of 1 / UNIT.

    The hash table's own filter, `may_hold`, reads another cache line for each cell. `seen` reads one for each token.
    """

    frequent: np.ndarray  # [the first generated words, given words] int64
    rare: np.ndarray  # a hash table for the other generated words
    seen: np.ndarray  # [generated words, FILTER] int64: bit e mod 512 is set if `rare` may hold (e, f)
    unlinked: np.ndarray  # [generated words] int64
    totals: np.ndarray  # [given words + 1] float64, in whole links: n(e) + V alpha, and lastly NULL's


class OrderWeights(NamedTuple):
    """Jumps reach LANES beyond the longest sentence."""

    jumps: np.ndarray  # float64: c'(m) + beta, or ones where word order plays no part
    rounded: np.ndarray  # the same as float32
    total: np.ndarray  # [1] float64, their sum
    step: float  # what a jump adds to those: 1, or 0 where word order plays no part
    ratios: np.ndarray  # [given words, FERTILITIES] float32: pi(e, phi + 1) / pi(e, phi)


class State(NamedTuple):
    links: WordCounts
    order: OrderWeights
    alpha: float
    null: float


@inlined
def _filter_word(e: int, f: int) -> int:
    return f * FILTER + (e >> 6 & FILTER - 1)


@inlined
def _mark(seen: np.ndarray, e: int, f: int) -> None:
    put(seen, _filter_word(e, f), item(seen, _filter_word(e, f)) | 1 << (e & 63))


@inlined
def is_marked(seen: np.ndarray, e: int, f: int) -> int:
    return item(seen, _filter_word(e, f)) >> (e & 63) & 1


@kernel
def mark_all(table: WordCounts, keys: np.ndarray) -> None:
    """Set `seen` afresh, which forgets the pairs that have lost their links."""
    table.seen[:] = 0
    for key in keys:
        _mark(table.seen, key >> 32, key & 0xFFFFFFFF)


@inlined
def count_word(table: WordCounts, e: int, f: int, amount: int) -> int:
    """e may be NULL. Returns 1 if the pair took a new place in the hash table."""
    E = len(table.totals) - 1
    put(table.totals, E if e == NULL else e, item(table.totals, E if e == NULL else e) + amount / UNIT)
    if e == NULL:
        put(table.unlinked, f, item(table.unlinked, f) + amount)
    elif f < len(table.frequent):
        put(table.frequent, f * E + e, item(table.frequent, f * E + e) + amount)
    else:
        _mark(table.seen, e, f)
        return add(table.rare, pair_key(e, f), amount)
    return 0


@kernel
def count_words(table: WordCounts, given: np.ndarray, generated: np.ndarray, amounts: np.ndarray) -> int:
    """Returns the new places taken in the hash table."""
    added = 0
    for n in range(len(given)):
        added += count_word(table, int64(given[n]), int64(generated[n]), amounts[n])
    return added


@inlined
def count_jump(order: OrderWeights, jump: int, amount: int) -> None:
    if not order.step:
        return
    at = len(order.jumps) // 2 + jump
    put(order.jumps, at, item(order.jumps, at) + amount)
    put(order.rounded, at, float32(item(order.jumps, at)))
    put(order.total, 0, item(order.total, 0) + amount)


@inner
def count_fertilities(links: np.ndarray, first: int, J: int, I: int, fertility: np.ndarray) -> None:
    """Position i has `fertility[i + 1]`."""
    for i in range(I + 1):
        put(fertility, i, 0)
    for token in range(first, first + J):
        at = item(links, token) + 1
        put(fertility, at, item(fertility, at) + 1)


@kernel
def count_order(pairs: Pairs, links: np.ndarray, scratch: np.ndarray, jumps: np.ndarray, fertility: np.ndarray) -> None:
    """Add 1 to `jumps` for each jump, and to `fertility` [words, FERTILITIES] for each given token.

    Jumps start at -1, pass over unlinked tokens and end at I.
    """
    given, generated = pairs
    zero = len(jumps) // 2
    for n in range(len(given.offsets) - 1):
        start, first = given.offsets[n], generated.offsets[n]
        I, J = given.offsets[n + 1] - start, generated.offsets[n + 1] - first
        count_fertilities(links, first, J, I, scratch)
        for i in range(I):
            at = item(given.words, start + i) * FERTILITIES + min(item(scratch, i + 1), FERTILITIES - 1)
            put(fertility, at, item(fertility, at) + 1)
        before = -1
        for token in range(first, first + J):
            link = int64(item(links, token))
            put(jumps, zero + link - before, item(jumps, zero + link - before) + (link != NULL))
            before = before if link == NULL else link
        jumps[zero + I - before] += 1


@inlined
def fertility_ratio(order: OrderWeights, e: int, fertility: int) -> float:
    return item(order.ratios, e * FERTILITIES + max(min(fertility, FERTILITIES - 1), 0))
