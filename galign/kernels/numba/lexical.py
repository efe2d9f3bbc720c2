"""From a group's word ids to t(f | e): see `Lexicon` for the formula."""

import numpy as np

from galign.corpus.sentences import Sentences
from galign.corpus.spelling import SIGNATURE_WORDS
from galign.jit import inner
from galign.kernels.interface import LEAST_VARIATIONAL, MIN_DICE, NULL, UNIT, Words
from galign.kernels.numba.lanes import (
    LANES,
    Lanes,
    common_bits,
    exp,
    fma,
    item,
    load,
    maximum,
    put,
    same,
    splat,
    store,
    where,
)
from galign.kernels.numba.layout import Group, Side, View, Work
from galign.kernels.numba.table import find, pair_key

_PER_UNIT = np.float32(1 / UNIT)


@inner
def _stage_side(text: Sentences, words: Words, group: Group, N: int, spelling: bool, side: Side) -> None:
    """Turn the sentences sideways. Padding repeats word 0."""
    levels = words.classes.shape[1]
    for lane in range(LANES):
        start = text.offsets[group.first + min(lane, group.lanes)]
        length = text.offsets[group.first + lane + 1] - start if lane < group.lanes else 0
        put(side.length, lane, length)
        for n in range(N):
            word = item(text.words, start + n) if n < length else 0
            put(side.word, n * LANES + lane, word)
            for level in range(levels):
                put(side.classes, (level * N + n) * LANES + lane, item(words.classes, word * levels + level))
            if spelling:
                for k in range(SIGNATURE_WORDS):
                    bits = item(words.signature, word * SIGNATURE_WORDS + k)
                    put(side.signature, (n * SIGNATURE_WORDS + k) * LANES + lane, bits)
    if spelling:
        for n in range(N):
            bits = splat(0)
            for row in range(n * SIGNATURE_WORDS, (n + 1) * SIGNATURE_WORDS):
                bits += common_bits(side.signature, row, side.signature, row)
            store(side.bits, n, bits)


@inner
def stage_text(view: View, group: Group, work: Work) -> None:
    _stage_side(view.given_text, view.given, group, group.I, view.prior.spelling > 0, work.given)
    _stage_side(view.generated_text, view.generated, group, group.J, view.prior.spelling > 0, work.generated)


