"""`galign show`."""

from typing import Annotated

import typer

from galign.errors import OptionError
from galign.links.choices import GRID_LINES, PAGE_LINES

from .options import Columns, Languages, Source, SourceSpm, TargetSpm, flag, option, output_option


def show(
    source: Source,
    rest: Annotated[
        list[str],
        typer.Argument(
            metavar="[TGT] LINKS", help="Target sentences, unless SRC has both sides; then Pharaoh or jsonl links."
        ),
    ],
    output: Annotated[str, output_option("Write here. A name that ends in .html gets a page.")] = "-",
    lines: Annotated[
        str | None,
        option(
            "The lines to show, from 1: 7, 10-20, 10- or 1-5,9.",
            "RANGE",
            show_default=f"1-{GRID_LINES}; a page 1-{PAGE_LINES}",
        ),
    ] = None,
    gold: Annotated[str | None, option("Mark errors against these gold links.", "FILE")] = None,
    gold_one_based: Annotated[bool, flag("--gold-one-based", "The gold counts tokens from 1.")] = False,
    source_spm: SourceSpm = None,
    target_spm: TargetSpm = None,
    columns: Columns = None,
    languages: Languages = None,
) -> None:
    """Draw links as a grid in the terminal, or as an HTML page on which to correct them."""
    from galign.corpus.bitext import read
    from galign.links import showing

    if len(rest) > 2:
        raise OptionError(f"Got {len(rest) + 1} files. Give SRC TGT LINKS, or CORPUS LINKS; gold goes after --gold.")
    showing.show(
        read(source, *rest[:-1], columns=columns, languages=languages),
        rest[-1],
        output=output,
        lines=lines,
        gold=gold,
        gold_one_based=gold_one_based,
        source_spm=source_spm,
        target_spm=target_spm,
    )
