"""CSV and its kin, with any separator and any number of columns. Python's `csv` reads the quoted rows."""

import collections
import csv
import itertools
import re
from collections.abc import Iterator

from galign.corpus.formats.choosing import SAMPLE_ROWS, choose
from galign.corpus.formats.layout import BARS, TAB, Layout, split_cells
from galign.corpus.formats.parts import Request, as_line
from galign.corpus.spreadsheets import from_cell, unguarded, with_doubled_quotes
from galign.errors import InputError, counted

MAX_ROW_LINES = 200
_SEPARATORS = {TAB: "tabs", BARS: "` ||| `", ",": "commas", ";": "semicolons", "|": "bars"}


class _Rows:
    """A quote may be a spreadsheet's or the sentence's own. The table's width tells which."""

    def __init__(self, lines: Iterator[str], layout: Layout, name: str) -> None:
        self.lines, self.layout, self.name = lines, layout, name
        self.ahead: collections.deque[str] = collections.deque()
        self.number = layout.skipped

    def _from(self, line: str) -> Iterator[str]:
        yield f"{line}\n"
        for k in range(MAX_ROW_LINES - 1):
            if k == len(self.ahead):
                self.ahead.extend(itertools.islice(self.lines, 1))
            if k < len(self.ahead):
                yield f"{self.ahead[k]}\n"

    def _parsed(self, line: str) -> tuple[list[str], int] | None:
        """The CSV row that starts with this line, and how many more lines it takes."""
        separator, is_csv = self.layout.separator, self.layout.is_csv
        reader = csv.reader(self._from(line), delimiter=separator, skipinitialspace=is_csv, strict=True)
        try:
            return next(reader), reader.line_num - 1
        except csv.Error as error:
            if is_csv and "expected after" not in str(error):
                raise InputError(
                    f"{self.name}, line {self.number}: a quote is not closed within {MAX_ROW_LINES} lines and "
                    f"{csv.field_size_limit():,} characters. Close it, or write it twice inside a quoted cell."
                ) from None
            return None

    def _quoted(self, line: str, plain: list[str]) -> list[str] | None:
        """That row, if its quotes are a spreadsheet's."""
        separator, width = self.layout.separator, self.layout.width
        parsed = self._parsed(line)
        if self.layout.wrapped and (parsed is None or len(parsed[0]) != width) and '\\"' in line:
            parsed = self._parsed(with_doubled_quotes(line))
        if parsed is None:
            return None
        cells, more = parsed
        taken = itertools.islice(self.ahead, more)
        needs_no_quotes = len(plain) == width and all(each.count(separator) == width - 1 for each in taken)
        if self.layout.wrapped and not more:
            is_row = self.layout.is_csv or not any(cells[width:])
        elif self.layout.is_csv:
            is_row = len(cells) == width or not needs_no_quotes
        else:
            is_row = not (needs_no_quotes or any(cells[width:]))
        for _ in range(more * is_row):
            self.ahead.popleft()
            self.number += 1
        return cells if is_row else None

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        separator, wrapped = self.layout.separator, self.layout.wrapped
        opening = re.compile(rf'(?:^|{re.escape(separator)}){" *" * self.layout.is_csv}"')
        while (line := self.ahead.popleft() if self.ahead else next(self.lines, None)) is not None:
            self.number = number = self.number + 1
            cells = split_cells(line, separator)
            if separator == BARS:
                pass
            elif '"' in line and opening.search(line):
                quoted = self._quoted(line, cells)
                cells = list(map(unguarded, quoted)) if quoted else [from_cell(cell, wrapped) for cell in cells]
            elif "'" in line:
                cells = list(map(unguarded, cells))
            yield number, cells


def _data(rows: _Rows) -> Iterator[tuple[int, list[str]]]:
    """A blank line is an empty pair only in a bare list of lines. Empty rows at the end of a sheet are none."""
    layout, empty = rows.layout, 0
    is_sheet = layout.is_csv or layout.header is not None
    for number, cells in rows:
        if is_sheet and not "".join(cells).strip(" \t"):
            empty += len(cells) > 1 or layout.width == 1
        elif cells != layout.header or layout.width == 1:  # files joined by `cat` repeat it
            if empty:
                yield from itertools.repeat((number, [""]), empty)
                empty = 0
            yield number, cells
    yield from itertools.repeat((0, [""]), empty if layout.width == 1 else 0)


def delimited_rows(lines: Iterator[str], layout: Layout, request: Request) -> Iterator[list[str]]:
    """The chosen cells of each row."""
    name, width = request.name, layout.width
    if layout.header:
        request.say(f"{name}: line {layout.skipped} is the header.")
    elif layout.skipped:
        request.warn(f"{name}: line 1 is taken for a title, since it has no columns. If it is a pair, separate it.")
    rows = _data(_Rows(itertools.islice(lines, layout.skipped, None), layout, name))
    if not (first := list(itertools.islice(rows, SAMPLE_ROWS))):
        return
    chosen = choose(layout.header or [None] * width, [cells for _, cells in first], request)
    for number, cells in itertools.chain(first, rows):
        if len(cells) != width:
            if not any(map(str.strip, cells)):
                cells = [""] * width
            elif len(cells) <= max(chosen) or any(map(str.strip, cells[width:])):
                raise InputError(
                    f"{name}, line {number}: found {counted(len(cells), 'column')} separated by "
                    f"{_SEPARATORS[layout.separator]}, not {width}. "
                    "Put quotes around a cell that holds a separator or a line break, or remove the row."
                )
        yield [as_line(cells[k]) for k in chosen]
