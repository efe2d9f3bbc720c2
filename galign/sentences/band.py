"""The part of the grid that is searched. Cell (i, j) is the point after i source and j target sentences."""

from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import offsets_of


class Band(NamedTuple):
    """Row i holds the cells `low[i] <= j < high[i]`, numbered from `starts[i]`. Neither bound ever falls."""

    low: np.ndarray
    high: np.ndarray
    starts: np.ndarray

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    def points(self, cells: np.ndarray) -> np.ndarray:
        """[cells, 2]: their i and j."""
        i = np.searchsorted(self.starts, cells, "right") - 1
        return np.stack([i, cells - self.starts[i] + self.low[i]], 1)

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
