"""Vectors in memory: C-contiguous arrays of rows, with one sentence pair in each lane.

A row has LANES lanes, but in an array of `row_shape(1)` only one. That is another type to Numba, which so compiles
the same kernels once more for a long pair that has no neighbours to share its vectors.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from galign.intrinsics import address, broadcast
from galign.kernels.numba.vectors import LANES, LanesType, as_floats, call_llvm, floats


def aligned(shape: tuple[int, ...], dtype: Any, make: Any = np.zeros) -> np.ndarray:
    """Zeros, or what `make` gives, starting on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = make(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def row_shape(width: int) -> tuple[int, ...]:
    return (1, 1) if width == 1 else (LANES,)


def _row(array: Any) -> LanesType:
    return LanesType(1 if array.ndim == 3 else LANES)


def _load_integers(context: Any, builder: Any, kind: Any, array: Any, row: Any) -> Any:
    integers = ir.VectorType(ir.IntType(32), _row(kind).width)
    return builder.load(address(context, builder, kind, array, row, integers), align=4)


@intrinsic
def width_of(_: Any, array: Any) -> Any:
    """The lanes of a row, as a constant."""
    return types.int64(array), lambda *_: ir.IntType(64)(_row(array).width)


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(address(context, builder, array, values[0], values[1], floats(_row(array).width)), align=4)

    return _row(array)(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], address(context, builder, array, values[0], values[1], values[2].type), align=4)

    return types.void(array, types.int64, _row(array)), emit


def _on_integer_rows(combine: Callable[..., Any], first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = (
            _load_integers(context, builder, first, *values[:2]),
            _load_integers(context, builder, second, *values[2:]),
        )
        return combine(builder, a, b)

    return _row(first)(first, types.int64, second, types.int64), emit


@intrinsic
def same(_: Any, first: Any, row: Any, second: Any, other_row: Any) -> Any:
    """1.0 where two rows of int32 are equal."""
    return _on_integer_rows(lambda builder, a, b: as_floats(builder, builder.icmp_signed("==", a, b)), first, second)


@intrinsic
def common_bits(_: Any, first: Any, row: Any, second: Any, other_row: Any) -> Any:
    """The number of bits set in both of two rows of int32."""

    def combine(builder: Any, a: Any, b: Any) -> Any:
        return builder.sitofp(call_llvm(builder, "llvm.ctpop", builder.and_(a, b)), floats(a.type.count))

    return _on_integer_rows(combine, first, second)


@intrinsic
def equals(_: Any, array: Any, row: Any, value: Any) -> Any:
    """1.0 where a row of int32 has this value."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        integers = _load_integers(context, builder, array, *values[:2])
        return as_floats(builder, builder.icmp_signed("==", integers, broadcast(builder, values[2], _row(array).width)))

    return _row(array)(array, types.int64, types.int32), emit


@intrinsic
def transpose(_: Any, array: Any, first: Any) -> Any:
    """Exchange rows and lanes in the LANES rows from `first`. With one lane, the two orders are the same."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        if _row(array).width == 1:
            return
        numbers = [builder.add(values[1], values[1].type(k)) for k in range(LANES)]
        places = [address(context, builder, array, values[0], number, floats(LANES)) for number in numbers]
        rows, masks = [builder.load(place, align=4) for place in places], ir.VectorType(ir.IntType(32), LANES)
        for bit in (1, 2, 4, 8):  # each step swaps one bit of the row's number with that bit of the lane's
            low = masks([LANES + (lane ^ bit) if lane & bit else lane for lane in range(LANES)])
            high = masks([LANES + lane if lane & bit else lane ^ bit for lane in range(LANES)])
            rows = [
                builder.shuffle_vector(rows[k & ~bit], rows[k | bit], high if k & bit else low) for k in range(LANES)
            ]
        for row, place in zip(rows, places, strict=True):
            builder.store(row, place, align=4)

    return types.void(array, types.int64), emit
