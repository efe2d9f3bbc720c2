"""Where the lines of a block of text end."""

import numpy as np
from numba import int64

from galign.corpus.characters import NEWLINE, as_array
from galign.intrinsics import bytes_up_to, item, lowest_bit, put
from galign.jit import inner, kernel

_STRIDE = 4096


@inner
def _tally(text: np.ndarray, start: int, stop: int) -> tuple[int, int]:
    """Lines that end in this stretch, and blank ones among them. Narrow sums let the loop fill its vectors."""
    lines = blank = np.uint16(0)
    for at in range(max(start, 1), stop):
        ends = item(text, at) == NEWLINE
        lines, blank = np.uint16(lines + ends), np.uint16(blank + (ends & (item(text, at - 1) == NEWLINE)))
    first = start == 0 and item(text, 0) == NEWLINE
    return int64(lines) + first, int64(blank) + first


@kernel
def first_lines(text: np.ndarray, most: int) -> tuple[int, int, int]:
    """Of the first `most` lines, or of all: how many there are, where the last one ends, and how many are blank."""
    lines = blank = at = int64(0)
    while at < len(text):
        stop = min(at + _STRIDE, len(text))
        more, more_blank = _tally(text, at, stop)
        if lines + more >= most:
            break
        lines, blank, at = lines + more, blank + more_blank, stop
    while at < len(text) and lines < most:
        more, more_blank = _tally(text, at, at + 1)
        lines, blank, at = lines + more, blank + more_blank, at + 1
    return lines, at, blank


@kernel
def _find_starts(text: np.ndarray, starts: np.ndarray) -> int:
    lines, whole = 0, len(text) & -64
    for base in range(0, whole, 64):
        low = bytes_up_to(text, base, NEWLINE)
        while low:
            at, low = base + lowest_bit(low), low & low - 1
            put(starts, lines + 1, at + 1)
            lines += item(text, at) == NEWLINE
    for at in range(whole, len(text)):
        put(starts, lines + 1, at + 1)
        lines += item(text, at) == NEWLINE
    starts[0] = 0
    return lines


def count_lines(text: bytes | np.ndarray) -> int:
    return first_lines(as_array(text) if isinstance(text, bytes) else text, len(text) + 1)[0]


def line_starts(text: bytes | np.ndarray) -> np.ndarray:
    """[lines + 1]; the last is the position after the last LF."""
    data = as_array(text) if isinstance(text, bytes) else text
    starts = np.empty(count_lines(data) + 2, np.int64)
    return starts[: _find_starts(data, starts) + 1]


def line_ends(text: bytes) -> np.ndarray:
    """The position after each LF."""
    return line_starts(text)[1:]
