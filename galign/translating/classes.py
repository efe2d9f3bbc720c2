"""A user's list of classes, such as names and places, with their translations."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from galign import files
from galign.corpus.monolingual import tokens_of
from galign.corpus.splitting import Splitting
from galign.corpus.term_lists import read_rows
from galign.errors import InputError, warn

Classes = files.FilePath | Iterable[tuple[str, str] | tuple[str, str, str]]

LONGEST_MEMBER = 32  # tokens
_FORM = "class<TAB>source<TAB>target"


class Member(NamedTuple):
    """Its sides have single spaces between their tokens."""

    kind: str
    source: str
    target: str


def _rows(classes: Classes) -> Iterator[tuple[str, Any]]:
    if not files.is_path(classes):
        yield from ((f"The classes, entry {number}", row) for number, row in enumerate(classes, 1))  # type: ignore[arg-type]
        return
    for number, (line, cells) in enumerate(read_rows(classes, _FORM)[0]):
        if number or cells[0].strip().lower() not in ("class", "category") or not _is_header(cells):
            yield f"{files.describe(classes)}, line {line}", cells


def _is_header(cells: Sequence[str]) -> bool:
    return any(word in cell.lower() for cell in cells[1:] for word in ("source", "src", "term", "target"))


def read_members(classes: Classes, splitting: Splitting) -> list[Member]:
    """A member with no target is copied."""
    members = []
    for where, cells in _rows(classes):
        is_row = isinstance(cells, list | tuple) and len(cells) in (2, 3) and all(isinstance(c, str) for c in cells)
        sides = [tokens_of(side) for side in splitting.spaced([cells[1], cells[-1]])] if is_row else [[]]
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
