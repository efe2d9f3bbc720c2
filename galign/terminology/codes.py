"""64-bit codes for words, phrases and lines. They depend on the content alone, so they agree between blocks."""

from typing import NamedTuple

import numpy as np

from galign.corpus.sampling import hashed
from galign.corpus.wordlists import WordList
from galign.intrinsics import GOLDEN

_BASE = int(GOLDEN)


def _powers(base: int, count: int) -> np.ndarray:
    return np.cumprod(np.full(count, base, np.uint64))


class Runs:
    """The code of a run of values is the sum of value[first + k] B^k, modulo 2^64."""

    def __init__(self, values: np.ndarray) -> None:
        self._sums = np.append(np.uint64(0), np.cumsum(values * _powers(_BASE, len(values))))
        self._shifts = _powers(pow(_BASE, -1, 1 << 64), len(values) + 1)

    def codes(self, first: np.ndarray, stop: np.ndarray) -> np.ndarray:
        return (self._sums[stop] - self._sums[first]) * self._shifts[first]


def word_codes(words: WordList) -> np.ndarray:
    return hashed(Runs(words.text).codes(words.starts[:-1], words.starts[1:]), 0)


def paired(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return hashed(first, 1) + second


class Table(NamedTuple):
    """A number for each of some codes."""

    codes: np.ndarray  # sorted
    values: np.ndarray

    def of(self, codes: np.ndarray, absent: float = 0) -> np.ndarray:
        if not len(self.codes):
            return np.full(len(codes), absent)
        at = np.minimum(np.searchsorted(self.codes, codes), len(self.codes) - 1)
        return np.where(self.codes[at] == codes, self.values[at], absent)


class Groups:
    """Items that have the same code. `ids` gives each item's group, and `sizes` each group's number of items."""

    def __init__(self, codes: np.ndarray) -> None:
        self.codes, self.ids, self.sizes = np.unique(codes, return_inverse=True, return_counts=True)

    def sum(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.ids, values, len(self.codes))

    def mean(self, values: np.ndarray) -> np.ndarray:
        return self.sum(values) / self.sizes

    def peers(self) -> np.ndarray:
        """[items]: the size of each one's group."""
        return self.sizes[self.ids]

    def commonest(self, neighbours: np.ndarray, counted: np.ndarray) -> np.ndarray:
        """The share of each group's items with its commonest neighbour, less one, since some neighbour must be that."""
        meetings, counts = np.unique(self.ids[counted] << 32 | neighbours[counted], return_counts=True)
        most = np.zeros(len(self.sizes), np.int64)
        np.maximum.at(most, meetings >> 32, counts - 1)
        return most / (self.sizes - 0.5)
