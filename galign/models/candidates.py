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
from galign.intrinsics import bit_count, item, put
from galign.jit import inlined
from galign.kernels.interface import Peaks
from galign.kernels.numba.vectors import LANES

TRAITS = ("frequency", "unlinked", "fertility", "wordiness", "rarity", "length", "punctuation")  # see traits.py
_OWN = (*TRAITS, "height", "other mass", "distance", "length ratio")
_NEIGHBOUR = ("cell", "second cell", "height", "nearness", "absent")
_SIDE = (*_OWN, *(f"{name} {way}" for way in ("before", "after") for name in _NEIGHBOUR))
_CELL = ("cell", "log", "diagonal before", "diagonal after", "crossing", "alike", "offset", "linked", "frequency gap")
FEATURES = (*(f"{side} {name}" for side in ("source", "target") for name in _SIDE), *_CELL, "one")
CELL = FEATURES.index("cell")  # its mean posterior
_TRAITS, _OWN_SIZE, _NEIGHBOUR_SIZE, _SIDE_SIZE = map(len, (TRAITS, _OWN, _NEIGHBOUR, _SIDE))

REACH = 3  # a token may take the partner of a linked token that is so far away
LINKED = 0.5  # the height from which a token counts as linked
PER_TOKEN = 3  # candidates at most
_NOWHERE = -1000


class Side(NamedTuple):
    """One side of some pairs."""

    text: Sentences
    peaks: Peaks
    traits: np.ndarray  # [words, TRAITS] float32
    signature: np.ndarray  # [words, SIGNATURE_WORDS] int32
    vector: np.ndarray  # [words] int32, the word's row among the classifier's vectors


class Staged(NamedTuple):
    """One side of one pair, with REACH empty places at both ends."""

    partner: np.ndarray
    height: np.ndarray


class Room(NamedTuple):
    """One thread's buffers."""

    source: Staged
    target: Staged
    cells: np.ndarray  # int64, 2¹⁶ i + j


def room_for(sides: tuple[Side, Side]) -> Room:
    I, J = (int(side.text.lengths.max(initial=0)) for side in sides)
    source, target = (Staged(np.empty(n + 2 * REACH, np.int32), np.empty(n + 2 * REACH, np.float32)) for n in (I, J))
    return Room(source, target, np.empty(PER_TOKEN * (I + J), np.int64))


@inlined
def _stage(side: Side, n: int, staged: Staged) -> tuple[int, float]:
    """Returns the sentence's length and mass."""
    start, length, mass = side.text.offsets[n], side.text.offsets[n + 1] - side.text.offsets[n], float32(0)
    for x in range(REACH):
        for at in (x, REACH + length + x):
            put(staged.partner, at, np.int32(_NOWHERE))
            put(staged.height, at, float32(0))
    for x in range(length):
        put(staged.partner, REACH + x, item(side.peaks.partner, start + x))
        put(staged.height, REACH + x, item(side.peaks.height, start + x))
        mass += item(side.peaks.mass, start + x)
    return length, mass


@inlined
def _insert(cells: np.ndarray, size: int, cell: int) -> int:
    """Into a sorted list, unless it is there. Returns the new size."""
    at = size
    while at and item(cells, at - 1) > cell:
        at -= 1
    if at and item(cells, at - 1) == cell:
        return size
    for k in range(size, at, -1):
        put(cells, k, item(cells, k - 1))
    put(cells, at, cell)
    return size + 1


@inlined
def _list_side(own: Staged, other: Staged, length: int, shift: int, wide: bool, cells: np.ndarray, size: int) -> int:
    """Own positions are shifted left by `shift` bits, and the other side's by the rest of 16."""
    for x in range(length):
        y = int64(item(own.partner, REACH + x))
        if shift or item(other.partner, REACH + y) != x:  # the source's peaks are listed first
            size = _insert(cells, size, x << shift | y << 16 - shift)
        if wide or item(own.height, REACH + x) < LINKED:
            for way in (-1, 1):
                for steps in range(1, REACH + 1):
                    if item(own.height, REACH + x + way * steps) >= LINKED:
                        y = int64(item(own.partner, REACH + x + way * steps))
                        size = _insert(cells, size, x << shift | y << 16 - shift)
                        break
    return size


@inlined
def list_cells(sides: tuple[Side, Side], n: int, wide: bool, room: Room) -> tuple[int, float]:
    """Fill `room.cells` for pair n, in order. Returns their number, and the share of its tokens that is linked.

    Each token brings its peak. An unlinked one, or if `wide` any, also brings the nearest linked tokens' partners.
    """
    (I, mass), (J, _) = _stage(sides[0], n, room.source), _stage(sides[1], n, room.target)
    size = _list_side(room.source, room.target, I, int64(16), wide, room.cells, int64(0))
    return _list_side(room.target, room.source, J, int64(0), wide, room.cells, size), mass * float32(2 / (I + J))


