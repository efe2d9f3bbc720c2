"""Consistent phrase pairs: two spans with a link between them, and none from either to a token outside the other.

Positions count the tokens of a whole block, i on the source side and j on the target side. Spans include both ends.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Pairs, offsets_of
from galign.errors import OptionError
from galign.jit import inner, kernel
from galign.links.linked import LinkedBlock, link_tokens
from galign.phrasing.rows import LINKS, SOURCE, TARGET, Layout

MONOTONE, SWAP, DISCONTINUOUS = range(3)
LONGEST = 32  # tokens; the links of a row grow with its square
BATCH = 1 << 15
_FAR = 2**31 - 1


class _Reach(NamedTuple):
    """[files, tokens]: the first and last token of the other side that each is linked to, or _FAR and -1."""

    low: np.ndarray
    high: np.ndarray


def _reach(tokens: list[np.ndarray], side: int, size: int) -> _Reach:
    reach = _Reach(np.full((len(tokens), size), _FAR, np.int32), np.full((len(tokens), size), -1, np.int32))
    for low, high, ends in zip(*reach, tokens, strict=True):
        np.minimum.at(low, ends[side], ends[1 - side])
        np.maximum.at(high, ends[side], ends[1 - side])
    return reach


@inner
def _stays_within(reach: _Reach, file: int, first: int, last: int, low: int, high: int) -> bool:
    """Whether the tokens `first..last` have a link, and none outside `low..high`."""
    linked = False
    for token in range(first, last + 1):
        if reach.low[file, token] < low or reach.high[file, token] > high:
            return False
        linked |= reach.high[file, token] >= 0
    return linked


@kernel
def _find_spans(
    pairs: Pairs, source: _Reach, target: _Reach, file: int, earlier: int, length: int, start: int, spans: np.ndarray
) -> tuple[int, int]:
    """Fill `spans` with (line, i1, i2, j1, j2) from j1 = `start` on. Returns their number and the next start.

    Spans that one of the first `earlier` files gives too are left out.
    """
    found = line = 0
    for j1 in range(start, len(pairs.target.words)):
        if found + length**3 > len(spans):
            return found, j1
        while pairs.target.offsets[line + 1] <= j1:
            line += 1
        begin, end, low, high = pairs.source.offsets[line], pairs.source.offsets[line + 1], _FAR, -1
        for j2 in range(j1, min(j1 + length, pairs.target.offsets[line + 1])):
            low, high = min(low, target.low[file, j2]), max(high, target.high[file, j2])
            if high < 0 or high - low >= length or not _stays_within(source, file, low, high, j1, j2):
                continue
            # The source span may grow over unlinked tokens at either end.
            for i1 in range(low, max(begin - 1, high - length), -1):
                if i1 < low and source.high[file, i1] >= 0:
                    break
                for i2 in range(high, min(end, i1 + length)):
                    if i2 > high and source.high[file, i2] >= 0:
                        break
                    new = True
                    for other in range(earlier):
                        if _stays_within(source, other, i1, i2, j1, j2):
                            new &= not _stays_within(target, other, j1, j2, i1, i2)
                    if new:
                        for column, value in enumerate((line, i1, i2, j1, j2)):
                            spans[found, column] = value
                        found += 1
    return found, len(pairs.target.words)


@inner
def _linked(pairs: Pairs, starts: np.ndarray, partners: np.ndarray, line: int, i: int, j: int) -> bool:
    """The corners before and after a sentence pair count as linked."""
    source, target = pairs.source.offsets, pairs.target.offsets
    if not (source[line] <= i < source[line + 1] and target[line] <= j < target[line + 1]):
        return (i < source[line] and j < target[line]) or (i == source[line + 1] and j == target[line + 1])
    found = False
    for link in range(starts[i], starts[i + 1]):
        found |= partners[link] == j
    return found


@inner
def _orientation(straight: bool, crossed: bool) -> int:
    return DISCONTINUOUS if straight == crossed else MONOTONE if straight else SWAP


@kernel
def _pack(
    pairs: Pairs, starts: np.ndarray, partners: np.ndarray, spans: np.ndarray, layout: Layout, rows: np.ndarray
) -> None:
    """Source token i is linked to `partners[starts[i]:starts[i + 1]]`. `rows` start as zeros."""
    column, shift = layout.column, layout.shift
    for n in range(len(spans)):
        line, i1, i2, j1, j2 = spans[n, 0], spans[n, 1], spans[n, 2], spans[n, 3], spans[n, 4]
        for k in range(column.shape[1]):
            word = pairs.source.words[i1 + k] if i1 + k <= i2 else layout.ends[SOURCE]
            rows[n, column[SOURCE, k]] |= np.uint64(word) << shift[SOURCE, k]
            word = pairs.target.words[j1 + k] if j1 + k <= j2 else layout.ends[TARGET]
            rows[n, column[TARGET, k]] |= np.uint64(word) << shift[TARGET, k]
        for i in range(i1, i2 + 1):
            for link in range(starts[i], starts[i + 1]):
                k = partners[link] - j1
                rows[n, column[LINKS, k]] |= np.uint64(1 << (i - i1)) << shift[LINKS, k]
        before = _orientation(
            _linked(pairs, starts, partners, line, i1 - 1, j1 - 1),
            _linked(pairs, starts, partners, line, i2 + 1, j1 - 1),
        )
        after = _orientation(
            _linked(pairs, starts, partners, line, i2 + 1, j2 + 1),
            _linked(pairs, starts, partners, line, i1 - 1, j2 + 1),
        )
        rows[n, -2], rows[n, -1] = 3 * before + after, 1


def check_limits(length: int, sort_memory: float) -> None:
    if length not in range(1, LONGEST + 1):
        raise OptionError(f"--max-phrase-length is {length}. Give a number from 1 to {LONGEST}.")
    if not 0 < sort_memory < np.inf:
        raise OptionError(f"--sort-memory is {sort_memory:g}. Give a number of megabytes above 0, such as 256.")


def extract(block: LinkedBlock, layout: Layout, once: bool = False) -> Iterator[np.ndarray]:
    """A row for each phrase pair of each link file. With `once`, only the first file to give two spans counts."""
    pairs, length = block.pairs, layout.column.shape[1]
    tokens = [link_tokens(pairs, links).astype(np.int32) for links in block.links]
    source, target = (_reach(tokens, side, len(pairs[side].words)) for side in (SOURCE, TARGET))
    spans = np.empty((BATCH + length**3, 5), np.int64)
    for file, (linked, partners) in enumerate(tokens):
        starts, start = offsets_of(np.bincount(linked, minlength=len(pairs.source.words))), 0
        while start < len(pairs.target.words):
            found, start = _find_spans(pairs, source, target, file, file if once else 0, length, start, spans)
            rows = np.zeros((found, layout.keys + 1), np.uint64)
            _pack(pairs, starts, partners, spans[:found], layout, rows)
            yield rows
