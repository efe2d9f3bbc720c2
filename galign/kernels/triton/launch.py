"""Every kernel is defined and started through here."""

import contextlib
import inspect
from collections.abc import Callable
from typing import Any

import torch
import triton
from torch import Tensor


def kernel(function: Callable[..., None]) -> Any:
    """`triton.jit` that does not specialise on integers, so that a new length does not mean a new compilation."""
    parameters = inspect.signature(function).parameters.values()
    return triton.jit(function, do_not_specialize=[p.name for p in parameters if p.annotation is int])


def launch(function: Any, programs: int, *arguments: Any, **constants: Any) -> None:
    """The first argument is a tensor on the device to run on. Tensors that are written must be contiguous."""
    dense = [argument.contiguous() if isinstance(argument, Tensor) else argument for argument in arguments]
    with torch.cuda.device(dense[0].device) if dense[0].is_cuda else contextlib.nullcontext():
        function[(programs,)](*dense, **constants)


def tile(length: int) -> int:
    """The power of two that holds so many positions."""
    return max(1 << (length - 1).bit_length(), 16)


def blocks(items: int, size: int) -> int:
    return -(-items // size)
