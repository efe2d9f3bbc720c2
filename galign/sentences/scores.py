"""The rough log likelihood ratio, translation against chance, of every bead in a band."""

import math

import numpy as np

from galign.corpus.sentences import Sentences
from galign.jit import kernel
from galign.sentences.band import Band
from galign.sentences.documents import MARK, Side
from galign.sentences.lengths import CHANCE, FREEDOM, Lengths
from galign.sentences.lexicon import Lexicon, Table
from galign.sentences.search import PAIRED, SHAPES, cell_at

WORD_WEIGHT = 0.3  # words are not independent, and both directions see each link
_LONGEST = int(SHAPES.max())


@kernel
def _set_lengths(band: Band, source: np.ndarray, target: np.ndarray, spread: float, scores: np.ndarray) -> None:
    """source, target: the running totals of the lengths."""
    peak = math.log(CHANCE / spread)
    for i in range(1, len(band.low)):
        for j in range(max(band.low[i], 1), band.high[i]):
            for shape in range(PAIRED):
                x = source[i] - source[max(i - SHAPES[shape, 0], 0)]
                y = target[j] - target[max(j - SHAPES[shape, 1], 0)]
                square = (x - y) ** 2 / (spread**2 * ((x + y) / 2 + 1e-9))
                scores[cell_at(band, i, j), shape] = peak - (FREEDOM + 1) / 2 * math.log(1 + square / FREEDOM)


@kernel
def _add_words(
    band: Band,
    side: int,
    bounds: tuple[np.ndarray, np.ndarray],
    given: Sentences,
    generated: Sentences,
    table: Table,
    mass: np.ndarray,
    logs: np.ndarray,
    scores: np.ndarray,
) -> None:
    """Add one direction of Model 1. `side` is given; i counts its sentences, and `bounds` hold j.

    mass: [stems, 3] zeros. Column a gets sum_e weight(e, f) / I over the a + 1 sentences before i.
    logs: [sentences + 1, 3]. Running totals, over j, of the log ratios given those sentences.
    """
    for i in range(1, len(given.offsets)):
        first, last = given.offsets[max(i - _LONGEST, 0)], given.offsets[i]
        for a in range(_LONGEST):
            start = given.offsets[max(i - a - 1, 0)]
            for token in range(start, last):
                for k in range(table.starts[given.words[token]], table.starts[given.words[token] + 1]):
                    mass[table.generated[k], a] += table.weights[k] / (last - start)
        low, high = bounds[0][i], bounds[1][i]
        for a in range(_LONGEST):
            logs[max(low - _LONGEST, 0), a] = 0.0
            for j in range(max(low - _LONGEST, 0), high - 1):
                total, product = logs[j, a], 1.0
                for token in range(generated.offsets[j], generated.offsets[j + 1]):
                    product *= table.rest[generated.words[token]] + mass[generated.words[token], a]
                    if not 1e-200 < product < 1e200:  # one logarithm serves many words
                        total, product = total + math.log(product), 1.0
                logs[j + 1, a] = total + math.log(product)
        for j in range(low, high):
            cell = cell_at(band, j, i) if side else cell_at(band, i, j)
            for shape in range(PAIRED):
                a, b = SHAPES[shape, side] - 1, SHAPES[shape, 1 - side]
                scores[cell, shape] += WORD_WEIGHT * (logs[j, a] - logs[max(j - b, 0), a])
        for token in range(first, last):
            for k in range(table.starts[given.words[token]], table.starts[given.words[token] + 1]):
                for a in range(_LONGEST):
                    mass[table.generated[k], a] = 0.0


@kernel
def _add_breaks(band: Band, source: np.ndarray, target: np.ndarray, bonus: float, scores: np.ndarray) -> None:
    """source, target: the breaks after the sentences."""
    for i in range(1, len(band.low)):
        for j in range(max(band.low[i], 1), band.high[i]):
            for shape in range(PAIRED):
                a, b = SHAPES[shape, 0], SHAPES[shape, 1]
                score = bonus if source[i - 1] and target[j - 1] else 0.0
                score += bonus if i > a and j > b and source[i - a - 1] and target[j - b - 1] else 0.0
                for breaks, stop, count in ((source, i, a), (target, j, b)):
                    for inside in range(max(stop - count, 0), stop - 1):
                        score = -np.inf if breaks[inside] == MARK else score
                scores[cell_at(band, i, j), shape] += score


def bead_scores(band: Band, source: Side, target: Side, lengths: Lengths, lexicon: Lexicon, bonus: float) -> np.ndarray:
    """[cells, PAIRED], for the bead of each shape that ends in each cell. `bonus` is `edges.break_bonus`."""
    scores = np.zeros((band.size, PAIRED), np.float32)
    x, y = (np.append(0, side.lengths.cumsum()) for side in (source, target))
    _set_lengths(band, x / lengths.source_unit, y / lengths.target_unit, lengths.spread, scores)
    if source.breaks.any() or target.breaks.any():
        _add_breaks(band, source.breaks, target.breaks, bonus, scores)
    directions = [
        ((band.low, band.high), source.stems, target.stems, lexicon.forward),
        (band.columns(), target.stems, source.stems, lexicon.reverse),
    ]
    for side, (bounds, given, generated, table) in enumerate(directions):
        mass, logs = np.zeros((len(table.rest), _LONGEST)), np.zeros((len(generated.offsets), _LONGEST))
        _add_words(band, side, bounds, given, generated, table, mass, logs, scores)
    return scores
