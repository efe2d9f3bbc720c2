"""`galign.show`."""

import html
import itertools
import logging
import os
import re
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from galign import files
from galign.corpus.bitext import Text, as_bitext
from galign.corpus.subwords import load_sentencepiece, subwords, words
from galign.corpus.token_blocks import Tokens
from galign.errors import InputError
from galign.files import FilePath
from galign.links.alignment import Alignment
from galign.links.choices import GRID_LINES, PAGE_LINES
from galign.links.excerpt import Excerpt, with_gold
from galign.links.given import Links, as_link_file
from galign.links.grid import grid_text
from galign.links.line_ranges import LineChoice, line_ranges
from galign.links.own_tokens import with_own_tokens
from galign.links.page import page_html
from galign.links.picture import Context, Picture
from galign.outputs import only_output

_PARTS_PER_WRITE = 250  # a fault in fewer lines than these leaves no output
_PAGE_NAME = re.compile(r"\.html?(\.(gz|bz2|xz|zst))?$", re.IGNORECASE)
_FRAME_STYLE = "width: 100%; height: 720px; border: 1px solid #8886; resize: vertical"


class Drawing:
    """What `show` gives. A notebook displays it as the page, and `print` as the grid."""

    def __init__(self, pictures: Iterable[Picture], context: Context, grid_lines: int | None) -> None:
        self._pictures, self._context, self._grid_lines = list(pictures), context, grid_lines

    def page(self) -> str:
        """The HTML page, which needs no other file."""
        return "".join(page_html(self._pictures, self._context))

    def grid(self, width: int | None = None) -> str:
        """The links as text.

        Args:
            width: The columns of the terminal, by default of this one.
        """
        return "".join(grid_text(self._pictures[: self._grid_lines], width or shutil.get_terminal_size().columns))

    def __repr__(self) -> str:
        return self.grid()

    def _repr_html_(self) -> str:
        # The frame keeps the page's styles and keys apart from the notebook's.
        return f'<iframe title="Links" style="{_FRAME_STYLE}" srcdoc="{html.escape(self.page())}"></iframe>'


def _tokenizer(spm: Any) -> Callable[[str], Tokens]:
    return words if spm is None else partial(subwords, load_sentencepiece(spm) if files.is_path(spm) else spm)


def _sentences(alignments: Iterable[Any]) -> Iterator[tuple[str, str]]:
    for number, each in enumerate(alignments, 1):
        if not isinstance(each, Alignment) or (len(each.links) and not each.source):
            raise InputError(
                f"Item {number} is {each!r:.60}, not an Alignment with its tokens. "
                "Give what Model.align gives, or a corpus and its links: show(pairs, links)."
            )
        yield " ".join(each.source), " ".join(each.target)


def _write(pictures: Iterable[Picture], context: Context, output: FilePath, inputs: list[Any], as_page: bool) -> None:
    colour = output == "-" and sys.stdout.isatty() and not os.getenv("NO_COLOR") and os.getenv("TERM") != "dumb"
    parts = page_html(pictures, context) if as_page else grid_text(pictures, shutil.get_terminal_size().columns, colour)
    with only_output(output, filter(files.is_path, inputs)) as out:
        while text := "".join(itertools.islice(parts, _PARTS_PER_WRITE)):
            out.write(text.encode())


def show(
    pairs: Text | Iterable[Alignment],
    links: Links | None = None,
    *,
    output: FilePath | None = None,
    lines: LineChoice | None = None,
    gold: Links | None = None,
    gold_one_based: bool = False,
    source_spm: Any = None,
    target_spm: Any = None,
) -> Drawing | None:
    """Draw links as a grid of text, or as a page on which to review and correct them.

    Args:
        pairs: The corpus. Without `links`, `Alignment`s that carry their tokens, as `Model.align` gives them.
        links: A Pharaoh or jsonl file, or each line's links.
        output: A file to write: the page if its name ends in .html, else the grid. `-` is standard output.
        lines: The lines to draw, counted from 1: a number, a list or range of numbers, or a string such as "1-5,9"
            or "10-". By default a grid has the first 10 and a page the first 200.
        gold: Mark errors against these links: a file in any format that `evaluate` reads, or each line's links.
        gold_one_based: The gold counts tokens from 1.
        source_spm: Links without tokens of their own index this model's pieces of the source: the path of a
            SentencePiece model, its processor, or a Hugging Face fast tokenizer.
        target_spm: The same for the target.

    Returns:
        A `Drawing`, or nothing if there is an `output`, which is written as the input is read.
    """
    as_page = output is None or bool(_PAGE_NAME.search(os.fspath(output)))
    most = PAGE_LINES if as_page else GRID_LINES
    ranges = line_ranges(range(1, most + 1) if lines is None else lines)
    inputs = [links, gold, source_spm, target_spm]
    if links is not None:
        text: Iterable[tuple[str, str]] = (bitext := as_bitext(pairs))  # type: ignore[arg-type]
        name, inputs = bitext.name, [*bitext.paths, *inputs]
    elif files.is_path(pairs) or not isinstance(pairs, Iterable):
        raise InputError(f"Expected Alignments, not {pairs!r:.60}. For files, give show(galign.read(SRC, TGT), LINKS).")
    else:
        alignments: tuple[Iterator[Any], ...] = itertools.tee(pairs)
        text, name, links = _sentences(alignments[0]), "the alignments", alignments[1]
    files.refuse_shared_input(filter(files.is_path, inputs))

    given, tokenizers = with_own_tokens(links), (_tokenizer(source_spm), _tokenizer(target_spm))
    context = Context(os.path.basename(files.describe(given)), has_gold=gold is not None)
    pictures: Iterable[Picture] = Excerpt(text, name, tokenizers, given, ranges, context)
    if gold is not None:
        pictures = with_gold(pictures, as_link_file(gold, "gold"), gold_one_based)
    if output is None:
        return Drawing(pictures, context, GRID_LINES if lines is None else None)
    _write(pictures, context, output, inputs, as_page)
    if context.more and lines is None:
        logging.getLogger("galign").info(f"Showed the first {most} lines. Choose others with --lines.")
    return None
