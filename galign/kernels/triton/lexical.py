"""Count look-up fused with t(f | e), for one direction or for both that share a table. Twin of torch/lexical.py."""

import functools
from typing import cast

import torch
import triton
import triton.language as tl
from torch import Tensor

from galign.corpus.spelling import SIGNATURE_WORDS
from galign.kernels.interface import UNIT, Lexicon, Scorer, Words
from galign.kernels.torch.batches import Batch
from galign.kernels.torch.lexical import Emissions
from galign.kernels.triton.launch import MOST_REGISTERS, blocks, kernel, launch, span
from galign.kernels.triton.table import MIX, DirectoryCounts, find

PER_UNIT, WORDS = tl.constexpr(1 / UNIT), tl.constexpr(SIGNATURE_WORDS)
ONE = tl.constexpr(UNIT)
_BLOCK = 128  # one cell a thread; two spill registers at five levels


@triton.jit
def _bits_set(x: tl.tensor) -> tl.tensor:
    x = (x & 0x55555555) + (x >> 1 & 0x55555555)
    x = (x & 0x33333333) + (x >> 2 & 0x33333333)
    x = (x + (x >> 4)) & 0x0F0F0F0F
    x = x + (x >> 8)
    return (x + (x >> 16)) & 0x3F


@triton.jit
def _from_null(
    unlinked: tl.tensor,
    word: tl.tensor,
    size: tl.tensor,
    taken: tl.tensor,
    base: tl.tensor,
    mass: tl.tensor,
    discount: tl.tensor,
    wanted: tl.tensor,
) -> tl.tensor:
    """t(f | NULL) for words of these classes, of which there are `size`."""
    count = tl.maximum((tl.load(unlinked + word, wanted, 0) - taken).to(tl.float32) * PER_UNIT - discount, 0.0)
    return (count + mass * base) / ((tl.load(unlinked + size) - taken).to(tl.float32) * PER_UNIT + mass)


