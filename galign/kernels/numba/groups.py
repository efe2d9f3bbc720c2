"""A chunk's pairs as groups that share vectors, and the buffers that threads borrow to work on them."""

import contextlib
import threading
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import offsets_of
from galign.kernels.numba.layout import Work, workspace
from galign.kernels.numba.vectors import LANES
from galign.pins import pin

# A lane takes about 40 bytes a cell. Buffers of the usual size are kept; larger ones are freed, and share a budget.
_USUAL_LENGTH, _USUAL_CELLS = 256, 128 * 128
_LARGE_CELLS_IN_ALL = LANES << 21
# A group beyond the first size is taken pair by pair if it is mostly padding, and beyond the second in any case.
SPARSE_CELLS, _WIDE_CELLS, _LEAST_FILLED = 256 * 256, 1024 * 1024, 0.25


class Part(NamedTuple):
    """Groups that can use the same buffers."""

    groups: np.ndarray  # [groups, 5], the fields of `Group`
    width: int
    length: int  # of the longest sentence
    cells: int  # of the largest group, in one lane

    @property
    def usual(self) -> bool:
        return self.width == LANES and self.length <= _USUAL_LENGTH and self.cells <= _USUAL_CELLS


def grouped(source: np.ndarray, target: np.ndarray) -> tuple[list[Part], int]:
    """For sentences of these lengths: the parts, slowest first, and the cells of all groups with their padding."""
    first = np.arange(0, len(source), LANES)
    I, J = np.maximum.reduceat(source, first), np.maximum.reduceat(target, first)
    groups = np.stack([first, np.minimum(len(source) - first, LANES), I, J, first], 1)
    batches, cells = [(groups, LANES)], I * J
    if (large := (cells > _USUAL_CELLS) | (np.maximum(I, J) > _USUAL_LENGTH)).any():
        filled = np.add.reduceat(source * target, first) / (LANES * cells)
        apart = (cells > _WIDE_CELLS) | (large & (cells > SPARSE_CELLS) & (filled < _LEAST_FILLED))
        rows = np.flatnonzero(np.repeat(apart, groups[:, 1]))
        alone = np.stack([rows, np.ones_like(rows), source[rows], target[rows], rows], 1)
        batches = [(alone, 1), (groups[large & ~apart], LANES), (groups[~large], LANES)]
    parts, place = [], 0
    for own, width in batches:
        if len(own):
            own = own[::-1].copy()  # the longest first, so that no thread starts one as the others finish
            places = place + offsets_of((cells := own[:, 2] * own[:, 3]) * width)
            own[:, 4], place = places[:-1], int(places[-1])
            parts.append(Part(own, width, int(own[:, 2:4].max()), int(cells.max())))
    return parts, place


def new_buffers(length: int = _USUAL_LENGTH, cells: int = _USUAL_CELLS, width: int = LANES) -> tuple[Work, Work]:
    """The directions share the staged sides."""
    forward, reverse = workspace(length, cells, width), workspace(length, cells, width)
    return forward, reverse._replace(given=forward.generated, generated=forward.given)


class _Lender:
    def __init__(self) -> None:
        self.idle: list[tuple[Work, Work]] = []
        self.lent, self.returned = 0, threading.Condition()

    @contextlib.contextmanager
    def __call__(self, part: Part) -> Iterator[tuple[Work, Work]]:
        """Pinned buffers for one thread. For large groups it waits while other threads hold too much."""
        if part.usual:
            try:
                works = self.idle.pop()
            except IndexError:
                works = pin(new_buffers())
            yield works
            self.idle.append(works)
            return
        size = part.cells * part.width
        with self.returned:
            self.returned.wait_for(lambda: not self.lent or self.lent + size <= _LARGE_CELLS_IN_ALL)
            self.lent += size
        try:
            yield pin(new_buffers(part.length, part.cells, part.width))
        finally:
            with self.returned:
                self.lent -= size
                self.returned.notify_all()


buffers = _Lender()
