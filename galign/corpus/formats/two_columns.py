"""One file that holds both sides: `source ||| target` or `source<TAB>target`. Nothing here holds the GIL."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from galign import files
from galign.corpus.characters import NEWLINE, SPACE, TAB
from galign.corpus.formats.parts import Part, as_text
from galign.corpus.lines import count_lines
from galign.corpus.spreadsheets import from_cell
from galign.errors import InputError, OneSideError
from galign.jit import inner, kernel
from galign.runtime.streams import in_order

BAR, _QUOTE, _APOSTROPHE = b"|\"'"
_SIGNS = tuple(b"=+-@'")
BETWEEN_SIDES = r"(?<![^ \t])\|\|\|(?![^ \t])"
_BARS = re.compile(BETWEEN_SIDES.encode())


def uses_bars(text: bytes) -> bool | None:
    """Whether `|||` separates the sides, by a vote of the first lines; None if all are blank."""
    lines = [line for line in text.lstrip().split(b"\n", 100)[:100] if line.strip()]
    if not lines:
        return None
    bars = sum(_BARS.search(line) is not None for line in lines)
    return bars > 0 and bars >= sum(b"\t" in line.rstrip() for line in lines)


@inner
def _may_be_escaped(text: np.ndarray, start: int, stop: int) -> bool:
    """Whether `from_cell` might change this cell."""
    if stop - start < 3:
        return False
    doubled = False
    if text[start] == _QUOTE == text[stop - 1]:
        for k in range(start + 1, stop - 2):
            doubled |= text[k] == _QUOTE == text[k + 1]
    return doubled or (text[start] == _APOSTROPHE and text[start + 1] in _SIGNS)


@kernel
def _split(text: np.ndarray, bars: bool, source: np.ndarray, target: np.ndarray) -> tuple[int, int, int, int, bool]:
    """Returns the bytes written to each side, the good lines, the separators on the line that stopped it or 1, and
    whether a cell may be escaped."""
    at = n_source = n_target = lines = 0
    escaped = False
    while at < len(text):
        end = last = at  # `last` follows the last byte that is not blank
        while text[end] != NEWLINE:
            end += 1
            if text[end - 1] != SPACE and text[end - 1] != TAB:
                last = end
        found, cut = 0, last
        for k in range(at, end):
            if bars:
                hit = text[k] == BAR and text[k + 1] == BAR and text[k + 2] == BAR
                hit = hit and (k == at or text[k - 1] == SPACE or text[k - 1] == TAB)
                hit = hit and (text[k + 3] == SPACE or text[k + 3] == TAB or text[k + 3] == NEWLINE)
            else:
                hit = text[k] == TAB and (k < last or found == 0)  # spreadsheets leave trailing tabs
            if hit:
                found, cut = found + 1, k
        if found != 1 and last > at:
            return n_source, n_target, lines, found, escaped
        escaped |= _may_be_escaped(text, at, cut) or _may_be_escaped(text, cut + 1, last)
        for k in range(at, cut):
            source[n_source] = text[k]
            n_source += 1
        for k in range(cut + (3 if bars else 1), last):
            target[n_target] = text[k]
            n_target += 1
        source[n_source] = target[n_target] = NEWLINE
        at, n_source, n_target, lines = end + 1, n_source + 1, n_target + 1, lines + 1
    return n_source, n_target, lines, 1, escaped


def _missing_separator(where: str, line: str, expected: str) -> InputError:
    if "|||" in line and "|||" in expected:
        return InputError(f"{where}: `|||` needs a space on each side to separate source from target. Add the space.")
    quoted = " If a quoted cell goes on over several lines, add --columns 1 2." * (expected == "tab" and '"' in line)
    return OneSideError(
        f"{where}: no {expected} separates source from target. Add one, or give the two sides as two files.{quoted}"
    )


def _split_block(text: bytes, bars: bool, name: str, start: int) -> Part:
    """Of a block that follows `start` lines. A blank line is an empty pair."""
    source, target = np.empty((2, len(text)), np.uint8)
    n_source, n_target, lines, found, escaped = _split(np.frombuffer(text, np.uint8), bars, source, target)
    where = f"{name}, line {start + lines + 1}"
    if found == 0:
        expected = "` ||| `" if bars else "tab" if start + lines else "` ||| ` or tab"
        raise _missing_separator(where, files.decode(text.split(b"\n", lines + 1)[lines]), expected)
    if found > 1:
        raise InputError(
            f"{where}: found {found + 1} columns separated by {'` ||| `' if bars else 'tabs'}, not 2. "
            "Keep only source and target, or choose them with --columns."
        )
    sides = [source[:n_source].tobytes(), target[:n_target].tobytes()]
    if escaped and not bars:
        sides = [as_text(from_cell(cell, wrapped=False) for cell in files.lines_of([side])) for side in sides]
    return Part(sides[0], sides[1], lines)


def two_columns(blocks: Iterable[bytes], name: str, threads: int) -> Iterator[Part]:
    def numbered() -> Iterator[tuple[bytes, bool, str, int]]:
        start, bars = 0, None
        for text in blocks:
            bars = uses_bars(text) if bars is None else bars
            yield text, bool(bars), name, start
            start += count_lines(text)

    return in_order(lambda block: _split_block(*block), numbered(), threads)
