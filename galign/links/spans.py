"""Tokens as character spans of their line. Any two tokenisations of a line meet through them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from galign.links.block import LinkBlock

Span = tuple[int, int]  # half-open, in characters


class Spans(NamedTuple):
    """Line n has the tokens `offsets[n]:offsets[n + 1]`. Along a line, neither starts nor ends fall."""

    offsets: np.ndarray  # [lines + 1] int64
    start: np.ndarray  # [tokens] int64
    end: np.ndarray

    @classmethod
    def from_lists(cls, lines: Iterable[Sequence[Span]]) -> "Spans":
        lines = list(lines)
        start, end = np.array([span for line in lines for span in line], np.int64).reshape(-1, 2).T
        return cls(np.cumsum([0, *map(len, lines)], dtype=np.int64), start, end)


def _overlaps(line: np.ndarray, index: np.ndarray, old: Spans, new: Spans) -> tuple[np.ndarray, np.ndarray]:
    """For token `index` of each `line` in `old`: the first token of `new` that overlaps it, and how many do."""
    shift, token = np.repeat(np.arange(len(new.offsets) - 1) << 32, np.diff(new.offsets)), old.offsets[line] + index
    first = np.searchsorted(new.end + shift, old.start[token] + (line << 32), "right")
    stop = np.searchsorted(new.start + shift, old.end[token] + (line << 32), "left")
    return first - new.offsets[line], np.maximum(stop - first, 0)


def project(links: LinkBlock, old: tuple[Spans, Spans], new: tuple[Spans, Spans]) -> LinkBlock:
    """Links over the (source, target) tokens `old`, as links over `new`.

    Two new tokens are linked if they overlap two linked old ones, with the highest probability among such links.
    """
    line = np.repeat(np.arange(links.lines), np.diff(links.offsets))
    i, rows = _overlaps(line, links.source, old[0], new[0])
    j, columns = _overlaps(line, links.target, old[1], new[1])
    cells = rows * columns
    link = np.repeat(np.arange(len(line)), cells)
    down, across = np.divmod(np.arange(len(link)) - (np.cumsum(cells) - cells)[link], columns[link])
    return LinkBlock.from_cells(links.lines, line[link], i[link] + down, j[link] + across, links.probability[link])
