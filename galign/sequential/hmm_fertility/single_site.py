"""Gibbs sampling of one link at a time, under an HMM with fertility. Equations are Östling and Tiedemann's (2016).

The source of `pairs` is given. A table of jumps has an odd length, with the jump 0 in its middle. The lanes are the
positions of one sentence. Most draws repeat the link that a token has, so its own counts are subtracted in registers,
and the tables are written only when a link moves.
"""

from typing import NamedTuple

import numpy as np
from numba import float32, int64

from galign.corpus.sentences import Pairs
from galign.intrinsics import fetch_add, item, lowest_bit, prefetch, put
from galign.jit import inlined, inner, kernel
from galign.kernels.interface import NULL, UNIT
from galign.kernels.numba.lanes import load, store
from galign.kernels.numba.table import add, aligned_zeros, find, pair_key, prefetch_pair
from galign.kernels.numba.vectors import LANES, Lanes, lane_bits, splat, where
from galign.sequential.hmm_fertility.across import backwards, equal, load_from, summed

FERTILITIES = 8  # a word generates 0 to 7 words
FILTER = 8  # int64 a generated word: one cache line
_PER_UNIT = np.float32(1 / UNIT)
_NO_JUMP = 1 << 20


class Links(NamedTuple):
    """n(e, f), in units of 1 / UNIT."""

    frequent: np.ndarray  # [the first generated words, given words] int64
    rare: np.ndarray  # a hash table for the other generated words
    seen: np.ndarray  # [generated words, FILTER] int64: bit e mod 512 is set if `rare` may hold (e, f)
    unlinked: np.ndarray  # [generated words] int64
    totals: np.ndarray  # [given words + 1] float64, in whole links: n(e) + V alpha, and lastly NULL's


class Order(NamedTuple):
    """Jumps reach LANES beyond the longest sentence."""

    jumps: np.ndarray  # float64: c'(m) + beta, or ones where word order plays no part
    rounded: np.ndarray  # the same as float32
    total: np.ndarray  # [1] float64, their sum
    step: float  # what a jump adds to those: 1, or 0 where word order plays no part
    ratios: np.ndarray  # [given words, FERTILITIES] float32: pi(e, phi + 1) / pi(e, phi)


class State(NamedTuple):
    links: Links
    order: Order
    alpha: float
    null: float


class Scratch(NamedTuple):
    """One sentence pair. Rows over the positions are float32, padded to W, a whole number of vectors."""

    position: np.ndarray  # [W]: 0, 1, ...
    word: np.ndarray  # [W]
    total: np.ndarray  # [W]: n(e) + V alpha
    ratio: np.ndarray  # [W]: at the present fertility; 0 in the padding
    weight: np.ndarray  # [W]: (27)
    counts: np.ndarray  # [J, W]: n(e, f)
    fertility: np.ndarray  # [I + 1] int64
    following: np.ndarray  # [J] int64: the next link after each token, or I
    tokens: np.ndarray  # [J] int64: those of frequent words, and from the end those of rare ones
    wanted: np.ndarray  # [J I] int64: j << 16 | i, for the cells that the hash table may hold


def scratch_for(longest: int, cells: int) -> Scratch:
    """`cells` is the largest J (I + LANES)."""
    row = longest + LANES
    floats = (aligned_zeros((size,), np.float32) for size in (row, row, row, row, cells))
    return Scratch._make([np.arange(row, dtype="f"), *floats, *(np.zeros(n, np.int64) for n in (row, row, row, cells))])


class Report(NamedTuple):
    """What a sweep tells of the conditionals. An empty array asks for nothing."""

    marginals: np.ndarray  # int64, each holding two uint32 cells. A token has the cells 0, ..., I - 1 and NULL.
    scale: float  # what one conditional adds to its token's cells
    best: np.ndarray  # [tokens] float64: the largest weight of a link to a word


@inner
def vectors(I: int) -> int:
    return (I + LANES - 1) // LANES


@inner
def _count_fertilities(links: np.ndarray, first: int, J: int, I: int, fertility: np.ndarray) -> None:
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
        _count_fertilities(links, first, J, I, scratch)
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
def _mark(seen: np.ndarray, e: int, f: int) -> None:
    at = f * FILTER + (e >> 6 & FILTER - 1)
    put(seen, at, item(seen, at) | 1 << (e & 63))


@kernel
def mark_all(table: Links, keys: np.ndarray) -> None:
    """Set `seen` afresh, which forgets the pairs that have lost their links."""
    table.seen[:] = 0
    for key in keys:
        _mark(table.seen, key >> 32, key & 0xFFFFFFFF)


@inlined
def _count_word(table: Links, e: int, f: int, amount: int) -> int:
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
def count_words(table: Links, given: np.ndarray, generated: np.ndarray, amounts: np.ndarray) -> int:
    """Returns the new places taken in the hash table."""
    added = 0
    for n in range(len(given)):
        added += _count_word(table, int64(given[n]), int64(generated[n]), amounts[n])
    return added


