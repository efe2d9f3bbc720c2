"""Cells as spreadsheets write and read them."""

import csv
import re

from galign import files

_LOOKED_AT = 1 << 16  # bytes
_LABEL = re.compile(
    r"(source|src|target|tgt|trg|original|translation|text|sentence)([ _-]?(text|sentence|[12]))?"
    r"|(ar|cs|da|de|en|es|fi|fr|hi|it|ja|ko|nl|pl|pt|ro|ru|sv|tr|uk|zh)([_-][a-z]{2})?"
    r"|arabic|chinese|czech|danish|dutch|english|finnish|french|german|hindi|italian|japanese|korean|polish"
    r"|portuguese|romanian|russian|spanish|swedish|turkish|ukrainian",
    re.IGNORECASE,
)
_QUOTED = re.compile(r'"(?:[^"]|"")+"')
_FORMULA = re.compile(r"'*(?![-+][0-9.,]+$)[=+@-].", re.DOTALL)  # a sign alone or a signed number is none
_NEEDS_QUOTES = re.compile(r'^"|[\t\r\n]')


def _first_lines(text: bytes) -> list[str]:
    return files.decode(text[:_LOOKED_AT]).split("\n")[:-1]


def unquoted(field: str) -> str:
    """Only quotes around a whole field are a spreadsheet's."""
    return field[1:-1].replace('""', '"') if _QUOTED.fullmatch(field) else field


def as_cell(text: str) -> str:
    """For a tab-separated file, such that a spreadsheet shows it as text: as_cell("=1+1") == "'=1+1"."""
    text = f"'{text}" if _FORMULA.match(text) else text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def from_cell(cell: str) -> str:
    """What `as_cell` was given."""
    text = unquoted(cell)
    return text[1:] if text[:1] == "'" and _FORMULA.match(text) else text


def header(side: bytes) -> str | None:
    """The first line, if it is a usual name for a column and other lines follow."""
    lines = _first_lines(side)
    return label if len(lines) > 1 and _LABEL.fullmatch(label := unquoted(lines[0].strip())) else None


def is_quoted(side: bytes) -> bool:
    """Spreadsheets wrap each cell that holds a quote, which they double. Some also wrap those with commas, or all."""
    lines = [line.strip() for line in _first_lines(side)]
    wrapped = [line for line in lines if '"' in line]
    if not all(map(_QUOTED.fullmatch, wrapped)):
        return False
    doubled = any('""' in line for line in wrapped)
    return doubled or (len(wrapped) >= 3 and all('"' in line for line in lines if "," in line))


def csv_separator(text: bytes) -> str | None:
    """The separator's name, if one splits most lines into the same number of columns."""
    lines = [line for line in _first_lines(text.replace(b"\r", b" ")) if line.strip()]
    for mark, name in ((";", "semicolons"), (",", "commas")):
        widths = [len(row) for row in csv.reader(lines, delimiter=mark)]
        if widths and widths[0] > 1 and widths.count(widths[0]) > 0.9 * len(widths):
            return name
    return None
