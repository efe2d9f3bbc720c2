"""The file of a dictionary: a table as people, spreadsheets, `galign lexicon` and hunalign write it.

Its rules are not those of `formats/layout.py` and `formats/headers.py`, which know a header by the sentences below it.
Here every cell is as short as a column's name, `input` or `reference` may be a term, and a space may separate cells.
"""

import csv
import logging
import re
from collections.abc import Iterator
from typing import NamedTuple

from galign import files
from galign.corpus.languages import CODES
from galign.corpus.spreadsheets import from_cell
from galign.errors import InputError, warn

log = logging.getLogger("galign")

_HUNALIGN = " @ "
_MARKS = ("\t", " ||| ", _HUNALIGN, " :: ", " = ", ";", ",")
_TITLE_ROWS = 5
_NUMBER = re.compile(r"[-+]?[0-9.,]++(e[-+]?[0-9]++)?|-?(nan|inf)", re.IGNORECASE)
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[,.][0-9]{3}")
_SOURCE = re.compile(r"(source|src)([ _-]?(term|word|text))?|term|word")
_TARGET = re.compile(r"(target|tgt|trg)([ _-]?(term|word|text))?|translation")
_WEIGHTS = ("weight", "count", "links", "frequency", "freq")
_REMARK = re.compile(r"(note|remark|comment|definition|context)s?")


class Row(NamedTuple):
    line: int
    cells: list[str]


def _separator(lines: list[str]) -> str | None:
    """None stands for spaces."""
    filled = [line for line in lines if line.strip(",; \t")]
    held = {mark: sum(mark in line for line in filled) for mark in _MARKS}
    if mark := next((mark for mark in _MARKS if 2 * held[mark] > len(filled)), None):
        return mark
    mark = max(_MARKS, key=held.__getitem__)  # a short list under a title
    spaced = all(len(line.split()) in (2, 3) for line in filled) and not (held[mark] and mark.isspace())
    return mark if held[mark] and not spaced and len(filled) - held[mark] <= _TITLE_ROWS else None


def _split(lines: list[str], mark: str | None, name: str) -> Iterator[Row]:
    if mark not in (";", ","):
        for number, line in enumerate(lines, 1):
            cells = line.split(mark)
            yield Row(number, list(map(from_cell, cells)) if mark == "\t" else cells)  # a quote may be a term here
        return
    reader, number = csv.reader((f"{line}\n" for line in lines), delimiter=mark, skipinitialspace=True), 1
    try:
        for cells in reader:
            yield Row(number, cells)
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, line {number}: this is not CSV ({str(error).split(' - ')[0]}). Look for a quote that is not "
            "closed, or save the list with tabs between its columns."
        ) from None


def _filled(rows: Iterator[Row]) -> Iterator[Row]:
    for row in rows:
        while row.cells and not row.cells[-1].strip(" \t"):
            row.cells.pop()
        if row.cells and not (len(row.cells) == 1 and not row.cells[0].strip(",; ")):
            yield row


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.strip()) is not None


def side_columns(labels: list[str]) -> list[int | None]:
    """Those that a header, in lower case, names as the source and the target."""
    named = [[k for k, label in enumerate(labels) if side.fullmatch(label)] for side in (_SOURCE, _TARGET)]
    # Of `Source` and `Source term`, the first may be a language or a provenance.
    return [max(columns, key=lambda k: "term" in labels[k] or "word" in labels[k], default=None) for columns in named]


def _header_columns(rows: list[Row]) -> list[int] | None:
    """If the first row is a header: the columns of the source, the target and any weight."""
    labels = [cell.strip().lower() for cell in rows[0].cells]
    if any(map(_is_number, labels[2:])):
        return None
    sides = [k for k in side_columns(labels) if k is not None]
    if (
        len(sides) < 2
        and len(labels) > 2
        and len(spoken := [k for k, each in enumerate(labels) if each in CODES and each != "id"]) == 2
    ):
        sides = spoken if CODES[labels[spoken[0]]] != CODES[labels[spoken[1]]] else sides
    weights = [labels.index(label) for label in _WEIGHTS if label in labels][:1]
    if len(labels) == 3 and not weights:  # a weight by another name
        thirds = [row.cells[2] for row in rows[1:] if len(row.cells) > 2]
        weights = [2] if thirds and 2 not in sides and all(map(_is_number, thirds)) else []
    if len(sides) == 2:
        return sides + weights
    if weights == [2]:
        return [0, 1, 2]
    # A short code, such as `it` or `es`, may well be a term.
    languages = {CODES.get(label) for label in labels if len(label) > 3} - {None}
    is_header = all(map(_REMARK.fullmatch, labels[2:])) if labels[2:] else len(languages) == 2
    return [0, 1] if is_header else None


