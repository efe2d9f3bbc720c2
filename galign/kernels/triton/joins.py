"""One word to several, a cell a lane. Twin of torch/joins.py."""

import triton
import triton.language as tl
from torch import Tensor

from galign.kernels.triton.launch import blocks, kernel, launch

_BLOCK = 256


@triton.jit
def _with_loan(cell: tl.tensor, at: tl.tensor, length: tl.tensor, inside: tl.tensor, rate: tl.tensor) -> tuple:
    """A cell that stands at `at` in its row, and its loan."""
    here = tl.load(cell, inside, 0.0)
    beside = tl.load(cell - 1, inside & (at > 0), 0.0) + tl.load(cell + 1, inside & (at + 1 < length), 0.0)
    return here, (1 - here) * tl.minimum(rate * beside, 1.0)


@kernel
def join_kernel(
    new_forward: tl.tensor,
    new_reverse: tl.tensor,
    forward: tl.tensor,
    reverse: tl.tensor,
    B: int,
    J: int,
    I: int,
    rate: float,
    FINAL: tl.constexpr,
    BLOCK: tl.constexpr,
) -> None:
    cell = tl.program_id(0).to(tl.int64) * BLOCK + tl.arange(0, BLOCK)
    b, j, i = cell // I // J, cell // I % J, cell % I
    mirrored, inside = (b * I + i) * J + j, b < B
    f, forward_loan = _with_loan(forward + cell, i, I, inside, rate)
    r, reverse_loan = _with_loan(reverse + mirrored, j, J, inside, rate)
    if FINAL:
        forward_loan, reverse_loan = forward_loan * r, reverse_loan * f
    tl.store(new_forward + cell, f + forward_loan, inside)
    tl.store(new_reverse + mirrored, r + reverse_loan, inside)


def joined(forward: Tensor, reverse: Tensor, rate: float, final: bool) -> tuple[Tensor, Tensor]:
    new = forward.new_empty(forward.shape), reverse.new_empty(reverse.shape)
    arguments = *new, forward, reverse, *forward.shape, float(rate)
    launch(join_kernel, blocks(forward.numel(), _BLOCK), *arguments, FINAL=final, BLOCK=_BLOCK)
    return new
