"""The arguments of the kernels. Every model gives the same types, so each kernel is compiled once."""

from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Pairs, Sentences
from galign.corpus.spelling import SIGNATURE_WORDS
from galign.kernels.interface import JUMP_BINS, Diagonal, Direction, Distortion, Jumps, Prior, Uniform, Words
from galign.kernels.numba.lanes import LANES
from galign.kernels.numba.table import HashCounts, aligned_zeros

MAX_LEVELS = 3
UNIFORM, DIAGONAL, DISTORTION, JUMPS = range(4)
PAD = JUMP_BINS  # zero rows on both sides of a chain's states, so that its band needs no bounds checks

NO_COUNTS = np.zeros((0, 0), np.int64)
_NO_JUMPS = np.zeros((0, 0), np.float32)


class View(NamedTuple):
    """A `Direction` over one chunk."""

    given_text: Sentences
    generated_text: Sentences
    given: Words
    generated: Words
    keys: tuple[np.ndarray, ...]
    values: tuple[np.ndarray, ...]
    totals: np.ndarray
    unlinked: np.ndarray
    prior: Prior
    order: int
    tension: float = 0.0
    null: float = 0.0
    phi: float = 0.0
    distortion: np.ndarray = NO_COUNTS
    jumps: np.ndarray = _NO_JUMPS


def view(pairs: Pairs, direction: Direction) -> View:
    given, generated, table, totals, unlinked, prior = direction.lexicon
    assert isinstance(table, HashCounts)
    keys, values = (tuple((arrays * MAX_LEVELS)[:MAX_LEVELS]) for arrays in (table.keys, table.values))
    plain = View(*pairs, given, generated, keys, values, totals, unlinked, Prior(*map(float, prior)), UNIFORM)
    match direction.order:
        case Uniform():
            return plain
        case Diagonal(tension, null):
            return plain._replace(order=DIAGONAL, tension=float(tension), null=float(null))
        case Distortion(counts, phi):
            return plain._replace(order=DISTORTION, distortion=counts, phi=float(phi))
        case Jumps(weights, null):
            return plain._replace(order=JUMPS, jumps=weights, null=float(null))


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
    share: np.ndarray  # [levels * J]
    base: np.ndarray  # [J]
    own: np.ndarray  # [J] int32, the word that the token's own link goes to
    counts: np.ndarray  # [levels * J I], n(e, f)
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


def workspace(length: int, cells: int) -> Work:
    """Room for groups of at most `length` positions a side and `cells` cells. Pages cost nothing until used."""

    def rows(count: int, dtype: type = np.float32) -> np.ndarray:
        return aligned_zeros((count, LANES), dtype)

    def side() -> Side:
        word, classes, signature = (rows(length * width, np.int32) for width in (1, MAX_LEVELS, SIGNATURE_WORDS))
        return Side(rows(1), word, classes, signature, rows(length))

    states = length + 1 + 2 * PAD
    return Work(
        given=side(),
        generated=side(),
        total=rows(MAX_LEVELS * length),
        share=rows(MAX_LEVELS * length),
        base=rows(length),
        own=rows(length, np.int32),
        counts=rows(MAX_LEVELS * cells),
        alike=rows(cells),
        emit=rows(cells),
        null=rows(length),
        posterior=rows(cells),
        null_posterior=rows(length),
        scale=rows(length + 1),
        move=rows(states * JUMP_BINS),
        flow=rows(states * JUMP_BINS),
        history=rows(cells + 2 * length + 1),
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
