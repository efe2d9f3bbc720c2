"""`galign show`."""

import itertools
import os
import re
import shutil
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from galign import files
from galign.errors import OptionError
from galign.outputs import only_output

from .console import say
from .options import Columns, Languages, Source, SourceSpm, TargetSpm, option

GRID_LINES, PAGE_LINES = 10, 200
_PARTS_PER_WRITE = 50  # more than a default grid has, so a fault in that leaves no output
_PAGE_NAME = re.compile(r"\.html?(\.(gz|bz2|xz|zst))?$", re.IGNORECASE)


def _line_range(lines: str) -> tuple[int, int | None]:
    """_line_range("10-20") == (10, 20), "7" gives (7, 7) and "7-" gives (7, None)."""
    if match := re.fullmatch(r"([0-9]{1,18})(?:-([0-9]{0,18}))?", lines):
        first, last = int(match[1]), None if match[2] == "" else int(match[2] or match[1])
        if first >= 1 and (last is None or last >= first):
            return first, last
    raise OptionError(f"--lines {lines!r} is not a range of lines. Count from 1, as in 7, 10-20 or 10- (to the end).")


def _tokenizer(spm: str | None) -> Callable[[str], list[str]]:
    from galign.corpus.subwords import load_sentencepiece, subwords, words

    if spm is None:
        return lambda line: words(line).texts
    processor = load_sentencepiece(spm)
    return lambda line: subwords(processor, line).texts


def show(
    source: Source,
    rest: Annotated[
        list[str],
        typer.Argument(
            metavar="[TGT] LINKS", help="Target sentences, unless SRC has both sides; then Pharaoh or jsonl links."
        ),
    ],
    output: Annotated[
        str,
        option(
            "Write here. A name that ends in .html gets a page.", "FILE", None, "--output", "-o", show_default=False
        ),
    ] = "-",
    lines: Annotated[
        str | None,
        option(
            "The lines to show, from 1: 7, 10-20 or 10-.",
            "RANGE",
            show_default=f"1-{GRID_LINES}; a page 1-{PAGE_LINES}",
        ),
    ] = None,
    gold: Annotated[str | None, option("Mark errors against these gold links.", "FILE")] = None,
    gold_one_based: Annotated[bool, option("The gold counts tokens from 1.", None, None, "--gold-one-based")] = False,
    source_spm: SourceSpm = None,
    target_spm: TargetSpm = None,
    columns: Columns = None,
    languages: Languages = None,
) -> None:
    """Draw links as a grid in the terminal, or as an HTML page."""
    from galign.corpus.bitext import read
    from galign.links.excerpt import read_pictures, with_gold
    from galign.links.grid import grid_text
    from galign.links.page import page_html

    if len(rest) > 2:
        raise OptionError(f"Got {len(rest) + 1} files. Give SRC TGT LINKS, or CORPUS LINKS; gold goes after --gold.")
    as_page = _PAGE_NAME.search(output)
    first, last = (1, PAGE_LINES if as_page else GRID_LINES) if lines is None else _line_range(lines)

    corpus, links = read(source, *rest[:-1], columns=columns, languages=languages), rest[-1]
    with only_output(output, [source, *rest, gold, source_spm, target_spm]) as out:
        tokenizers = _tokenizer(source_spm), _tokenizer(target_spm)
        pictures, more = read_pictures(corpus, corpus.name, tokenizers, links, first, last)
        if gold is not None:
            pictures = with_gold(pictures, gold, gold_one_based)

        if as_page:
            parts = page_html(pictures, os.path.basename(files.describe(links)))
        else:
            colour = output == "-" and sys.stdout.isatty() and not os.getenv("NO_COLOR") and os.getenv("TERM") != "dumb"
            parts = grid_text(pictures, shutil.get_terminal_size().columns, colour)
        while text := "".join(itertools.islice(parts, _PARTS_PER_WRITE)):
            out.write(text.encode())
    if more and lines is None:
        say(f"Showed the first {last} lines. Choose others with --lines.")
