"""Link files read in step with each other or with their corpus, in constant memory."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from galign import files
from galign.corpus.bitext import Bitext, Block
from galign.errors import InputError, counted, warn
from galign.links.block import LinkBlock
from galign.links.giza import as_pharaoh, is_a3
from galign.links.mistakes import SAMPLE_LINES, looks_swapped, numbered
from galign.links.pharaoh import parse_links, read_links
from galign.links.symmetrize import symmetrize


class _Cursor:
    """A link file that can be cut at any line, since each reader cuts its file at places of its own."""

    def __init__(self, blocks: Iterator[LinkBlock]) -> None:
        self.blocks, self.held, self.seen = blocks, LinkBlock.from_lists([]), 0

    def ready(self, wanted: int) -> int:
        """Read on until so many lines are held or the file ends. Returns how many are held."""
        while self.held.lines < wanted and (more := next(self.blocks, None)) is not None:
            offsets = np.concatenate([self.held.offsets, self.held.offsets[-1] + more.offsets[1:]])
            self.held = LinkBlock(offsets, *map(np.concatenate, zip(self.held[1:], more[1:], strict=True)))
            self.seen += more.lines
        return self.held.lines

    def take(self, lines: int) -> LinkBlock:
        taken, self.held = self.held.part(0, lines), self.held.part(lines, self.held.lines)
        return taken

    def total(self) -> int:
        return self.seen + sum(more.lines for more in self.blocks)


def side_by_side(streams: Sequence[Iterator[LinkBlock]], names: Sequence[str]) -> Iterator[list[LinkBlock]]:
    """Blocks of the same lines, one from each file."""
    cursors = [_Cursor(stream) for stream in streams]
    while lines := min(cursor.ready(1) for cursor in cursors):
        blocks = [cursor.take(lines) for cursor in cursors]
        # The last blocks of unequal files are held back, so that small files give an error and no output.
        if len({cursor.ready(1) > 0 for cursor in cursors}) == 1:
            yield blocks
    totals = [cursor.total() for cursor in cursors]
    for name, total in zip(names, totals, strict=True):
        if total != totals[0]:
            raise InputError(
                f"{names[0]} has {counted(totals[0], 'line')} but {name} has {total:,}. "
                "Give links for the same corpus, with one line for every sentence pair. A blank line counts as a pair."
            )


def with_text(bitext: Bitext, paths: Sequence[files.Input]) -> Iterator[tuple[Block, list[LinkBlock]]]:
    """Each block of text, with the links of its lines from each file."""
    cursors = [_Cursor(read_links(path)) for path in paths]
    for block in bitext.blocks():
        if all(cursor.ready(block.lines) >= block.lines for cursor in cursors):
            yield block, [cursor.take(block.lines) for cursor in cursors]
    for path, cursor in zip(paths, cursors, strict=True):
        if (lines := cursor.total()) != bitext.lines:
            raise InputError(
                f"{files.describe(path)} has {counted(lines, 'line')} but the corpus ({bitext.name}) has "
                f"{bitext.lines:,}. Every pair needs one line of links, even an empty one; "
                "remove any stray blank lines, or align this corpus again."
            )
    if not bitext.lines:
        raise InputError(f"{bitext.name}: there is no pair. Check the paths.")


def _as_links(path: files.Input) -> tuple[Iterator[bytes], bool]:
    """The text of a link file, and whether it is made from an A3 file."""
    blocks = files.read_blocks(path)
    first = next(blocks, b"")
    blocks = itertools.chain([first], blocks)
    return (as_pharaoh(blocks, files.describe(path)), True) if is_a3(first) else (blocks, False)


def symmetrize_files(
    forward_path: files.Input,
    reverse_path: files.Input,
    method: str,
    swap_reverse: bool = False,
    moses: bool = False,
) -> Iterator[LinkBlock]:
    """The merged links, in blocks. With `swap_reverse`, the reverse file has the target index first, as in A3."""
    forward_name, reverse_name = files.describe(forward_path), files.describe(reverse_path)
    (forward_text, _), (reverse_text, reverse_a3) = _as_links(forward_path), _as_links(reverse_path)
    forwards = parse_links(forward_text, forward_name)
    reverses = parse_links(reverse_text, reverse_name, swap=swap_reverse or reverse_a3)
    for number, (forward, reverse) in enumerate(side_by_side([forwards, reverses], [forward_name, reverse_name])):
        if number == 0:
            reference, links = (numbered(block.part(0, SAMPLE_LINES).to_lists()) for block in (forward, reverse))
            if looks_swapped(links, reference):
                order = "source-target" if swap_reverse or reverse_a3 else "target-source"
                remedy = "leave out --swap-reverse" if swap_reverse else "add --swap-reverse"
                remedy = "give the A3 file of the run in the other direction" if reverse_a3 else remedy
                warn(
                    f"{reverse_name} looks {order}: more of its links match {forward_name} with the sides exchanged. "
                    f"If so, {remedy}."
                )
        yield symmetrize(forward, reverse, method, moses)
