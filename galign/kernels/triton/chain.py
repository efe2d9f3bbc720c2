"""Forward-backward with each sentence's moves held in registers. Twin of torch/chain.py.

Axis 1 is the state moved from and axis 2 the state moved to, so word i is at i + 1 and column 0 stays empty.
Products are elementwise: `tl.dot` would round to TF32, and every sentence has a matrix of its own.
"""

import triton.language as tl
from torch import Tensor

from galign.kernels.interface import JUMP_BINS, MIN_JUMP, Jumps
from galign.kernels.torch.batches import Batch
from galign.kernels.torch.chain import expected_jumps, moves
from galign.kernels.torch.independent import Posteriors
from galign.kernels.torch.lexical import Emissions
from galign.kernels.triton.launch import blocks, kernel, launch, tile

BINS, LOWEST = tl.constexpr(JUMP_BINS), tl.constexpr(MIN_JUMP)
# States in a tile: (sentences in a program, warps). A tile of 128 does not fit the registers.
SHAPES = {16: (2, 4), 32: (1, 4), 64: (1, 8)}


@kernel
def chain_kernel(
    posterior: tl.tensor,
    likelihood: tl.tensor,
    alphas: tl.tensor,
    arrivals: tl.tensor,
    scales: tl.tensor,
    emit: tl.tensor,
    null_emit: tl.tensor,
    weights: tl.tensor,
    classes: tl.tensor,
    length_e: tl.tensor,
    length_f: tl.tensor,
    B: int,
    J: int,
    I: int,
    null: float,
    JUMPS: tl.constexpr,
    ROWS: tl.constexpr,
    TILE: tl.constexpr,
) -> None:
    """alphas, arrivals: [B, J + 1, I + 1] as `expected_jumps` takes them, written only for JUMPS. scales: [B, J]."""
    b, s = tl.program_id(0) * ROWS + tl.arange(0, ROWS)[:, None], tl.arange(0, TILE)[None, :]
    inside = b < B
    n, m = tl.load(length_e + b, inside, 1).to(tl.int32), tl.load(length_f + b, inside, 0).to(tl.int32)
    state, word = inside & (s <= I), inside & (s >= 1) & (s <= I)

    # An outer bin's weight is shared by the destinations in it, of which the end is one.
    first = weights + tl.load(classes + b * (I + 1) + s, state, 0).to(tl.int32) * BINS
    before = 1.0 / tl.maximum(s + LOWEST, 1).to(tl.float32)
    after = 1.0 / tl.maximum(n + 3 - s - BINS - LOWEST, 1).to(tl.float32)
    bins = tl.minimum(tl.maximum(s[:, None, :] - s[:, :, None] - LOWEST, 0), BINS - 1)
    share = tl.where(bins == 0, before[:, :, None], tl.where(bins == BINS - 1, after[:, :, None], 1.0))
    move = tl.where(((s >= 1) & (s <= n))[:, None, :], tl.load(first[:, :, None] + bins) * share, 0.0)
    end_bin = tl.minimum(tl.maximum(n + 1 - s - LOWEST, 0), BINS - 1)
    end = tl.load(first + end_bin) * tl.where(end_bin == 0, before, tl.where(end_bin == BINS - 1, after, 1.0))
    norm = 1.0 / (tl.sum(move, 2) + end)
    move, end = move * norm[:, :, None], end * norm

    alpha, log = tl.where(s == 0, 1.0, tl.zeros((ROWS, TILE), tl.float32)), tl.zeros((ROWS, 1), tl.float32)
    j = 0
    while j < J:
        row = b * J + j
        if JUMPS:
            tl.store(alphas + (row + b) * (I + 1) + s, alpha, state)
        stay = tl.where(j < m, tl.load(null_emit + row, inside, 1.0) * null, 1.0)
        reached = tl.sum(alpha[:, :, None] * move, 1) * tl.load(emit + row * I + s - 1, word, 0.0) * (1 - null)
        scale = tl.sum(reached, 1)[:, None] + stay
        tl.store(posterior + row * I + s - 1, reached, word)
        tl.store(scales + row, scale, inside)
        alpha, log = (reached + alpha * stay) / scale, log + tl.log(scale)
        j += 1
    total = tl.sum(alpha * end, 1)[:, None]
    tl.store(likelihood + b, log + tl.log(total), inside)
    if JUMPS:
        tl.store(alphas + (b * J + J + b) * (I + 1) + s, alpha, state)
        tl.store(arrivals + (b * J + J + b) * (I + 1) + n, 1.0 / total, inside)
    tl.debug_barrier()  # what one thread stored above, another may load below

    beta = end / total
    while j > 0:
        j -= 1
        row = b * J + j
        stay = tl.where(j < m, tl.load(null_emit + row, inside, 1.0) * null, 1.0)
        beta = beta / tl.load(scales + row, inside, 1.0)
        reached = tl.load(posterior + row * I + s - 1, word, 0.0)
        tl.debug_barrier()  # several threads may hold one element: all load it before any overwrites it
        tl.store(posterior + row * I + s - 1, reached * beta, word)
        arrive = tl.load(emit + row * I + s - 1, word, 0.0) * (1 - null) * beta
        if JUMPS:
            tl.store(arrivals + (row + b) * (I + 1) + s - 1, arrive, word)
        beta = tl.sum(move * arrive[:, None, :], 2) + beta * stay


def chain_posteriors(emit: Emissions, order: Jumps, classes: Tensor, batch: Batch, with_jumps: bool) -> Posteriors:
    (B, J, I), new = emit.words.shape, emit.words.new_empty
    words, likelihood, scales = new(B, J, I), new(B), new(B, J)
    alphas, arrivals = (emit.words.new_zeros(B, J + 1, I + 1) if with_jumps else words for _ in range(2))
    rows, warps = SHAPES[tile(I + 1)]
    launch(
        chain_kernel,
        blocks(B, rows),
        *(words, likelihood, alphas, arrivals, scales, *emit, order.weights, classes),
        *(batch.given.length, batch.generated.length, B, J, I, float(order.null)),
        JUMPS=with_jumps,
        ROWS=rows,
        TILE=tile(I + 1),
        num_warps=warps,
        maxnreg=255,  # left to itself, ptxas spills to fit more programs on a multiprocessor
    )
    # Jumps are learnt from a small sample, so they are left to torch and cost the kernel no registers.
    jumps = expected_jumps(alphas, arrivals, moves(order, classes, batch)) if with_jumps else None
    return Posteriors(words, (1 - words.sum(2)).clamp(min=0), likelihood, jumps)
