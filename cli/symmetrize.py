"""`galign symmetrize`."""

from typing import Annotated

import typer

from galign.errors import counted
from galign.links.methods import Heuristic
from galign.outputs import only_output

from .console import say
from .options import Output, flag, one_of, option


def symmetrize(
    forward: Annotated[str, typer.Argument(metavar="FORWARD", help="Links or an A3 file of the forward direction.")],
    reverse: Annotated[
        str,
        typer.Argument(metavar="REVERSE", help="Links of the reverse direction, source index first, or its A3 file."),
    ],
    method: Annotated[Heuristic, option(f"{one_of(Heuristic)}.", "NAME")] = "grow-diag-final-and",
    output: Output = "-",
    swap_reverse: Annotated[bool, flag("--swap-reverse", "REVERSE has the target index first.")] = False,
    moses: Annotated[bool, flag("--moses", "Grow links in the order of Moses's symal.")] = False,
) -> None:
    """Merge the links of two directions into one file, as atools or symal does."""
    from galign.links.pharaoh import format_links
    from galign.links.streams import symmetrize_files

    lines = links = 0
    with only_output(output, [forward, reverse]) as out:
        for block in symmetrize_files(forward, reverse, method, swap_reverse, moses):
            out.write(format_links(block))
            lines, links = lines + block.lines, links + len(block.source)
    say(f"Wrote {counted(links, 'link')} on {counted(lines, 'line')} ({method}).")
