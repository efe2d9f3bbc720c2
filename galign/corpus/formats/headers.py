"""Which row of a table of text is its header, if any is."""

import re
from typing import NamedTuple

from galign.corpus.formats.choosing import is_code, is_label, mean_the_same
from galign.corpus.formats.parts import Request
from galign.corpus.languages import is_named
from galign.corpus.spreadsheets import unquoted

TITLE_ROWS = 10
_BELOW = 50  # rows that a header is compared with
_NUMBER = re.compile(r"[-+]?[\d.,]+")


class Row(NamedTuple):
    end: int  # lines of the file up to and with it
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [unquoted(cell) for cell in map(str.strip, self.cells) if cell]


def _could_be_a_name(cell: str, words: int = 4) -> bool:
    return len(cell) <= 50 and len(cell.split()) <= words and not (cell[-1] in ".?!。？！" or _NUMBER.fullmatch(cell))


def _is_asked_for(row: Row, request: Request) -> bool:
    sides = slice(None) if request.side is None else slice(request.side, request.side + 1)
    names = {name.lower() for name in list(map(str, request.columns or ()))[sides] if not name.isdigit()}
    words = [cell for cell in row.filled if len(cell.split()) == 1]
    languages = [any(is_named(word, each) for word in words) for each in list(request.languages or ())[sides]]
    return bool(names and names.issubset(map(str.lower, row.filled))) or bool(languages and all(languages))


def _labels(row: Row, below: list[Row]) -> list[str]:
    """Its usual names for columns. None if it has a sentence, and not one that the rows below repeat."""
    if not all(map(_could_be_a_name, row.filled)):
        return []
    others = [each.filled for each in below if each.cells != row.cells]
    return [cell for cell in row.filled if is_label(cell) and 2 * sum(cell in each for each in others) <= len(others)]


def _tops_a_column_of_codes(row: Row, below: list[Row]) -> bool:
    if len(row.cells) < 3 or not below or not all(_could_be_a_name(cell, 3) for cell in row.filled):
        return False
    for k, top in enumerate(row.cells[:100]):
        column = [each.cells[k].strip() for each in below if k < len(each.cells)]
        if any(column) and all(map(is_code, column)) and not (top.strip() and is_code(top)):
            return True
    return False


def _is_header(row: Row, below: list[Row], request: Request, strict: bool) -> bool:
    if _is_asked_for(row, request):
        return True
    cells, labels = row.filled, _labels(row, below)
    if cells == list(map(str, range(len(cells)))) and len(cells) > 1:  # pandas's names for unnamed columns
        return not all(is_code(cell) for each in below for cell in each.filled)
    has_sentences = not below or any(" " in cell or not cell.isascii() for each in below for cell in each.filled)
    if not (labels and (has_sentences or max(map(len, labels)) > 3)):
        return _tops_a_column_of_codes(row, below)
    if len(labels) == len(cells) == 2 and mean_the_same(*labels):
        return False
    if strict and len(cells) <= 2:  # `No` and `It` are words
        return len(labels) >= min(len(row.cells), 2) and not any(each.istitle() and len(each) < 4 for each in labels)
    return (
        len(labels) > 1
        or len(cells) == 1
        or len(labels[0]) > 3
        or labels[0].islower()
        or _tops_a_column_of_codes(row, below)
    )


def header_of(rows: list[Row], width: int, request: Request, strict: bool) -> Row | None:
    """Rows above it are a title, and so are emptier or stand apart.

    `width` is the usual one. If `strict`, as for bare lines with a tab, one usual name among two is not enough.
    """
    fullest = 0
    for k, row in enumerate(rows[:TITLE_ROWS]):
        # pandas leaves the first of `,text` unnamed.
        fits = len(row.cells) == 1 if width == 1 else len(row.filled) > 1 or (k == 0 and request.side is not None)
        stands_apart = k > 0 and width > 1 and not strict and row.end > rows[k - 1].end + 1
        if fits and (len(row.filled) > fullest or stands_apart):
            below = rows[k + 1 :][:_BELOW]
            if _is_header(row, below, request, strict or len(row.filled) <= fullest):
                return row
        fullest = max(fullest, len(row.filled))
    return None


def might_be_a_header(rows: list[Row]) -> bool:
    """Whether the first row has only names, where the next ones have sentences."""
    if len(rows) < 2 or rows[0].end > 1 or not (cells := rows[0].filled) or len(set(cells)) < len(cells):
        return False
    labels, below = _labels(rows[0], rows[1:_BELOW]), rows[1:_BELOW]
    if len(labels) == len(cells):
        return len(cells) != 2 or not mean_the_same(*cells)
    sentences = sum(not all(_could_be_a_name(cell, 2) for cell in each.filled) for each in below)
    bare = len(cells) > 1 and all(_could_be_a_name(cell, 2) for cell in cells)
    return bare and (sentences > len(below) / 2 if labels else sentences == len(below) >= _BELOW / 3)


def names_several_columns(header: list[str]) -> bool:
    """Plain text has commas, tabs and quotes too, so only such a header makes a table of one side's file unasked."""
    return sum(is_label(unquoted(cell.strip())) for cell in header) + (header[:1] == [""]) > 1
