"""Pair counts in a hash table whose buckets are cache lines, so that a look-up is one vector compare."""

import copy
from typing import Any

import numpy as np
from numba import int64

from galign.jit import inner, kernel
from galign.kernels.numba.lanes import BUCKET, item, lowest_bit, matches, put

EMPTY = -1
_MAX_LOAD = 0.5
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Zeros that start on a cache line."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


@inner
def pair_key(given: int, generated: int) -> int:
    return int64(given) << 32 | int64(generated)


@inner
def _home(keys: np.ndarray, key: int) -> int:
    return int64(np.uint64(key) * _GOLDEN >> np.uint64(34)) & (len(keys) // BUCKET - 1)


@inner
def find(keys: np.ndarray, key: int) -> int:
    """The key's slot, or len(keys), where the values end in a zero. Hit or miss, it takes the same branches."""
    bucket = _home(keys, key)
    hit = matches(keys, bucket, key)
    while (hit | matches(keys, bucket, EMPTY)) == 0:
        bucket = (bucket + 1) & (len(keys) // BUCKET - 1)
        hit = matches(keys, bucket, key)
    return bucket * BUCKET + lowest_bit(hit) if hit else len(keys)


@inner
def add(keys: np.ndarray, values: np.ndarray, key: int, amount: int) -> int:
    """Returns 1 if the key is new, else 0. Buckets fill from their first slot."""
    bucket = _home(keys, key)
    while True:
        usable = matches(keys, bucket, key) | matches(keys, bucket, EMPTY)
        if usable:
            break
        bucket = (bucket + 1) & (len(keys) // BUCKET - 1)
    slot = bucket * BUCKET + lowest_bit(usable)
    put(values, slot, item(values, slot) + amount)
    if item(keys, slot) != EMPTY:  # writing the key again would stall the next vector load, on every core
        return 0
    put(keys, slot, key)
    return 1


@kernel
def _add_all(keys: np.ndarray, values: np.ndarray, new_keys: np.ndarray, amounts: np.ndarray) -> int:
    added = 0
    for k in range(len(new_keys)):
        if amounts[k]:
            added += add(keys, values, new_keys[k], amounts[k])
    return added


class HashCounts:
    """One table a level. Only one thread may add keys to a level at a time."""

    def __init__(self, levels: int) -> None:
        self.keys = [np.zeros(0, np.int64)] * levels
        self.values = [np.zeros(1, np.int64)] * levels
        self.used = [0] * levels
        self.compact()

    def room(self, level: int) -> int:
        """How many new keys the level can take."""
        return int(len(self.keys[level]) * _MAX_LOAD) - self.used[level]

    def rebuild(self, level: int, room: int) -> None:
        """Hash the non-zero counts again, leaving room for so many new keys."""
        old_keys, old_values = self.keys[level], self.values[level][:-1]
        size = 1 << int((np.count_nonzero(old_values) + room + BUCKET) / _MAX_LOAD).bit_length()
        self.keys[level], self.values[level] = aligned_zeros((size,), np.int64), aligned_zeros((size + 1,), np.int64)
        self.keys[level].fill(EMPTY)
        self.used[level] = _add_all(self.keys[level], self.values[level], old_keys, old_values)

    def compact(self) -> None:
        for level, used in enumerate(self.used):
            if 2 * np.count_nonzero(self.values[level]) <= used:
                self.rebuild(level, used // 8)

    def insert(
        self, level: int, given: np.ndarray, generated: np.ndarray, counts: np.ndarray, known: bool = False
    ) -> None:
        if not known and self.room(level) < len(counts):
            self.rebuild(level, len(counts))
        keys = given.astype(np.int64) << 32 | generated
        self.used[level] += _add_all(self.keys[level], self.values[level], keys, np.array(counts))

    def items(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        slots = np.flatnonzero(self.values[-1])
        slots = slots[np.argsort(self.keys[-1][slots])]
        keys = self.keys[-1][slots]
        return (keys >> 32).astype(np.int32), keys.astype(np.int32), self.values[-1][slots]

    def blank(self) -> "HashCounts":
        other = copy.copy(self)
        other.keys, other.used = list(self.keys), list(self.used)
        other.values = [np.zeros_like(values) for values in self.values]
        return other
