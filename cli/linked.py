"""The arguments of the commands that take a corpus and any number of link files."""

import itertools
import os
from typing import TYPE_CHECKING, Annotated

import typer

import galign
from galign.errors import InputError, OptionError

from .options import LARGE, option

if TYPE_CHECKING:
    from galign.corpus.bitext import Bitext

Paths = Annotated[
    list[str],
    typer.Argument(
        metavar="SRC [TGT] LINKS...",
        help="The corpus, as two files or one with `source ||| target` or tab-separated lines, and its link files.",
    ),
]
PhraseLength = Annotated[int, option("The most tokens on each side of a phrase pair.", "N")]
SortMemory = Annotated[float, option("Memory for sorting phrase pairs. The rest goes to disk.", "MB", LARGE)]
WorkDir = Annotated[str | None, option("Keep temporary files here.", "DIR", LARGE, show_default="TMPDIR")]


def _holds_links(path: str) -> bool:
    from galign.links.pharaoh import read_links

    if path == "-" or not os.path.isfile(path):  # looking into a pipe would use it up
        return False
    try:
        # The reader gives the lines before a bad one, and raises only when asked for more.
        return sum(len(block.source) for block in itertools.islice(read_links(path), 2)) > 0
    except InputError:
        return False


def corpus_and_links(paths: list[str]) -> tuple["Bitext", list[str]]:
    """The second file is the target text, unless it is the last or holds links."""
    if len(paths) < 2:
        raise OptionError("Found only 1 file. Give SRC TGT LINKS, or CORPUS LINKS.")
    sides = 1 if len(paths) == 2 or _holds_links(paths[1]) else 2
    return galign.read(*paths[:sides]), paths[sides:]
