"""Tuples of arrays that kernels take by address.

Numba passes a tuple as all the numbers in it, seven or more for each array, and so spends most of its time compiling
calls. A kernel reads a pinned tuple's fields and items as usual, but cannot unpack or change it.
"""

import operator
import zlib
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba import types
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import (
    NativeValue,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
    unbox,
)

from galign.jit import kernel

Value = TypeVar("Value", bound=tuple)
ROOM = 1 << 13  # bytes for one tuple


def _checksum(held: Any) -> int:
    return zlib.crc32(held.name.encode())


class PinnedType(types.Type):
    def __init__(self, held: Any) -> None:
        self.held = held
        super().__init__(f"Pinned{_checksum(held):08x}")

    @property
    def key(self) -> Any:
        return self.held

    def __hash__(self) -> int:
        return hash(self.name)  # sooner than that of every field


@register_model(PinnedType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, manager.lookup(kind.held).get_value_type().as_pointer())

    def from_argument(self, builder: Any, value: Any) -> Any:
        value.add_attribute("noalias")  # nothing writes to it, so loops need not read a field twice
        return value


def _type_within(item: Any) -> Any:
    return PinnedType(item) if isinstance(item, types.BaseTuple) else item


def _read(context: Any, builder: Any, kind: Any, pinned: Any, index: Any) -> Any:
    place = builder.gep(pinned, [context.get_constant(types.int32, 0), index], inbounds=True)
    return place if isinstance(kind, PinnedType | types.BaseTuple) else builder.load(place)


@infer_getattr
class _Fields(AttributeTemplate):
    key = PinnedType

    def generic_resolve(self, kind: PinnedType, name: str) -> Any:
        return _type_within(kind.held[kind.held.fields.index(name)]) if name in kind.held.fields else None


@lower_getattr_generic(PinnedType)
def _field(context: Any, builder: Any, kind: PinnedType, pinned: Any, name: str) -> Any:
    k = kind.held.fields.index(name)
    return _read(context, builder, kind.held[k], pinned, context.get_constant(types.int32, k))


@type_callable(operator.getitem)
def _items(_: Any) -> Any:
    def typer(pinned: Any, index: Any) -> Any:
        return _type_within(pinned.held.dtype) if isinstance(pinned, PinnedType) else None

    return typer


@lower_builtin(operator.getitem, PinnedType, types.Integer)
def _item(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _read(context, builder, signature.return_type, *values)


@unbox(PinnedType)
def _unbox(kind: PinnedType, pinned: Any, c: Any) -> Any:
    number = c.pyapi.object_getattr_string(pinned, "address")
    address = c.pyapi.long_as_voidptr(number)
    c.pyapi.decref(number)
    return NativeValue(c.builder.bitcast(address, c.context.get_value_type(kind)))


@intrinsic
def _write(_: Any, value: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if context.get_abi_sizeof(values[0].type) > ROOM:
            raise ValueError(f"A pinned tuple may take {ROOM} bytes, but this is larger: {value}")
        builder.store(values[0], builder.inttoptr(values[1], values[0].type.as_pointer()))
        return context.get_constant(types.int64, _checksum(value))

    return types.int64(value, types.int64), emit


@kernel
def _copy(value: tuple, address: int) -> int:
    """Returns the checksum of the value's type, which Python would take a hundred times as long to work out."""
    return _write(value, address)


_TYPES: dict[int, PinnedType] = {}


class _Pinned:
    def __init__(self, values: tuple[tuple, ...]) -> None:
        self.values, self.memory = values, np.empty(len(values) * ROOM, np.uint8)
        self.address = self.memory.ctypes.data
        [checksum] = {_copy(value, self.address + k * ROOM) for k, value in enumerate(values)}
        self._numba_type_ = _TYPES.get(checksum) or _TYPES.setdefault(checksum, PinnedType(numba.typeof(values[0])))


def pin(value: Value, *others: Value) -> Value:
    """The value, for kernels only. Others of its type stand after it, ROOM bytes apart, for a crew's members."""
    return cast(Value, _Pinned((value, *others)))


def location(pinned: Any) -> int:
    return pinned.address


def type_of(pinned: Any) -> PinnedType:
    return pinned._numba_type_
