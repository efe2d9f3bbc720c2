"""Cells as spreadsheets write and read them."""

import re
from collections.abc import Iterable

_QUOTED = re.compile(r'"(?:[^"]|"")++"')
_FORMULA = re.compile(r"'*(?![-+][0-9.,]+$)[=+@-].", re.DOTALL)  # a sign alone or a signed number is none
_DOUBLED = re.compile(r'[^\\,;\t]""|\\""[^,;\t]')
_SIGN_IN_QUOTES = re.compile(r"'[=+@-][^\s']*'")  # as in: '--help' tells more
_NEEDS_QUOTES = re.compile(r'^"|[\t-\r\x1c-\x1e\x85\u2028\u2029]')  # what any reader takes for a line's end


def unquoted(field: str) -> str:
    """Only quotes around a whole field are a spreadsheet's."""
    return field[1:-1].replace('""', '"') if _QUOTED.fullmatch(field) else field


def with_doubled_quotes(line: str) -> str:
    """R puts a backslash before a quote inside quotes. A line that doubles one, or has an odd one left, does not."""
    if '\\"' not in line or _DOUBLED.search(line) or line.replace('\\"', "").count('"') % 2:
        return line
    return line.replace('\\"', '""')


def _is_formula(text: str) -> bool:
    """With or without apostrophes before it."""
    return bool(_FORMULA.match(text)) and not _SIGN_IN_QUOTES.match(text)


def unguarded(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it."""
    return text[1:] if text[:1] == "'" and _is_formula(text) else text


def as_cell(text: str) -> str:
    """For a tab-separated file, such that a spreadsheet shows it as text: as_cell("=1+1") == "'=1+1"."""
    text = f"'{text}" if _is_formula(text) else text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def from_cell(cell: str, wrapped: bool = True) -> str:
    """What `as_cell` was given. If cells are not known to be `wrapped`, only doubled quotes show that this one is."""
    return unguarded(unquoted(cell) if wrapped or '""' in cell[1:-1] else cell)


def are_wrapped(cells: Iterable[str]) -> bool:
    """Whether quotes stand as no writer of prose puts them: around every cell, or around just those with commas."""
    filled = [cell for cell in map(str.strip, cells) if any(map(str.isalpha, cell))]
    wrapped = [cell for cell in filled if '"' in cell]
    if not wrapped or not all(map(_QUOTED.fullmatch, wrapped)):
        return False
    plain = [cell for cell in wrapped if '""' not in cell[1:-1]]
    if len(wrapped) == len(filled):
        return len(wrapped) >= 3 and not all(cell.startswith('" ') for cell in wrapped)
    by_commas = all("," in cell or ";" in cell for cell in plain) and all('"' in cell for cell in filled if "," in cell)
    return by_commas and len(wrapped) >= 3
