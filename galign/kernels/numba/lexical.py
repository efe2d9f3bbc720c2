"""From a group's word ids to t(f | e): see `Lexicon` for the formula."""

import numpy as np
from numba import int64

from galign.corpus.sentences import Sentences
from galign.corpus.spelling import SIGNATURE_WORDS
from galign.intrinsics import item, put
from galign.jit import inner
from galign.kernels.interface import LEAST_VARIATIONAL, NULL, UNIT, Words
from galign.kernels.numba.lanes import common_bits, equals, load, same, store, width_of
from galign.kernels.numba.layout import Group, Side, View, Work
from galign.kernels.numba.table import find, may_hold, pair_key, prefetch_pair
from galign.kernels.numba.vectors import Lanes, exp, fma, maximum, splat, where

_PER_UNIT, _NO_LINK = np.float32(1 / UNIT), -2


@inner
def _stage_side(text: Sentences, words: Words, group: Group, N: int, spelling: bool, side: Side) -> None:
    """Turn the sentences sideways. Padding repeats word 0."""
    width = width_of(side.word)
    levels = words.classes.shape[1]
    for lane in range(width):
        row = group.first + min(lane, group.lanes - 1)
        start, stop = text.offsets[row], text.offsets[row + 1]
        length = (stop - start) * (lane < group.lanes)
        put(side.length, lane, length)
        for n in range(N):
            put(side.word, n * width + lane, np.int32(item(text.words, min(start + n, stop - 1)) * (n < length)))
    for level in range(levels):
        for at in range(N * width):
            put(side.classes, level * N * width + at, item(words.classes, item(side.word, at) * levels + level))
    if spelling:
        for n in range(N):
            for lane in range(width):
                first = item(side.word, n * width + lane) * SIGNATURE_WORDS
                for k in range(SIGNATURE_WORDS):
                    put(side.signature, (n * SIGNATURE_WORDS + k) * width + lane, item(words.signature, first + k))
            bits = splat(0)
            for row in range(n * SIGNATURE_WORDS, (n + 1) * SIGNATURE_WORDS):
                bits += common_bits(side.signature, row, side.signature, row)
            store(side.bits, n, bits)


@inner
def stage_text(view: View, group: Group, work: Work) -> None:
    _stage_side(view.given_text, view.given, group, group.I, view.prior.spelling > 0, work.given)
    _stage_side(view.generated_text, view.generated, group, group.J, view.prior.spelling > 0, work.generated)


@inner
def _repeat_row(classes: np.ndarray, first: int, j: int, I: int, out: np.ndarray) -> bool:
    """In one lane, copy an earlier row of the level if it has the same class. Long sentences repeat most."""
    for earlier in range(first, first + j):
        if item(classes, earlier) == item(classes, first + j):
            for i in range(I):
                put(out, (first + j) * I + i, item(out, earlier * I + i))
            return True
    return False


@inner
def _sift_row(table: np.ndarray, work: Work, first: int, I: int, at_f: int, j: int, size: int) -> int:
    """Add to `live` the cells of row j that the table may hold. Returns its new size."""
    width = width_of(work.base)
    e, f, flags = work.given.classes, work.generated.classes, work.keys
    for i in range(I):
        for lane in range(width):
            key = pair_key(item(e, (first + i) * width + lane), item(f, (at_f + j) * width + lane))
            put(flags, size + i * width + lane, may_hold(table, key))
    start = size
    for at in range(I * width):
        put(work.live, size, j << 32 | at)
        size += item(flags, start + at)
    return size


@inner
def _ask(table: np.ndarray, work: Work, at_e: int, at_f: int, start: int, stop: int) -> None:
    """Fill these `keys` of `live` cells, and start loading their lines."""
    width = width_of(work.base)
    for k in range(start, stop):
        j, at = item(work.live, k) >> 32, item(work.live, k) & 0xFFFFFFFF
        given, generated = item(work.given.classes, at_e * width + at), (at_f + j) * width + (at & width - 1)
        key = pair_key(given, item(work.generated.classes, generated))
        put(work.keys, k, key)
        prefetch_pair(table, key)


@inner
def _find_all(view: View, group: Group, work: Work, out: np.ndarray) -> None:
    """Each cell's value at every level. Most are 0 at the first nested level, and then the finer ones are 0 as well.

    The lines of many rows are asked for before the first is read, so that their cache misses overlap.
    """
    width = width_of(work.base)
    I, J, keys, live = group.I, group.J, work.keys, work.live
    step = len(live) // I if width > 1 else 1
    for first in range(0, J, step):
        size, repeated, stop = int64(0), False, min(first + step, J)
        for level in range(view.given.classes.shape[1]):
            table, at_e, at_f = view.tables[level], level * I, level * J
            unlisted, repeated = repeated, width == 1 and _repeat_row(work.generated.classes, at_f, first, I, out)
            if repeated:
                continue
            if level <= view.prior.nested_from or unlisted:
                size = int64(0)
                for j in range(first, stop):
                    asked, size = size, _sift_row(table, work, at_e, I, at_f, j, size)
                    _ask(table, work, at_e, at_f, asked, size)
            else:
                _ask(table, work, at_e, at_f, int64(0), size)
            for cell in range((at_f + first) * I, (at_f + stop) * I):
                store(out, cell, splat(0))
            for k in range(size):
                put(keys, k, item(table, find(table, item(keys, k))))
            asked, size = size, int64(0)
            for k in range(asked):
                cell, value = item(live, k), item(keys, k)
                put(out, (at_f + (cell >> 32)) * I * width + (cell & 0xFFFFFFFF), value)
                put(live, size, cell)
                size += value != 0


