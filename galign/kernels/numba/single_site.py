"""Gibbs sampling of one link at a time, under an HMM with fertility. Equations are Östling and Tiedemann's (2016).

The source of `pairs` is given. A table of jumps has an odd length, with the jump 0 in its middle.
"""

from typing import NamedTuple

import numpy as np
from numba import int64

from galign.corpus.sentences import Pairs
from galign.jit import inner, kernel
from galign.kernels.interface import NULL, UNIT
from galign.kernels.numba.lanes import fetch_add, item, put
from galign.kernels.numba.prefetch import prefetch, prefetch_pair
from galign.kernels.numba.table import add, find, pair_key

FERTILITIES = 8  # a word generates 0 to 7 words
_AHEAD = 3  # tokens between asking for a count and using it


class State(NamedTuple):
    """What a chain has counted. NULL is the last of the given words."""

    frequent: np.ndarray  # [the first generated words, given words] int64: n(e, f)
    keys: np.ndarray  # with `values`, n(e, f) of the other generated words
    values: np.ndarray
    totals: np.ndarray  # [given words] float64: n(e) + V alpha
    inverse: np.ndarray  # [given words] float64: 1 / (UNIT totals)
    alpha: int  # like n(e, f), in units of 1 / UNIT
    null: float
    jumps: np.ndarray  # float64: c'(m) + beta, or ones where word order plays no part
    jump_total: np.ndarray  # [1] float64, their sum
    step: float  # what a jump adds to those two: 1, or 0 where word order plays no part
    ratios: np.ndarray  # [given words, FERTILITIES] float32: pi(e, phi + 1) / pi(e, phi)


class Scratch(NamedTuple):
    """Each is as long as the longest sentence, plus one."""

    below: np.ndarray  # float64: the weights of a token's links, summed up to each
    ratio: np.ndarray  # float64: each position's ratio at its present fertility
    fertility: np.ndarray  # int64
    following: np.ndarray  # int64: the next link after each token, or I


class Report(NamedTuple):
    """What a sweep tells of the conditionals. An empty array asks for nothing."""

    marginals: np.ndarray  # int64, each holding two uint32 cells. A token has the cells 0, ..., I - 1 and NULL.
    scale: float  # what one conditional adds to its token's cells
    best: np.ndarray  # [tokens] float64: the largest weight of a link to a word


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


@inner
def _count_word(state: State, e: int, f: int, sign: int) -> int:
    """Returns 1 if the pair took a new place in the hash table."""
    total = item(state.totals, e) + sign
    put(state.totals, e, total)
    put(state.inverse, e, (1 / UNIT) / total)
    if f >= len(state.frequent):
        return add(state.keys, state.values, pair_key(e, f), sign * UNIT)
    at = f * len(state.totals) + e
    put(state.frequent, at, item(state.frequent, at) + sign * UNIT)
    return 0


@inner
def _count_jumps(state: State, before: int, link: int, after: int, sign: int) -> None:
    jumps, zero, step = state.jumps, len(state.jumps) // 2, sign * state.step
    linked = link != NULL
    via = link if linked else before
    put(jumps, zero + via - before, item(jumps, zero + via - before) + step * linked)
    put(jumps, zero + after - via, item(jumps, zero + after - via) + step)
    put(state.jump_total, 0, item(state.jump_total, 0) + step * (1 + linked))


@inner
def _set_fertility(state: State, scratch: Scratch, e: int, i: int, fertility: int) -> None:
    put(scratch.fertility, i + 1, fertility)
    put(scratch.ratio, i + 1, item(state.ratios, e * FERTILITIES + min(fertility, FERTILITIES - 1)))


