"""The cells of a pair that may be links, and the numbers that describe each to the classifier.

All comes from the tokens' `Peaks`, so it is the same host code for every back end. A cell that is neither its row's
nor its column's peak counts as 0. Saved weights rely on every detail here: a change needs a new model format.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import float32, int64

from galign.corpus.sentences import Sentences
from galign.corpus.spelling import SIGNATURE_WORDS
from galign.intrinsics import copy_items, item, put
from galign.jit import inner, kernel
from galign.kernels.interface import Peaks
from galign.kernels.numba.lanes import aligned, common_bits, load, store, transpose
from galign.kernels.numba.vectors import LANES, Lanes, absolute, maximum, minimum, splat
from galign.pins import pin

TRAITS = ("frequency", "unlinked", "fertility", "wordiness", "rarity", "length", "punctuation")  # see traits.py
_OWN = (*TRAITS, "height", "other mass", "distance", "length ratio")
_NEIGHBOUR = ("cell", "second cell", "height", "nearness", "absent")
_SIDE = (*_OWN, *(f"{name} {way}" for way in ("before", "after") for name in _NEIGHBOUR))
_CELL = ("cell", "log", "diagonal before", "diagonal after", "crossing", "alike", "offset", "linked", "frequency gap")
FEATURES = (*(f"{side} {name}" for side in ("source", "target") for name in _SIDE), *_CELL, "one")
CELL, _LINKED = FEATURES.index("cell"), FEATURES.index("linked")  # the first is its mean posterior
_TRAITS, _OWN_SIZE, _NEIGHBOUR_SIZE, _SIDE_SIZE = map(len, (TRAITS, _OWN, _NEIGHBOUR, _SIDE))

REACH = 3  # a token may take the partner of a linked token that is so far away
LINKED = 0.5  # the height from which a token counts as linked
_PER_TOKEN = 3  # candidates at most
_NOWHERE = -1000  # the partner of a place outside the sentence

# A token's peak is three numbers, so that those of five neighbours are one vector. So is all that is known of a word.
_PARTNER, _HEIGHT, _MASS, _PEAK = range(4)
_SIGNATURE, _VECTOR = _TRAITS, _TRAITS + SIGNATURE_WORDS
# The rows of a batch for one side: the peaks around x, the word, x itself and the sentence's length.
_HERE, _WORD, _POSITION, _LENGTH, _ROWS = 2 * _PEAK, LANES, 2 * LANES, 2 * LANES + 1, 2 * LANES + 2


class Side(NamedTuple):
    """One side of some pairs."""

    text: Sentences
    peaks: Peaks
    traits: np.ndarray  # [words, TRAITS] float32
    signature: np.ndarray  # [words, SIGNATURE_WORDS] int32
    vector: np.ndarray  # [words] int32, the word's row among the classifier's vectors


class _Packed(NamedTuple):
    """A `Side` in rows that can be copied as vectors."""

    text: Sentences
    peaks: np.ndarray  # [places, _PEAK] float32, with REACH empty places around each sentence
    words: np.ndarray  # [words, LANES] float32
    batch: np.ndarray  # [_ROWS, LANES] float32, a candidate in each lane


class Cells(NamedTuple):
    """The candidates of some pairs, in order, and room to describe LANES of them."""

    sides: tuple[_Packed, _Packed]
    offsets: np.ndarray  # [pairs + 1] int64
    pair: np.ndarray  # [candidates] int32
    cell: np.ndarray  # [candidates] int32, 2¹⁶ i + j
    linked: np.ndarray  # [pairs] float32, the share of the tokens
    features: np.ndarray  # [FEATURES, LANES] float32


@kernel
def _spread(offsets: np.ndarray, peaks: Peaks, out: np.ndarray) -> None:
    for n in range(len(offsets)):
        start = item(offsets, n)
        for place in range(start + REACH * n, start + REACH * (n + 1)):
            put(out, place * _PEAK + _PARTNER, _NOWHERE)
            put(out, place * _PEAK + _HEIGHT, 0)
            put(out, place * _PEAK + _MASS, 0)
        for token in range(start, item(offsets, n + 1) if n + 1 < len(offsets) else start):
            at = (token + REACH * (n + 1)) * _PEAK
            put(out, at + _PARTNER, item(peaks.partner, token))
            put(out, at + _HEIGHT, item(peaks.height, token))
            put(out, at + _MASS, item(peaks.mass, token))


def _packed(side: Side) -> _Packed:
    peaks = np.empty((len(side.text.words) + REACH * len(side.text.offsets), _PEAK), np.float32)
    _spread(side.text.offsets, side.peaks, peaks)
    words = aligned((len(side.traits), LANES), np.float32)
    words[:, :_SIGNATURE], words[:, _VECTOR] = side.traits, side.vector
    words.view(np.int32)[:, _SIGNATURE:_VECTOR] = side.signature
    return _Packed(side.text, peaks, words, aligned((_ROWS, LANES), np.float32))


@inner
def _first_place(side: _Packed, n: int) -> int:
    return item(side.text.offsets, n) + REACH * (n + 1)


@inner
def _length(side: _Packed, n: int) -> int:
    return item(side.text.offsets, n + 1) - item(side.text.offsets, n)


@inner
def _insert(cells: np.ndarray, first: int, size: int, cell: int) -> int:
    """Into the sorted `cells[first:size]`, unless it is there. Returns the new size."""
    at = size
    while at > first and item(cells, at - 1) > cell:
        at -= 1
    if at > first and item(cells, at - 1) == cell:
        return size
    for k in range(at, size + 1):
        later = item(cells, k)
        put(cells, k, cell)
        cell = later
    return size + 1


@inner
def _list_side(cells: Cells, k: int, n: int, wide: bool, size: int) -> int:
    """Each token brings its peak. An unlinked one, or if `wide` any, also brings the nearest linked ones' partners."""
    own, other, first = cells.sides[k], cells.sides[1 - k], item(cells.offsets, n)
    peaks, x_shift, y_shift = own.peaks, 16 * (1 - k), 16 * k
    for x in range(_length(own, n)):
        at = (_first_place(own, n) + x) * _PEAK
        y = int64(item(peaks, at + _PARTNER))
        if k == 0 or item(other.peaks, (_first_place(other, n) + y) * _PEAK + _PARTNER) != x:  # else it is listed
            size = _insert(cells.cell, first, size, x << x_shift | y << y_shift)
        for way in range(-_PEAK, _PEAK + 1 if wide or item(peaks, at + _HEIGHT) < LINKED else -_PEAK, 2 * _PEAK):
            for steps in range(1, REACH + 1):
                if item(peaks, at + way * steps + _HEIGHT) >= LINKED:
                    y = int64(item(peaks, at + way * steps + _PARTNER))
                    size = _insert(cells.cell, first, size, x << x_shift | y << y_shift)
                    break
    return size


