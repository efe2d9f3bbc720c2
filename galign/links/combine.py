"""One alignment from several of the same corpus, by a vote on each link."""

from collections.abc import Iterable, Iterator, Sequence
from typing import get_args

import numpy as np

from galign import files
from galign.errors import OptionError, warn
from galign.links.block import Link, LinkBlock
from galign.links.choices import Vote
from galign.links.given import Links, as_link_files
from galign.links.mistakes import SAMPLE_LINES, looks_swapped, numbered
from galign.links.pharaoh import read_links
from galign.links.streams import side_by_side

VOTES_AT_ONCE = 1 << 17  # about; sorting takes several times the memory of the links


def vote(blocks: Sequence[LinkBlock], needed: int) -> LinkBlock:
    """The links that at least `needed` of the blocks hold. A link's probability is its share of the votes."""
    line = np.concatenate([np.repeat(np.arange(block.lines), np.diff(block.offsets)) for block in blocks])
    cell = np.concatenate([block.source.astype(np.int64) << 32 | block.target for block in blocks])
    order = np.lexsort([cell, line])
    line, cell = line[order], cell[order]
    first = np.flatnonzero(np.diff(line, prepend=-1) | np.diff(cell, prepend=-1))
    votes = np.diff(first, append=len(order))
    offsets, cell = np.searchsorted(line[first], np.arange(blocks[0].lines + 1)), cell[first]
    share = (votes / len(blocks)).astype(np.float32)
    return LinkBlock(offsets, (cell >> 32).astype(np.int32), cell.astype(np.int32), share).select(votes >= needed)


def votes_needed(voters: int, method: Vote | None, min_votes: int | None) -> int:
    if voters < 2:
        raise OptionError("There is nothing to combine. Give two or more link files for the same corpus.")
    if min_votes is not None:
        if method is not None:
            raise OptionError("--method and --min-votes both say which links to keep. Give one of them.")
        if not 1 <= min_votes <= voters:
            raise OptionError(f"--min-votes is {min_votes}. Give a number from 1 to {voters}, the number of files.")
        return min_votes
    if method not in (None, *get_args(Vote)):
        raise OptionError(f"{method!r} is not a way to combine links. Choose from {', '.join(get_args(Vote))}.")
    return {"union": 1, "intersect": voters, "majority": voters // 2 + 1}[method or "majority"]


def combine_files(paths: Sequence[files.Input], needed: int) -> Iterator[LinkBlock]:
    names = [files.describe(path) for path in paths]
    for number, blocks in enumerate(side_by_side([read_links(path) for path in paths], names)):
        if number == 0:
            reference, *others = (numbered(block.part(0, SAMPLE_LINES).to_lists()) for block in blocks)
            for name, links in zip(names[1:], others, strict=True):
                if looks_swapped(links, reference):
                    warn(
                        f"More links of {name} match {names[0]} with the sides exchanged. If it has the target index "
                        "first, turn it round: galign symmetrize FILE FILE --method reverse --swap-reverse"
                    )
        lines = blocks[0].lines
        step = max(lines * VOTES_AT_ONCE // (1 + sum(len(block.source) for block in blocks)), 1)
        for start in range(0, lines, step):
            yield vote([block.part(start, min(start + step, lines)) for block in blocks], needed)


def combine(
    links: Iterable[Links], *, method: Vote | None = None, min_votes: int | None = None
) -> Iterator[list[Link]]:
    """For each line, the links that enough of the alignments hold: by default, more than half of them.

    Args:
        links: Two or more alignments of one corpus, each a file or the links of each line.
        method: How many must agree.
        min_votes: Or that number itself.
    """
    voters = as_link_files(links)
    needed = votes_needed(len(voters), method, min_votes)
    files.refuse_shared_input(voters)
    return (line for block in combine_files(voters, needed) for line in block.to_lists())
