"""Forward-backward for `Jumps` at any length, linear in I at each step. Twin of torch/forward_backward.py.

One program takes one pair of n given and m generated words. Place 0 is the start, word i is at i + 1 and the end at
n + 1, so bin b leads from s to s + b + MIN_JUMP. Step j = m is the jump to the end.

A step walks over the places twice, a tile at a time: downwards for the running sum that one outer bin needs, then
upwards for the other and for the band. Threads hand values to each other through memory, under one rule: a walk
never loads from an array that it stores to, and a barrier ends it. The interpreter cannot show a breach of that.
"""

from typing import cast

import torch
import triton
import triton.language as tl

from galign.kernels.interface import JUMP_BINS, MIN_JUMP, UNIT, Direction, Jumps
from galign.kernels.torch.batches import Batch
from galign.kernels.torch.independent import Posteriors
from galign.kernels.torch.lexical import Emissions, Evidence
from galign.kernels.triton.launch import MOST_REGISTERS, kernel, launch, span

BINS, ONE = tl.constexpr(JUMP_BINS), tl.constexpr(UNIT)
LOWEST, HIGHEST = tl.constexpr(MIN_JUMP), tl.constexpr(MIN_JUMP + JUMP_BINS - 1)
# A step's record has a row of places for each of: the forward mass, the backward mass that arrives at a place, and
# the sums from a place on and up to the last place of its first bin.
ALPHA, ARRIVE, AFTER, BEFORE, RECORD = map(tl.constexpr, range(5))
_WARP, _WIDE = 32, 256  # places in a tile, one for each thread


def tile(I: int) -> int:
    """A warp for each pair keeps the card full. Long pairs are few, so each gets more threads."""
    return _WARP if I < _WIDE else _WIDE


@triton.jit
def _classes(jump_class: tl.tensor, words: tl.tensor, s: tl.tensor, n: tl.tensor) -> tl.tensor:
    word = (s >= 1) & (s <= n)
    return tl.load(jump_class + tl.load(words + s - 1, word, 0), word, 0)


@triton.jit
def _stage_moves(
    moves: tl.tensor,
    weights: tl.tensor,
    jump_class: tl.tensor,
    words: tl.tensor,
    n: tl.tensor,
    W: tl.tensor,
    TILE: tl.constexpr,
) -> None:
    """moves[b, s] is the probability of going from s to one place of bin b."""
    bins = tl.arange(0, BINS)[:, None]
    first = 0
    while first <= n:
        s = first + tl.arange(0, TILE)[None, :]
        to = s + bins + LOWEST
        size = tl.where(bins == BINS - 1, n + 1, tl.minimum(to, n + 1)) - tl.where(bins == 0, 1, tl.maximum(to, 1)) + 1
        weight = tl.load(weights + _classes(jump_class, words, s, n) * BINS + bins, size > 0, 0.0)
        move = weight / tl.sum(weight, 0)[None, :] / tl.maximum(size, 1).to(tl.float32)
        tl.store(moves + bins * W + s, move, s <= n)
        first += TILE


@triton.jit
def _emission(
    emit: tl.tensor,
    evidence: tl.tensor,
    t: tl.tensor,
    j: tl.tensor,
    n: tl.tensor,
    m: tl.tensor,
    J: tl.tensor,
    I: tl.tensor,
    linked: tl.tensor,
    floor: tl.tensor,
    EVIDENCE: tl.constexpr,
) -> tl.tensor:
    """The weight of arriving at the places t in step j. One pair has fewer than 2³¹ cells."""
    word = (t >= 1) & (t <= n) & (j < m)
    weight = tl.load(emit + (j * I + t - 1), word, 0.0)
    if EVIDENCE:
        weight *= tl.load(evidence + ((t - 1) * J + j), word, 0.0) + floor
    return tl.where((j == m) & (t == n + 1), 1.0, weight * linked)


@triton.jit
def _push(alpha: tl.tensor, moves: tl.tensor, t: tl.tensor, n: tl.tensor, W: tl.tensor) -> tuple:
    """What reaches the places t through the inner bins, and what first reaches them through the last bin."""
    bins = tl.arange(0, BINS)[:, None]
    s = t[None, :] - bins - LOWEST
    there = (s >= 0) & (s <= n) & (bins > 0)
    flow = tl.load(alpha + s, there, 0.0) * tl.load(moves + bins * W + s, there, 0.0)
    return tl.sum(tl.where(bins < BINS - 1, flow, 0.0), 0), tl.sum(tl.where(bins == BINS - 1, flow, 0.0), 0)


