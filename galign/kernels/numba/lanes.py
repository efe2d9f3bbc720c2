"""Sixteen float32 values as one Numba scalar, one lane a sentence pair.

The type is an LLVM vector, so the kernels are SIMD by construction and not by the grace of an optimiser. LLVM splits
it to fit the CPU: one register with AVX-512, two with AVX2, four with NEON. No operation mixes lanes or reorders
sums, so a pair's result does not depend on the pairs beside it. Arrays are C-contiguous [rows, LANES].
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from galign.jit import inner

LANES = 16
LINE, BUCKET = 8, 4  # the int64 of a cache line, and the keys among them

_I32, _I64 = ir.IntType(32), ir.IntType(64)
_FLOATS, _INTS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(_I32, LANES)


class LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


_lanes = LanesType()
Lanes = Any  # for annotations


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


def _broadcast(builder: Any, value: Any, width: int) -> Any:
    first = builder.insert_element(ir.VectorType(value.type, width)(ir.Undefined), value, _I32(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_I32, width)([0] * width))


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments as vectors; a number fills every lane."""
    return [
        value if kind == _lanes else _broadcast(builder, context.cast(builder, value, kind, types.float32), LANES)
        for kind, value in zip(signature.args, values, strict=True)
    ]


def _llvm(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _as_floats(builder: Any, flags: Any) -> Any:
    return builder.select(flags, _FLOATS([1.0] * LANES), _FLOATS([0.0] * LANES))


def _define(function: Any, emit: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        return _lanes if _lanes in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *_vectors(context, builder, signature, values))

    type_callable(function)(lambda _: typer)
    for kinds in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(function, *kinds)(lower)


for _function, _emit in {
    operator.add: ir.IRBuilder.fadd,
    operator.iadd: ir.IRBuilder.fadd,
    operator.sub: ir.IRBuilder.fsub,
    operator.mul: ir.IRBuilder.fmul,
    operator.truediv: ir.IRBuilder.fdiv,
    # A comparison gives 1.0 or 0.0 in each lane.
    operator.gt: lambda builder, a, b: _as_floats(builder, builder.fcmp_ordered(">", a, b)),
    operator.le: lambda builder, a, b: _as_floats(builder, builder.fcmp_ordered("<=", a, b)),
}.items():
    _define(_function, _emit)


def _lanewise(emit: Callable[..., Any], *kinds: Any) -> Any:
    return _lanes(*kinds), lambda context, builder, *call: emit(builder, *_vectors(context, builder, *call))


@intrinsic
def splat(_: Any, value: Any) -> Any:
    return _lanewise(lambda builder, vector: vector, value)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c."""
    return _lanewise(lambda builder, *vectors: _llvm(builder, f"llvm.fmuladd.v{LANES}f32", *vectors), a, b, c)


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return _lanewise(lambda builder, vector: _llvm(builder, f"llvm.sqrt.v{LANES}f32", vector), a)


@intrinsic
def _power_of_two(_: Any, whole: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        biased = builder.add(builder.fptosi(vector, _INTS), _INTS([127] * LANES))
        return builder.bitcast(builder.shl(biased, _INTS([23] * LANES)), _FLOATS)

    return _lanewise(emit, whole)


@intrinsic
def maximum(_: Any, a: Any, b: Any) -> Any:
    return _lanewise(lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y), a, b)


@intrinsic
def minimum(_: Any, a: Any, b: Any) -> Any:
    return _lanewise(lambda builder, x, y: builder.select(builder.fcmp_ordered("<", x, y), x, y), a, b)


@intrinsic
def where(_: Any, flag: Any, a: Any, b: Any) -> Any:
    def emit(builder: Any, flags: Any, x: Any, y: Any) -> Any:
        return builder.select(builder.fcmp_ordered("!=", flags, _FLOATS([0.0] * LANES)), x, y)

    return _lanewise(emit, flag, a, b)


@inner
def exp(x: Lanes) -> Lanes:
    """e^x for x <= 0, and at least e^-60, which keeps products clear of slow subnormal numbers."""
    x = maximum(x, -60) * (1 / math.log(2))
    whole = x + 12582912 - 12582912  # adding 1.5 * 2^23 rounds a float32
    r = (x - whole) * math.log(2)
    series = fma(fma(fma(fma(fma(fma(r, 1 / 720, 1 / 120), r, 1 / 24), r, 1 / 6), r, 1 / 2), r, 1), r, 1)
    return series * _power_of_two(whole)


@intrinsic
def lane_of(_: Any, vector: Any, lane: Any) -> Any:
    return types.float32(vector, types.int64), lambda context, builder, _, values: builder.extract_element(*values)


@intrinsic
def lane_bits(_: Any, flags: Any) -> Any:
    """An integer with bit k set where lane k is not zero."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        set_lanes = builder.fcmp_ordered("!=", values[0], _FLOATS([0.0] * LANES))
        return builder.zext(builder.bitcast(set_lanes, ir.IntType(LANES)), _I64)

    return types.int64(flags), emit


@intrinsic
def lowest_bit(_: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda context, builder, _, values: builder.cttz(values[0], cgutils.false_bit)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, element: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.gep(builder.bitcast(data, element.as_pointer()), [index])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[0], values[1], _FLOATS), align=4)

    return _lanes(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, row: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, values[0], values[1], _FLOATS), align=4)

    return types.void(array, types.int64, _lanes), emit


