"""Pair counts in a hash table whose buckets are cache lines, so that a look-up is one line and one vector compare.

A table is one int64 array. Each bucket has BUCKET keys and then their values. After the buckets comes a filter, with
one bit set for each key: it is 1/32 of their size and so stays in cache. Absent keys get a last line of zeros.
"""

import copy
import itertools

import numpy as np
from numba import int64

from galign.intrinsics import (
    BUCKET,
    GOLDEN,
    LINE,
    compare_exchange,
    fetch_add,
    item,
    lowest_bit,
    matches,
    matches_either,
    prefetch,
    prefetch_to_write,
    put,
    set_bits,
)
from galign.jit import inner, kernel
from galign.kernels.numba.lanes import aligned
from galign.runtime.threads import in_ranges

EMPTY, MAX_LEVELS = -1, 5
_AHEAD = 16  # keys whose lines are on their way
_STRETCH = 1 << 15  # buckets or keys that a thread takes at once
_MAX_LOAD = 0.5


@inner
def pair_key(given: int, generated: int) -> int:
    return int64(given) << 32 | int64(generated)


@inner
def _size(table: np.ndarray) -> int:
    """Of the buckets: a power of two."""
    return int64(np.uint64(len(table) - LINE) // np.uint64(33)) * 32


@inner
def _wrapped(table: np.ndarray, at: int) -> int:
    """The start of a bucket."""
    return at & (_size(table) - LINE)


@inner
def _hash(key: int) -> int:
    return int64(np.uint64(key) * GOLDEN >> np.uint64(30))


@inner
def _home(table: np.ndarray, key: int) -> int:
    return _wrapped(table, _hash(key))


@inner
def _filter_word(table: np.ndarray, key: int) -> int:
    return _size(table) + (_hash(key) >> 6 & _size(table) // 32 - 1)


@inner
def may_hold(table: np.ndarray, key: int) -> int:
    """1 for every key of the table and for about a tenth of the others, else 0."""
    return item(table, _filter_word(table, key)) >> (_hash(key) & 63) & 1


@inner
def prefetch_pair(table: np.ndarray, key: int) -> None:
    """Start loading what `find` and `add` will read for this key."""
    prefetch(table, _home(table, key))


@inner
def find(table: np.ndarray, key: int) -> int:
    """Where the key's value stands, or a zero. Hit or miss, it takes the same branches."""
    line = _home(table, key)
    hit = matches(table, line, key)
    while (hit | matches(table, line, EMPTY)) == 0:
        line = _wrapped(table, line + LINE)
        hit = matches(table, line, key)
    return line + BUCKET + lowest_bit(hit) if hit else len(table) - 1


@inner
def add(table: np.ndarray, key: int, amount: int) -> int:
    """Returns 1 if the key is new, else 0. Buckets fill from their first slot."""
    line = _home(table, key)
    while True:
        usable = matches(table, line, key) | matches(table, line, EMPTY)
        if usable:
            break
        line = _wrapped(table, line + LINE)
    slot = line + lowest_bit(usable)
    put(table, slot + BUCKET, item(table, slot + BUCKET) + amount)
    if item(table, slot) != EMPTY:  # writing the key again would stall the next vector load
        return 0
    put(table, slot, key)
    put(table, _filter_word(table, key), item(table, _filter_word(table, key)) | 1 << (_hash(key) & 63))
    return 1


@inner
def add_shared(table: np.ndarray, key: int, amount: int) -> int:
    """`add` while other threads do the same. Where a key lands may vary from run to run, but no count does."""
    line = _home(table, key)
    while True:
        usable = matches_either(table, line, key, EMPTY)
        if not usable:
            line = _wrapped(table, line + LINE)
            continue
        slot = line + lowest_bit(usable)
        old = key if item(table, slot) == key else compare_exchange(table, slot, EMPTY, key)
        if old in (key, EMPTY):
            break
    fetch_add(table, slot + BUCKET, amount)
    if old == key:
        return 0
    set_bits(table, _filter_word(table, key), 1 << (_hash(key) & 63))
    return 1


@inner
def add_listed(table: np.ndarray, keys: np.ndarray, amounts: np.ndarray, size: int) -> int:
    """Add the first so many, with their cache misses overlapping. Returns how many keys are new."""
    added = 0
    for k in range(-_AHEAD, size):
        if k + _AHEAD < size:
            prefetch_to_write(table, _home(table, item(keys, k + _AHEAD)))
        if k >= 0 and item(amounts, k):
            added += add_shared(table, item(keys, k), item(amounts, k))
    return added


@kernel
def _add_all(table: np.ndarray, keys: np.ndarray, amounts: np.ndarray) -> int:
    return add_listed(table, keys, amounts, len(keys))


@kernel
def _copy_live(buckets: np.ndarray, keys: np.ndarray, values: np.ndarray) -> int:
    """Copy as many of the non-zero entries as there is room for, and count them all."""
    live = 0
    for line in range(0, buckets.size, LINE):
        for slot in range(line, line + BUCKET):
            if live < len(keys):
                keys[live], values[live] = item(buckets, slot), item(buckets, slot + BUCKET)
            live += item(buckets, slot + BUCKET) != 0
    return live


@kernel
def _clear(buckets: np.ndarray) -> None:
    for line in range(0, buckets.size, LINE):
        for slot in range(line, line + BUCKET):
            put(buckets, slot, EMPTY)


def _buckets(table: np.ndarray) -> np.ndarray:
    return table[: (len(table) - LINE) // 33 * 32].reshape(-1, LINE)


def _count_live(table: np.ndarray, threads: int) -> list[int]:
    """In each stretch of `_STRETCH` buckets."""
    buckets = _buckets(table)
    return in_ranges(lambda a, b: _copy_live(buckets[a:b], table[:0], table[:0]), len(buckets), _STRETCH, threads)


def entries(table: np.ndarray, threads: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """The keys whose values are not zero, and those values, in no order."""
    buckets, starts = _buckets(table), [0, *itertools.accumulate(_count_live(table, threads))]
    keys, values = np.empty((2, starts[-1]), np.int64)

    def copy_stretch(start: int, stop: int) -> None:
        own = slice(starts[start // _STRETCH], starts[start // _STRETCH + 1])
        _copy_live(buckets[start:stop], keys[own], values[own])

    in_ranges(copy_stretch, len(buckets), _STRETCH, threads)
    return keys, values


def sorted_items(keys: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    order = np.argsort(keys)
    keys = keys[order]
    return (keys >> 32).astype(np.int32), keys.astype(np.int32), values[order]


class HashCounts:
    """One table a level. Its methods share their work among `threads`; one level takes one call at a time."""

    def __init__(self, levels: int, threads: int = 1) -> None:
        if not 1 <= levels <= MAX_LEVELS:
            raise ValueError(f"The CPU's kernels take 1 to {MAX_LEVELS} levels of counts, not {levels}.")
        self.tables, self.used, self.threads = [np.zeros(LINE, np.int64)] * levels, [0] * levels, threads
        self.compact()

    def room(self, level: int) -> int:
        """How many new keys the level can take."""
        return int(_buckets(self.tables[level]).size // 2 * _MAX_LOAD) - self.used[level]

    def reserve(self, level: int, room: int) -> None:
        if self.room(level) < room:
            self.rebuild(level, max(room, self.used[level] // 4))

    def rebuild(self, level: int, room: int) -> None:
        """Hash the non-zero counts again, leaving room for so many new keys."""
        keys, values = entries(self.tables[level], self.threads)
        buckets = 1 << int((len(keys) + room + BUCKET) / _MAX_LOAD / BUCKET).bit_length()
        self.tables[level] = table = aligned((buckets * LINE * 33 // 32 + LINE,), np.int64)
        in_ranges(lambda start, stop: _clear(_buckets(table)[start:stop]), buckets, _STRETCH, self.threads)
        self.used[level] = 0
        self.add_keys(level, keys, values, known=True)

    def compact(self) -> None:
        for level, used in enumerate(self.used):
            if 2 * sum(_count_live(self.tables[level], self.threads)) <= used:
                self.rebuild(level, used // 8)

    def insert(
        self, level: int, given: np.ndarray, generated: np.ndarray, counts: np.ndarray, known: bool = False
    ) -> None:
        self.add_keys(
            level, given.astype(np.int64) << 32 | generated, np.require(counts, np.int64, ("C", "A", "W")), known
        )

    def add_keys(self, level: int, keys: np.ndarray, counts: np.ndarray, known: bool) -> None:
        if not known:
            self.reserve(level, len(counts))
        table = self.tables[level]
        added = in_ranges(lambda a, b: _add_all(table, keys[a:b], counts[a:b]), len(keys), _STRETCH, self.threads)
        self.used[level] += sum(added)

    def items(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return sorted_items(*entries(self.tables[-1], self.threads))

    def blank(self) -> "HashCounts":
        other = copy.copy(self)
        other.tables, other.used = [aligned(table.shape, np.int64) for table in self.tables], list(self.used)
        for theirs, ours in zip(other.tables, self.tables, strict=True):
            theirs[:] = ours
            _buckets(theirs)[:, BUCKET:] = 0
        return other
