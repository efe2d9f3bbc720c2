"""Posteriors under `Uniform`, `Diagonal` and `Distortion`. Twin of torch/independent.py."""

import triton.language as tl
from torch import Tensor

from galign.kernels.interface import DISTORTION_BINS, MAX_DISTORTION, UNIT, Diagonal, Distortion, Uniform
from galign.kernels.torch.batches import Batch
from galign.kernels.torch.independent import Posteriors
from galign.kernels.torch.lexical import Emissions
from galign.kernels.triton.launch import blocks, kernel, launch, tile

ONE, FAR, BINS = tl.constexpr(UNIT), tl.constexpr(MAX_DISTORTION), tl.constexpr(DISTORTION_BINS)
CELLS = 512  # in one program


@kernel
def independent_kernel(
    posterior: tl.tensor,
    null_posterior: tl.tensor,
    logs: tl.tensor,
    emit: tl.tensor,
    null_emit: tl.tensor,
    length_e: tl.tensor,
    length_f: tl.tensor,
    counts: tl.tensor,
    own: tl.tensor,
    B: int,
    J: int,
    I: int,
    tension: float,
    null: float,
    shift: float,
    phi: float,
    ORDER: tl.constexpr,
    OWN: tl.constexpr,
    ROWS: tl.constexpr,
    TILE: tl.constexpr,
) -> None:
    """One generated token a row."""
    row = tl.program_id(0) * ROWS + tl.arange(0, ROWS)[:, None]
    i, j, inside = tl.arange(0, TILE)[None, :], row % J, row < B * J
    n = tl.load(length_e + row // J, inside, 1).to(tl.int32)
    m = tl.load(length_f + row // J, inside, 1).to(tl.int32)
    if ORDER == "Uniform":
        null_prior = 1.0 / (n + 1).to(tl.float32)
        prior = null_prior
    elif ORDER == "Diagonal":
        distance = (i.to(tl.float32) + shift) / n.to(tl.float32) - (j.to(tl.float32) + shift) / m.to(tl.float32)
        prior = tl.where(i < n, tl.exp(tl.maximum(-tension * tl.abs(distance), -60.0)), 0.0)
        prior = (1 - null) * prior / tl.maximum(tl.sum(prior, 1)[:, None], 1e-37)
        null_prior = null
    else:
        centre = (j + 1) * n // m - 1
        r = tl.minimum(tl.maximum(i - centre, -FAR), FAR)
        count, null_count = tl.load(counts + r + FAR), tl.load(counts + BINS - 1 + 0 * row)
        everything = tl.sum(tl.load(counts + tl.arange(0, 16), tl.arange(0, 16) < BINS, 0))
        if OWN:
            link = tl.load(own + row, inside, -1)
            count -= ((link >= 0) & (r == tl.minimum(tl.maximum(link - centre, -FAR), FAR))).to(tl.int64) * ONE
            null_count -= (link < 0).to(tl.int64) * ONE
            everything -= ONE
        mass = everything.to(tl.float32) / ONE + BINS * phi
        sharing = tl.where(r == -FAR, centre - FAR + 1, tl.where(r == FAR, n - centre - FAR, 1))
        prior = (count.to(tl.float32) / ONE + phi) / mass / tl.maximum(sharing, 1).to(tl.float32)
        null_prior = (null_count.to(tl.float32) / ONE + phi) / mass
    cell, stored = row * I + i, inside & (i < I)
    weights = tl.load(emit + cell, stored, 0.0) * prior
    null_weight = tl.maximum(tl.where(j < m, tl.load(null_emit + row, inside, 1.0) * null_prior, 1.0), 1e-37)
    total = tl.sum(weights, 1)[:, None] + null_weight
    tl.store(posterior + cell, weights / total, stored)
    tl.store(null_posterior + row, null_weight / total, inside)
    tl.store(logs + row, tl.log(total), inside)


def independent_posteriors(
    emit: Emissions, order: Uniform | Diagonal | Distortion, batch: Batch, own: Tensor | None
) -> Posteriors:
    (B, J, I), lengths = emit.words.shape, (batch.given.length, batch.generated.length)
    words, null, logs = emit.words.new_empty(B, J, I), emit.words.new_empty(B, J), emit.words.new_empty(B, J)
    diagonal = order[:3] if isinstance(order, Diagonal) else (0, 0, 0)
    counts, phi = order if isinstance(order, Distortion) else (lengths[0], 0)
    rows = CELLS // tile(I)
    launch(
        independent_kernel,
        blocks(B * J, rows),
        *(words, null, logs, *emit, *lengths, counts, lengths[0] if own is None else own, B, J, I),
        *map(float, (*diagonal, phi)),
        ORDER=type(order).__name__,
        OWN=own is not None and isinstance(order, Distortion),
        ROWS=rows,
        TILE=tile(I),
    )
    return Posteriors(words, null, logs.sum(1))
