"""`galign translate`."""

import contextlib
from typing import Annotated

import typer

import galign
from galign import files
from galign.errors import counted
from galign.outputs import open_output, publishing

from .console import say
from .options import Output, option
from .progress import shown_progress
from .searching import BEAM, DISTORTION_LIMIT, SEARCH, TABLE_LIMIT, Threads

_OWN = "the translator's"


def translate(
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="What `galign translator --save` wrote.")],
    text: Annotated[str, typer.Argument(metavar="TEXT", help="A sentence a line. `-` is standard input.")],
    output: Output = "-",
    write_links: Annotated[str | None, option("Write the links from input to translation here.", "FILE")] = None,
    n_best: Annotated[
        int | None, option("Write so many translations of each line, as a Moses n-best list.", "N")
    ] = None,
    beam: Annotated[int | None, option(BEAM, "N", SEARCH, show_default=_OWN)] = None,
    distortion_limit: Annotated[int | None, option(DISTORTION_LIMIT, "N", SEARCH, show_default=_OWN)] = None,
    table_limit: Annotated[int | None, option(TABLE_LIMIT, "N", SEARCH, show_default=_OWN)] = None,
    threads: Threads = None,
) -> None:
    """Translate with a trained system, a line for each line."""
    lines = unknown = 0
    with publishing([output, write_links], [folder, text]), contextlib.ExitStack() as stack:
        system = galign.load_translator(folder)
        out = stack.enter_context(open_output(output))
        links = None if write_links is None else stack.enter_context(open_output(write_links))
        for found in system.n_best(
            text,
            1 if n_best is None else n_best,
            beam=beam,
            distortion_limit=distortion_limit,
            table_limit=table_limit,
            threads=threads,
            progress=stack.enter_context(shown_progress("-" if write_links == "-" else output)),
        ):
            out.write(files.encode("".join(f"{each.n_best_line(lines) if n_best else each}\n" for each in found)))
            if links:
                links.write(" ".join(f"{i}-{j}" for i, j in found[0].links).encode() + b"\n")
            lines, unknown = lines + 1, unknown + len(found[0].unknown)
    say(f"Translated {counted(lines, 'line')}, and passed {counted(unknown, 'unknown word')} through.")
