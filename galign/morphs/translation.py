"""The bilingual cost, -log P(E | F_seg) of (4.8): Model 1 after one EM iteration, with Poisson lengths.

A pair has I morphs f and J words e. (4.9) and (4.10) are printed the other way round, with e given:

    c(e | f) = sum over pairs of #f #e / (I + 1)                  (4.10)
    P(e_1..J | f_1..I) = Poisson(J; I) / (I + 1)^J * prod_j S_j   (4.9), S_j = sum_i t(e_j | f_i), NULL included
"""

import math
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Pairs, offsets_of, take_runs
from galign.jit import jit, kernel
from galign.morphs.forest import WHOLE, Change, Forest, descendants


class Uses(NamedTuple):
    """The pairs in which each node occurs, in order, and the pairs themselves."""

    offsets: np.ndarray  # [nodes + 1]
    pair: np.ndarray
    times: np.ndarray
    lengths: np.ndarray  # [pairs], I
    starts: np.ndarray  # [pairs + 1], in `other`
    other: np.ndarray


class Table(NamedTuple):
    """Model 1 for one segmentation."""

    forest: Forest
    uses: Uses
    offsets: np.ndarray  # [nodes + 1], of each morph's row in the next three
    words: np.ndarray  # e, sorted within a row
    counts: np.ndarray  # c(e | f)
    slopes: np.ndarray  # d log P / d t(e | f)
    mass: np.ndarray  # [nodes], sum_e c(e | f)
    pull: np.ndarray  # [nodes], sum_e t(e | f) * slope
    sums: np.ndarray  # S_j of every token of the other side


class Row(NamedTuple):
    """One thread's room. `counts` and `shift` are zero when not in use."""

    words: np.ndarray  # [vocabulary], those that have counts
    counts: np.ndarray  # [vocabulary], c(e | node)
    old: np.ndarray  # [vocabulary], t(e | morph) before and after a change
    new: np.ndarray
    shift: np.ndarray  # [tokens], the change of S_j


def new_row(pairs: Pairs | None) -> Row:
    words, tokens = (pairs.target.words.max() + 1, len(pairs.target.words)) if pairs else (0, 0)
    return Row(np.zeros(words, np.int32), np.zeros(words), np.zeros(words), np.zeros(words), np.zeros(tokens))


@kernel
def collect(uses: Uses, node: int, row: Row) -> int:
    """Put c(e | node) into `row`. Returns how many words it has."""
    size = 0
    for use in range(uses.offsets[node], uses.offsets[node + 1]):
        pair = uses.pair[use]
        for j in range(uses.starts[pair], uses.starts[pair + 1]):
            e = uses.other[j]
            if row.counts[e] == 0:
                row.words[size] = e
                size += 1
            row.counts[e] += uses.times[use] / (uses.lengths[pair] + 1)  # (4.10)
    return size


@kernel
def clear(row: Row, size: int) -> None:
    for k in range(size):
        row.counts[row.words[k]] = 0


@kernel
def _add_sums(uses: Uses, morphs: np.ndarray, row: Row, sizes: np.ndarray, mass: np.ndarray, sums: np.ndarray) -> None:
    for morph in morphs:
        sizes[morph] = collect(uses, morph, row)
        for k in range(sizes[morph]):
            mass[morph] += row.counts[row.words[k]]
        for use in range(uses.offsets[morph], uses.offsets[morph + 1]):
            for j in range(uses.starts[uses.pair[use]], uses.starts[uses.pair[use] + 1]):
                sums[j] += uses.times[use] * row.counts[uses.other[j]] / mass[morph]  # S_j of (4.9)
        clear(row, sizes[morph])


@jit
def _fill_rows(table: Table, morphs: np.ndarray, row: Row) -> None:
    uses, slopes = table.uses, np.zeros(len(row.counts))
    for morph in morphs:
        size = collect(uses, morph, row)
        for use in range(uses.offsets[morph], uses.offsets[morph + 1]):
            for j in range(uses.starts[uses.pair[use]], uses.starts[uses.pair[use] + 1]):
                slopes[uses.other[j]] += uses.times[use] / table.sums[j]
        row.words[:size].sort()
        for k in range(size):
            e, at = row.words[k], table.offsets[morph] + k
            table.words[at], table.counts[at], table.slopes[at] = e, row.counts[e], slopes[e]
            table.pull[morph] += row.counts[e] / table.mass[morph] * slopes[e]
            row.counts[e] = slopes[e] = 0


