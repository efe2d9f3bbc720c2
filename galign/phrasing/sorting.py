"""Sorting more rows than memory holds. A row is uint64 key columns, then counts, which add up when keys are equal."""

import bisect
from collections.abc import Iterable, Iterator

import numpy as np

from galign.corpus.spool import Spool
from galign.errors import OptionError
from galign.files import FilePath
from galign.jit import inner, kernel

FAN_IN = 64  # runs merged at once; more would leave each too small a buffer


@inner
def _compare(rows: np.ndarray, a: int, b: int, keys: int) -> int:
    for column in range(keys):
        if rows[a, column] != rows[b, column]:
            return -1 if rows[a, column] < rows[b, column] else 1
    return 0


@kernel
def _merge_neighbours(rows: np.ndarray, bounds: np.ndarray, keys: int, out: np.ndarray) -> None:
    """Merge the runs `rows[bounds[n]:bounds[n + 1]]` two by two. `bounds[n]` becomes the start of merged run n."""
    runs, at = len(bounds) - 1, 0
    for run in range(0, runs, 2):
        a, middle, stop = bounds[run], bounds[run + 1], bounds[min(run + 2, runs)]
        b, bounds[run // 2] = middle, at
        while a < middle or b < stop:
            order = 1 if a == middle else -1 if b == stop else _compare(rows, a, b, keys)
            least = a if order <= 0 else b
            for column in range(rows.shape[1]):
                out[at, column] = rows[least, column]
            if order == 0:
                for column in range(keys, rows.shape[1]):
                    out[at, column] += rows[b, column]
            a, b, at = a + (order <= 0), b + (order >= 0), at + 1
    bounds[(runs + 1) // 2] = at


def _merged(rows: np.ndarray, bounds: np.ndarray, keys: int) -> np.ndarray:
    """One sorted run from several. It overwrites `rows` and `bounds`."""
    spare = np.empty_like(rows)
    while len(bounds) > 2:
        _merge_neighbours(rows, bounds, keys, spare)
        rows, spare, bounds = spare, rows, bounds[: len(bounds) // 2 + 1]
    return rows[: bounds[-1]]


class _Runs:
    """Sorted runs, one after another in a temporary file."""

    def __init__(self, keys: int, width: int, folder: FilePath | None) -> None:
        self.keys, self.width, self.spool, self.bounds = keys, width, Spool("the phrase pairs", folder), [0]

    def append(self, run: Iterable[np.ndarray]) -> None:
        self.bounds.append(self.bounds[-1])
        for rows in run:
            self.spool.append(rows.data.cast("B"))  # type: ignore[arg-type]
            self.bounds[-1] += len(rows)

    def _read(self, start: int, stop: int) -> np.ndarray:
        data = self.spool.read_at(start * self.width * 8, (stop - start) * self.width * 8)
        return np.frombuffer(data, np.uint64).reshape(stop - start, self.width)

    def _key(self, row: np.ndarray) -> list[int]:
        return row[: self.keys].tolist()

    def merge(self, first: int, held_rows: int) -> Iterator[np.ndarray]:
        """Up to FAN_IN runs from `first` on, as one."""
        bounds = self.bounds[first : first + FAN_IN + 1]
        unread, stops = bounds[:-1], bounds[1:]
        held, step = [self._read(0, 0)] * len(stops), max(held_rows // len(stops), 1)
        while True:
            for run, (start, stop) in enumerate(zip(unread, stops, strict=True)):
                if start < stop and 2 * len(held[run]) < step:
                    unread[run] = min(start + step, stop)
                    held[run] = np.concatenate([held[run], self._read(start, unread[run])])
            # No unread row comes at or before the least of the last rows held.
            limit = min((self._key(rows[-1]) for rows in held if len(rows)), default=None)
            if limit is None:
                return
            cuts = [bisect.bisect_right(rows, limit, key=self._key) for rows in held]
            safe = np.concatenate([rows[:cut] for rows, cut in zip(held, cuts, strict=True)])
            held = [rows[cut:] for rows, cut in zip(held, cuts, strict=True)]
            yield _merged(safe, np.unique(np.cumsum([0, *cuts])), self.keys)


def _sorted_runs(batches: Iterable[np.ndarray], keys: int, width: int, size: int) -> Iterator[np.ndarray]:
    try:
        buffer, used = np.empty((size, width), np.uint64), 0
    except (MemoryError, ValueError):
        raise OptionError("--sort-memory is more than this machine has. Give fewer megabytes.") from None
    for rows in batches:
        while len(rows):
            taken = min(len(rows), size - used)
            buffer[used : used + taken], rows, used = rows[:taken], rows[taken:], used + taken
            if used == size:
                yield _merged(buffer, np.arange(size + 1), keys)
                used = 0
    if used:
        yield _merged(buffer[:used], np.arange(used + 1), keys)


def sort_rows(
    batches: Iterable[np.ndarray], keys: int, width: int, megabytes: float, folder: FilePath | None
) -> Iterator[np.ndarray]:
    """Batches [rows, width] in the order of the first `keys` columns, with no key twice."""
    # A run needs a spare of its size. The other half is for merging, which may feed another sort.
    size = max(int(megabytes * 1e6) // (4 * 8 * width), 1)
    runs = _Runs(keys, width, folder)
    for rows in _sorted_runs(batches, keys, width, size):
        runs.append([rows])
        del rows  # frees the spare before the next is made
    while len(runs.bounds) - 1 > FAN_IN:
        shorter, runs = runs, _Runs(keys, width, folder)
        for first in range(0, len(shorter.bounds) - 1, FAN_IN):
            runs.append(shorter.merge(first, size // 8))
        del shorter  # frees its disk space
    if runs.bounds[-1]:
        yield from runs.merge(0, size // 8)


def group_starts(rows: np.ndarray, keys: int) -> np.ndarray:
    """The sorted rows whose first `keys` columns differ from those of the row before."""
    differs = np.arange(len(rows)) == 0
    for column in range(keys):
        differs[1:] |= rows[1:, column] != rows[:-1, column]
    return np.flatnonzero(differs)


def whole_groups(batches: Iterable[np.ndarray], keys: int) -> Iterator[np.ndarray]:
    """Sorted batches cut again, so that rows with the same first `keys` columns stay together."""
    held: list[np.ndarray] = []
    for rows in batches:
        if last := group_starts(rows, keys)[-1]:
            yield np.concatenate([*held, rows[:last]])
            held = []
        elif held and (held[-1][-1, :keys] != rows[0, :keys]).any():
            yield np.concatenate(held)
            held = []
        held.append(rows[last:])
    if held:
        yield np.concatenate(held)