@inner
def _weigh(state: State, scratch: Scratch, words: np.ndarray, f: int, before: int, after: int) -> float:
    """Fill `below` with (27), for a token whose own link is not counted. Returns the factor that is left out.

    The paper treats the two jumps as independent. Here the second counts the first, which makes the sampler exact.
    """
    jumps, zero, I = state.jumps, len(state.jumps) // 2, len(words)
    V, total, frequent = len(state.totals), 0.0, f < len(state.frequent)
    for i in range(I):
        e = item(words, i)
        count = item(state.frequent, f * V + e) if frequent else item(state.values, find(state.keys, pair_key(e, f)))
        onward = item(jumps, zero + after - i) + (state.step if 2 * i == before + after else 0.0)
        order = item(jumps, zero + i - before) * onward * item(scratch.ratio, i + 1)
        total += (count + state.alpha) * item(state.inverse, e) * order
        put(scratch.below, i, total)
    e, first = V - 1, item(state.jump_total, 0)
    count = item(state.frequent, f * V + e) if frequent else item(state.values, find(state.keys, pair_key(e, f)))
    order = state.null * item(jumps, zero + after - before) * (first + state.step)
    put(scratch.below, I, total + (count + state.alpha) * item(state.inverse, e) * order)
    return 1 / (first * (first + state.step))


@inner
def _prefetch_counts(state: State, words: np.ndarray, start: int, stop: int, f: int) -> None:
    """Most counts are not in the cache, and a draw would otherwise wait for them one token at a time."""
    V = len(state.totals)
    if f < len(state.frequent):
        for at in range(start, stop):
            prefetch(state.frequent, f * V + item(words, at))
    else:
        for at in range(start, stop):
            prefetch_pair(state.keys, state.values, pair_key(item(words, at), f))
        prefetch_pair(state.keys, state.values, pair_key(V - 1, f))


@inner
def _add_marginals(report: Report, cell: int, below: np.ndarray, I: int) -> None:
    """Chains share the cells. Integer sums do not depend on their order, and most amounts round to nothing."""
    scale, last = report.scale / item(below, I), 0.0
    for i in range(I + 1):
        amount, last = int64((item(below, i) - last) * scale + 0.5), item(below, i)
        if amount:
            fetch_add(report.marginals, (cell + i) >> 1, amount << 32 * ((cell + i) & 1))


@inner
def _largest(below: np.ndarray, I: int) -> float:
    top = item(below, 0)
    for i in range(1, I):
        top = max(top, item(below, i) - item(below, i - 1))
    return top


@kernel
def sweep(pairs: Pairs, links: np.ndarray, uniforms: np.ndarray, state: State, scratch: Scratch, report: Report) -> int:
    """Draw every link again, or with no `uniforms` only report. Returns the new places taken in the hash table."""
    given, generated = pairs
    cell = added = ahead = 0
    for n in range(len(given.offsets) - 1):
        words, first = given.words[given.offsets[n] : given.offsets[n + 1]], generated.offsets[n]
        I, J = len(words), generated.offsets[n + 1] - first
        _count_fertilities(links, first, J, I, scratch.fertility)
        for i in range(I):
            _set_fertility(state, scratch, item(words, i), i, item(scratch.fertility, i + 1))
        before, after = -1, I
        for j in range(J - 1, -1, -1):
            put(scratch.following, j, after)
            after = after if item(links, first + j) == NULL else item(links, first + j)
        for j in range(J):
            token, after, null = first + j, item(scratch.following, j), len(state.totals) - 1
            if token + _AHEAD < len(links):
                while item(generated.offsets, ahead + 1) <= token + _AHEAD:
                    ahead += 1
                start, stop = item(given.offsets, ahead), item(given.offsets, ahead + 1)
                _prefetch_counts(state, given.words, start, stop, int64(item(generated.words, token + _AHEAD)))
            f, link = int64(item(generated.words, token)), int64(item(links, token))
            e = null if link == NULL else item(words, link)
            _count_word(state, e, f, -1)
            _count_jumps(state, before, link, after, -1)
            _set_fertility(state, scratch, e, link, item(scratch.fertility, link + 1) - 1)

            factor = _weigh(state, scratch, words, f, before, after)
            if len(report.marginals):
                _add_marginals(report, cell, scratch.below, I)
                cell += I + 1
            if len(report.best):
                put(report.best, token, _largest(scratch.below, I) * factor)
            if len(uniforms):
                point, link = item(uniforms, token) * item(scratch.below, I), 0
                for i in range(I):
                    link += item(scratch.below, i) <= point
                link = NULL if link == I else link
                put(links, token, np.int16(link))

            e = null if link == NULL else item(words, link)
            added += _count_word(state, e, f, 1)
            _count_jumps(state, before, link, after, 1)
            _set_fertility(state, scratch, e, link, item(scratch.fertility, link + 1) + 1)
            before = before if link == NULL else link
    return added