@inlined
def _count_jump(order: Order, jump: int, amount: int) -> None:
    if not order.step:
        return
    at = len(order.jumps) // 2 + jump
    put(order.jumps, at, item(order.jumps, at) + amount)
    put(order.rounded, at, float32(item(order.jumps, at)))
    put(order.total, 0, item(order.total, 0) + amount)


@inlined
def _ratio(order: Order, e: int, fertility: int) -> float:
    return item(order.ratios, e * FERTILITIES + max(min(fertility, FERTILITIES - 1), 0))


@inlined
def _look_up(table: Links, scratch: Scratch, given: np.ndarray, generated: np.ndarray) -> None:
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
        row = item(generated, j) * FILTER
        for i in range(I):
            e = int64(item(given, i))
            put(scratch.wanted, wanted, j << 16 | i)
            wanted += item(table.seen, row + (e >> 6 & FILTER - 1)) >> (e & 63) & 1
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
def _prefetch_counts(table: Links, given: np.ndarray, f: int) -> None:
    """For a token of the next sentence. A rare word asks for the first dense row, which saves a branch."""
    prefetch(table.seen, f * FILTER)
    prefetch(table.unlinked, f)
    row = f * (f < len(table.frequent)) * (len(table.totals) - 1)
    for i in range(len(given)):
        prefetch(table.frequent, row + item(given, i))


@inlined
def _enter(state: State, scratch: Scratch, given: np.ndarray, links: np.ndarray) -> None:
    I, J, last = len(given), len(links), vectors(len(given)) - 1
    _count_fertilities(links, 0, J, I, scratch.fertility)
    store(scratch.total, last, splat(2))
    store(scratch.ratio, last, splat(0))
    for i in range(I):
        e = item(given, i)
        put(scratch.word, i, float32(e))
        put(scratch.total, i, float32(item(state.links.totals, e)))
        put(scratch.ratio, i, _ratio(state.order, e, item(scratch.fertility, i + 1)))
    after = I
    for j in range(J - 1, -1, -1):
        put(scratch.following, j, after)
        after = after if item(links, j) == NULL else item(links, j)


class _Site(NamedTuple):
    """A token with its link, between the nearest links on either side."""

    j: int
    f: int
    link: int
    e: int  # NULL if the link is
    before: int
    after: int


@inlined
def _site(given: np.ndarray, j: int, f: int, link: int, before: int, after: int) -> _Site:
    return _Site(j, f, link, int64(item(given, max(link, 0))) | link >> 63, before, after)  # NULL has all bits set


@inlined
def _without(counts: Lanes, jumps: Lanes, into: Lanes, onward: Lanes) -> Lanes:
    return counts - (equal(jumps, into) + equal(jumps, onward))


@inlined
def _weigh(state: State, scratch: Scratch, I: int, site: _Site) -> tuple[float, float, float]:
    """Fill `weight` with (27). Returns its sum, NULL's weight, and the count of all other jumps.

    The paper treats the two jumps as independent. Here the second counts the first, which makes the sampler exact.
    """
    (j, f, link, e, before, after), (table, order, alpha, null) = site, state
    N, zero, total, linked = vectors(I), len(order.jumps) // 2, splat(0), link != NULL
    into, onward = splat(link - before if linked else _NO_JUMP), splat(after - (link if linked else before))
    lower = _ratio(order, max(e, 0), item(scratch.fertility, link + 1) - 1)
    for v in range(N):
        i, own = load(scratch.position, v), equal(load(scratch.word, v), splat(e))
        weight = (load(scratch.counts, j * N + v) * _PER_UNIT - own + alpha) / (load(scratch.total, v) - own)
        weight = weight * where(equal(i, splat(link)), lower, load(scratch.ratio, v))
        if order.step:
            first = _without(load_from(order.rounded, zero + v * LANES - before), i - before, into, onward)
            second = backwards(load_from(order.rounded, zero + after - (v + 1) * LANES + 1))
            weight = weight * (first * (_without(second, after - i, into, onward) + equal(i - before, after - i)))
        store(scratch.weight, v, weight)
        total += weight
    # Of the token's own jumps, one is the jump over it if its link is that of a neighbour, or none.
    own_jumps = (link == before) * linked + (link == after) + (not linked)
    over = item(order.jumps, zero + after - before) - order.step * own_jumps
    others, free = item(order.total, 0) - order.step * (1 + linked), 1 - linked
    word = (item(table.unlinked, f) / UNIT - free + alpha) / (item(table.totals, len(table.totals) - 1) - free)
    return summed(total), float32(null * word * over * (others + order.step)), others


@inlined
def _add_to_cell(marginals: np.ndarray, cell: int, amount: float) -> None:
    fetch_add(marginals, cell >> 1, int64(amount + 0.5) << 32 * (cell & 1))


