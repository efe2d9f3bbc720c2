"""Single instructions that Numba does not offer: unchecked and atomic access to arrays, and bit tricks."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

LINE, BUCKET = 8, 4  # the int64 of a cache line, and the keys among them
COPIED = 16  # see `copy_items`
GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2⁶⁴ over the golden ratio, for hashing by multiplication

_I32, _I64 = ir.IntType(32), ir.IntType(64)


def address(context: Any, builder: Any, kind: Any, array: Any, index: Any, element: Any) -> Any:
    data = context.data_model_manager[kind].get(builder, array, "data")
    return builder.gep(builder.bitcast(data, element.as_pointer()), [index])


def broadcast(builder: Any, value: Any, width: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, width)(ir.Undefined), value, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, width)([0] * width))


@intrinsic
def bit_count(_: Any, bits: Any) -> Any:
    """Of the lowest 32 bits."""
    return types.int32(types.int32), lambda context, builder, signature, values: builder.ctpop(values[0])


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, values: builder.cttz(values[0], cgutils.false_bit)


@intrinsic
def matches(_: Any, keys: Any, first: Any, key: Any) -> Any:
    """An integer with bit k < BUCKET set where `keys[first + k] == key`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = address(context, builder, keys, values[0], values[1], _I64)
        line = builder.bitcast(start, ir.VectorType(_I64, BUCKET).as_pointer())
        equal = builder.icmp_signed("==", builder.load(line, align=8), broadcast(builder, values[2], BUCKET))
        return builder.zext(builder.bitcast(equal, ir.IntType(BUCKET)), _I64)

    return types.int64(keys, types.int64, types.int64), emit


@intrinsic
def item(_: Any, array: Any, index: Any) -> Any:
    """`array.flat[index]` with no test for a negative index."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(address(context, builder, array, values[0], values[1], context.get_data_type(array.dtype)))

    return array.dtype(array, types.int64), emit


@intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`array.flat[index] = value` with no test for a negative index."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], address(context, builder, array, values[0], values[1], values[2].type))

    return types.void(array, types.int64, array.dtype), emit


def _prefetching(array: Any, to_write: bool) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        place = address(context, builder, array, values[0], values[1], context.get_data_type(array.dtype))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        hints = int(to_write), 3, 1  # keep it in every cache; it is data
        builder.call(function, [builder.bitcast(place, cgutils.voidptr_t), *map(_I32, hints)])

    return types.void(array, types.int64), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading `array.flat[index]`."""
    return _prefetching(array, to_write=False)


@intrinsic
def prefetch_to_write(_: Any, array: Any, index: Any) -> Any:
    """`prefetch` that also takes the line from other cores' caches."""
    return _prefetching(array, to_write=True)


@intrinsic
def fetch_add(_: Any, array: Any, index: Any, amount: Any) -> Any:
    """`array.flat[index] += amount` on int64, atomically. Returns the old value."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = address(context, builder, array, values[0], values[1], _I64)
        return builder.atomic_rmw("add", place, values[2], "monotonic")

    return types.int64(array, types.int64, types.int64), emit


@intrinsic
def compare_exchange(_: Any, array: Any, index: Any, expected: Any, value: Any) -> Any:
    """Set an int64 to `value` if it is `expected`, atomically. Returns the old value."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = address(context, builder, array, values[0], values[1], _I64)
        return builder.extract_value(builder.cmpxchg(place, values[2], values[3], "seq_cst"), 0)

    return types.int64(array, types.int64, types.int64, types.int64), emit


@intrinsic
def set_bits(_: Any, array: Any, index: Any, bits: Any) -> Any:
    """`array.flat[index] |= bits` on int64, atomically."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.atomic_rmw("or", address(context, builder, array, values[0], values[1], _I64), values[2], "monotonic")

    return types.void(array, types.int64, types.int64), emit


@intrinsic
def matches_either(_: Any, keys: Any, first: Any, key: Any, other: Any) -> Any:
    """`matches` for two keys, from one reading of the bucket, which another thread may be filling."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = address(context, builder, keys, values[0], values[1], _I64)
        line = builder.load(builder.bitcast(start, ir.VectorType(_I64, BUCKET).as_pointer()), align=8)
        equal = builder.or_(*(builder.icmp_signed("==", line, broadcast(builder, each, BUCKET)) for each in values[2:]))
        return builder.zext(builder.bitcast(equal, ir.IntType(BUCKET)), _I64)

    return types.int64(keys, types.int64, types.int64, types.int64), emit


@intrinsic
def copy_items(_: Any, source: Any, start: Any, target: Any, at: Any) -> Any:
    """`target[at : at + COPIED] = source[start : start + COPIED]`, as one vector."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        element = context.get_data_type(source.dtype)
        vector = ir.VectorType(element, COPIED).as_pointer()
        old = builder.bitcast(address(context, builder, source, values[0], values[1], element), vector)
        new = builder.bitcast(address(context, builder, target, values[2], values[3], element), vector)
        builder.store(builder.load(old, align=1), new, align=1)

    return types.void(source, types.int64, target, types.int64), emit


@intrinsic
def eight_bytes(_: Any, text: Any, at: Any) -> Any:
    """`text[at : at + 8]` as a uint64, the first byte lowest."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = address(context, builder, text, values[0], values[1], ir.IntType(8))
        return builder.load(builder.bitcast(first, _I64.as_pointer()), align=1)

    return types.uint64(text, types.int64), emit


@intrinsic
def bytes_up_to(_: Any, text: Any, at: Any, most: Any) -> Any:
    """An integer with bit k < 64 set where `text[at + k] <= most`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = address(context, builder, text, values[0], values[1], ir.IntType(8))
        loaded = builder.load(builder.bitcast(first, ir.VectorType(ir.IntType(8), 64).as_pointer()), align=1)
        return builder.bitcast(builder.icmp_unsigned("<=", loaded, broadcast(builder, values[2], 64)), _I64)

    return types.int64(text, types.int64, types.uint8), emit


@intrinsic
def call_at(_: Any, code: Any, arguments: Any) -> Any:
    """Call the kernel whose `jit.address_of` this is. It returns nothing, and takes a number for a pinned tuple."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        kind = context.call_conv.get_function_type(types.none, tuple(arguments))
        function, given = builder.inttoptr(values[0], kind.as_pointer()), cgutils.unpack_tuple(builder, values[1])
        context.call_conv.call_function(builder, function, types.none, tuple(arguments), given)

    return types.void(types.int64, arguments), emit
