"""Models 3 to 6 over many pairs: the E-step and the decode, on threads."""

import math
from collections.abc import Sequence

import numpy as np

from galign.corpus.sentences import Pairs, Sentences
from galign.intrinsics import fetch_add
from galign.jit import inner, kernel
from galign.kernels.interface import NULL, UNIT, Decoded, Lexicon
from galign.kernels.numba.table import HashCounts
from galign.runtime.threads import on_threads
from galign.sequential.decoding import gathered, offer_link
from galign.sequential.ibm3.alignment import State, state_for
from galign.sequential.ibm3.climbing import (
    Counts,
    Search,
    climb,
    count_displacements,
    count_fertilities,
    count_links,
    count_steps,
    search_for,
    weigh,
)
from galign.sequential.ibm3.factors import begin
from galign.sequential.ibm3.placement import place_all
from galign.sequential.ibm3.probability import log_probability
from galign.sequential.ibm3.tables import Lexical, Tables

_PAIRS_PER_THREAD = 8  # fewer are done sooner than a thread starts


def lexical(lexicon: Lexicon) -> Lexical:
    assert isinstance(lexicon.pairs, HashCounts)
    pairs, alpha = lexicon.pairs, float(lexicon.prior.alpha)
    return Lexical(pairs.tables[0], lexicon.totals[0], lexicon.unlinked, alpha)


def _buffers(pairs: Pairs) -> tuple[State, Search]:
    """For either direction."""
    I, J = pairs.source.lengths, pairs.target.lengths
    size = int(max(I.max(), J.max())), int(((I + 1) * (J + 1)).max())
    return state_for(*size), search_for(*size)


@inner
def _copy_words(text: Sentences, n: int, words: np.ndarray) -> int:
    for at in range(text.offsets[n], text.offsets[n + 1]):
        words[at - text.offsets[n]] = text.words[at]
    return text.offsets[n + 1] - text.offsets[n]


@inner
def _search(
    tables: Tables, pairs: Pairs, n: int, links: np.ndarray, climbs: bool, state: State, search: Search
) -> tuple[int, int, int, float]:
    """Returns I, J, the number of neighbours, and the neighbourhood's probability over the peak's."""
    I, J = _copy_words(pairs.source, n, state.e), _copy_words(pairs.target, n, state.f)
    begin(tables, state, I, J, links[pairs.target.offsets[n] :])
    if tables.model >= 4:
        place_all(tables.relative, state, I, J)
    neighbours = climb(tables, state, search, I, J) if climbs else 0
    return I, J, neighbours, weigh(state, search, I, J, neighbours)


@kernel
def _expect(
    tables: Tables,
    pairs: Pairs,
    links: np.ndarray,
    climbs: bool,
    cursor: np.ndarray,
    state: State,
    search: Search,
    into: Lexical,
    counts: Counts,
    likelihoods: np.ndarray,
) -> None:
    while True:
        n = fetch_add(cursor, 0, 1)
        if n >= len(likelihoods):
            return
        I, J, neighbours, total = _search(tables, pairs, n, links, climbs, state, search)
        likelihoods[n] = log_probability(tables, state, I, J) + math.log(total)
        count_links(tables, state, search, I, J, into, counts)
        count_fertilities(state, search, I, neighbours, counts.fertility)
        if counts.displacements.size:
            count_displacements(tables, state, search, I, J, neighbours, counts.displacements)
        if counts.steps.size:
            count_steps(tables, state, search, I, J, neighbours, counts.steps)
        for j in range(J):
            links[pairs.target.offsets[n] + j] = NULL if state.links[j] == I else state.links[j]


def expect(
    tables: Tables, pairs: Pairs, links: np.ndarray, into: Lexicon, counts: Counts, threads: int, climbs: bool = True
) -> np.ndarray:
    """Climb from `links` [target tokens], which become the peaks, and add the neighbourhoods' counts.

    `into` has `blank()` pairs. Unless it `climbs`, a pair's neighbourhood is its links alone.
    Returns the log of each neighbourhood's probability.
    """
    cursor, likelihoods, shared = np.zeros(1, np.int64), np.empty(pairs.size), lexical(into)

    def task() -> tuple[np.ndarray, ...]:
        # Frequent words would have the threads wait on each other, so all but the word pairs are counted apart.
        own = shared._replace(totals=np.zeros_like(shared.totals), unlinked=np.zeros_like(shared.unlinked))
        more = Counts(*map(np.zeros_like, counts))
        _expect(tables, pairs, links, climbs, cursor, *_buffers(pairs), own, more, likelihoods)
        return own.totals, own.unlinked, *more

    for parts in on_threads([task] * min(threads, 1 + pairs.size // _PAIRS_PER_THREAD), threads):
        for total, part in zip((shared.totals, shared.unlinked, *counts), parts, strict=True):
            total += part
    return likelihoods


@kernel
def _decode(
    tables: tuple[Tables, Tables],
    pairs: Pairs,
    links: tuple[np.ndarray, np.ndarray],
    threshold: float,
    cursor: np.ndarray,
    forward: tuple[State, Search],
    reverse: tuple[State, Search],
    found: np.ndarray,
    out: Decoded,
) -> None:
    """See `gathered`. The best links are the peaks."""
    climbs = np.bool_(True)  # a literal would compile `_search` a second time
    while True:
        n = fetch_add(cursor, 0, 1)
        if n >= len(found):
            return
        I, J, _, _ = _search(tables[0], pairs, n, links[0], climbs, *forward)
        _search(tables[1], Pairs(pairs.target, pairs.source), n, links[1], climbs, *reverse)
        at = out.offsets[n]
        for i in range(I):
            for j in range(J):
                mean = (forward[1].posterior[j * (I + 1) + i] + reverse[1].posterior[i * (J + 1) + j]) / (2 * UNIT)
                best = forward[0].links[j] == i, reverse[0].links[i] == j
                at += offer_link(out, at, i, j, mean, best, threshold)
        found[n] = at - out.offsets[n]


def decode(
    tables: Sequence[Tables], pairs: Pairs, links: Sequence[np.ndarray], threshold: float | None, threads: int
) -> Decoded:
    """`Backend.decode`, climbing from each direction's `links`."""
    cursor = np.zeros(1, np.int64)

    def fill(least: float, found: np.ndarray, out: Decoded) -> None:
        def task() -> None:
            _decode(tuple(tables), pairs, tuple(links), least, cursor, _buffers(pairs), _buffers(pairs), found, out)

        on_threads([task] * min(threads, 1 + pairs.size // _PAIRS_PER_THREAD), threads)

    return gathered(pairs, threshold, fill)