@kernel
def _list(cells: Cells, wide: bool) -> None:
    source, size = cells.sides[0], int64(0)
    for n in range(len(cells.linked)):
        for k in range(2):
            size = _list_side(cells, k, n, wide, size)
        put(cells.offsets, n + 1, size)
        for at in range(item(cells.offsets, n), size):
            put(cells.pair, at, n)
        mass, I = float32(0), _length(source, n)
        for place in range(_first_place(source, n), _first_place(source, n) + I):
            mass += item(source.peaks, place * _PEAK + _MASS)
        put(cells.linked, n, mass * float32(2 / (I + _length(cells.sides[1], n))))


def list_cells(sides: tuple[Side, Side], wide: bool) -> Cells:
    pairs, most = len(sides[0].text.offsets) - 1, _PER_TOKEN * sum(len(side.text.words) for side in sides)
    (pair, cell), features = np.empty((2, most + 1), np.int32), aligned((len(FEATURES), LANES), np.float32)
    offsets, linked = np.zeros(pairs + 1, np.int64), np.empty(pairs, np.float32)
    cells = Cells((_packed(sides[0]), _packed(sides[1])), offsets, pair, cell, linked, features)
    _list(pin(cells), bool(wide))
    return cells._replace(pair=pair[: offsets[-1]], cell=cell[: offsets[-1]])


