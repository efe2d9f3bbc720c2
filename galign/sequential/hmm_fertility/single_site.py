"""Gibbs sampling of one link at a time, under an HMM with fertility (Östling and Tiedemann 2016).

The lanes are the positions of one sentence. Most draws repeat the link that a token has, so its own counts are
subtracted in registers, and the tables are written only when a link moves.
"""

from typing import NamedTuple

import numpy as np
from numba import float32, int64

from galign.corpus.sentences import Pairs
from galign.intrinsics import item, prefetch, put
from galign.jit import inlined, inner, kernel
from galign.kernels.interface import NULL, UNIT
from galign.kernels.numba.lanes import load, store
from galign.kernels.numba.vectors import LANES, Lanes, splat, where
from galign.sequential.hmm_fertility.across import backwards, equal, load_from, summed, vectors
from galign.sequential.hmm_fertility.counts import (
    FERTILITIES,
    State,
    count_jump,
    count_word,
    fertility_ratio,
)
from galign.sequential.hmm_fertility.marginals import add_marginals
from galign.sequential.hmm_fertility.scratch import Scratch, enter, look_up, prefetch_counts

_PER_UNIT = np.float32(1 / UNIT)
_NO_JUMP = 1 << 20


class Report(NamedTuple):
    """What a sweep tells of the conditionals. An empty array asks for nothing."""

    marginals: np.ndarray  # `Marginals.sums`
    scale: float  # what one conditional adds to its token's cells
    best: np.ndarray  # [tokens] float64: the largest weight of a link to a word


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
    """Fill `weight` with Östling (27). Returns its sum, NULL's weight, and the count of all other jumps.

    The paper treats the two jumps as independent. Here the second counts the first, which makes the sampler exact.
    """
    (j, f, link, e, before, after), (table, order, alpha, null) = site, state
    N, zero, total, linked = vectors(I), len(order.jumps) // 2, splat(0), link != NULL
    into, onward = splat(link - before if linked else _NO_JUMP), splat(after - (link if linked else before))
    lower = fertility_ratio(order, max(e, 0), item(scratch.fertility, link + 1) - 1)
    for v in range(N):
        i, own = load(scratch.position, v), equal(load(scratch.word, v), splat(e))
        # The factors of Östling (27): the first (words), the last (fertility), and the two between (jumps).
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
    return summed(total), float32(null * word * over * (others + order.step)), others  # NULL by Östling (24) to (26)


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
    added, N = count_word(table, e, f, sign * UNIT), vectors(I)
    count_jump(order, after - (before if link == NULL else link), sign)
    if link == NULL:
        return added
    count_jump(order, link - before, sign)
    put(scratch.fertility, link + 1, item(scratch.fertility, link + 1) + sign)
    put(scratch.ratio, link, fertility_ratio(order, e, item(scratch.fertility, link + 1)))
    for v in range(N):
        own = equal(load(scratch.word, v), splat(e))
        store(scratch.total, v, where(own, item(table.totals, e), load(scratch.total, v)))
        for later in range(j + 1, len(generated)):
            if item(generated, later) == f:
                store(scratch.counts, later * N + v, load(scratch.counts, later * N + v) + own * (sign * UNIT))
    return added


@inner
def _largest(weight: np.ndarray, I: int) -> float:
    top = item(weight, 0)
    for i in range(1, I):
        top = max(top, item(weight, i))
    return top


@kernel
def sweep(pairs: Pairs, links: np.ndarray, uniforms: np.ndarray, state: State, scratch: Scratch, report: Report) -> int:
    """Draw every link again, or with no `uniforms` only report. Returns the new places taken in the hash table."""
    source, target = pairs
    cell = added = 0
    for n in range(len(source.offsets) - 1):
        first, last, before = target.offsets[n], target.offsets[n + 1], -1
        given, generated = source.words[source.offsets[n] : source.offsets[n + 1]], target.words[first:last]
        I = len(given)
        look_up(state.links, scratch, given, generated)
        enter(state, scratch, given, links[first:last])
        ahead = min(n + 1, len(source.offsets) - 2)
        coming = source.words[source.offsets[ahead] : source.offsets[ahead + 1]]
        for e in coming:
            prefetch(state.links.totals, e)
            prefetch(state.order.ratios, e * FERTILITIES)
        for j in range(len(generated)):
            f, link, after = int64(item(generated, j)), int64(item(links, first + j)), item(scratch.following, j)
            prefetch_counts(state.links, coming, item(target.words, min(last + j, len(links) - 1)))
            site = _site(given, j, f, link, before, after)
            words, null, jumps = _weigh(state, scratch, I, site)
            if len(report.marginals):
                add_marginals(report.marginals, cell, scratch.weight, I, null, report.scale / (words + null))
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
