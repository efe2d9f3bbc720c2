"""Word links in uncertain beads, by EM on Model 2 with a diagonal prior, in both directions at once.

    link(s, t) = sqrt(P(s | t) P(t | s)),   P(s | t) = q(s, t) t(f_t | e_s) / (NULL + sum_s' q(s', t) t(f_t | e_s'))

The directions must agree, so a rare word cannot collect the links of a whole sentence.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import offsets_of
from galign.jit import inner, kernel
from galign.sentences.documents import Side, coverage
from galign.sentences.lexicon import Tally

TENSION = 5.0  # q = exp(-TENSION |x - y|), for places x and y from 0 to 1 in the bead's two sides
_SWEEPS = 4
_NULL = 0.2
_FIRST_COUNT, _LATER_COUNT = 0.1, 0.001  # added to every pair of stems in the first sweep, and in the others
_LEAST_LINK = 0.01
_LONGEST, _MOST_CELLS = 250, 1 << 23  # the tokens of a side, and the pairs of tokens of all beads


class Links(NamedTuple):
    tokens: np.ndarray  # [2, links]: positions in the sides' stems
    weights: np.ndarray  # [links]
    seen: tuple[np.ndarray, np.ndarray]  # [sentences] of each side: the weight with which it was learnt from

    @staticmethod
    def none(sides: Sequence[Side]) -> "Links":
        source, target = (np.zeros(len(side.lengths)) for side in sides)
        return Links(np.zeros((2, 0), np.int64), np.zeros(0), (source, target))

    def tally(self, sides: Sequence[Side]) -> Tally:
        e, f = (side.stems.words[tokens] for side, tokens in zip(sides, self.tokens, strict=True))
        return Tally.of(e, f, self.weights, _occurrences(sides, self.seen))


def _occurrences(sides: Sequence[Side], seen: Sequence[np.ndarray]) -> list[np.ndarray]:
    return [
        np.bincount(side.stems.words, np.repeat(weights, side.stems.lengths), len(side.vocabulary)).astype(np.float64)
        for side, weights in zip(sides, seen, strict=True)
    ]


@inner
def set_rises(count: int, rises: np.ndarray) -> None:
    """rises[k] = exp(TENSION x) at the middle x of token k of `count`, so that q is a quotient of two of them."""
    step, rise = math.exp(TENSION / count), math.exp(TENSION / count / 2)
    for k in range(count):
        rises[k], rise = rise, rise * step


@kernel
def _number_pairs(
    rows: np.ndarray, target: np.ndarray, known: Tally, last: np.ndarray, slots: np.ndarray, counts: np.ndarray
) -> int:
    """Give each distinct pair of stems a slot, and its `known` count. Returns the number of slots.

    rows: [source tokens, 4], sorted: the stem, its first cell, and the start and stop of its bead's target tokens.
    last: [target stems] of -1. Holds each one's latest slot, which is this source stem's if it is from `first` on.
    """
    size = first = k = 0
    for row in range(len(rows)):
        e, cell, start, stop = rows[row, 0], rows[row, 1], rows[row, 2], rows[row, 3]
        for t in range(start, stop):
            if last[target[t]] < first:
                last[target[t]], size = size, size + 1
            slots[cell + t - start] = last[target[t]]
        if row + 1 == len(rows) or rows[row + 1, 0] != e:
            while k < len(known.counts) and known.stems[0, k] <= e:
                if known.stems[0, k] == e and last[known.stems[1, k]] >= first:
                    counts[last[known.stems[1, k]]] = known.counts[k]
                k += 1
            first = size
    return size


@kernel
def _expect(
    spans: np.ndarray,
    weights: np.ndarray,
    slots: np.ndarray,
    counts: np.ndarray,
    scales: tuple[np.ndarray, np.ndarray],
    nulls: tuple[np.ndarray, np.ndarray],
    work: np.ndarray,
    links: np.ndarray,
) -> None:
    """Set every cell's link. t(f | e) = counts[slot] scales[e]; `scales` and `nulls` are by token."""
    x, y, of_source, of_target, first = work[0], work[1], work[2], work[3], 0
    for bead in range(len(spans)):
        s0, t0 = spans[bead, 0, 0], spans[bead, 1, 0]
        I, J = spans[bead, 0, 1] - s0, spans[bead, 1, 1] - t0
        set_rises(I, x)
        set_rises(J, y)
        for t in range(J):
            of_target[t] = I * nulls[1][t0 + t]
        for s in range(I):
            of_source[s] = J * nulls[0][s0 + s]
            for t in range(J):
                cell = first + s * J + t
                links[cell] = counts[slots[cell]] * min(x[s], y[t]) / max(x[s], y[t])
                of_target[t] += links[cell] * scales[0][s0 + s]
                of_source[s] += links[cell] * scales[1][t0 + t]
        for t in range(J):
            of_target[t] = math.sqrt(scales[1][t0 + t] / of_target[t])
        for s in range(I):
            factor = weights[bead] * math.sqrt(scales[0][s0 + s] / of_source[s])
            for t in range(J):
                links[first + s * J + t] *= factor * of_target[t]
        first += I * J