def _uses(forest: Forest, roots: np.ndarray, letters: int, pairs: Pairs) -> Uses:
    trees, offsets = descendants(forest, roots, letters)
    tokens, count = pairs.source.words, pairs.size
    sizes = np.diff(offsets)[tokens]
    nodes = take_runs(trees, offsets[tokens], offsets_of(sizes))
    pair = np.repeat(np.repeat(np.arange(count), pairs.source.lengths), sizes)
    lengths = np.bincount(pair[forest.left[nodes] == WHOLE], minlength=count)
    keys, times = np.unique(nodes.astype(np.int64) * count + pair, return_counts=True)
    first = np.searchsorted(keys, np.arange(len(forest.left) + 1) * count)
    return Uses(first, (keys % count).astype(np.int32), times, lengths, pairs.target.offsets, pairs.target.words)


def estimate(forest: Forest, roots: np.ndarray, letters: int, pairs: Pairs) -> tuple[Table, float]:
    """Model 1 and its exact cost, from scratch. Source words are indices of `roots`, and no side is empty."""
    uses, row = _uses(forest, roots, letters, pairs), new_row(pairs)
    I, J, nodes = uses.lengths, np.diff(uses.starts), len(forest.left)
    null = np.bincount(uses.other, np.repeat(1 / (I + 1), J))  # (4.10) for NULL
    sums, sizes, mass = null[uses.other] / null.sum(), np.zeros(nodes, np.int64), np.zeros(nodes)
    morphs = np.flatnonzero((forest.left == WHOLE) & (np.diff(uses.offsets) > 0))
    _add_sums(uses, morphs, row, sizes, mass, sums)
    offsets = offsets_of(sizes)
    cells = np.empty(offsets[-1], np.int32), np.empty(offsets[-1]), np.empty(offsets[-1])
    table = Table(forest.copy(), uses, offsets, *cells, mass, np.zeros(nodes), sums)
    _fill_rows(table, morphs, row)
    log_factorials = np.cumsum(np.log(np.arange(1, J.max() + 1)))[J - 1]
    return table, -float((J * np.log(I / (I + 1)) - I - log_factorials).sum() + np.log(sums).sum())  # (4.9)


@kernel
def _find(values: np.ndarray, start: int, end: int, value: int) -> int:
    """Where the value is in a sorted stretch, or -1."""
    while start < end:
        middle = (start + end) // 2
        if values[middle] == value:
            return middle
        start, end = (middle + 1, end) if values[middle] < value else (start, middle)
    return -1


@kernel
def cost_change(table: Table, node: int, change: Change, size: int, row: Row, width: int) -> float:
    """What the cost gains if every occurrence of the node changes so. `row` holds the node's `width` counts.

    By (4.11), each morph's counts move by its step times the node's, with every 1 / (I + 1) held fixed. The node's
    own pairs are scored anew, at their new lengths. Other pairs that hold those morphs enter to first order.
    """
    uses, own, growth, gain = table.uses, 0.0, 0, 0.0
    for w in range(width):
        own += row.counts[row.words[w]]
    for k in range(size):
        morph, step = change.morphs[k], change.steps[k]
        if not step or not width:
            continue
        growth += step
        mass = table.mass[morph] + step * own
        scale = 1 / mass if mass > 1e-9 else 0.0  # else the morph is gone
        gain += table.pull[morph] * (table.mass[morph] * scale - 1)
        for w in range(width):
            e = row.words[w]
            at = _find(table.words, table.offsets[morph], table.offsets[morph + 1], e)
            row.new[e], row.old[e] = step * row.counts[e] * scale, 0.0  # (4.11), normalised
            if at >= 0:
                gain += row.new[e] * table.slopes[at]
                row.new[e] += table.counts[at] * scale
                row.old[e] = table.counts[at] / table.mass[morph]
        for use in range(uses.offsets[node], uses.offsets[node + 1]):
            pair = uses.pair[use]
            at = _find(uses.pair, uses.offsets[morph], uses.offsets[morph + 1], pair) if table.mass[morph] else -1
            held = uses.times[at] if at >= 0 else 0
            for j in range(uses.starts[pair], uses.starts[pair + 1]):
                e = uses.other[j]
                moved = held * (row.new[e] - row.old[e])
                row.shift[j] += moved + step * uses.times[use] * row.new[e]
                gain -= moved / table.sums[j]  # this pair's share of the first-order term
    for use in range(uses.offsets[node], uses.offsets[node + 1]):
        pair = uses.pair[use]
        I, J = uses.lengths[pair], uses.starts[pair + 1] - uses.starts[pair]
        grown = I + growth * uses.times[use]
        gain += J * math.log(grown * (I + 1) / (I * (grown + 1))) - (grown - I)  # (4.9) before its product
        for j in range(uses.starts[pair], uses.starts[pair + 1]):
            gain += math.log(1 + row.shift[j] / table.sums[j])  # the product of (4.9)
            row.shift[j] = 0
    return -gain