@triton.jit
def _arrivals(record: tl.tensor, s: tl.tensor, n: tl.tensor, W: tl.tensor) -> tl.tensor:
    """[BINS, places]: what arrives in each bin of s, and 0 for the first bin."""
    bins = tl.arange(0, BINS)[:, None]
    to = s[None, :] + bins + LOWEST
    return tl.load(
        record + tl.where(bins == BINS - 1, AFTER, ARRIVE) * W + to, (bins > 0) & (to >= 0) & (to <= n + 1), 0.0
    )


@triton.jit
def _count_jumps(
    jumps: tl.tensor,
    records: tl.tensor,
    moves: tl.tensor,
    jump_class: tl.tensor,
    words: tl.tensor,
    n: tl.tensor,
    m: tl.tensor,
    W: tl.tensor,
    TILE: tl.constexpr,
) -> None:
    """Add sum_j alpha_j[s] moves[b, s] (what arrives in bin b) to the class of s, with integer atomics."""
    bins = tl.arange(0, BINS)[:, None]
    first = 0
    while first <= n:
        s = first + tl.arange(0, TILE)
        flow = tl.zeros((BINS, TILE), tl.float32)
        j = 0
        while j <= m:
            record = records + j * (W * RECORD).to(tl.int64)
            before = tl.load(record + W * BEFORE + s, s <= n, 0.0)
            arriving = tl.where(bins == 0, before[None, :], _arrivals(record, s, n, W))
            flow += tl.load(record + W * ALPHA + s, s <= n, 0.0)[None, :] * arriving
            j += 1
        state = s[None, :] <= n
        amount = (flow * tl.load(moves + bins * W + s[None, :], state, 0.0) * ONE + 0.5).to(tl.int64)
        counts = jumps + _classes(jump_class, words, s[None, :], n) * BINS + bins
        tl.atomic_add(counts, amount, state & (amount != 0), sem="relaxed")
        first += TILE


@triton.jit
def _fill_padding(
    posterior: tl.tensor,
    null_posterior: tl.tensor,
    n: tl.tensor,
    m: tl.tensor,
    J: tl.tensor,
    I: tl.tensor,
    BLOCK: tl.constexpr,
) -> None:
    first = 0
    while first < J * I:
        cell = first + tl.arange(0, BLOCK)
        tl.store(posterior + cell, 0.0, (cell < J * I) & ((cell % I >= n) | (cell >= m * I)))
        tl.store(null_posterior + cell, 1.0, (cell >= m) & (cell < J))
        first += BLOCK