@kernel
def _add_links(slots: np.ndarray, links: np.ndarray, counts: np.ndarray) -> None:
    for cell in range(len(slots)):
        counts[slots[cell]] += links[cell]


def link_words(sides: Sequence[Side], beads: np.ndarray, weights: np.ndarray, known: Tally) -> Links:
    """beads: [n, side, start and stop] in sentences, with their probabilities. Of many, an even sample is taken."""
    spans = np.stack([side.stems.offsets[beads[:, k]] for k, side in enumerate(sides)], 1)
    sizes = spans[..., 1] - spans[..., 0]
    used = np.flatnonzero((sizes.min(1) > 0) & (sizes.max(1) <= _LONGEST))
    used = used[:: sizes[used].prod(1).sum() // _MOST_CELLS + 1]
    beads, weights, spans, sizes = beads[used], weights[used], spans[used], sizes[used]
    source, target = (side.stems.words for side in sides)

    bead = np.repeat(np.arange(len(beads)), sizes[:, 0])  # a row of cells for each source token of each bead
    token = spans[bead, 0, 0] + np.arange(len(bead)) - offsets_of(sizes[:, 0])[bead]
    starts = offsets_of(sizes[bead, 1])
    rows = np.column_stack([source[token], starts[:-1], spans[bead, 1]])[np.argsort(source[token], kind="stable")]
    slots, (prior, links) = np.empty(starts[-1], np.int32), np.zeros((2, starts[-1]), np.float32)
    prior = prior[: _number_pairs(rows, target, known, np.full(len(sides[1].vocabulary), -1), slots, prior)]

    seen = [coverage(beads[:, k], weights, len(side.lengths)) for k, side in enumerate(sides)]
    totals = [ours + theirs for ours, theirs in zip(_occurrences(sides, seen), known.totals, strict=True)]
    scales = (1 / totals[0])[source], (1 / totals[1])[target]
    nulls = tuple((_NULL * side.vocabulary.frequency / len(side.stems.words))[side.stems.words] for side in sides)
    work = np.empty((4, _LONGEST))
    _expect(
        spans, weights, slots, prior + _FIRST_COUNT, (np.ones(len(source)), np.ones(len(target))), nulls, work, links
    )
    for _ in range(_SWEEPS - 1):
        counts = prior + _LATER_COUNT
        _add_links(slots, links, counts)
        _expect(spans, weights, slots, counts, scales, nulls, work, links)

    cells = np.flatnonzero(links > _LEAST_LINK)
    row = np.searchsorted(starts, cells, "right") - 1
    tokens = np.stack([token[row], spans[bead[row], 1, 0] + cells - starts[row]])
    return Links(tokens, links[cells].astype(np.float64), (seen[0], seen[1]))
