"""Sixteen float32 values as one Numba scalar, one lane a sentence pair.

The type is an LLVM vector, so the kernels are SIMD by construction and not by the grace of an optimiser. LLVM splits
it to fit the CPU: one register with AVX-512, two with AVX2, four with NEON. No operation mixes lanes or reorders
sums, so a pair's result does not depend on the pairs beside it.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model, type_callable

from galign.intrinsics import broadcast
from galign.jit import inner

LANES = 16

_I32, _I64 = ir.IntType(32), ir.IntType(64)


class LanesType(types.Type):
    """LANES values, or one that stands for any number of equal lanes."""

    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(f"Lanes{width}")

    def unify(self, context: Any, other: Any) -> Any:
        return widest(self, other) if isinstance(other, LanesType) else None


def widest(*kinds: Any) -> LanesType:
    return LanesType(max(kind.width if isinstance(kind, LanesType) else 1 for kind in kinds))


Lanes = Any  # for annotations


def floats(width: int) -> Any:
    return ir.VectorType(ir.FloatType(), width)


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, floats(kind.width))


@lower_cast(LanesType, LanesType)
def _widen(context: Any, builder: Any, old: LanesType, new: LanesType, value: Any) -> Any:
    assert old.width == 1, "lanes cannot be dropped"
    return broadcast(builder, builder.extract_element(value, _I32(0)), new.width)


def _filled(like: Any, value: float, element: Any = None) -> Any:
    return ir.VectorType(element or like.type.element, like.type.count)([value] * like.type.count)


def _vectors(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """The arguments as vectors; a number fills every lane."""
    result = signature.return_type
    return [
        context.cast(builder, value, kind, result)
        if isinstance(kind, LanesType)
        else broadcast(builder, context.cast(builder, value, kind, types.float32), result.width)
        for kind, value in zip(signature.args, values, strict=True)
    ]


def call_llvm(builder: Any, name: str, *values: Any) -> Any:
    """An LLVM function of 32-bit vectors, by its name without the type."""
    name += f".v{values[0].type.count}{values[0].type.element.intrinsic_name}"
    kind = ir.FunctionType(values[0].type, [value.type for value in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def as_floats(builder: Any, flags: Any) -> Any:
    return builder.select(flags, _filled(flags, 1.0, ir.FloatType()), _filled(flags, 0.0, ir.FloatType()))


def _define(function: Any, emit: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        return widest(left, right) if isinstance(left, LanesType) or isinstance(right, LanesType) else None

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
    operator.gt: lambda builder, a, b: as_floats(builder, builder.fcmp_ordered(">", a, b)),
    operator.le: lambda builder, a, b: as_floats(builder, builder.fcmp_ordered("<=", a, b)),
}.items():
    _define(_function, _emit)


def _lanewise(emit: Callable[..., Any], *kinds: Any) -> Any:
    return widest(*kinds)(*kinds), lambda context, builder, *call: emit(builder, *_vectors(context, builder, *call))


@intrinsic
def splat(_: Any, value: Any) -> Any:
    return _lanewise(lambda builder, vector: vector, value)


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c."""
    return _lanewise(lambda builder, *vectors: call_llvm(builder, "llvm.fmuladd", *vectors), a, b, c)


@intrinsic
def sqrt(_: Any, a: Any) -> Any:
    return _lanewise(lambda builder, vector: call_llvm(builder, "llvm.sqrt", vector), a)


@intrinsic
def absolute(_: Any, a: Any) -> Any:
    return _lanewise(lambda builder, vector: call_llvm(builder, "llvm.fabs", vector), a)


@intrinsic
def _power_of_two(_: Any, whole: Any) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        whole = builder.fptosi(vector, ir.VectorType(_I32, vector.type.count))
        biased = builder.add(whole, _filled(whole, 127))
        return builder.bitcast(builder.shl(biased, _filled(whole, 23)), vector.type)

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
        return builder.select(builder.fcmp_ordered("!=", flags, _filled(flags, 0.0)), x, y)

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
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.extract_element(values[0], values[1] if vector.width > 1 else _I32(0))

    return types.float32(vector, types.int64), emit


@intrinsic
def lane_bits(_: Any, flags: Any) -> Any:
    """An integer with bit k set where lane k is not zero."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        set_lanes = builder.fcmp_ordered("!=", values[0], _filled(values[0], 0.0))
        return builder.zext(builder.bitcast(set_lanes, ir.IntType(flags.width)), _I64)

    return types.int64(flags), emit
