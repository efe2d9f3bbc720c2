"""The part of the grid that is searched. Cell (i, j) is the point after i source and j target sentences."""

from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Sentences, offsets_of
from galign.jit import jit

_MATCHES_PER_SENTENCE = 8


class Band(NamedTuple):
    """Row i holds the cells `low[i] <= j < high[i]`, numbered from `starts[i]`. Neither bound ever falls."""

    low: np.ndarray
    high: np.ndarray
    starts: np.ndarray

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    def number(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return self.starts[i] + j - self.low[i]

    def columns(self) -> tuple[np.ndarray, np.ndarray]:
        """`low` and `high` of the transposed band."""
        j = np.arange(self.high[-1])
        return np.searchsorted(self.high, j, "right"), np.searchsorted(self.low, j, "right")

    def touched(self, path: np.ndarray, margin: int) -> np.ndarray:
        """The rows in which the path comes this near to an edge that is not the grid's own."""
        near = around(path, margin)
        return np.flatnonzero((near.low < self.low) | (near.high > self.high))


def around(path: np.ndarray, radius: int) -> Band:
    """The cells within `radius` of the lines through `path` [points, 2]."""
    n, m = path[-1]
    rows = np.arange(n + 1)
    line = np.interp(rows, path[:, 0], path[:, 1])
    first, last = np.floor(line).astype(np.int64), np.ceil(line).astype(np.int64)
    np.minimum.at(first, path[:, 0], path[:, 1])
    low = (first[(rows - radius).clip(min=0)] - radius).clip(min=0)
    high = (last[(rows + radius).clip(max=n)] + radius).clip(max=m) + 1
    return Band(low, high, offsets_of(high - low))


def stretches(path: np.ndarray, rows: np.ndarray, reach: int) -> list[tuple[int, int]]:
    """The first and last point of each part of the path that lies within `reach` of these rows."""
    near = np.searchsorted(rows, path[:, 0] - reach) < np.searchsorted(rows, path[:, 0] + reach)
    return [
        (first, stop - 1) for first, stop in np.flatnonzero(np.diff(near, prepend=False, append=False)).reshape(-1, 2)
    ]


@jit
def _longest_rise(values: np.ndarray) -> np.ndarray:
    """The indices of a longest strictly increasing subsequence."""
    ends, before, length = np.empty(len(values), np.int64), np.empty(len(values), np.int64), 0
    for k in range(len(values)):
        low, high = 0, length
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if values[ends[middle]] < values[k] else (low, middle)
        ends[low], before[k], length = k, ends[low - 1] if low else -1, max(length, low + 1)
    for k in range(length - 1, 0, -1):
        ends[k - 1] = before[ends[k]]
    return ends[:length]


def _occurrences(sentences: Sentences, words: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sentence of every token, sorted by word; and where each of `words` starts there, and its count."""
    order = np.argsort(sentences.words, kind="stable")
    first, last = (np.searchsorted(sentences.words[order], words, end) for end in ("left", "right"))
    return np.repeat(np.arange(len(sentences.lengths)), sentences.lengths)[order], first, last - first


def anchors(source: Sentences, target: Sentences, pairs: np.ndarray) -> np.ndarray:
    """A path from corner to corner through the most cells whose sentences hold one of the rarest word `pairs`."""
    n, m = len(source.lengths), len(target.lengths)
    (rows, row_at, in_rows), (columns, column_at, in_columns) = map(_occurrences, (source, target), pairs)
    matches = in_rows * in_columns
    rarest = np.argsort(matches, kind="stable")
    rarest = rarest[np.cumsum(matches[rarest]) <= _MATCHES_PER_SENTENCE * (n + m)]
    pair = np.repeat(rarest, matches[rarest])
    k = np.arange(len(pair)) - np.repeat(offsets_of(matches[rarest])[:-1], matches[rarest])
    i, j = rows[row_at[pair] + k // in_columns[pair]], columns[column_at[pair] + k % in_columns[pair]]
    order = np.lexsort([-j, i])
    chain = order[_longest_rise(j[order])]
    if len(chain) ** 2 < 9 * len(order):  # random points give a chain of about 2 sqrt(points)
        chain = chain[:0]
    return np.concatenate([[[0, 0]], np.stack([i[chain], j[chain]], 1), [[n, m]]])