def drop_header(rows: list[Row], columns: list[int], name: str) -> int:
    """Returns its width."""
    line, labels = rows.pop(0)
    used = ", ".join(repr(labels[k][:40]) for k in columns)
    log.info(f"{name}: line {line} is taken as a header, and these columns are read: {used}.")
    return len(labels)


def _is_lexicon(rows: list[Row], mark: str | None) -> bool:
    """Whether the columns are those of `galign lexicon` or `galign terms`, whose last number serves as the weight."""
    full = [row.cells for row in rows if len(row.cells) == 4 and _is_number(row.cells[2]) and _is_number(row.cells[3])]
    # Between commas, two whole numbers may be one weight with a decimal comma.
    return 2 * len(full) > len(rows) and not (mark == "," and all(cells[2].isdigit() for cells in full))


def _picked(cells: list[str], columns: list[int], width: int) -> list[str]:
    """Cells past the table's `width` stay, so that a stray separator is noticed."""
    cells = cells + [""] * (width - len(cells))
    return [cells[k] for k in columns if k in columns[:2] or cells[k].strip()] + cells[width:]


def _with_decimal_point(weight: str, doubtful: str, where: str) -> str:
    """`doubtful` has the marks that might group thousands in this file."""
    if _THOUSANDS.fullmatch(weight := weight.strip()) and weight[-4] in doubtful:
        whole, part = weight[:-4], weight[-3:]
        raise InputError(f"{where}: the weight {weight} is ambiguous. Write {whole}{part} or {whole}.{part}0.")
    return weight.replace(",", ".") if _is_number(weight) and weight.count(",") + weight.count(".") == 1 else weight


def read_rows(path: files.FilePath, form: str) -> tuple[list[Row], str | None]:
    """The rows that are not blank or a title, and what separates their cells. `form` shows a good row in errors."""
    lines, name = [line.rstrip(" \t") for line in files.read_lines(path)], files.describe(path)
    if any(map(files.has_raw_bytes, lines)):
        warn(f"{name}: some bytes are not UTF-8, so those terms may match nothing. Convert it with iconv.")
    if lines and re.fullmatch("sep=.?", lines[0]):  # Excel's
        lines[0] = ""
    if re.match(r'\[?\s*\{\s*"[^"]*"\s*:', "".join(lines[:3]).lstrip()):
        raise InputError(f"{name} is JSON, not a list of terms. Write `{form}`, one pair a line.")
    mark = _separator(lines)
    rows = list(_filled(_split(lines, mark, name)))
    start = next((k for k, row in enumerate(rows[: _TITLE_ROWS + 1]) if len(row.cells) > 1), 0)
    if start:
        log.info(f"{name}: what stands above line {rows[start].line} is taken as a title.")
    return rows[start:], mark


def read_entries(path: files.FilePath) -> Iterator[tuple[str, list[str]]]:
    """Each entry's place, and its cells: source, target and perhaps a weight, unless it is malformed."""
    (rows, mark), name, width = read_rows(path, "source<TAB>target"), files.describe(path), 2
    if mark == _HUNALIGN:
        columns: list[int] | None = [1, 0]
        log.info(f"{name} is read as a hunalign dictionary: `target @ source`.")
    elif columns := _header_columns(rows) if rows else None:
        width = drop_header(rows, columns, name)
    elif _is_lexicon(rows, mark):
        columns, width = [0, 1, 3], 4
    if columns:
        rows = [Row(line, _picked(cells, columns, width)) for line, cells in rows]
    # Spreadsheets use semicolons where the comma is the decimal mark, and there a point groups thousands.
    doubtful = "," * (mark != ";") + "." * any("," in cell for row in rows for cell in row.cells[2:3])
    for line, cells in rows:
        where = f"{name}, line {line}"
        yield where, cells[:2] + [_with_decimal_point(cell, doubtful, where) for cell in cells[2:3]] + cells[3:]
