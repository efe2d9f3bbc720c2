"""`galign combine`."""

from typing import Annotated

import typer

from galign.errors import counted
from galign.links.choices import Vote
from galign.outputs import only_output

from .console import say
from .options import Output, one_of, option


def combine(
    links: Annotated[list[str], typer.Argument(metavar="LINKS...", help="Two or more link files for one corpus.")],
    method: Annotated[Vote | None, option(f"{one_of(Vote)}.", "NAME", show_default="majority")] = None,
    min_votes: Annotated[int | None, option("Keep the links that at least N files hold.", "N")] = None,
    output: Output = "-",
) -> None:
    """Merge several alignments of one corpus by a vote on each link."""
    from galign.links.combine import combine_files, votes_needed
    from galign.links.pharaoh import format_links

    needed, lines, kept = votes_needed(len(links), method, min_votes), 0, 0
    with only_output(output, links) as out:
        for block in combine_files(links, needed):
            out.write(format_links(block))
            lines, kept = lines + block.lines, kept + len(block.source)
    say(f"Wrote {counted(kept, 'link')} on {counted(lines, 'line')} (at least {needed} of {len(links)} votes).")
