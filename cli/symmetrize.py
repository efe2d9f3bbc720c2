"""`galign symmetrize`."""

from typing import Annotated, get_args

import typer

from galign import files
from galign.errors import counted
from galign.links.methods import Heuristic

from .console import say
from .options import Output


def symmetrize(
    forward: Annotated[str, typer.Argument(metavar="FORWARD", help="Links of the forward direction.")],
    reverse: Annotated[
        str, typer.Argument(metavar="REVERSE", help="Links of the reverse direction, also with the source index first.")
    ],
    method: Annotated[
        Heuristic, typer.Option(metavar="NAME", help=f"One of {', '.join(get_args(Heuristic))}.")
    ] = "grow-diag-final-and",
    output: Output = "-",
    swap_reverse: Annotated[bool, typer.Option("--swap-reverse", help="REVERSE has the target index first.")] = False,
) -> None:
    """Merge the link files of two directions into one, as fast_align's atools does."""
    from galign.links.pharaoh import format_links
    from galign.links.streams import symmetrize_files

    files.refuse_overwrite([output], [forward, reverse])
    lines = links = 0
    with files.open_output(output) as out:
        for block in symmetrize_files(forward, reverse, method, swap_reverse):
            out.write(format_links(block))
            lines, links = lines + block.lines, links + len(block.source)
    say(f"Wrote {counted(links, 'link')} on {counted(lines, 'line')} ({method}).")
