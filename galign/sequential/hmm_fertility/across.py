"""Operations on `lanes` vectors for kernels whose lanes are the positions of one sentence, and so may be mixed."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from galign.jit import inner
from galign.kernels.numba.vectors import LANES, LanesType

_I32, _FLOATS = ir.IntType(32), ir.VectorType(ir.FloatType(), LANES)
_WIDE = LanesType(LANES)


@inner
def vectors(I: int) -> int:
    """How many hold a row of I positions."""
    return (I + LANES - 1) // LANES


def _shuffled(builder: Any, vector: Any, lanes: range) -> Any:
    return builder.shuffle_vector(vector, vector, ir.VectorType(_I32, len(lanes))(list(lanes)))


@intrinsic
def load_from(_: Any, array: Any, start: Any) -> Any:
    """`array[start : start + LANES]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        return builder.load(builder.bitcast(first, _FLOATS.as_pointer()), align=4)

    return _WIDE(array, types.int64), emit


@intrinsic
def backwards(_: Any, vector: Any) -> Any:
    return _WIDE(_WIDE), lambda context, builder, _, values: _shuffled(builder, values[0], range(LANES)[::-1])


@intrinsic
def equal(_: Any, a: Any, b: Any) -> Any:
    """1.0 where two vectors are equal."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("==", *values), _FLOATS([1.0] * LANES), _FLOATS([0.0] * LANES))

    return _WIDE(_WIDE, _WIDE), emit


@intrinsic
def summed(_: Any, vector: Any) -> Any:
    """The sum of the lanes, by halves, so that every CPU rounds alike."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rest, half = values[0], LANES
        while half := half // 2:
            rest = builder.fadd(_shuffled(builder, rest, range(half)), _shuffled(builder, rest, range(half, 2 * half)))
        return builder.extract_element(rest, _I32(0))

    return types.float32(_WIDE), emit