@inlined
def _cell(own: Staged, other: Staged, x: int, y: int) -> float:
    here, there = item(own.partner, REACH + x) == y, item(other.partner, REACH + y) == x
    return max(item(own.height, REACH + x) * float32(here), item(other.height, REACH + y) * float32(there))


@inlined
def _note(out: np.ndarray, lane: int, feature: int, value: float) -> None:
    """`out` is [FEATURES, LANES]."""
    put(out, feature * LANES + lane, float32(value))


@inlined
def _describe_side(
    side: Side,
    n: int,
    own: Staged,
    other: Staged,
    x: int,
    y: int,
    other_length: int,
    out: np.ndarray,
    lane: int,
    at: int,
) -> int:
    """Returns the word at x."""
    start, length = item(side.text.offsets, n), item(side.text.offsets, n + 1) - item(side.text.offsets, n)
    word, height = int64(item(side.text.words, start + x)), item(own.height, REACH + x)
    for k in range(_TRAITS):
        _note(out, lane, at + k, item(side.traits, word * _TRAITS + k))
    _note(out, lane, at + _TRAITS, height)
    _note(out, lane, at + _TRAITS + 1, item(side.peaks.mass, start + x) - _cell(own, other, x, y))
    _note(out, lane, at + _TRAITS + 2, height * float32(min(abs(item(own.partner, REACH + x) - y), 4)) * float32(0.25))
    _note(out, lane, at + _TRAITS + 3, float32(2 * (length - other_length)) / float32(length + other_length))
    for k in range(2):
        way, first = 2 * k - 1, at + _OWN_SIZE + k * _NEIGHBOUR_SIZE
        partner, height = item(own.partner, REACH + x + way), item(own.height, REACH + x + way)
        _note(out, lane, first, _cell(own, other, x + way, y))
        _note(out, lane, first + 1, _cell(own, other, x + 2 * way, y))
        _note(out, lane, first + 2, height)
        _note(out, lane, first + 3, height / float32(1 + abs(partner - y)))
        _note(out, lane, first + 4, float32(partner == _NOWHERE))
    return word


@inlined
def _dice(first: np.ndarray, e: int, second: np.ndarray, f: int) -> float:
    common = total = 0
    for k in range(SIGNATURE_WORDS):
        a, b = item(first, e * SIGNATURE_WORDS + k), item(second, f * SIGNATURE_WORDS + k)
        common, total = common + bit_count(a & b), total + bit_count(a) + bit_count(b)
    return float32(2 * common) / float32(total)


@inlined
def describe_cell(
    sides: tuple[Side, Side], n: int, room: Room, i: int, j: int, linked: float, out: np.ndarray, lane: int
) -> tuple[int, int]:
    """Write the FEATURES of a cell of the listed pair down a lane of `out`. Returns its two words' vectors."""
    (source, target), e, f = sides, room.source, room.target
    I = item(source.text.offsets, n + 1) - item(source.text.offsets, n)
    J = item(target.text.offsets, n + 1) - item(target.text.offsets, n)
    source_word = _describe_side(source, n, e, f, i, j, J, out, lane, int64(0))
    target_word = _describe_side(target, n, f, e, j, i, I, out, lane, int64(_SIDE_SIZE))
    cell, first = _cell(e, f, i, j), 2 * _SIDE_SIZE
    _note(out, lane, first, cell)
    _note(out, lane, first + 1, float32(math.log(cell + float32(1e-3))) * float32(0.25))
    _note(out, lane, first + 2, _cell(e, f, i - 1, j - 1))
    _note(out, lane, first + 3, _cell(e, f, i + 1, j + 1))
    _note(out, lane, first + 4, _cell(e, f, i - 1, j + 1) + _cell(e, f, i + 1, j - 1))
    _note(out, lane, first + 5, max(_dice(source.signature, source_word, target.signature, target_word) - 0.35, 0))
    _note(out, lane, first + 6, float32(abs((2 * i + 1) * J - (2 * j + 1) * I)) / float32(2 * I * J))
    _note(out, lane, first + 7, linked)
    _note(out, lane, first + 8, abs(item(out, lane) - item(out, _SIDE_SIZE * LANES + lane)))
    _note(out, lane, first + 9, float32(1))
    return item(source.vector, source_word), item(target.vector, target_word)
