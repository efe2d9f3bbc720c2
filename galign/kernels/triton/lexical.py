"""Count look-up fused with t(f | e), for one direction or for both that share a table. Twin of torch/lexical.py."""

from typing import cast

import torch
import triton
import triton.language as tl
from torch import Tensor

from galign.corpus.spelling import SIGNATURE_WORDS
from galign.kernels.interface import MIN_DICE, UNIT, Lexicon, Scorer
from galign.kernels.torch.batches import Batch
from galign.kernels.torch.lexical import Emissions, null_emissions, own_words
from galign.kernels.triton.launch import blocks, kernel, launch
from galign.kernels.triton.table import MIX, DirectoryCounts, find

PER_UNIT, WORDS, DICE = tl.constexpr(1 / UNIT), tl.constexpr(SIGNATURE_WORDS), tl.constexpr(MIN_DICE)
_BLOCK = 128  # one cell a thread; two spill registers at five levels


@triton.jit
def _bits_set(x: tl.tensor) -> tl.tensor:
    x = (x & 0x55555555) + (x >> 1 & 0x55555555)
    x = (x & 0x33333333) + (x >> 2 & 0x33333333)
    x = (x + (x >> 4)) & 0x0F0F0F0F
    x = x + (x >> 8)
    return (x + (x >> 16)) & 0x3F


@kernel
def lexical_kernel(
    forward: tl.tensor,
    reverse: tl.tensor,
    words_e: tl.tensor,
    words_f: tl.tensor,
    length_e: tl.tensor,
    length_f: tl.tensor,
    own: tl.tensor,
    keys: tl.tensor,
    values: tl.tensor,
    directory: tl.tensor,
    classes_e: tl.tensor,
    share_e: tl.tensor,
    base_e: tl.tensor,
    signature_e: tl.tensor,
    totals_e: tl.tensor,
    classes_f: tl.tensor,
    share_f: tl.tensor,
    base_f: tl.tensor,
    signature_f: tl.tensor,
    totals_f: tl.tensor,
    bits: int,
    size_e: int,
    size_f: int,
    B: int,
    J: int,
    I: int,
    alpha: float,
    floor: float,
    spelling: float,
    discount: float,
    LEVELS: tl.constexpr,
    SPELLING: tl.constexpr,
    BOTH: tl.constexpr,
    OWN: tl.constexpr,
    BLOCK: tl.constexpr,
) -> None:
    """One cell a lane. forward: [B, J, I]; reverse: [B, I, J]."""
    cell = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK)
    inside = cell < B * J * I
    b, j, i = cell // (J * I), cell // I % J, cell % I
    real = inside & (i < tl.load(length_e + b, inside, 0)) & (j < tl.load(length_f + b, inside, 0))
    e, f = tl.load(words_e + b * I + i, real, 0), tl.load(words_f + b * J + j, real, 0)

    alike = tl.zeros((BLOCK,), tl.float32)
    if SPELLING:
        common, total = tl.zeros((BLOCK,), tl.int32), tl.zeros((BLOCK,), tl.int32)
        for k in tl.static_range(WORDS):
            x, y = tl.load(signature_e + e * WORDS + k), tl.load(signature_f + f * WORDS + k)
            common, total = common + _bits_set(x & y), total + _bits_set(x) + _bits_set(y)
        alike = tl.maximum(2.0 * common.to(tl.float32) / total.to(tl.float32) - DICE, 0.0) / (1 - DICE)
        alike = spelling * alike * alike
    taken = tl.zeros((BLOCK,), tl.float32)
    if OWN:
        taken = (tl.load(own + b * J + j, real, -1) == e).to(tl.float32)

    first_f, first_e = tl.load(base_f + f) + alike, tl.load(base_e + e) + alike
    t_f, t_e = first_f, first_e
    for level in tl.static_range(LEVELS):
        class_e = tl.load(classes_e + e * LEVELS + level).to(tl.int64) + level * size_e
        class_f = tl.load(classes_f + f * LEVELS + level).to(tl.int64)
        slot, hit = find(keys, directory, bits, (class_e * size_f + class_f) * MIX, real)
        count = tl.maximum(tl.load(values + slot, hit, 0).to(tl.float32) * PER_UNIT - taken - discount, 0.0)
        t_f = count * tl.load(share_f + f * LEVELS + level) + alpha * ((1 - floor) * t_f + floor * first_f)
        t_f = t_f / (tl.load(totals_e + class_e).to(tl.float32) * PER_UNIT - taken + alpha)
        if BOTH:
            t_e = count * tl.load(share_e + e * LEVELS + level) + alpha * ((1 - floor) * t_e + floor * first_e)
            t_e = t_e / (tl.load(totals_f + level * size_f + class_f).to(tl.float32) * PER_UNIT + alpha)
    tl.store(forward + cell, tl.where(real, t_f, 0.0), inside)
    if BOTH:
        tl.store(reverse + (b * I + i) * J + j, tl.where(real, t_e, 0.0), inside)


def _look_up(lexicon: Lexicon, mirror: Lexicon | None, batch: Batch, own: Tensor | None) -> list[Emissions]:
    """`mirror` is the reverse lexicon if it shares the table, and then its prior too."""
    table, e, f, prior = cast(DirectoryCounts, lexicon.pairs), batch.given, batch.generated, lexicon.prior
    (B, I), J = e.words.shape, f.words.shape[1]
    forward = e.words.new_empty(B, J, I, dtype=torch.float32)
    reverse = forward.new_empty(B, I, J) if mirror else forward
    launch(
        lexical_kernel,
        blocks(B * J * I, _BLOCK),
        *(forward, reverse, e.words, f.words, e.length, f.length, f.words if own is None else own_words(batch, own)),
        *(table.keys, table.values, table.directory),
        *(*lexicon.given[:4], lexicon.totals, *lexicon.generated[:4], (mirror or lexicon).totals),
        *(table.bits, table.given, table.generated, B, J, I),
        *map(float, (prior.alpha, prior.floor, prior.spelling, prior.discount)),
        LEVELS=table.levels,
        SPELLING=prior.spelling > 0,
        BOTH=mirror is not None,
        OWN=own is not None,
        BLOCK=_BLOCK,
    )
    found = [Emissions(forward, null_emissions(lexicon, batch, own))]
    return [*found, Emissions(reverse, null_emissions(mirror, batch.swapped(), None))] if mirror else found


def emissions(scorer: Scorer, batch: Batch, own: Tensor | None) -> list[Emissions]:
    reverse = scorer.reverse.lexicon if scorer.reverse else None
    found = _look_up(scorer.forward.lexicon, reverse if scorer.shared else None, batch, own)
    return found + _look_up(reverse, None, batch.swapped(), None) if reverse and not scorer.shared else found
