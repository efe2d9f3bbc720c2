"""What a model tells a back end, and what a back end does with it. No back end knows a model by name.

A direction generates each word f_j (j < J) from a given word e_i (i < I) or from NULL. In the forward direction
the source is given. Links are [generated tokens, columns] int16 and hold i, or NULL. Arrays belong to the back end:
NumPy arrays for numba, tensors for torch and triton. Links come back kept (see `keep`), and are taken either way.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from galign.corpus.sentences import Pairs

Array = Any
Chunk = Any  # sentence pairs, laid out by `Backend.prepare`

NULL = -1
# Counts are int64 multiples of 1 / UNIT, so that sums do not depend on the order of threads.
UNIT = 1 << 24
BELOW_ONE = 1 - 2**-23  # a uniform draw is capped here, since (k + u) / draws can round up to 1

LEAST_VARIATIONAL = 1e-20  # for t; exp ψ(x) underflows as x nears 0, and counts as 0 below this
MAX_DISTORTION = 5
DISTORTION_BINS = 2 * MAX_DISTORTION + 2  # r <= -5, -4, ..., 4, r >= 5, NULL
JUMP_BINS = 16
MIN_JUMP = 1 - JUMP_BINS // 2  # the bins are: <= -7, -6, ..., 7, >= 8


class Words(NamedTuple):
    """What the kernels know of each word id of one side. Levels run from the coarsest class to the word itself."""

    classes: Array  # [words, levels] int32: the word's row in the counts of each level
    within_class: Array  # [words, levels] float32: P(word | its class)
    base: Array  # [words] float32: the base measure of (3.11)
    signature: Array  # [words, SIGNATURE_WORDS] int32
    jump_class: Array  # [words] int32


class Prior(NamedTuple):
    alpha: float
    null_alpha: float
    floor: float = 0.0
    spelling: float = 0.0
    discount: float = 0.0  # taken from every n(e, f) and unlinked(f), down to 0
    variational: float = 0.0  # see `Lexicon`
    nested_from: int = 0  # from this level on, each level's classes split those of the one before
    least_dice: float = 0.0  # see `Lexicon`


class PairCounts(Protocol):
    """n(e, f) at every level, by class."""

    def insert(
        self, level: int, given: np.ndarray, generated: np.ndarray, counts: np.ndarray, known: bool = False
    ) -> None:
        """Add host arrays of counts; pairs may repeat. If all are `known` to have a place, no place moves."""

    def items(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The last level's non-zero (given, generated, count), sorted, on the host."""

    def blank(self) -> "PairCounts":
        """Zero counts with a place for each pair of this table, for `Backend.expect` to add to."""

    def compact(self) -> None:
        """Give up what only speeds up training, such as the places of pairs whose count is zero."""


class Lexicon(NamedTuple):
    """t(f | e) under nested Dirichlet priors. With b = base(f) + spelling * alike(e, f) and t = b at first,

    t <- (n(e, f) within_class(f) + alpha ((1 - floor) t + floor b)) / (n(e) + alpha)  at each level in turn
    t(f | NULL) = (unlinked(f) + null_alpha base(f)) / (sum of unlinked + null_alpha)

    With one level and base = 1 / V this is (3.6), with alpha = V theta.
    A `variational` theta gives t = exp ψ(n(e, f) + theta) / exp ψ(n(e) + alpha) instead, and likewise for NULL.
    alike is max(0, (D - least_dice) / (1 - least_dice))², for the Dice coefficient D of the two signatures' bits.
    """

    given: Words
    generated: Words
    pairs: PairCounts
    totals: Array  # [levels, given classes] int64: n(e)
    unlinked: Array  # [generated classes + 1] int64; the last entry is the sum of the others
    prior: Prior


class Uniform(NamedTuple):
    """Every position and NULL have weight 1 / (I + 1)."""


class Diagonal(NamedTuple):
    """NULL has weight `null`. Positions share the rest as exp(-tension |(i + shift) / I - (j + shift) / J|).

    `expect` adds (H tension + g, H) to `counts`, for the gradient g and curvature H of the expected log-likelihood
    in the tension. Their ratio is then a Newton step.
    """

    tension: float
    null: float
    shift: float = 0.5
    counts: Array = None  # [1, 2] int64


class Fertility(NamedTuple):
    """Weights in proportion to those of the words that stand at the positions."""

    weights: Array  # [given classes + 1] float32; NULL is last
    counts: Array  # the model's own


class Absolute(NamedTuple):
    """Weight counts[start + j (I + 1) + i] + phi, normalised over i, with NULL as i = I. Other shapes are uniform."""

    shapes: Array  # [shapes + 1] int64, 2¹⁶ I + J, sorted; the last is larger than any
    starts: Array  # [shapes + 1] int64
    counts: Array  # [cells + 1] int64
    phi: float


class Distortion(NamedTuple):
    """Weight C_r + phi, normalised over the bins, for r = (i + 1) - floor((j + 1) I / J), as in (3.21).

    The positions that fall in an outer bin share its weight equally.
    """

    counts: Array  # [1, DISTORTION_BINS] int64
    phi: float


class Jumps(NamedTuple):
    """An HMM. From word i the next link goes to i' in proportion to weights[class of e_i, bin of i' - i].

    It starts at i = -1 with class 0 and ends with a jump to i' = I. The positions that fall in an outer bin share
    its weight equally. NULL has probability `null` and leaves i as it is.
    """

    weights: Array  # [classes, JUMP_BINS] float32
    null: float
    viterbi: bool = False  # whether the best links are the best path, and not each token's own best
    counts: Array = None  # [1, JUMP_BINS] int64, for `expect`