@kernel
def lexical_kernel(
    forward: tl.tensor,
    forward_null: tl.tensor,
    reverse: tl.tensor,
    reverse_null: tl.tensor,
    rows: tl.tensor,
    words_e: tl.tensor,
    offsets_e: tl.tensor,
    words_f: tl.tensor,
    offsets_f: tl.tensor,
    own: tl.tensor,
    keys: tl.tensor,
    values: tl.tensor,
    directory: tl.tensor,
    classes_e: tl.tensor,
    within_class_e: tl.tensor,
    base_e: tl.tensor,
    signature_e: tl.tensor,
    totals_e: tl.tensor,
    unlinked_e: tl.tensor,
    classes_f: tl.tensor,
    within_class_f: tl.tensor,
    base_f: tl.tensor,
    signature_f: tl.tensor,
    totals_f: tl.tensor,
    unlinked_f: tl.tensor,
    bits: int,
    size_e: int,
    size_f: int,
    B: int,
    J: int,
    I: int,
    alpha: float,
    null_alpha: float,
    floor: float,
    spelling: float,
    least_dice: float,
    discount: float,
    LEVELS: tl.constexpr,
    SPELLING: tl.constexpr,
    BOTH: tl.constexpr,
    OWN: tl.constexpr,
    BLOCK: tl.constexpr,
) -> None:
    """One cell a lane. forward: [B, J, I]; reverse: [B, I, J]. The first cell of a row also gives its NULL."""
    cell = tl.program_id(0) * BLOCK + tl.arange(0, BLOCK)
    inside = cell < B * J * I
    b, j, i = cell // (J * I), cell // I % J, cell % I
    row = tl.load(rows + b, inside, 0)
    start_e, n = span(offsets_e, row, I)
    start_f, m = span(offsets_f, row, J)
    real = inside & (i < n) & (j < m)
    e, f = tl.load(words_e + start_e + i, real, 0), tl.load(words_f + start_f + j, real, 0)

    alike = tl.zeros((BLOCK,), tl.float32)
    if SPELLING:
        common, total = tl.zeros((BLOCK,), tl.int32), tl.zeros((BLOCK,), tl.int32)
        for k in tl.static_range(WORDS):
            x, y = tl.load(signature_e + e * WORDS + k), tl.load(signature_f + f * WORDS + k)
            common, total = common + _bits_set(x & y), total + _bits_set(x) + _bits_set(y)
        alike = tl.maximum(2.0 * common.to(tl.float32) / total.to(tl.float32) - least_dice, 0.0) / (1 - least_dice)
        alike = spelling * alike * alike
    taken, taken_null = tl.zeros((BLOCK,), tl.float32), tl.zeros((BLOCK,), tl.int64)
    if OWN:
        link = tl.load(own + start_f + j, real, -1).to(tl.int32)
        taken = (tl.load(words_e + start_e + link, real & (link >= 0), -1) == e).to(tl.float32)
        taken_null = (link < 0).to(tl.int64) * ONE

    first_f, first_e = tl.load(base_f + f), tl.load(base_e + e)
    word_f = tl.load(classes_f + f * LEVELS + LEVELS - 1)
    null = _from_null(unlinked_f, word_f, size_f, taken_null, first_f, null_alpha, discount, real & (i == 0))
    tl.store(forward_null + b * J + j, tl.where(real, null, 1.0), inside & (i == 0))
    if BOTH:
        word_e = tl.load(classes_e + e * LEVELS + LEVELS - 1)
        null = _from_null(unlinked_e, word_e, size_e, 0, first_e, null_alpha, discount, real & (j == 0))
        tl.store(reverse_null + b * I + i, tl.where(real, null, 1.0), inside & (j == 0))

    first_f, first_e = first_f + alike, first_e + alike
    t_f, t_e = first_f, first_e
    for level in tl.static_range(LEVELS):
        class_e = tl.load(classes_e + e * LEVELS + level).to(tl.int64) + level * size_e
        class_f = tl.load(classes_f + f * LEVELS + level).to(tl.int64)
        slot, hit = find(keys, directory, bits, (class_e * size_f + class_f) * MIX, real)
        count = tl.maximum(tl.load(values + slot, hit, 0).to(tl.float32) * PER_UNIT - taken - discount, 0.0)
        t_f = count * tl.load(within_class_f + f * LEVELS + level) + alpha * ((1 - floor) * t_f + floor * first_f)
        t_f = t_f / (tl.load(totals_e + class_e).to(tl.float32) * PER_UNIT - taken + alpha)
        if BOTH:
            t_e = count * tl.load(within_class_e + e * LEVELS + level) + alpha * ((1 - floor) * t_e + floor * first_e)
            t_e = t_e / (tl.load(totals_f + level * size_f + class_f).to(tl.float32) * PER_UNIT + alpha)
    tl.store(forward + cell, tl.where(real, t_f, 0.0), inside)
    if BOTH:
        tl.store(reverse + (b * I + i) * J + j, tl.where(real, t_e, 0.0), inside)


def _tables(words: Words) -> tuple[Tensor, ...]:
    return words.classes, words.within_class, words.base, words.signature


def _look_up(lexicon: Lexicon, mirror: Lexicon | None, batch: Batch) -> list[Emissions]:
    """`mirror` is the reverse lexicon if it shares the table, and then its prior too."""
    table, prior, (B, J, I) = cast(DirectoryCounts, lexicon.pairs), lexicon.prior, batch.shape
    new = functools.partial(batch.rows.new_empty, dtype=torch.float32)
    found = [Emissions(new(B, J, I), new(B, J)), *([Emissions(new(B, I, J), new(B, I))] if mirror else [])]
    launch(
        lexical_kernel,
        blocks(B * J * I, _BLOCK),
        *(*found[0], *found[-1], batch.rows, *batch.given.flat, *batch.generated.flat),
        *(batch.rows if batch.own is None else batch.own, table.keys, table.values, table.directory),
        *(*_tables(lexicon.given), lexicon.totals, (mirror or lexicon).unlinked),
        *(*_tables(lexicon.generated), (mirror or lexicon).totals, lexicon.unlinked),
        *(table.bits, table.given, table.generated, B, J, I),
        *map(float, (prior.alpha, prior.null_alpha, prior.floor, prior.spelling, prior.least_dice, prior.discount)),
        LEVELS=table.levels,
        SPELLING=prior.spelling > 0,
        BOTH=mirror is not None,
        OWN=batch.own is not None,
        BLOCK=_BLOCK,
        maxnreg=MOST_REGISTERS,
    )
    return found


def emissions(scorer: Scorer, batch: Batch) -> list[Emissions]:
    reverse = scorer.reverse.lexicon if scorer.reverse else None
    found = _look_up(scorer.forward.lexicon, reverse if scorer.shared else None, batch)
    return found + _look_up(reverse, None, batch.swapped()) if reverse and not scorer.shared else found
