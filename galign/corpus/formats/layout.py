"""How a table of text is laid out, as its first lines show: its separator, width, quoting and first row."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from galign import files
from galign.corpus.formats.choosing import SAMPLE_ROWS
from galign.corpus.formats.headers import TITLE_ROWS, Row, header_of, might_be_a_header, names_several_columns
from galign.corpus.formats.parts import Request
from galign.corpus.formats.two_columns import BETWEEN_SIDES, uses_bars
from galign.corpus.spreadsheets import are_wrapped, unquoted, with_doubled_quotes

TAB, BARS = "\t", " ||| "
_BARS = re.compile(BETWEEN_SIDES)
_GLANCE = 100  # lines of a file that is most likely plain text


class Layout(NamedTuple):
    separator: str
    width: int
    wrapped: bool  # quotes around a cell are never its own
    skipped: int  # lines of title and header
    header: list[str] | None
    might_have_a_header: bool
    is_plain: bool  # it has nothing but a source and a target on each line

    @property
    def is_csv(self) -> bool:
        return self.separator not in (TAB, BARS)


def split_cells(line: str, separator: str) -> list[str]:
    return _BARS.split(line) if separator == BARS else line.split(separator)


def _plain_rows(lines: list[str], separator: str) -> list[Row]:
    return [Row(end, split_cells(line, separator)) for end, line in enumerate(lines, 1) if line.strip()]


def _quoted_rows(lines: list[str], separator: str) -> list[Row]:
    """As far as they are valid CSV, but for single lines that are not."""
    rows: list[Row] = []
    reader = csv.reader(
        (f"{with_doubled_quotes(line)}\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True
    )
    while reader.line_num < len(lines):
        try:
            cells = next(reader)
        except csv.Error:
            cells = lines[reader.line_num - 1].split(separator)
        if "".join(cells).strip():
            rows.append(Row(reader.line_num, cells))
    return rows


def _below_the_title(rows: list[Row]) -> int:
    """The first row with more than one cell filled, if it comes soon."""
    return next((k for k, row in enumerate(rows[:TITLE_ROWS]) if len(row.filled) > 1), 0)


def _usual_width(rows: list[Row], trimmed: bool = False) -> tuple[int, float]:
    """And the share of the rows that have it. A title counts for nothing."""

    def width(cells: list[str]) -> int:
        return max([2, *(k for k, cell in enumerate(cells, 1) if cell.strip())]) if trimmed else len(cells)

    first = _below_the_title(rows)
    widths = Counter(width(row.cells) if len(row.cells) > 1 else 1 for row in rows[first:])
    usual, count = widths.most_common(1)[0] if widths else (1, 0)
    return usual, count / max(len(rows) - first, 1)


def _as_csv(lines: list[str], request: Request) -> tuple[str, list[Row]] | None:
    """The separator that gives most rows one width, unless a space follows it, as in prose."""
    found: list[tuple[bool, int, int, str, list[Row]]] = []
    for separator in (each for each in ";,|" if any(each in line for line in lines[: 2 * TITLE_ROWS])):
        rows = _quoted_rows(lines, separator)
        width, share = _usual_width(rows)
        if width < 2 or (separator == "|" and any("|||" in line for line in lines)):
            continue
        tight = re.compile(f'[{separator}](?! (?!"))')
        is_prose = sum(tight.search(line) is not None for line in lines) < len(rows) / 2
        header = header_of(rows, width, request, strict=is_prose or not request.may_be_a_table)
        is_named = header is not None and names_several_columns(header.cells)
        if header and not (request.may_be_a_table or is_named):
            continue
        headed = header is not None and (not is_prose or (share >= 0.9 and len(header.cells) == width))
        if headed or (share >= 0.75 and not is_prose and request.may_be_a_table):
            found.append((is_named, sum(len(row.cells) == width for row in rows), -len(found), separator, rows))
    return max(found)[3:] if found else None


def _separated(head: bytes, lines: list[str], request: Request) -> tuple[str, list[Row], bool]:
    """The separator, the rows, and whether quotes hold some of them together."""
    separator = BARS if request.side is None and uses_bars(head) else TAB
    plain = _plain_rows(lines, separator)
    if 2 * sum(len(row.cells) > 1 for row in plain) < len(plain) and (found := _as_csv(lines, request)):
        return *found, True
    if separator == BARS:
        return BARS, plain, False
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
    first = _below_the_title(rows)
    if not first or separator == BARS or len(rows) < first + 3 or any(len(row.cells) < 2 for row in rows[first:]):
        return 0
    if len(rows[first].filled) > 2 and rows[0].filled and not lines[rows[first].end - 2].strip(f" {separator}"):
        return rows[first].end - 1
    if any(len(row.cells) > 1 for row in rows[:first]):
        return 0
    return next(k for k in range(rows[first - 1].end, len(lines)) if lines[k].strip())


def layout_of(head: bytes, request: Request) -> Layout:
    """`head` is whole lines."""
    lines = files.decode(head).split("\n", SAMPLE_ROWS if request.may_be_a_table else _GLANCE)[:-1]
    separator, rows, by_quotes = _separated(head, lines, request)
    header = None
    if separator != BARS or request.chosen:
        header = header_of(rows, _usual_width(rows)[0], request, strict=separator in (TAB, BARS))
    skipped = header.end if header else _title_of(rows, lines, separator)
    body = [row for row in rows if row.end > skipped]
    width, names = _usual_width(body)[0], [unquoted(cell.strip()) for cell in header.cells] if header else None
    if names and width == len(names) + 1 and all(row.cells[-1].strip() for row in body[:TITLE_ROWS]):
        names.insert(0, "")  # R does not name its column of row names
    cells = (with_doubled_quotes(cell) for row in _plain_rows(lines[skipped:], TAB) for cell in row.cells)
    wrapped = separator != BARS and (separator != TAB or are_wrapped(cells))
    has_more = width > 2 and any(cell.strip() for row in body for cell in row.cells[2:])
    is_plain = not (has_more or wrapped or skipped or by_quotes)
    doubtful = not skipped and might_be_a_header(rows)
    return Layout(separator, len(names) if names else width, wrapped, skipped, names, doubtful, is_plain)
