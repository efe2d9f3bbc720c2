"""The arguments of the kernels. Every model gives the same types, so each kernel is compiled once."""

from typing import Any, NamedTuple

import numpy as np

from galign.corpus.sentences import Pairs, Sentences
from galign.corpus.spelling import SIGNATURE_WORDS
from galign.kernels.interface import (
    JUMP_BINS,
    Absolute,
    Diagonal,
    Direction,
    Distortion,
    Fertility,
    Jumps,
    Prior,
    Uniform,
    Words,
)
from galign.kernels.numba.lanes import aligned, row_shape
from galign.kernels.numba.table import MAX_LEVELS, HashCounts

UNIFORM, DIAGONAL, FERTILITY, DISTORTION, ABSOLUTE, JUMPS = range(6)
PAD = JUMP_BINS  # zero rows on both sides of the states of `Jumps`, so that the band needs no bounds checks

_NO_INTEGERS, _NO_FLOATS, _NO_PLACES = np.zeros(0, np.int64), np.zeros(0, np.float32), np.zeros(0, np.int32)


class View(NamedTuple):
    """A `Direction` over one chunk."""

    given_text: Sentences
    generated_text: Sentences
    given: Words
    generated: Words
    tables: tuple[np.ndarray, ...]
    totals: np.ndarray
    unlinked: np.ndarray
    prior: Prior
    order: int
    tension: float = 0.0
    null: float = 0.0
    phi: float = 0.0
    shift: float = 0.0
    viterbi: bool = False
    positions: np.ndarray = _NO_INTEGERS  # the counts of `Distortion` or `Absolute`
    shapes: np.ndarray = _NO_INTEGERS
    starts: np.ndarray = _NO_INTEGERS
    weights: np.ndarray = _NO_FLOATS  # of `Jumps` or `Fertility`
    listed: np.ndarray = _NO_INTEGERS  # if there are any, these are the counts, and `tables` give places in them
    places: np.ndarray = _NO_PLACES  # of the chunk's cells
    remembered: bool = False  # whether those are filled in


def view(pairs: Pairs, direction: Direction, table: HashCounts) -> View:
    given, generated, _, totals, unlinked, prior = direction.lexicon
    tables = tuple((table.tables * MAX_LEVELS)[:MAX_LEVELS])
    plain = View(*pairs, given, generated, tables, totals, unlinked, Prior._make(map(float, prior)), UNIFORM)
    match direction.order:
        case Uniform():
            return plain
        case Diagonal(tension, null, shift):
            return plain._replace(order=DIAGONAL, tension=float(tension), null=float(null), shift=float(shift))
        case Fertility(weights):
            return plain._replace(order=FERTILITY, weights=weights)
        case Distortion(counts, phi):
            return plain._replace(order=DISTORTION, positions=counts[0], phi=float(phi))
        case Absolute(shapes, starts, counts, phi):
            return plain._replace(order=ABSOLUTE, positions=counts, shapes=shapes, starts=starts, phi=float(phi))
        case Jumps(weights, null, viterbi):
            return plain._replace(order=JUMPS, weights=weights.ravel(), null=float(null), viterbi=viterbi)


class Side(NamedTuple):
    """One side of a group, position by position. N is its padded length."""

    length: np.ndarray  # [1]
    word: np.ndarray  # [N] int32
    classes: np.ndarray  # [levels * N] int32
    signature: np.ndarray  # [N * SIGNATURE_WORDS] int32
    bits: np.ndarray  # [N], set in the signature


class Work(NamedTuple):
    """One thread's buffers for one direction. Each is [rows, LANES], float32 unless marked; cell (j, i) is j I + i."""

    given: Side
    generated: Side
    total: np.ndarray  # [levels * I], n(e)
    within_class: np.ndarray  # [levels * J]
    base: np.ndarray  # [J]
    own: np.ndarray  # [J] int32, the word that the token's own link goes to
    counts: np.ndarray  # [levels * J I], n(e, f)
    places: np.ndarray  # [J I] int32
    keys: np.ndarray  # [length] int64, of the cells that are being looked up
    live: np.ndarray  # [length] int64, those cells: j << 32 | i LANES + lane
    alike: np.ndarray  # [J I]
    emit: np.ndarray  # [J I], t(f | e)
    null: np.ndarray  # [J], t(f | NULL)
    posterior: np.ndarray  # [J I]
    null_posterior: np.ndarray  # [J]
    scale: np.ndarray  # [J + 1], the factors of the likelihood
    move: np.ndarray  # [(I + 1 + 2 PAD) * JUMP_BINS]
    flow: np.ndarray  # [(I + 1) * JUMP_BINS]
    history: np.ndarray  # [(J + 1) (I + 1)], alpha
    state: np.ndarray  # these three are [I + 1 + 2 PAD]
    arrive: np.ndarray
    spare: np.ndarray


def workspace(length: int, cells: int, width: int) -> Work:
    """Room for groups of at most `length` positions a side and `cells` cells. Pages cost nothing until used."""

    def rows(count: int, dtype: type = np.float32, make: Any = np.zeros) -> np.ndarray:
        return aligned((count, *row_shape(width)), dtype, make)

    def side() -> Side:
        word, classes, signature = (rows(length * width, np.int32) for width in (1, MAX_LEVELS, SIGNATURE_WORDS))
        return Side(rows(1), word, classes, signature, rows(length))

    states = length + 1 + 2 * PAD
    return Work(
        given=side(),
        generated=side(),
        total=rows(MAX_LEVELS * length),
        within_class=rows(MAX_LEVELS * length),
        base=rows(length),
        own=rows(length, np.int32),
        counts=rows(MAX_LEVELS * cells, make=np.empty),
        places=rows(cells, np.int32, np.empty),
        keys=rows(length, np.int64),
        live=rows(length, np.int64),
        alike=rows(cells, make=np.empty),
        emit=rows(cells, make=np.empty),
        null=rows(length),
        posterior=rows(cells, make=np.empty),
        null_posterior=rows(length),
        scale=rows(length + 1),
        move=rows(states * JUMP_BINS),
        flow=rows(states * JUMP_BINS),
        history=rows(cells + 2 * length + 1, make=np.empty),
        state=rows(states),
        arrive=rows(states),
        spare=rows(states),
    )


class Group(NamedTuple):
    """Sentences `first` to `first + lanes` of a chunk, padded to I given and J generated words."""

    first: int
    lanes: int
    I: int
    J: int
    place: int  # of its first cell among those of the chunk's groups, padding included