@kernel
def forward_backward_kernel(
    posterior: tl.tensor,
    null_posterior: tl.tensor,
    likelihood: tl.tensor,
    jumps: tl.tensor,
    reached: tl.tensor,
    scales: tl.tensor,
    moves: tl.tensor,
    carried: tl.tensor,
    records: tl.tensor,
    emit: tl.tensor,
    null_emit: tl.tensor,
    evidence: tl.tensor,
    weights: tl.tensor,
    jump_class: tl.tensor,
    rows: tl.tensor,
    words_e: tl.tensor,
    offsets_e: tl.tensor,
    offsets_f: tl.tensor,
    J: int,
    I: int,
    learning: int,
    linked: float,
    null: float,
    floor: float,
    EVIDENCE: tl.constexpr,
    TILE: tl.constexpr,
) -> None:
    """`learning` is 1 to keep every step's record and count jumps, and 0 to reuse one record."""
    b, W = tl.program_id(0).to(tl.int64), I + 2
    start, n = span(offsets_e, tl.load(rows + b), I)
    _, m = span(offsets_f, tl.load(rows + b), J)
    cells, stride = b * J * I, (learning * W * RECORD).to(tl.int64)
    posterior, reached, emit, evidence = posterior + cells, reached + cells, emit + cells, evidence + cells
    null_posterior, null_emit, scales = null_posterior + b * J, null_emit + b * J, scales + b * (J + 1)
    moves, records = moves + b * BINS * W, records + b * (learning * J + 1) * W * RECORD
    unscaled, stayed = carried + b * 2 * W, carried + (b * 2 + 1) * W
    up, top = tl.arange(0, TILE), (n + 1) // TILE * TILE
    down = TILE - 1 - up
    _fill_padding(posterior, null_posterior, n, m, J, I, 4 * TILE)
    _stage_moves(moves, weights, jump_class, words_e + start, n, W, TILE)
    tl.debug_barrier()

    scale = 1.0
    log = 0.0
    j = 0
    while j <= m:
        record, stay = records + j * stride, tl.load(null_emit + j, j < m, 0.0) * null
        far = 0.0
        first = top
        while first >= 0:
            s = first + down
            alpha = tl.where((j == 0) & (s == 0), 1.0, tl.load(unscaled + s, (j > 0) & (s <= n), 0.0) / scale)
            back = alpha * tl.load(moves + s, s <= n, 0.0)
            tl.store(record + W * ALPHA + s, alpha, s <= n)
            tl.store(record + W * AFTER + s, far + tl.cumsum(back, 0), s <= n)
            far += tl.sum(back, 0)
            first -= TILE
        tl.debug_barrier()
        far = 0.0
        scale = stay
        first = 0
        while first <= top:
            t = first + up
            near, onward = _push(record + W * ALPHA, moves, t, n, W)
            behind = tl.load(record + W * AFTER + t - LOWEST, t - LOWEST <= n, 0.0)
            weight = _emission(emit, evidence, t, j, n, m, J, I, linked, floor, EVIDENCE)
            weight *= near + behind + (far + tl.cumsum(onward, 0))
            tl.store(reached + (j * I + t - 1), weight, (t >= 1) & (t <= n) & (j < m))
            tl.store(unscaled + t, weight + stay * tl.load(record + W * ALPHA + t, t <= n, 0.0), t <= n)
            far += tl.sum(onward, 0)
            scale += tl.sum(weight, 0)
            first += TILE
        tl.store(scales + j, scale)
        tl.debug_barrier()
        log += tl.log(scale)
        j += 1
    tl.store(likelihood + b, log)

    while j > 0:
        j -= 1
        record, stay = records + j * stride, tl.load(null_emit + j, j < m, 0.0) * null
        scale = tl.load(scales + j)
        mass = 0.0
        far = 0.0
        first = top
        while first >= 0:
            t = first + down
            word = (t >= 1) & (t <= n) & (j < m)
            beta = tl.where(j == m, 1.0, tl.load(unscaled + t, (j < m) & (t <= n), 0.0)) / scale
            p = tl.load(reached + (j * I + t - 1), word, 0.0) * beta
            arrive = _emission(emit, evidence, t, j, n, m, J, I, linked, floor, EVIDENCE) * beta
            tl.store(posterior + (j * I + t - 1), p, word)
            tl.store(stayed + t, beta * stay, t <= n)
            tl.store(record + W * ARRIVE + t, arrive, t <= n + 1)
            tl.store(record + W * AFTER + t, far + tl.cumsum(arrive, 0), t <= n + 1)
            far += tl.sum(arrive, 0)
            mass += tl.sum(p, 0)
            first -= TILE
        tl.store(null_posterior + j, tl.maximum(1 - mass, 0.0), j < m)
        tl.debug_barrier()
        far = 0.0
        first = 0
        while first <= n:
            s = first + up
            entering = tl.load(record + W * ARRIVE + s + LOWEST, (s + LOWEST >= 0) & (s <= n), 0.0)
            before = far + tl.cumsum(entering, 0)
            move = tl.load(moves + tl.arange(0, BINS)[:, None] * W + s[None, :], s[None, :] <= n, 0.0)
            pulled = tl.sum(move * _arrivals(record, s, n, W), 0) + before * tl.load(moves + s, s <= n, 0.0)
            tl.store(record + W * BEFORE + s, before, s <= n)
            tl.store(unscaled + s, pulled + tl.load(stayed + s, s <= n, 0.0), s <= n)
            far += tl.sum(entering, 0)
            first += TILE
        tl.debug_barrier()
    if learning > 0:
        _count_jumps(jumps, records, moves, jump_class, words_e + start, n, m, W, TILE)


def jump_posteriors(
    emit: Emissions, evidence: Evidence | None, direction: Direction, batch: Batch, with_jumps: bool
) -> Posteriors:
    (B, J, I), new, order = batch.shape, emit.words.new_empty, cast(Jumps, direction.order)
    found = Posteriors(new(B, J, I), new(B, J), new(B))
    jumps = order.weights.new_zeros(order.weights.shape, dtype=torch.int64) if with_jumps else batch.rows
    records = new(B, J + 1 if with_jumps else 1, RECORD.value, I + 2)
    other, (floor, null_factor) = evidence or (emit.words, (0, 1))
    launch(
        forward_backward_kernel,
        B,
        *(*found[:3], jumps, new(B, J, I), new(B, J + 1), new(B, JUMP_BINS, I + 2), new(B, 2, I + 2), records),
        *(*emit, other, order.weights, direction.lexicon.given.jump_class),
        *(batch.rows, *batch.given.flat, batch.generated.flat.offsets, J, I, int(with_jumps)),
        *map(float, (1 - order.null, order.null * null_factor, floor)),
        EVIDENCE=evidence is not None,
        TILE=tile(I),
        num_warps=tile(I) // _WARP,
        maxnreg=MOST_REGISTERS,
    )
    return found._replace(jumps=jumps if with_jumps else None)
