"""`galign translate`."""

import contextlib
from typing import Annotated

import typer

import galign
from galign import files
from galign.errors import counted
from galign.outputs import open_output, publishing

from .console import say
from .options import Output, Threads, option
from .progress import shown_progress
from .searching import BEAM, DISTORTION_LIMIT, SEARCH, TABLE_LIMIT

_OWN = "the translator's"


def translate(
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="What `galign translator --save` wrote.")],
    text: Annotated[str, typer.Argument(metavar="[TEXT]", help="A sentence a line. By default, standard input.")] = "-",
    output: Output = "-",
    write_links: Annotated[str | None, option("Write the links from input to translation here.", "FILE")] = None,
    write_tokens: Annotated[
        str | None, option("Write the input's tokens here, which those links index.", "FILE")
    ] = None,
    n_best: Annotated[
        int | None, option("Write so many translations of each line, as a Moses n-best list.", "N")
    ] = None,
    beam: Annotated[int | None, option(BEAM, "N", SEARCH, show_default=_OWN)] = None,
    distortion_limit: Annotated[int | None, option(DISTORTION_LIMIT, "N", SEARCH, show_default=_OWN)] = None,
    table_limit: Annotated[int | None, option(TABLE_LIMIT, "N", SEARCH, show_default=_OWN)] = None,
    threads: Threads = None,
) -> None:
    """Translate with a trained system, a line for each line."""
    from galign.links.alignment import pharaoh_line
    from galign.translating.folder import Contents

    lines, unknown, paths = 0, 0, [output, write_links, write_tokens]
    with publishing(paths, [*Contents.of(folder), text]), contextlib.ExitStack() as stack:
        system = galign.load_translator(folder)
        out, links, tokens = (None if path is None else stack.enter_context(open_output(path)) for path in paths)
        for found in system.n_best(
            text,
            1 if n_best is None else n_best,
            beam=beam,
            distortion_limit=distortion_limit,
            table_limit=table_limit,
            threads=threads,
            progress=stack.enter_context(shown_progress("-" if "-" in paths else output)),
        ):
            best, listed = found[0], "\n".join(each.n_best_line(lines) if n_best else str(each) for each in found)
            for file, line in (out, listed), (links, pharaoh_line(best.links)), (tokens, " ".join(best.source)):
                if file:
                    file.write(files.encode(f"{line}\n"))
            lines, unknown = lines + 1, unknown + len(best.unknown)
    say(f"Translated {counted(lines, 'line')}, and passed {counted(unknown, 'unknown word')} through.")