@inner
def locate(view: View, group: Group, work: Work) -> None:
    """Fill `places`, for listed counts."""
    width = width_of(work.base)
    if view.remembered:
        for at in range(group.J * group.I * width):
            put(work.places, at, item(view.places, group.place + at))
    else:
        _find_all(view, group, work, work.places)


@inner
def look_up(view: View, group: Group, work: Work) -> None:
    """Fill `counts` and `alike`."""
    width = width_of(work.base)
    I, J, e, f = group.I, group.J, work.given, work.generated
    least_dice, per_rest = splat(view.prior.least_dice), splat(1 / (1 - view.prior.least_dice))
    if len(view.listed):
        locate(view, group, work)
        for cell in range(J * I * width):
            put(work.counts, cell, item(view.listed, item(work.places, cell)))
    else:
        _find_all(view, group, work, work.counts)
    for j in range(J):
        for i in range(I):
            alike = splat(0)
            if view.prior.spelling > 0:
                for k in range(SIGNATURE_WORDS):
                    alike += common_bits(e.signature, i * SIGNATURE_WORDS + k, f.signature, j * SIGNATURE_WORDS + k)
                dice = 2 * alike / (load(e.bits, i) + load(f.bits, j))
                alike = maximum(dice - least_dice, 0) * per_rest
                alike = alike * alike * view.prior.spelling
            store(work.alike, j * I + i, alike)


@inner
def _stage_counts(view: View, group: Group, own: np.ndarray, work: Work) -> None:
    """Fill what depends on one word only: `total`, `within_class`, `base`, `own` and `null`."""
    width = width_of(work.base)
    I, J, levels = group.I, group.J, view.given.classes.shape[1]
    for level in range(levels):
        totals = view.totals[level]
        for at in range(level * I * width, (level + 1) * I * width):
            put(work.total, at, item(totals, item(work.given.classes, at)) * _PER_UNIT)
        for at in range(J * width):
            word = item(work.generated.word, at)
            put(work.within_class, level * J * width + at, item(view.generated.within_class, word * levels + level))
    for at in range(J * width):
        put(work.base, at, item(view.generated.base, item(work.generated.word, at)))
        put(work.null, at, item(view.unlinked, item(work.generated.classes, (levels - 1) * J * width + at)))
        put(work.own, at, _NO_LINK)
    for lane in range(group.lanes if len(own) else 0):
        first = view.generated_text.offsets[group.first + lane]
        for j in range(int(item(work.generated.length, lane))):
            link = item(own, first + j)
            word = item(work.given.word, max(link, 0) * width + lane)
            put(work.own, j * width + lane, np.int32(NULL if link == NULL else word))
    mass, all_unlinked = splat(view.prior.null_alpha), splat(view.unlinked[-1] / UNIT)
    for j in range(J):
        taken = equals(work.own, j, NULL)
        unlinked = maximum(load(work.null, j) * _PER_UNIT - view.prior.discount - taken, 0)
        if not view.prior.variational:
            unlinked = fma(mass, load(work.base, j), unlinked) / (all_unlinked - taken + mass)
        store(work.null, j, unlinked)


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
        null = _exp_digamma(load(work.null, j) + prior.variational)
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
    rows, columns = (I, J) if transposed else (J, I)  # of `found`, which is read in its own order
    alpha, kept, floor = splat(view.prior.alpha), splat(1 - view.prior.floor), splat(view.prior.floor)
    estimates, bases, own_links = work.state, work.arrive, work.spare  # of one row; forward-backward clears these
    for row in range(rows):
        for column in range(columns):
            j, i = (column, row) if transposed else (row, column)
            base = load(work.base, j) + load(found.alike, row * columns + column)
            store(bases, column, base)
            store(estimates, column, base)
            store(own_links, column, same(work.own, j, work.given.word, i))  # a repeated word loses it at each position
        for level in range(levels):  # level by level, so that no division waits for the one before
            for column in range(columns):
                j, i = (column, row) if transposed else (row, column)
                taken, cell = load(own_links, column), (level * rows + row) * columns + column
                count = maximum(load(found.counts, cell) * _PER_UNIT - (taken + view.prior.discount), 0)
                prior = alpha * fma(kept, load(estimates, column), floor * load(bases, column))
                total = load(work.total, level * I + i) - taken
                store(estimates, column, fma(count, load(work.within_class, level * J + j), prior) / (total + alpha))
        for column in range(columns):
            j, i = (column, row) if transposed else (row, column)
            real = (load(work.generated.length, 0) > j) * (load(work.given.length, 0) > i)
            store(work.emit, j * I + i, load(estimates, column) * real)
