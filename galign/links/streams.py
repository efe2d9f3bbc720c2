"""Symmetrising two link files side by side, in constant memory."""

import itertools
from collections.abc import Iterator

from galign import files
from galign.errors import InputError, counted, warn
from galign.links.block import LinkBlock
from galign.links.giza import as_pharaoh, is_a3
from galign.links.mistakes import SAMPLE_LINES, looks_swapped, numbered
from galign.links.pharaoh import parse_links
from galign.links.symmetrize import symmetrize


def _rest(block: LinkBlock, used: int, blocks: Iterator[LinkBlock]) -> LinkBlock | None:
    return block.part(used, block.lines) if used < block.lines else next(blocks, None)


def side_by_side(
    forwards: Iterator[LinkBlock], reverses: Iterator[LinkBlock], forward_name: str, reverse_name: str
) -> Iterator[tuple[LinkBlock, LinkBlock]]:
    """Blocks of the same lines. The two readers cut their files at different places."""
    done, forward, reverse = 0, next(forwards, None), next(reverses, None)
    while forward is not None and reverse is not None:
        lines = min(forward.lines, reverse.lines)
        pair = forward.part(0, lines), reverse.part(0, lines)
        done, forward, reverse = done + lines, _rest(forward, lines, forwards), _rest(reverse, lines, reverses)
        # The last blocks of unequal files are held back, so that small files give an error and no output.
        if (forward is None) == (reverse is None):
            yield pair
    if forward is not None or reverse is not None:
        forward_lines, reverse_lines = (
            done + (0 if block is None else block.lines) + sum(later.lines for later in blocks)
            for block, blocks in ((forward, forwards), (reverse, reverses))
        )
        raise InputError(
            f"{forward_name} has {counted(forward_lines, 'line')} but {reverse_name} has {reverse_lines:,}. "
            "Give the two directions' links for the same corpus, with one line for every sentence pair."
        )


def _as_links(path: files.FilePath) -> tuple[Iterator[bytes], bool]:
    """The text of a link file, and whether it is made from an A3 file."""
    blocks = files.read_blocks(path)
    first = next(blocks, b"")
    blocks = itertools.chain([first], blocks)
    return (as_pharaoh(blocks, files.describe(path)), True) if is_a3(first) else (blocks, False)


def symmetrize_files(
    forward_path: files.FilePath,
    reverse_path: files.FilePath,
    method: str,
    swap_reverse: bool = False,
    moses: bool = False,
) -> Iterator[LinkBlock]:
    """The merged links, in blocks. With `swap_reverse`, the reverse file has the target index first, as in A3."""
    forward_name, reverse_name = files.describe(forward_path), files.describe(reverse_path)
    (forward_text, _), (reverse_text, reverse_a3) = _as_links(forward_path), _as_links(reverse_path)
    forwards = parse_links(forward_text, forward_name)
    reverses = parse_links(reverse_text, reverse_name, swap=swap_reverse or reverse_a3)
    for number, (forward, reverse) in enumerate(side_by_side(forwards, reverses, forward_name, reverse_name)):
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
