"""The arguments of the commands that take a corpus and any number of link files."""

import os
import re
from typing import TYPE_CHECKING, Annotated

import typer

import galign
from galign import files
from galign.errors import InputError, OptionError

from .options import LARGE, option

if TYPE_CHECKING:
    from galign.corpus.bitext import Bitext

_HEAD_BYTES = 1 << 16

Paths = Annotated[
    list[str],
    typer.Argument(
        metavar="SRC [TGT] LINKS...",
        help="The corpus, as one file or two, and its link files.",
    ),
]
PhraseLength = Annotated[int, option("The most tokens on each side of a phrase pair.", "N")]
SortMemory = Annotated[float, option("Memory for sorting phrase pairs. The rest goes to disk.", "MB", LARGE)]
WorkDir = Annotated[str | None, option("Keep temporary files here.", "DIR", LARGE, show_default="TMPDIR")]


def _head(path: str) -> bytes:
    if path == "-" or not os.path.isfile(path):  # looking into a pipe would use it up
        return b""
    try:
        return next(files.read_blocks(path), b"")[:_HEAD_BYTES]
    except InputError:  # Parquet or a zip archive; a real fault comes again when the file is read
        return b""


def holds_links(path: str) -> bool:
    """Whether most of its first tokens are links. False for a pipe."""
    if not (text := _head(path)):
        return False
    links = [bool(re.fullmatch(rb"[0-9]+-[0-9]+", token)) for token in text.split()]
    return not links or 2 * sum(links) > len(links)


def _is_one_file(first: str, second: str) -> bool:
    """Judged by majorities, so that a faulty line is reported as such and does not change what its file is."""
    if (text := _head(first)) and 2 * text.count(b" ||| ") > text.count(b"\n"):
        return True
    return holds_links(second)


def corpus_and_links(
    paths: list[str], columns: tuple[str, str] | None = None, languages: tuple[str, str] | None = None
) -> tuple["Bitext", list[str]]:
    """The second file is the target text, unless it is the last, holds links, or follows a file with both sides."""
    if len(paths) < 2:
        raise OptionError("Found only 1 file. Give SRC TGT LINKS, or CORPUS LINKS.")
    sides = 1 if len(paths) == 2 or _is_one_file(*paths[:2]) else 2
    return galign.read(*paths[:sides], columns=columns, languages=languages), paths[sides:]