def _on_integer_rows(combine: Callable[..., Any], first: Any, second: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a = builder.load(_address(context, builder, first, values[0], values[1], _INTS), align=4)
        b = builder.load(_address(context, builder, second, values[2], values[3], _INTS), align=4)
        return combine(builder, a, b)

    return _lanes(first, types.int64, second, types.int64), emit


@intrinsic
def same(_: Any, first: Any, row: Any, second: Any, other_row: Any) -> Any:
    """1.0 where two rows of int32 are equal."""
    return _on_integer_rows(lambda builder, a, b: _as_floats(builder, builder.icmp_signed("==", a, b)), first, second)


@intrinsic
def common_bits(_: Any, first: Any, row: Any, second: Any, other_row: Any) -> Any:
    """The number of bits set in both of two rows of int32."""

    def combine(builder: Any, a: Any, b: Any) -> Any:
        return builder.sitofp(_llvm(builder, f"llvm.ctpop.v{LANES}i32", builder.and_(a, b)), _FLOATS)

    return _on_integer_rows(combine, first, second)


@intrinsic
def equals(_: Any, array: Any, row: Any, value: Any) -> Any:
    """1.0 where a row of int32 has this value."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        ints = builder.load(_address(context, builder, array, values[0], values[1], _INTS), align=4)
        return _as_floats(builder, builder.icmp_signed("==", ints, _broadcast(builder, values[2], LANES)))

    return _lanes(array, types.int64, types.int32), emit


@intrinsic
def matches(_: Any, keys: Any, first: Any, key: Any) -> Any:
    """An integer with bit k < BUCKET set where `keys[first + k] == key`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        start = _address(context, builder, keys, values[0], values[1], _I64)
        line = builder.bitcast(start, ir.VectorType(_I64, BUCKET).as_pointer())
        equal = builder.icmp_signed("==", builder.load(line, align=8), _broadcast(builder, values[2], BUCKET))
        return builder.zext(builder.bitcast(equal, ir.IntType(BUCKET)), _I64)

    return types.int64(keys, types.int64, types.int64), emit


@intrinsic
def item(_: Any, array: Any, index: Any) -> Any:
    """`array.flat[index]` with no test for a negative index."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, values[0], values[1], context.get_data_type(array.dtype)))

    return array.dtype(array, types.int64), emit


@intrinsic
def put(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`array.flat[index] = value` with no test for a negative index."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, values[0], values[1], values[2].type))

    return types.void(array, types.int64, array.dtype), emit


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading `array.flat[index]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, array, values[0], values[1], context.get_data_type(array.dtype))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _I32, _I32, _I32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [builder.bitcast(address, cgutils.voidptr_t), *map(_I32, (0, 3, 1))])  # read, keep, data

    return types.void(array, types.int64), emit


@intrinsic
def fetch_add(_: Any, array: Any, index: Any, amount: Any) -> Any:
    """`array.flat[index] += amount` on int64, atomically. Returns the old value."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], values[1], _I64)
        return builder.atomic_rmw("add", address, values[2], "monotonic")

    return types.int64(array, types.int64, types.int64), emit
