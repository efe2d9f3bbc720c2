"""From a group's word ids to t(f | e): see `Lexicon` for the formula."""

import numpy as np

from galign.corpus.sentences import Sentences
from galign.corpus.spelling import SIGNATURE_WORDS
from galign.jit import inner
from galign.kernels.interface import MIN_DICE, NULL, UNIT, Words
from galign.kernels.numba.lanes import LANES, common_bits, fma, item, load, maximum, put, same, splat, store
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
def look_up(view: View, group: Group, work: Work) -> None:
    """Fill `counts` and `alike`."""
    I, J, e, f = group.I, group.J, work.given, work.generated
    for level in range(view.given.classes.shape[1]):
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
            put(work.null, at, (unlinked - taken + mass * base) / (all_unlinked - taken + mass))


@inner
def emissions(view: View, group: Group, own: np.ndarray, found: Work, transposed: bool, work: Work) -> None:
    """Fill `emit` and `null` from the counts in `found`, which may be the other direction's. Padding emits 0."""
    _stage_counts(view, group, own, work)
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
