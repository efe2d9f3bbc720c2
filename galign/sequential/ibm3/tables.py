"""The parameters of Models 3 to 6, as the kernels read them. `probability.py` has the formula."""

from typing import NamedTuple

import numpy as np

from galign.jit import inlined

FERTILITIES = 10  # the last count is for 9 or more, each half as likely as the one before
REACH = 16  # displacements of this size or more share a count on each side
BINS = 2 * REACH + 1
TABLED = 32  # pairs with no longer side have counts of their own for each (j, i, I, J)
_TRIANGLE = TABLED * (TABLED + 1) // 2
PLACES = _TRIANGLE**2


class Lexical(NamedTuple):
    """The arrays of a `Lexicon` with one level and a flat base measure."""

    pairs: np.ndarray
    totals: np.ndarray
    unlinked: np.ndarray
    alpha: float


class Model3Positions(NamedTuple):
    """Model 3: d(j | i, I, J) = (1 - flat) (places[j, i, I, J] + prior q) / (their sum over j + prior) + flat / J.

    q is in proportion to offsets[bin of j - floor((i + ½) J / I)]; the positions of an outer bin share its weight.
    """

    places: np.ndarray  # [PLACES] int64, see `place`
    offsets: np.ndarray  # [BINS] float64
    prior: float
    flat: float


class Model4Positions(NamedTuple):
    """Model 4: d_1 = (1 - flat) table + flat / 2J and d_>1 = (1 - flat) table + flat / J. Outer bins are over J."""

    given_class: np.ndarray  # [words + 1] int32
    generated_class: np.ndarray
    table: np.ndarray  # [C + 2, C, BINS] float32. Row C is for the first cept's head, and row C + 1 is d_>1.
    flat: float


class Rescoring(NamedTuple):
    """Models 5 and 6: the weights of the steps that `rescoring.py` takes, as running sums from 0 over their bins."""

    model: int  # 5 or 6. Model 4's last sweep counts its steps, but does not weigh them.
    sums: np.ndarray  # float64. Model 5: [REACH + 2, C, BINS + 1]. Model 6: [1, 1, JUMP_BINS + 1].
    flat: float = 0.0  # Model 5: the weight of equal chances for all the vacancies that a token may take
    null: float = 0.0  # Model 6: the HMM's probability of NULL
    exponent: float = 1.0  # Model 6: that of Model 4


class Tables(NamedTuple):
    """One direction. Words are the model's ids, and one more for an unseen word."""

    model: int  # 3 to 6
    lexical: Lexical
    fertility: np.ndarray  # [words + 1, FERTILITIES] float32
    p1: float
    absolute: Model3Positions
    relative: Model4Positions
    rescoring: Rescoring | None = None  # without it, no code for Models 5 and 6 is compiled


@inlined
def displacement_bin(displacement: int) -> int:
    return min(max(displacement, -REACH), REACH) + REACH


@inlined
def diagonal(i: int, I: int, J: int) -> int:
    return (2 * i + 1) * J // (2 * I)


@inlined
def place(j: int, i: int, I: int, J: int) -> int:
    return (I * (I - 1) // 2 + i) * _TRIANGLE + J * (J - 1) // 2 + j
