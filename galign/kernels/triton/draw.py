"""Links drawn from given uniforms. Twin of `link_weights` and `spaced_choices` in torch/readout.py."""

import torch
import triton.language as tl
from torch import Tensor

from galign.kernels.interface import BELOW_ONE, NULL
from galign.kernels.torch.batches import Batch
from galign.kernels.torch.independent import Posteriors
from galign.kernels.triton.independent import CELLS
from galign.kernels.triton.launch import blocks, kernel, launch, tile

CAP, NO_LINK = tl.constexpr(BELOW_ONE), tl.constexpr(NULL)


@kernel
def draw_kernel(
    links: tl.tensor,
    forward: tl.tensor,
    other: tl.tensor,
    uniforms: tl.tensor,
    length_e: tl.tensor,
    B: int,
    J: int,
    I: int,
    draws: int,
    threshold: float,
    RULE: tl.constexpr,
    ROWS: tl.constexpr,
    TILE: tl.constexpr,
) -> None:
    """One generated token a row. `other` is NULL's posterior under the rule "single", else the reverse posterior."""
    row = tl.program_id(0) * ROWS + tl.arange(0, ROWS)
    i, inside = tl.arange(0, TILE)[None, :], row < B * J
    stored = inside[:, None] & (i < I)
    weights = tl.load(forward + row[:, None] * I + i, stored, 0.0)
    if RULE == "single":
        total = tl.sum(weights, 1) + tl.load(other + row, inside, 1.0)
    else:
        reverse = tl.load(other + ((row // J)[:, None] * I + i) * J + (row % J)[:, None], stored, 0.0)
        weights = (
            tl.sqrt(weights * reverse) if RULE == "agreed" else ((weights + reverse) / 2 > threshold).to(tl.float32)
        )
        total = tl.maximum(tl.sum(weights, 1), 1.0)
    below, u, n = tl.cumsum(weights, 1), tl.load(uniforms + row, inside, 0.0), tl.load(length_e + row // J, inside, 0)
    k = 0
    while k < draws:
        point = tl.minimum((u + k) / draws, CAP) * total
        chosen = tl.sum((below <= point[:, None]).to(tl.int32), 1)
        tl.store(links + row * draws + k, tl.where(chosen < n, chosen, NO_LINK).to(tl.int16), inside)
        k += 1


def rule(found: list[Posteriors], threshold: float | None) -> str:
    return "single" if len(found) == 1 else "agreed" if threshold is None else "threshold"


def choose(found: list[Posteriors], batch: Batch, uniforms: Tensor, draws: int, threshold: float | None) -> Tensor:
    B, J, I = found[0].words.shape
    links, rows = uniforms.new_empty(B, J, draws, dtype=torch.int16), CELLS // tile(I)
    other = found[0].null if len(found) == 1 else found[1].words
    arguments = links, found[0].words, other, uniforms, batch.given.length, B, J, I, draws, float(threshold or 0)
    launch(draw_kernel, blocks(B * J, rows), *arguments, RULE=rule(found, threshold), ROWS=rows, TILE=tile(I))
    return links
