"""Asking for a cache line before it is needed."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from galign.jit import inner
from galign.kernels.numba.lanes import BUCKET
from galign.kernels.numba.table import _home


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start loading `array.flat[index]`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
        i32 = ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, i32, i32, i32])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(
            function, [builder.bitcast(address, cgutils.voidptr_t), i32(0), i32(3), i32(1)]
        )  # read, keep, data

    return types.void(array, types.int64), emit


@inner
def prefetch_pair(keys: np.ndarray, values: np.ndarray, key: int) -> None:
    """Start loading what `find` and `add` will read for this key."""
    slot = _home(keys, key) * BUCKET
    prefetch(keys, slot)
    prefetch(values, slot)
