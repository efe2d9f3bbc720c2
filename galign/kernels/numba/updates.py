"""Count updates between chunks. Threads take runs of sentences and add atomically; integer sums have no order.

Frequent words would have the threads queue for a few cache lines. So each thread keeps its own counts of the first
COMMON classes and adds them once, at the end, and it sums the repeats of a pair of words as it lists them.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from galign.corpus.wordlists import first_slot
from galign.intrinsics import fetch_add, item, put
from galign.jit import inner, kernel
from galign.kernels.interface import NULL, UNIT
from galign.kernels.numba.independent import absolute_start, diagonal_position, distortion_bin
from galign.kernels.numba.layout import ABSOLUTE, DISTORTION, View
from galign.kernels.numba.table import MAX_LEVELS, add_listed, pair_key
from galign.options import LONGEST
from galign.runtime.crew import packed_call, run_on

COMMON = 2048
RUN = 16  # sentences
_LISTED, _PLACES = 1 << 12, 1 << 13
_UNLINKED, _POSITIONS = 2 * MAX_LEVELS, 2 * MAX_LEVELS + 2  # rows of `common`, after the totals of both directions


class Update(NamedTuple):
    """What all threads share."""

    forward: View
    reverse_totals: np.ndarray  # these two are empty for one direction
    reverse_unlinked: np.ndarray
    links: np.ndarray
    draws: int
    sign: int
    unchanged: np.ndarray  # unless it is empty, single links; a token whose link is the same there is passed over
    cursor: np.ndarray  # [1] int64, the first sentence that no thread has taken
    added: np.ndarray  # [levels] int64, receives the number of new keys


class Scratch(NamedTuple):
    """One thread's. `common` is zero between calls."""

    common: np.ndarray  # [_POSITIONS + 1, COMMON]
    listed: np.ndarray  # [_LISTED], keys of pairs of words
    amounts: np.ndarray
    keys: np.ndarray  # the same pairs at one level
    places: np.ndarray  # [_PLACES] int16, by its hash where a pair may stand in the list
    used: np.ndarray  # [I], how many draws chose each position


def new_scratch() -> Scratch:
    common, (listed, amounts, keys) = np.zeros((_POSITIONS + 1, COMMON), np.int64), np.zeros((3, _LISTED), np.int64)
    return Scratch(common, listed, amounts, keys, np.zeros(_PLACES, np.int16), np.zeros(LONGEST, np.int64))


@inner
def _add(counts: np.ndarray, at: int, amount: int, common: np.ndarray, row: int) -> None:
    if at < COMMON:
        put(common, row * COMMON + at, item(common, row * COMMON + at) + amount)
    else:
        fetch_add(counts, at, amount)


@inner
def _hand_in(counts: np.ndarray, common: np.ndarray, row: int) -> None:
    for at in range(min(len(counts), COMMON)):
        amount = item(common, row * COMMON + at)
        if amount:
            fetch_add(counts, at, amount)
            put(common, row * COMMON + at, 0)


@inner
def _list_pair(scratch: Scratch, size: int, key: int, amount: int) -> int:
    """Returns the list's new length. A pair whose place another has taken is listed again."""
    slot = first_slot(uint64(key), int64(_PLACES))
    at = int64(item(scratch.places, slot))
    known = int64(at < size) & int64(item(scratch.listed, at) == key)
    at = size + (at - size) * known
    put(scratch.places, slot, at)
    put(scratch.listed, at, key)
    put(scratch.amounts, at, item(scratch.amounts, at) * known + amount)
    return size + 1 - known


@inner
def _count_pairs(update: Update, scratch: Scratch, size: int) -> None:
    """Add the listed pairs of words to n(e, f), n(e) and any n(f), at every level."""
    view, keys, levels = update.forward, scratch.keys, update.forward.given.classes.shape[1]
    for level in range(levels):
        totals, both = view.totals[level], len(update.reverse_totals) > 0
        for k in range(size):
            given = int64(item(view.given.classes, (item(scratch.listed, k) >> 32) * levels + level))
            generated = int64(item(view.generated.classes, (item(scratch.listed, k) & 0xFFFFFFFF) * levels + level))
            put(keys, k, pair_key(given, generated))
            _add(totals, given, item(scratch.amounts, k), scratch.common, level)
            if both:
                _add(
                    update.reverse_totals[level],
                    generated,
                    item(scratch.amounts, k),
                    scratch.common,
                    MAX_LEVELS + level,
                )
        fetch_add(update.added, level, add_listed(view.tables[level], keys, scratch.amounts, size))


