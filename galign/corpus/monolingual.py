"""Text in one language, from a file or from Python."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator

from galign import files
from galign.errors import InputError
from galign.files import FilePath, is_path

Lines = FilePath | Iterable[str]

TOKEN = re.compile(r"[^ \t\n]+")  # of tokenised text; kernels have `characters.is_blank`
_BLOCK_LINES = 4096


def name_of(text: Lines) -> str:
    return files.describe(text) if is_path(text) else "The text"


def lines_of(text: Lines) -> Iterator[str]:
    if isinstance(text, str | os.PathLike):
        yield from files.read_lines(text)
        return
    for number, line in enumerate(text, 1):
        if not isinstance(line, str):
            raise InputError(f"Line {number} is {line!r:.60}. Give the path of a file, or a list of strings.")
        yield line.rstrip("\r\n")


def blocks_of(text: Lines) -> Iterator[bytes]:
    """Whole lines, each ending in LF. A line break inside a string is taken as a space."""
    if is_path(text):
        yield from files.read_blocks(text)
        return
    lines = (line.replace("\n", " ") + "\n" for line in lines_of(text))
    while block := "".join(itertools.islice(lines, _BLOCK_LINES)):
        yield files.encode(block)


def tokens_of(line: str) -> list[str]:
    return TOKEN.findall(line)