@inner
def _stage(cells: Cells, k: int, first: int) -> None:
    """Fill one side's batch. Lanes past the last candidate repeat it."""
    side = cells.sides[k]
    for lane in range(LANES):
        at = min(first + lane, len(cells.cell) - 1)
        n, x = int64(item(cells.pair, at)), item(cells.cell, at) >> 16 * (1 - k) & 0xFFFF
        word = item(side.text.words, item(side.text.offsets, n) + x)
        copy_items(side.peaks, (_first_place(side, n) + x) * _PEAK - _HERE, side.batch, lane * LANES)
        copy_items(side.words, word * LANES, side.batch, (_WORD + lane) * LANES)
        put(side.batch, _POSITION * LANES + lane, x)
        put(side.batch, _LENGTH * LANES + lane, _length(side, n))
        put(cells.features, _LINKED * LANES + lane, item(cells.linked, n))
    for square in range(0, _POSITION, LANES):
        transpose(side.batch, square)


@inner
def _cell(own: np.ndarray, other: np.ndarray, steps: int, other_steps: int) -> Lanes:
    """The mean posterior of the cell so many steps from the candidate, on each side."""
    x, y = load(own, _POSITION) + steps, load(other, _POSITION) + other_steps
    at, other_at = _HERE + steps * _PEAK, _HERE + other_steps * _PEAK
    here, there = absolute(load(own, at + _PARTNER) - y) <= 0, absolute(load(other, other_at + _PARTNER) - x) <= 0
    return maximum(load(own, at + _HEIGHT) * here, load(other, other_at + _HEIGHT) * there)


@inner
def _describe_side(own: np.ndarray, other: np.ndarray, out: np.ndarray, first: int) -> None:
    y, height, length, none = load(other, _POSITION), load(own, _HERE + _HEIGHT), load(own, _LENGTH), int64(0)
    for k in range(_TRAITS):
        store(out, first + k, load(own, _WORD + k))
    store(out, first + _TRAITS, height)
    store(out, first + _TRAITS + 1, load(own, _HERE + _MASS) - _cell(own, other, none, none))
    store(out, first + _TRAITS + 2, height * minimum(absolute(load(own, _HERE + _PARTNER) - y), 4) * 0.25)
    store(out, first + _TRAITS + 3, 2 * (length - load(other, _LENGTH)) / (length + load(other, _LENGTH)))
    for k in range(2):
        way, row = 2 * k - 1, first + _OWN_SIZE + k * _NEIGHBOUR_SIZE
        partner, height = load(own, _HERE + way * _PEAK + _PARTNER), load(own, _HERE + way * _PEAK + _HEIGHT)
        store(out, row, _cell(own, other, way, none))
        store(out, row + 1, _cell(own, other, 2 * way, none))
        store(out, row + 2, height)
        store(out, row + 3, height / (1 + absolute(partner - y)))
        store(out, row + 4, partner <= _NOWHERE)


@inner
def describe(cells: Cells, first: int) -> None:
    """Fill `features` for LANES candidates."""
    e, f, out, none, one = cells.sides[0].batch, cells.sides[1].batch, cells.features, int64(0), int64(1)
    for k in range(2):
        _stage(cells, k, first)
    for k in range(2):
        _describe_side(cells.sides[k].batch, cells.sides[1 - k].batch, out, k * _SIDE_SIZE)
    store(out, CELL, _cell(e, f, none, none))
    for at in range(CELL * LANES, (CELL + 1) * LANES):
        put(out, at + LANES, float32(math.log(item(out, at) + float32(1e-3))) * float32(0.25))
    store(out, CELL + 2, _cell(e, f, -one, -one))
    store(out, CELL + 3, _cell(e, f, one, one))
    store(out, CELL + 4, _cell(e, f, -one, one) + _cell(e, f, one, -one))
    common = bits = splat(0)
    for row in range(_WORD + _SIGNATURE, _WORD + _VECTOR):
        common += common_bits(e, row, f, row)
        bits += common_bits(e, row, e, row) + common_bits(f, row, f, row)
    store(out, CELL + 5, maximum(2 * common / bits - 0.35, 0))
    i, j, I, J = load(e, _POSITION), load(f, _POSITION), load(e, _LENGTH), load(f, _LENGTH)
    store(out, CELL + 6, absolute((2 * i + 1) * J - (2 * j + 1) * I) / (2 * I * J))
    store(out, CELL + 8, absolute(load(out, 0) - load(out, _SIDE_SIZE)))
    store(out, CELL + 9, splat(1))


@inner
def vector_of(cells: Cells, k: int, lane: int) -> int:
    """The row among the classifier's vectors, for side k of a described candidate."""
    return int64(item(cells.sides[k].batch, (_WORD + _VECTOR) * LANES + lane))