@inlined
def _add_marginals(marginals: np.ndarray, cell: int, weight: np.ndarray, I: int, null: float, scale: float) -> None:
    """Chains share the cells. Integer sums do not depend on their order, and most amounts round to nothing."""
    for v in range(vectors(I)):
        large = lane_bits(load(weight, v) * scale > 0.5)
        while large:
            i, large = v * LANES + lowest_bit(large), large & large - 1
            _add_to_cell(marginals, cell + i, item(weight, i) * scale)
    _add_to_cell(marginals, cell + I, null * scale)
    prefetch(marginals, cell // 2 + 64)  # an atomic add waits for its line


@inlined
def _other_link(weight: np.ndarray, I: int, link: int, null: float, point: float) -> int:
    """The link at which the weights of all but `link` add up to `point`."""
    put(weight, I, null)
    put(weight, I if link == NULL else link, float32(0))
    found = 0
    for i in range(I + 1):
        point -= item(weight, i)
        found += point >= 0
    return link if found > I else NULL if found == I else found  # rounding can leave a point beyond them all


@inlined
def _count(state: State, scratch: Scratch, I: int, generated: np.ndarray, site: _Site, sign: int) -> int:
    """Add or remove a link, in the tables and in this sentence's copies of them."""
    (j, f, link, e, before, after), (table, order, _, _) = site, state
    added, N = _count_word(table, e, f, sign * UNIT), vectors(I)
    _count_jump(order, after - (before if link == NULL else link), sign)
    if link == NULL:
        return added
    _count_jump(order, link - before, sign)
    put(scratch.fertility, link + 1, item(scratch.fertility, link + 1) + sign)
    put(scratch.ratio, link, _ratio(order, e, item(scratch.fertility, link + 1)))
    for v in range(N):
        own = equal(load(scratch.word, v), splat(e))
        store(scratch.total, v, where(own, item(table.totals, e), load(scratch.total, v)))
        for later in range(j + 1, len(generated)):
            if item(generated, later) == f:
                store(scratch.counts, later * N + v, load(scratch.counts, later * N + v) + own * (sign * UNIT))
    return added


@kernel
def sweep(pairs: Pairs, links: np.ndarray, uniforms: np.ndarray, state: State, scratch: Scratch, report: Report) -> int:
    """Draw every link again, or with no `uniforms` only report. Returns the new places taken in the hash table."""
    source, target = pairs
    cell = added = 0
    for n in range(len(source.offsets) - 1):
        first, last, before = target.offsets[n], target.offsets[n + 1], -1
        given, generated = source.words[source.offsets[n] : source.offsets[n + 1]], target.words[first:last]
        I = len(given)
        _look_up(state.links, scratch, given, generated)
        _enter(state, scratch, given, links[first:last])
        ahead = min(n + 1, len(source.offsets) - 2)
        coming = source.words[source.offsets[ahead] : source.offsets[ahead + 1]]
        for e in coming:
            prefetch(state.links.totals, e)
            prefetch(state.order.ratios, e * FERTILITIES)
        for j in range(len(generated)):
            f, link, after = int64(item(generated, j)), int64(item(links, first + j)), item(scratch.following, j)
            _prefetch_counts(state.links, coming, item(target.words, min(last + j, len(links) - 1)))
            site = _site(given, j, f, link, before, after)
            words, null, jumps = _weigh(state, scratch, I, site)
            if len(report.marginals):
                _add_marginals(report.marginals, cell, scratch.weight, I, null, report.scale / (words + null))
                cell += I + 1
            if len(report.best):
                put(report.best, first + j, _largest(scratch.weight, I) / (jumps * (jumps + state.order.step)))
            if len(uniforms):
                own = item(scratch.weight, max(link, 0))
                point = item(uniforms, first + j) * (words + null) - (null if link == NULL else own)
                if point >= 0:
                    link = _other_link(scratch.weight, I, link, null, point)
                    _count(state, scratch, I, generated, site, -1)
                    added += _count(state, scratch, I, generated, _site(given, j, f, link, before, after), 1)
                    put(links, first + j, np.int16(link))
            before = before if link == NULL else link
    return added


@inner
def _largest(weight: np.ndarray, I: int) -> float:
    top = item(weight, 0)
    for i in range(1, I):
        top = max(top, item(weight, i))
    return top


@kernel
def most_probable(pairs: Pairs, cells: np.ndarray, links: np.ndarray, tops: np.ndarray) -> None:
    """Each token's largest cell of `Report.marginals`, and its link. Ties go to the lowest position."""
    source, target = pairs
    cell = 0
    for n in range(len(source.offsets) - 1):
        I = source.offsets[n + 1] - source.offsets[n]
        for token in range(target.offsets[n], target.offsets[n + 1]):
            top = 0
            for i in range(I + 1):
                top = max(top, int64(item(cells, cell + i)) << 16 | I - i)
            links[token], tops[token] = I - (top & 0xFFFF) if top & 0xFFFF else NULL, top >> 16
            cell += I + 1
