"""A user's list of classes, such as names and places, with their translations."""

import logging
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from galign import files
from galign.corpus.splitting import Splitting
from galign.corpus.term_lists import REMARK, read_rows, side_columns
from galign.errors import InputError, warn
from galign.translating.text import split

log = logging.getLogger("galign")

Classes = files.FilePath | Iterable[tuple[str, str] | tuple[str, str, str]]

LONGEST_MEMBER = 32  # tokens
_CLASS_LABELS = ("class", "category", "type", "kind")
_FORM = "class<TAB>source<TAB>target"


class Member(NamedTuple):
    """Its sides have single spaces between their tokens."""

    kind: str
    source: str
    target: str


def _header_columns(cells: list[str]) -> list[int] | None:
    """If they are a header: the columns of the class, the source and any target."""
    labels = [cell.strip().lower() for cell in cells]
    if not (kinds := [k for k, label in enumerate(labels) if label in _CLASS_LABELS][:1]):
        return None
    others = [k for k, label in enumerate(labels) if k not in kinds and not REMARK.fullmatch(label)]
    return kinds + (sides if len(sides := side_columns(labels)) == 2 else others[:2])


def _rows(path: files.FilePath) -> Iterator[tuple[str, list[str]]]:
    (rows, mark), name = read_rows(path, _FORM), files.describe(path)
    if rows and mark is None:
        raise InputError(f"{name} has no columns, and a member may hold spaces. Write `{_FORM}`, or CSV.")
    if columns := rows and _header_columns(rows[0].cells):
        log.info(f"{name}: line {rows.pop(0).line} is taken as a header.")
    for line, cells in rows:
        yield f"{name}, line {line}", [(cells[k:] or [""])[0] for k in columns] if columns else cells


def _entries(classes: Any) -> Iterator[tuple[str, Any]]:
    return ((f"The classes, entry {number}", row) for number, row in enumerate(classes, 1))


def read_members(classes: Classes, splitting: Splitting) -> list[Member]:
    """A member with no target is copied."""
    members, rows = [], _rows(classes) if files.is_path(classes) else _entries(classes)
    for where, cells in rows:
        is_row = isinstance(cells, list | tuple) and len(cells) in (2, 3) and all(isinstance(c, str) for c in cells)
        sides = list(split([cells[1], cells[-1].strip() or cells[1]], splitting)) if is_row else [[]]
        if not (all(sides) and cells[0].split()):
            raise InputError(
                f"{where}: {cells!r:.60} is not a class and one of its members. Give `{_FORM}`, "
                "or leave out the target to have the source copied."
            )
        if max(map(len, sides)) > LONGEST_MEMBER:
            raise InputError(
                f"{where}: a member has over {LONGEST_MEMBER} tokens. Put long translations in the corpus."
            )
        members.append(Member("_".join(cells[0].split()), *map(" ".join, sides)))
    if not members:
        warn("The list of classes is empty.")
    return members
