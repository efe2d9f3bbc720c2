"""Links drawn from given uniforms, at any length. Twin of `link_weights` and `spaced_choices` in torch/readout.py."""

import triton
import triton.language as tl
from torch import Tensor

from galign.kernels.interface import BELOW_ONE, NULL
from galign.kernels.torch.batches import Batch
from galign.kernels.torch.independent import Posteriors
from galign.kernels.torch.readout import Rule
from galign.kernels.triton.independent import ROWS, TILE
from galign.kernels.triton.launch import blocks, kernel, launch, span

CAP, NO_LINK = tl.constexpr(BELOW_ONE), tl.constexpr(NULL)


@triton.jit
def _weights(
    forward: tl.tensor,
    reverse: tl.tensor,
    row: tl.tensor,
    i: tl.tensor,
    wanted: tl.tensor,
    J: tl.tensor,
    I: tl.tensor,
    threshold: tl.tensor,
    RULE: tl.constexpr,
) -> tl.tensor:
    weights = tl.load(forward + row * I + i, wanted, 0.0)
    if RULE != "single":
        other = tl.load(reverse + (row // J * I + i) * J + row % J, wanted, 0.0)
        weights = tl.sqrt(weights * other) if RULE == "agreed" else ((weights + other) / 2 > threshold).to(tl.float32)
    return weights


@kernel
def draw_kernel(
    links: tl.tensor,
    forward: tl.tensor,
    other: tl.tensor,
    uniforms: tl.tensor,
    rows: tl.tensor,
    offsets_e: tl.tensor,
    offsets_f: tl.tensor,
    B: int,
    J: int,
    I: int,
    draws: int,
    threshold: float,
    partners: float,
    RULE: tl.constexpr,
    ROWS: tl.constexpr,
    TILE: tl.constexpr,
) -> None:
    """One generated token a row. `other` is NULL's posterior under the rule "single", else the reverse posterior."""
    row = tl.program_id(0) * ROWS + tl.arange(0, ROWS)[:, None]
    sentence = tl.load(rows + row // J, row < B * J, 0)
    _, n = span(offsets_e, sentence, I)
    start, m = span(offsets_f, sentence, J)
    token, real = start + row % J, (row < B * J) & (row % J < m)

    sums = tl.zeros((ROWS, TILE), tl.float32)
    first = 0
    while first < I:
        i = first + tl.arange(0, TILE)[None, :]
        sums += _weights(forward, other, row, i, real & (i < n), J, I, threshold, RULE)
        first += TILE
    total = tl.sum(sums, 1)[:, None]
    total = total + tl.load(other + row, real, 1.0) if RULE == "single" else tl.maximum(total, partners)

    # A tile stores the draws whose points lie in [low, high), and the last one all that are left, even NaN.
    u, low = tl.load(uniforms + token, real, 0.0), tl.zeros((ROWS, 1), tl.float32)
    first = 0
    while first < I:
        i = first + tl.arange(0, TILE)[None, :]
        below = low + tl.cumsum(_weights(forward, other, row, i, real & (i < n), J, I, threshold, RULE), 1)
        high = tl.max(below, 1)[:, None]
        k = 0
        while k < draws:
            point = tl.minimum((u + k) / draws, CAP) * total
            chosen = first + tl.sum((below <= point).to(tl.int32), 1)[:, None]
            here = real & ~(point < low) & ((point < high) | (first + TILE >= I))
            tl.store(links + token * draws + k, tl.where(chosen < n, chosen, NO_LINK).to(tl.int16), here)
            k += 1
        low = high
        first += TILE


def rule_name(found: list[Posteriors], rule: Rule) -> str:
    return "single" if len(found) == 1 else "agreed" if rule.threshold is None else "threshold"


def choose(links: Tensor, found: list[Posteriors], batch: Batch, uniforms: Tensor, rule: Rule) -> None:
    B, J, I = batch.shape
    launch(
        draw_kernel,
        blocks(B * J, ROWS),
        *(links, found[0].words, found[0].null if len(found) == 1 else found[1].words, uniforms),
        *(batch.rows, batch.given.flat.offsets, batch.generated.flat.offsets),
        *(B, J, I, links.shape[1], float(rule.threshold or 0), float(rule.partners)),
        RULE=rule_name(found, rule),
        ROWS=ROWS,
        TILE=TILE,
    )
