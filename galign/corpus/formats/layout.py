"""How a table of text is laid out, as its first lines show: its separator, quoting, title and header."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from galign import files
from galign.corpus.formats.choosing import SAMPLE_ROWS, is_code, is_label
from galign.corpus.formats.parts import Request
from galign.corpus.formats.two_columns import uses_bars
from galign.corpus.languages import is_named
from galign.corpus.spreadsheets import are_wrapped, unquoted

TAB, BARS = "\t", " ||| "
_BARS = re.compile(r"(?<![^ \t])\|\|\|(?![^ \t])")
_TITLE_ROWS = 10
_GLANCE = 100  # lines of a file that is most likely plain text
_NUMBER = re.compile(r"[-+]?[\d.,]+")


class Row(NamedTuple):
    end: int  # lines of the file up to and with it
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in map(str.strip, self.cells) if cell]


class Layout(NamedTuple):
    separator: str
    width: int
    wrapped: bool  # quotes around a cell are never its own
    skipped: int  # lines of title and header
    header: list[str] | None
    ragged: bool  # its first lines are not one row each

    @property
    def is_csv(self) -> bool:
        return self.separator not in (TAB, BARS)

    @property
    def is_plain(self) -> bool:
        """Whether it has nothing but a source and a target on each line."""
        return self.width <= 2 and not (self.is_csv or self.wrapped or self.skipped or self.ragged)


def split_cells(line: str, separator: str) -> list[str]:
    return _BARS.split(line) if separator == BARS else line.split(separator)


def _plain_rows(lines: list[str], separator: str) -> list[Row]:
    return [Row(end, split_cells(line, separator)) for end, line in enumerate(lines, 1) if line.strip()]


def _quoted_rows(lines: list[str], separator: str) -> list[Row]:
    """As far as they are valid CSV, but for single lines that are not."""
    rows: list[Row] = []
    reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True)
    while reader.line_num < len(lines):
        try:
            cells = next(reader)
        except csv.Error:
            cells = lines[reader.line_num - 1].split(separator)
        if "".join(cells).strip():
            rows.append(Row(reader.line_num, cells))
    return rows


def _usual_width(rows: list[Row], trimmed: bool = False) -> tuple[int, float]:
    """And the share of the rows that have it. A title counts for nothing."""

    def width(cells: list[str]) -> int:
        return max([2, *(k for k, cell in enumerate(cells, 1) if cell.strip())]) if trimmed else len(cells)

    first = next((k for k, row in enumerate(rows[:_TITLE_ROWS]) if len(row.filled) > 1), 0)
    widths = Counter(width(row.cells) if len(row.cells) > 1 else 1 for row in rows[first:])
    usual, count = widths.most_common(1)[0] if widths else (1, 0)
    return usual, count / max(len(rows) - first, 1)


def _is_header(row: Row, below: list[Row], request: Request) -> bool:
    cells = [unquoted(cell) for cell in row.filled]
    sides = slice(None) if request.side is None else slice(request.side, request.side + 1)
    names = {name.lower() for name in list(map(str, request.columns or ()))[sides] if not name.isdigit()}
    if names and names.issubset(map(str.lower, cells)):
        return True
    if request.languages and max(map(len, cells), default=0) <= 40:
        found = [[cell for cell in cells if is_named(cell, language)] for language in list(request.languages)[sides]]
        if all(found) and not any(" " in cell for each in found for cell in each):
            return True
    return _is_known_header(row, cells, below)


def _is_known_header(row: Row, cells: list[str], below: list[Row]) -> bool:
    labels = {cell.lower() for cell in cells if is_label(cell)}
    has_sentences = not below or any(" " in cell or not cell.isascii() for each in below[:50] for cell in each.filled)
    if len(labels) >= min(len(row.cells), 2) and (has_sentences or max(map(len, labels)) > 3):
        return not any(map(_NUMBER.fullmatch, cells))
    if cells == list(map(str, range(len(cells)))) and len(cells) > 1:  # pandas's names for unnamed columns
        return not all(is_code(cell) for each in below[:5] for cell in each.filled)
    if len(row.cells) < 3 or not below or any(len(cell.split()) > 3 for cell in cells):
        return False
    # Or a word stands on top of a column of numbers or ids.
    under = ([each.cells[k].strip() for each in below if k < len(each.cells)] for k in range(min(len(row.cells), 100)))
    return not any(map(_NUMBER.fullmatch, cells)) and any(
        any(column) and not (top.strip() and is_code(top)) and all(map(is_code, column))
        for top, column in zip(row.cells, under, strict=False)
    )


def _header_of(rows: list[Row], request: Request) -> Row | None:
    """Rows above it are a title, and so must be emptier."""
    fullest, is_one_column = 0, _usual_width(rows)[0] == 1
    for k, row in enumerate(rows[:_TITLE_ROWS]):
        # pandas leaves the first of `,text` unnamed.
        fits = len(row.cells) == 1 if is_one_column else len(row.filled) > 1 or (k == 0 and request.side is not None)
        if fits and len(row.filled) > fullest and _is_header(row, rows[k + 1 :], request):
            return row
        fullest = max(fullest, len(row.filled))
    return None


def _as_csv(lines: list[str], request: Request) -> tuple[str, list[Row]] | None:
    """The separator that gives most rows one width, unless it stands as punctuation does."""
    found: list[tuple[bool, float, int, str, list[Row]]] = []
    for separator in (each for each in ";,|" if any(each in line for line in lines[: 2 * _TITLE_ROWS])):
        rows = _quoted_rows(lines, separator)
        (width, share), header = _usual_width(rows), _header_of(rows, request)
        if width < 2 or (separator == "|" and any("|||" in line for line in lines)):
            continue
        is_prose = sum(f"{separator} " in line and '"' not in line for line in lines) >= 0.9 * share * len(rows)
        headed = header is not None and (not is_prose or (share >= 0.9 and len(header.cells) == width))
        if headed or (share >= 0.75 and not is_prose and (request.side is None or request.chosen)):
            found.append((headed, share, -len(found), separator, rows))
    return max(found)[3:] if found else None


def _separated(head: bytes, lines: list[str], request: Request) -> tuple[str, list[Row], bool]:
    """The separator, the rows, and whether quotes hold some of them together."""
    if request.side is None and uses_bars(head):
        return BARS, _plain_rows(lines, BARS), False
    plain = _plain_rows(lines, TAB)
    if 2 * sum(len(row.cells) > 1 for row in plain) < len(plain) and (found := _as_csv(lines, request)):
        return *found, True
    if any(line.startswith('"') or '\t"' in line for line in lines) and _usual_width(plain, True)[1] < 1:
        quoted = _quoted_rows(lines, TAB)
        (width, share), (plain_width, plain_share) = _usual_width(quoted, True), _usual_width(plain, True)
        if width > 1 and (share > plain_share or plain_width == 1):
            return TAB, quoted, True
    return TAB, plain, False


def _title_of(rows: list[Row], lines: list[str], separator: str) -> int:
    """The lines before the first row of a table with no header.

    They have no separator where every other line has, or they fill one of several columns and an empty row follows.
    """
    first = next((k for k, row in enumerate(rows[:_TITLE_ROWS]) if len(row.filled) > 1), 0)
    if not first or separator == BARS or len(rows) < first + 3 or any(len(row.cells) < 2 for row in rows[first:]):
        return 0
    if len(rows[first].filled) > 2 and rows[0].filled and not lines[rows[first].end - 2].strip(f" {separator}"):
        return rows[first].end - 1
    if any(len(row.cells) > 1 for row in rows[:first]):
        return 0
    return next(k for k in range(rows[first - 1].end, len(lines)) if lines[k].strip())


def layout_of(head: bytes, request: Request) -> Layout:
    """`head` is whole lines."""
    lines = files.decode(head).split("\n", SAMPLE_ROWS if request.side is None or request.chosen else _GLANCE)[:-1]
    separator, rows, by_quotes = _separated(head, lines, request)
    header = None if separator == BARS and not request.chosen else _header_of(rows, request)
    skipped = header.end if header else _title_of(rows, lines, separator)
    body = [row for row in rows if row.end > skipped]
    width = _usual_width(body, trimmed=separator == TAB and not header)[0]
    cells = (cell for row in _plain_rows(lines[skipped:], TAB) for cell in row.cells)
    wrapped = separator != BARS and (separator != TAB or are_wrapped(cells))
    names = [unquoted(cell.strip()) for cell in header.cells] if header else None
    return Layout(separator, len(names) if names else width, wrapped, skipped, names, by_quotes)


def looks_like_a_header(head: bytes) -> bool:
    """Whether the first line has only bare names, where all the next ones have sentences."""
    rows = [split_cells(line, BARS if "|||" in line else TAB) for line in files.decode(head).split("\n", _GLANCE)[:-1]]
    if len(rows) > 1 and all(is_label(unquoted(cell.strip())) for cell in rows[0]):
        return len({cell.strip() for cell in rows[0]}) == len(rows[0])
    bare = len(rows) > 20 and len(rows[0]) > 1 and all(re.fullmatch(r"\w+", cell) for cell in rows[0])
    return bare and all(len(" ".join(row).split()) > 2 * len(rows[0]) for row in rows[1:])