Order = Uniform | Diagonal | Fertility | Distortion | Absolute | Jumps


class Direction(NamedTuple):
    lexicon: Lexicon
    order: Order


class Agreement(NamedTuple):
    """Run each direction again, with t(f | e) times (the other's posterior + `floor`) and t(f | NULL) times `null`."""

    floor: float
    null: float


class Joins(NamedTuple):
    """A direction gives each word one partner. Here it also lends a word the partners of its two neighbours.

    For the reverse posterior R, and likewise for the forward one F along the source, the loan is

        L(j, i) = (1 - R(j, i)) min(1, rate (R(j - 1, i) + R(j + 1, i)))

    `Agreement` takes R + L for the evidence. At the end R becomes R + F L: a word joins where the other side wants it.
    """

    rate: float = 0.0
    partners: int = 1  # that a target token can be drawn with at once

    @property
    def growth(self) -> float:
        """The most that a pair's sum of posteriors is multiplied by."""
        return 1 + 2 * self.rate


class Scorer(NamedTuple):
    """One direction, or two. Two lexicons that hold the same `pairs` object read it as the forward one does."""

    forward: Direction
    reverse: Direction | None = None
    agreement: Agreement | None = None
    joins: Joins = Joins()

    @property
    def shared(self) -> bool:
        return self.reverse is not None and self.reverse.lexicon.pairs is self.forward.lexicon.pairs


FORWARD, REVERSE = 1, 2


class Decoded(NamedTuple):
    """Chosen cells on the host, in the chunk's order of sentences, then by (source, target)."""

    offsets: np.ndarray  # [sentences + 1] int64
    source: np.ndarray  # int32
    target: np.ndarray  # int32
    probability: np.ndarray  # float32: the mean of the two posteriors
    best: np.ndarray  # int32: FORWARD and REVERSE bits, for the directions whose best link this is


class Peaks(NamedTuple):
    """On the host, for each token of one side: its largest mean posterior, and where that is. The first of equals."""

    partner: np.ndarray  # int32, a position of the other sentence
    height: np.ndarray  # float32
    mass: np.ndarray  # float32, the sum of its mean posteriors


class Backend(Protocol):
    name: str
    device: str
    threads: int  # that may call it side by side, to prepare chunks or to fill different tables
    suspect: bool  # set when a kernel proves faulty after some of its results were used

    def summary(self) -> str:
        """What has really run, for people."""

    def array(self, values: np.ndarray | Array) -> Array:
        """A host array, or a kept one, on the device."""

    def keep(self, values: Array) -> Array:
        """An array that will not be needed for a while. It may leave a full device until `array` brings it back."""

    def zeros(self, *shape: int) -> Array:
        """int64 zeros."""

    def host(self, values: Array) -> np.ndarray: ...

    def floats(self, values: Array) -> Array:
        """The values as float32."""

    def pair_counts(self, levels: int, given: int, generated: int) -> PairCounts:
        """An empty table for so many classes on each side."""

    def prepare(self, pairs: Pairs, boost: np.ndarray | None = None) -> Chunk:
        """Take pairs that are sorted by length and have no empty side.

        boost: float32 factors on t(f | e) in both directions, each pair's [J, I] cells after the last one's.
        """

    def draw(
        self,
        chunk: Chunk,
        scorer: Scorer,
        key: int,
        draws: int = 1,
        own: Array | None = None,
        jumps: tuple[Array, Array] | None = None,
        threshold: float | None = None,
        uniforms: Array | None = None,
    ) -> Array:
        """Links drawn from the forward posteriors, or from the geometric mean of the two directions'.

        With two directions, NULL gets what their mass lacks of `Joins.partners`, and each draw has so many columns.
        The n columns are evenly spaced in the distribution function, at (k + u) / n. `key` seeds u, unless
        `uniforms` [generated tokens] gives it.
        own:       links that the counts hold; each token leaves its own out. For one direction with one level.
        jumps:     int64 tables that receive each direction's expected jumps.
        threshold: the cells whose mean posterior passes it have the mass 1, and the others none.
        """

    def best(self, chunk: Chunk, direction: Direction) -> Array:
        """Each token's most probable link."""

    def count(self, chunk: Chunk, scorer: Scorer, links: Array, sign: int) -> None:
        """Add links to the scorer's counts, or take them out. A link in every draw weighs 1."""

    def recount(self, chunk: Chunk, direction: Direction, old: Array, new: Array) -> None:
        """`count` single links in place of others. One level."""

    def cooccurrences(self, chunks: Sequence[Chunk], lexicon: Lexicon, counted: bool) -> PairCounts:
        """`lexicon.pairs`, which is used up, with a place for all words that share a sentence pair. One level.

        If `counted`, each two tokens add 1. Otherwise only the places have a meaning.
        """

    def expect(self, chunk: Chunk, direction: Direction, into: Direction, hard: bool = False) -> Array:
        """Add expected counts, or if `hard` those of the best links, to `into`, whose pairs are `blank()` ones.

        Returns each sentence's log-likelihood.
        """

    def likelihoods(self, chunk: Chunk, scorer: Scorer) -> np.ndarray:
        """[directions, sentences] on the host: log p(target | source) and log p(source | target), without agreement."""

    def decode(self, chunk: Chunk, scorer: Scorer, threshold: float | None) -> Decoded:
        """The cells whose mean posterior passes `threshold`; with None, each direction's best links."""

    def peaks(self, chunk: Chunk, scorer: Scorer) -> tuple[Peaks, Peaks]:
        """Of the source's tokens and of the target's."""