@inner
def locate(view: View, group: Group, work: Work) -> None:
    """Fill `places`, for listed counts."""
    keys, values, e, f = view.keys[0], view.values[0], work.given.classes, work.generated.classes
    if view.remembered:
        for cell in range(group.J * group.I):
            store(work.places, cell, load(view.places, view.first_rows[group.first // LANES] + cell))
        return
    for j in range(group.J):
        for i in range(group.I):
            for lane in range(LANES):
                slot = find(keys, pair_key(item(e, i * LANES + lane), item(f, j * LANES + lane)))
                put(work.places, (j * group.I + i) * LANES + lane, np.int32(item(values, slot)))


@inner
def look_up(view: View, group: Group, work: Work) -> None:
    """Fill `counts` and `alike`."""
    I, J, e, f = group.I, group.J, work.given, work.generated
    if len(view.listed):
        locate(view, group, work)
        for cell in range(J * I * LANES):
            put(work.counts, cell, item(view.listed, item(work.places, cell)))
    for level in range(0 if len(view.listed) else view.given.classes.shape[1]):
        keys, values = view.keys[level], view.values[level]
        for j in range(J):
            for i in range(I):
                at_e, at_f, cell = (level * I + i) * LANES, (level * J + j) * LANES, ((level * J + j) * I + i) * LANES
                for lane in range(group.lanes):
                    slot = find(keys, pair_key(item(e.classes, at_e + lane), item(f.classes, at_f + lane)))
                    put(work.counts, cell + lane, item(values, slot))
    for j in range(J):
        for i in range(I):
            alike = splat(0)
            if view.prior.spelling > 0:
                for k in range(SIGNATURE_WORDS):
                    alike += common_bits(e.signature, i * SIGNATURE_WORDS + k, f.signature, j * SIGNATURE_WORDS + k)
                dice = 2 * alike / (load(e.bits, i) + load(f.bits, j))
                alike = maximum(dice - MIN_DICE, 0) * (1 / (1 - MIN_DICE))
                alike = alike * alike * view.prior.spelling
            store(work.alike, j * I + i, alike)


@inner
def _stage_counts(view: View, group: Group, own: np.ndarray, work: Work) -> None:
    """Fill what depends on one word only: `total`, `share`, `base`, `own` and `null`."""
    I, J, levels = group.I, group.J, view.given.classes.shape[1]
    for level in range(levels):
        totals = view.totals[level]
        for at in range(level * I * LANES, (level + 1) * I * LANES):
            put(work.total, at, item(totals, item(work.given.classes, at)) * _PER_UNIT)
    all_unlinked = view.unlinked[-1]
    for j in range(J):
        for lane in range(LANES):
            at = j * LANES + lane
            word, link = item(work.generated.word, at), NULL
            for level in range(levels):
                put(work.share, level * J * LANES + at, item(view.generated.share, word * levels + level))
            base, taken = item(view.generated.base, word), 0
            if len(own) and j < item(work.generated.length, lane):
                link = own[view.generated_text.offsets[group.first + lane] + j, 0]
                taken = UNIT * (link == NULL)
            put(work.base, at, base)
            put(work.own, at, -1 if link == NULL else item(work.given.word, link * LANES + lane))
            unlinked = item(view.unlinked, item(work.generated.classes, (levels - 1) * J * LANES + at))
            unlinked = max(unlinked - view.prior.discount * UNIT, 0)
            mass = view.prior.null_alpha * UNIT
            if view.prior.variational:
                put(work.null, at, unlinked)
            else:
                put(work.null, at, (unlinked - taken + mass * base) / (all_unlinked - taken + mass))


@inner
def _exp_digamma(x: Lanes) -> Lanes:
    """ψ(x) = ψ(x + 3) - 1 / x - 1 / (x + 1) - 1 / (x + 2), and exp ψ(y + ½) has a fast series in y."""
    inverse = 1 / (x + 2.5)
    shifted = fma(inverse, fma(inverse * inverse, fma(inverse * inverse, 10313 / 2903040, -37 / 5760), 1 / 24), x + 2.5)
    return shifted * exp(-1 / x - (2 * x + 3) / ((x + 1) * (x + 2)))


@inner
def _variational_emissions(view: View, group: Group, work: Work) -> None:
    I, prior = group.I, view.prior
    for i in range(I):
        store(work.total, i, 1 / _exp_digamma(load(work.total, i) + prior.alpha))
    per_unlinked = 1 / _exp_digamma(splat(view.unlinked[-1] / UNIT + prior.null_alpha))
    for j in range(group.J):
        null = _exp_digamma(fma(load(work.null, j), _PER_UNIT, prior.variational))
        store(work.null, j, maximum(where(null > LEAST_VARIATIONAL, null * per_unlinked, 0), LEAST_VARIATIONAL))
        for i in range(I):
            count = maximum(load(work.counts, j * I + i) * _PER_UNIT - prior.discount, 0)
            t = _exp_digamma(count + prior.variational)
            t = maximum(where(t > LEAST_VARIATIONAL, t * load(work.total, i), 0), LEAST_VARIATIONAL)
            store(work.emit, j * I + i, t * (load(work.generated.length, 0) > j) * (load(work.given.length, 0) > i))


@inner
def emissions(view: View, group: Group, own: np.ndarray, found: Work, transposed: bool, work: Work) -> None:
    """Fill `emit` and `null` from the counts in `found`, which may be the other direction's. Padding emits 0."""
    _stage_counts(view, group, own, work)
    if view.prior.variational:
        _variational_emissions(view, group, work)
        return
    I, J, levels = group.I, group.J, view.given.classes.shape[1]
    step_j, step_i = (1, J) if transposed else (I, 1)
    alpha, kept, floor = splat(view.prior.alpha), splat(1 - view.prior.floor), splat(view.prior.floor)
    for j in range(J):
        real = load(work.generated.length, 0) > j
        for i in range(I):
            cell = j * step_j + i * step_i
            t = base = load(work.base, j) + load(found.alike, cell)
            taken = same(work.own, j, work.given.word, i)  # a repeated word loses the link at each of its positions
            lost = taken + view.prior.discount
            for level in range(levels):
                count = maximum(load(found.counts, level * J * I + cell) * _PER_UNIT - lost, 0)
                prior = alpha * fma(kept, t, floor * base)
                total = load(work.total, level * I + i) - taken
                t = fma(count, load(work.share, level * J + j), prior) / (total + alpha)
            store(work.emit, j * I + i, t * real * (load(work.given.length, 0) > i))
