"""Links of many sentence pairs as flat arrays."""

import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

Link = tuple[int, int]  # (source, target), 0-based


class LinkBlock(NamedTuple):
    """Line n has the links `offsets[n]:offsets[n + 1]`, 0-based, sorted by (source, target), without repeats."""

    offsets: np.ndarray  # [lines + 1] int64, starting at 0
    source: np.ndarray  # [links] int32
    target: np.ndarray  # [links] int32
    probability: np.ndarray  # [links] float32; 1 where a file gives none

    @property
    def lines(self) -> int:
        return len(self.offsets) - 1

    def part(self, start: int, stop: int) -> "LinkBlock":
        """Lines `start:stop`, sharing this block's links."""
        offsets = self.offsets[start : stop + 1]
        links = slice(offsets[0], offsets[-1])
        return LinkBlock(offsets - offsets[0], self.source[links], self.target[links], self.probability[links])

    def select(self, keep: np.ndarray) -> "LinkBlock":
        """The links where `keep` [links] is true."""
        kept = np.flatnonzero(keep)
        return LinkBlock(np.searchsorted(kept, self.offsets), *(column[kept] for column in self[1:]))

    @classmethod
    def from_cells(
        cls, lines: int, line: np.ndarray, source: np.ndarray, target: np.ndarray, probability: np.ndarray
    ) -> "LinkBlock":
        """One entry a link, in any order. Of repeats, the most probable is kept."""
        order = np.lexsort([-probability, target, source, line])
        cells = np.stack([line[order], source[order], target[order]])
        first = np.flatnonzero(np.diff(cells, prepend=-1).any(0))
        offsets = np.searchsorted(cells[0, first], np.arange(lines + 1))
        source, target = cells[1:, first].astype(np.int32, order="C")
        return cls(offsets, source, target, probability[order[first]])

    def to_lists(self) -> list[list[Link]]:
        links = list(zip(self.source.tolist(), self.target.tolist(), strict=True))
        return [links[start:stop] for start, stop in itertools.pairwise(self.offsets.tolist())]

    @classmethod
    def from_lists(cls, lines: Iterable[Iterable[Link]]) -> "LinkBlock":
        """Links may come in any order and be repeated. Each gets probability 1."""
        rows = [sorted(set(line)) for line in lines]
        offsets = np.cumsum([0, *map(len, rows)], dtype=np.int64)
        source = np.array([i for row in rows for i, _ in row], np.int32)
        target = np.array([j for row in rows for _, j in row], np.int32)
        return cls(offsets, source, target, np.ones(len(source), np.float32))
