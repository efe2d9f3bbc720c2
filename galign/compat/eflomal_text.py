"""Text as eflomal reads it: any Unicode space separates tokens, and Python callers give each side as lines."""

import re
from collections.abc import Iterable, Iterator

from galign import files
from galign.corpus.bitext import Bitext, PythonBitext
from galign.corpus.formats.parts import Part
from galign.errors import InputError

_OTHER_SPACE = re.compile(r"[^\S \n]")


class Respaced(Bitext):
    """Another bitext, with an ASCII space for every kind of space."""

    def __init__(self, text: Bitext) -> None:
        super().__init__()
        self.text, self.name, self.side_names = text, text.name, text.side_names

    def _read(self, threads: int) -> Iterator[Part]:
        for block in self.text.blocks(threads):
            source, target = (files.encode(_OTHER_SPACE.sub(" ", files.decode(side))) for side in block[:2])
            yield Part(source, target, block.lines)


def lines_of(given: Iterable[str], name: str) -> Iterator[str]:
    """Without their ends. A file name is refused, since it would pass for lines of one character."""
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"{name} is {given!r:.60}. Give an open text file or a list of lines.")
    for number, line in enumerate(given, 1):
        if not isinstance(line, str):
            raise InputError(f"{name}, line {number}: {line!r:.60} is not a string. Open files in text mode.")
        yield line.rstrip("\r\n").removeprefix("\ufeff")


def from_lines(source: Iterable[str], target: Iterable[str]) -> Bitext:
    """Each side is read once."""
    return PythonBitext(lines_of(source, "The source side"), lines_of(target, "The target side"))
