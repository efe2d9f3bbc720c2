"""Sets of positions, each a row of 64-bit words."""

import numpy as np
from numba import int32
from numba.cpython.unsafe.numbers import leading_zeros

from galign.intrinsics import bit_count, item, lowest_bit, put
from galign.jit import inlined

NONE = -1


@inlined
def above(bits: np.ndarray, row: int, x: int, size: int) -> int:
    """The row's least member above x, or NONE. Members are under `size`."""
    at, start = (x + 1) >> 6, row * bits.shape[1]
    word = item(bits, start + at) & (-1 << ((x + 1) & 63))
    while not word:
        at += 1
        if at << 6 >= size:
            return NONE
        word = item(bits, start + at)
    return (at << 6) + lowest_bit(word)


@inlined
def below(bits: np.ndarray, row: int, x: int) -> int:
    at, start = x >> 6, row * bits.shape[1]
    word = item(bits, start + at) & ~(-1 << (x & 63))
    while not word:
        at -= 1
        if at < 0:
            return NONE
        word = item(bits, start + at)
    return (at << 6) + 63 - leading_zeros(word)


@inlined
def toggle(bits: np.ndarray, row: int, x: int) -> None:
    at = row * bits.shape[1] + (x >> 6)
    put(bits, at, item(bits, at) ^ (1 << (x & 63)))


@inlined
def count_up_to(bits: np.ndarray, row: int, x: int) -> int:
    """How many of the row's members are at most x."""
    count = 0
    for at in range((x >> 6) + 1):
        word = item(bits, row * bits.shape[1] + at) & (-1 if at < x >> 6 else ~(-2 << (x & 63)))
        count += bit_count(int32(word)) + bit_count(int32(word >> 32))
    return count
