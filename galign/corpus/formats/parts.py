"""What every reader is asked, and what it gives."""

import itertools
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from galign import files
from galign.corpus.languages import Languages
from galign.errors import OptionError

Sentence = str | Sequence[str]
Columns = tuple[str | int, str | int]
Unit = tuple[str, str, str | None]  # source, target and id

PAIRS_PER_BLOCK = 1 << 15
MAX_DEPTH = 100  # of XML elements and of JSON values
_BREAKS = re.compile(r"[ \t\r\n]")


class Request(NamedTuple):
    name: str  # of the file, in messages
    columns: Columns | None
    languages: Languages | None
    say: Callable[[str], None]  # tells what was decided for the user
    warn: Callable[[str], None]
    slow: Callable[[], None]  # tells that Python parses the file, so that it is worth reading only once
    state: Callable[[int, str], None]  # tells the language that the file gives for a side
    threads: int = 1
    side: int | None = None  # the one that this file holds, if it does not hold both

    @property
    def chosen(self) -> bool:
        return bool(self.columns or self.languages)

    @property
    def may_be_a_table(self) -> bool:
        """One side's file is plain text, unless columns are chosen or its header shows otherwise."""
        return self.side is None or self.chosen

    def refuse_columns(self, kind: str) -> None:
        if self.columns:
            raise OptionError(f"{self.name} is {kind}, which has no columns. Drop --columns, or give --languages.")


class Part(NamedTuple):
    """The same lines of both sides, each ending in LF."""

    source: bytes
    target: bytes
    lines: int
    ids: Sequence[str | None] = ()  # one for each line, if the format has any
    respelt: Sequence["Given"] = ()  # one for each line, if `as_line` had to change any


Given = Sequence[Sentence | None]  # of each side that was changed


class _Respelt(str):
    given: Sentence


def _unbroken(token: str) -> str:
    return _BREAKS.sub("\xa0", token) or "\xa0"


def as_given(tokens: list[str], given: Sentence | None) -> list[str]:
    """The caller's own tokens, if these stand for them."""
    return list(given) if isinstance(given, list) and tokens == list(map(_unbroken, given)) else tokens


def as_line(sentence: Sentence) -> str:
    """The caller's token n stays token n, even if it is empty or holds a space."""
    given: Sentence
    if isinstance(sentence, str):
        if "\n" not in (given := sentence.rstrip("\r\n").removeprefix("\ufeff")):
            return given
        line = given.replace("\r\n", " ").replace("\n", " ")
    elif (line := " ".join(map(_unbroken, given := list(sentence)))) == " ".join(given):
        return line
    line = _Respelt(line)
    line.given = given
    return line


def as_text(lines: Iterable[str]) -> bytes:
    return files.encode("\n".join(lines) + "\n")


def batches(rows: Iterable[Sequence[str]]) -> Iterator[list[Sequence[str]]]:
    """About as much text in each as a block of a plain file has."""
    rows = iter(rows)
    while True:
        batch, room = [], 2 * files.READ_BYTES
        for row in itertools.islice(rows, PAIRS_PER_BLOCK):
            batch.append(row)
            if (room := room - sum(map(len, row[:2]))) <= 0:
                break
        if not batch:
            return
        yield batch


def in_parts(rows: Iterable[Sequence]) -> Iterator[Part]:
    """Of pairs of lines, or of `Unit`s."""
    for batch in batches(rows):
        source, target, *ids = zip(*batch, strict=True)
        part = Part(as_text(source), as_text(target), len(batch), *ids)
        if _Respelt in {*map(type, source), *map(type, target)}:
            part = part._replace(respelt=[[getattr(side, "given", None) for side in row[:2]] for row in batch])
        yield part
