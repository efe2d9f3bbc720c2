"""Threads that wait inside compiled code, so that a kernel can start all of them at once, without the GIL.

A task of the pool starts in Python, one thread after another. Training meets a barrier every few milliseconds, and
32 threads would spend most of them on that. The crew sleeps on the interpreter's portable locks, and never spins.
"""

import contextlib
import ctypes
import functools
import os
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import int64, types
from numba.core import cgutils
from numba.extending import intrinsic

from galign.intrinsics import LINE, compare_exchange, fetch_add, item, put
from galign.jit import inner, kernel
from galign.pins import ROOM, PinnedType, pin

# The state has a cache line for each member. The leader is member 0, and its line also describes the call.
_LOCK, _ASLEEP, _GATE, _FUNCTION, _ARGUMENTS, _MEMBERS, _UNWOKEN = range(7)
_OPEN = 1 << 32  # in the gate, beside the number of members inside
ALONE = np.zeros((1, LINE), np.int64)

_I64 = ir.IntType(64)
_ENTRY = ir.FunctionType(ir.VoidType(), [_I64, _I64])  # the arguments' address, and the member
_acquire = types.ExternalFunction("PyThread_acquire_lock", types.intc(types.intp, types.intc))
_release = types.ExternalFunction("PyThread_release_lock", types.void(types.intp))
_new_lock = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_allocate_lock", ctypes.pythonapi))
_take_lock = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int)(("PyThread_acquire_lock", ctypes.pythonapi))


def _shifted(context: Any, builder: Any, kind: Any, value: Any, member: Any) -> Any:
    """An array or a pinned tuple, moved on by its own size for each member before this one."""
    if isinstance(kind, PinnedType):
        return cgutils.pointer_add(builder, value, builder.mul(member, _I64(ROOM)))
    array = context.make_array(kind)(context, builder, value)
    array.data = builder.gep(array.data, [builder.mul(array.nitems, member)])
    return array._getvalue()


@intrinsic
def packed_call(typing: Any, function: Any, own: Any, shared: Any) -> Any:
    """Two addresses with which any member can call the `inner` `function(*own, *shared)`, until this kernel returns.

    Each of `own` is the first of equal ones that stand one after another, one for each member.
    """
    call = typing.resolve_function_type(function, (*own, *shared), {})
    kind, addresses = types.Tuple([own, shared]), types.UniTuple(types.int64, 2)

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        packed = cgutils.alloca_once_value(builder, context.make_tuple(builder, kind, values[1:]))
        compiled = function.dispatcher.overloads[call.args]
        context.add_linking_libs([compiled.library])
        entry = ir.Function(builder.module, _ENTRY, builder.module.get_unique_name("crew_entry"))
        entry.linkage, inside = "internal", ir.IRBuilder(entry.append_basic_block())
        mine, theirs = cgutils.unpack_tuple(inside, inside.load(inside.inttoptr(entry.args[0], packed.type)), 2)
        arguments = [
            _shifted(context, inside, each, inside.extract_value(mine, k), entry.args[1]) for k, each in enumerate(own)
        ]
        arguments += cgutils.unpack_tuple(inside, theirs, len(shared))
        context.call_internal_no_propagate(inside, compiled.fndesc, call, arguments)
        inside.ret_void()
        return context.make_tuple(builder, addresses, [builder.ptrtoint(each, _I64) for each in (entry, packed)])

    return addresses(function, own, shared), emit


@intrinsic
def _call(_: Any, function: Any, arguments: Any, member: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.call(builder.inttoptr(values[0], _ENTRY.as_pointer()), values[1:])

    return types.void(types.int64, types.int64, types.int64), emit


@inner
def _pass_gate(state: np.ndarray, change: int, needs: int) -> int:
    """Add to the gate, unless it is below `needs`. Returns its old value, and orders the accesses around it."""
    old = int64(0)
    while True:
        seen = compare_exchange(state, _GATE, old, old + change if old >= needs else old)
        if seen == old:
            return old
        old = seen


@inner
def _wake(state: np.ndarray) -> None:
    """Each member that wakes helps to wake the rest."""
    while True:
        member = fetch_add(state, _UNWOKEN, 1)
        if member >= item(state, _MEMBERS):
            return
        if compare_exchange(state, member * LINE + _ASLEEP, 1, 0):
            _release(item(state, member * LINE + _LOCK))


@inner
def run_on(state: np.ndarray, call: tuple[int, int]) -> None:
    """Make a `packed_call` on every member that wakes before the leader is done. It must take shared work."""
    if len(state) > 1:
        put(state, _FUNCTION, call[0])
        put(state, _ARGUMENTS, call[1])
        put(state, _MEMBERS, len(state))
        put(state, _UNWOKEN, 1)
        _pass_gate(state, int64(_OPEN), int64(0))
        _wake(state)
    _call(call[0], call[1], 0)
    if len(state) > 1 and _pass_gate(state, int64(-_OPEN), int64(0)) != _OPEN:
        _acquire(item(state, _LOCK), 1)


@kernel
def _serve(state: np.ndarray, member: int) -> None:
    while member:  # for ever, but for the call that only loads this kernel
        _acquire(item(state, member * LINE + _LOCK), 1)
        entered = _pass_gate(state, int64(1), int64(_OPEN)) >= _OPEN
        if entered and member < item(state, _MEMBERS):
            _wake(state)
            _call(item(state, _FUNCTION), item(state, _ARGUMENTS), member)
        compare_exchange(state, member * LINE + _ASLEEP, 0, 1)
        if entered and _pass_gate(state, int64(-1), int64(0)) == 1:  # the last one out of a closed gate
            _release(item(state, _LOCK))


class Crew:
    def __init__(self, size: int) -> None:
        self._state, self._started, self._led = np.zeros((size, LINE), np.int64), 0, threading.Lock()
        self._buffers: dict[Any, Any] = {}

    def buffers(self, make: Callable[[], tuple]) -> Any:
        """For whoever leads: what `make` gives, pinned for each member and kept."""
        if make not in self._buffers:
            self._buffers[make] = pin(*(make() for _ in self._state))
        return self._buffers[make]

    def _start(self, member: int) -> None:
        _take_lock(lock := _new_lock(), 1)
        self._state[member, [_LOCK, _ASLEEP]] = lock, 1
        if member:
            threading.Thread(target=_serve, args=(self._state, member), name="galign-crew", daemon=True).start()
        else:
            _serve(self._state, 0)

    @contextlib.contextmanager
    def led(self, members: int) -> Iterator[np.ndarray | None]:
        """The state for `run_on` with so many, this thread among them; None if another thread leads the crew."""
        if not self._led.acquire(blocking=False):
            yield None
            return
        try:
            while members > 1 and self._started < members:
                self._start(self._started)
                self._started += 1
            yield self._state[:members]
        finally:
            self._led.release()


@functools.cache
def _crew(size: int, process: int) -> Crew:
    return Crew(size)


def crew_of(size: int) -> Crew:
    """Each process has its own, because threads do not survive a fork."""
    return _crew(size, os.getpid())