@inner
def _position(view: View, link: int, j: int, I: int, J: int) -> int:
    if view.order == DISTORTION:
        return distortion_bin(link, diagonal_position(j, I, J))
    start = absolute_start(view, I, J)
    return start + j * (I + 1) + link % (I + 1) if start >= 0 else len(view.positions) - 1


@inner
def _count_sentence(update: Update, scratch: Scratch, n: int, size: int) -> tuple[int, int, int]:
    """Returns the new length of the list of pairs, and what each direction's NULL got."""
    view, links, used, common = update.forward, update.links, scratch.used, scratch.common
    e, f, levels, columns = view.given_text, view.generated_text, view.given.classes.shape[1], links.shape[1]
    I, J = e.offsets[n + 1] - e.offsets[n], f.offsets[n + 1] - f.offsets[n]
    weight, free_generated, free_given = update.sign * (UNIT // update.draws), 0, 0
    for i in range(I):
        put(used, i, 0)
    for token in range(f.offsets[n], f.offsets[n + 1]):
        if len(update.unchanged) and item(update.unchanged, token) == item(links, token):
            continue
        word, unlinked, amount = int64(item(f.words, token)), update.draws, 0
        for k in range(columns):
            link, amount = int64(item(links, token * columns + k)), amount + weight
            if view.order in (DISTORTION, ABSOLUTE):
                _add(
                    view.positions, _position(view, link, token - f.offsets[n], I, J), weight, common, int64(_POSITIONS)
                )
            if link == NULL:
                amount = 0
                continue
            put(used, link, item(used, link) + 1)
            unlinked -= 1
            if k + 1 == columns or item(links, token * columns + k + 1) != link:  # equal draws stand together
                size = _list_pair(scratch, size, pair_key(item(e.words, e.offsets[n] + link), word), amount)
                amount = 0
                if size == _LISTED:
                    _count_pairs(update, scratch, size)
                    size = 0
        if unlinked > 0:
            free_generated += unlinked * weight
            at = int64(item(view.generated.classes, (word + 1) * levels - 1))
            _add(view.unlinked, at, unlinked * weight, common, int64(_UNLINKED))
    for i in range(I if len(update.reverse_unlinked) else 0):
        unlinked = update.draws - item(used, i)
        if unlinked > 0:
            at = int64(item(view.given.classes, (item(e.words, e.offsets[n] + i) + 1) * levels - 1))
            _add(update.reverse_unlinked, at, unlinked * weight, common, int64(_UNLINKED + 1))
            free_given += unlinked * weight
    return size, free_generated, free_given


@inner
def _count(scratch: Scratch, update: Update) -> None:
    view, common, sentences = update.forward, scratch.common, len(update.forward.given_text.offsets) - 1
    size = free_generated = free_given = int64(0)
    if item(update.cursor, 0) >= sentences:
        return
    while True:
        first = fetch_add(update.cursor, 0, RUN)
        if first >= sentences:
            break
        for n in range(first, min(first + RUN, sentences)):
            size, generated, given = _count_sentence(update, scratch, n, size)
            free_generated, free_given = free_generated + generated, free_given + given
    _count_pairs(update, scratch, size)
    for level in range(len(view.totals)):
        _hand_in(view.totals[level], common, level)
    for level in range(len(update.reverse_totals)):
        _hand_in(update.reverse_totals[level], common, MAX_LEVELS + level)
    _hand_in(view.unlinked, common, int64(_UNLINKED))
    _hand_in(update.reverse_unlinked, common, int64(_UNLINKED + 1))
    _hand_in(view.positions, common, int64(_POSITIONS))
    fetch_add(view.unlinked, len(view.unlinked) - 1, free_generated)
    if len(update.reverse_unlinked):
        fetch_add(update.reverse_unlinked, len(update.reverse_unlinked) - 1, free_given)


@kernel
def count(update: Update, scratch: Scratch, crew: np.ndarray) -> None:
    run_on(crew, packed_call(_count, (scratch,), (update,)))
