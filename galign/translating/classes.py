"""A user's list of classes, such as names and places, with their translations."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from galign import files
from galign.corpus.languages import CODES
from galign.corpus.splitting import Splitting
from galign.corpus.term_lists import drop_header, read_rows, side_columns
from galign.errors import InputError, warn
from galign.translating.text import split

Classes = files.FilePath | Iterable[tuple[str, str] | tuple[str, str, str]]

LONGEST_MEMBER = 32  # tokens
_FEW_MEMBERS = 3
_CLASS_LABELS = ("class", "category", "type", "kind")
_FORM = "class<TAB>source<TAB>target"


class Member(NamedTuple):
    """Its sides have single spaces between their tokens."""

    class_name: str
    source: str
    target: str


def _header_columns(cells: list[str]) -> list[int] | None:
    """If they name a class and a side or a language: the columns of the class, the source and any target."""
    labels = [cell.strip().lower() for cell in cells]
    class_column = [k for k, label in enumerate(labels) if label in _CLASS_LABELS][:1]
    sides, spoken = side_columns(labels), [k for k, label in enumerate(labels) if label in CODES and label != "id"]
    found = [spoken.pop(0) if column is None and spoken else column for column in sides]
    return class_column + [k for k in found if k is not None] if class_column and found[0] is not None else None


def _rows(path: files.FilePath) -> Iterator[tuple[str, list[str]]]:
    (rows, mark), name = read_rows(path, _FORM), files.describe(path)
    if rows and mark is None:
        raise InputError(f"{name} has no columns, and a member may hold spaces. Write `{_FORM}`, or CSV.")
    columns = _header_columns(rows[0].cells) if rows else None
    width = drop_header(rows, columns, name) if columns else 3
    for line, cells in rows:
        if len(cells) > width:
            raise InputError(f"{name}, line {line} has {len(cells)} cells, not {width}. Quote a cell with a {mark!r}.")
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
    elif len({member.class_name for member in members}) == len(members) > _FEW_MEMBERS:
        warn(f"Each class, such as {members[0].class_name!r:.40}, has only one member. Give `{_FORM}`, not a glossary.")
    return members
