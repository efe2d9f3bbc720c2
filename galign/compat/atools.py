"""The commands of fast_align's atools."""

import re
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from galign import files
from galign.compat.pipes import arriving_blocks
from galign.errors import InputError, counted
from galign.links.alignment import pharaoh_line
from galign.links.block import Link, LinkBlock
from galign.links.evaluate import Score
from galign.links.pharaoh import format_links, parse_links
from galign.links.streams import side_by_side
from galign.links.symmetrize import symmetrize
from galign.options import LONGEST

_SCORE = re.compile(rb"\|\|\|[ \t]+-?(?:\d+(?:\.\d*)?(?:e[-+]\d+)?|inf|nan)[ \t]*$", re.MULTILINE)
_EARLIER_FIELDS = re.compile(rb"^.*\|\|\|", re.MULTILINE)


def _links(blocks: Iterable[bytes], path: files.FilePath, swap: bool = False) -> Iterator[LinkBlock]:
    """Of `|||` fields the last holds the links, unless it is a score."""
    fields = (_EARLIER_FIELDS.sub(b"", _SCORE.sub(b"", text)) if b"|||" in text else text for text in blocks)
    return parse_links(fields, files.describe(path), swap)


def _even_blocks(blocks: Iterable[bytes]) -> Iterator[bytes]:
    held, lines = b"", 0
    for text in blocks:
        held, lines = held + text, lines + text.count(b"\n")
        cut = held.rfind(b"\n", 0, -1) + 1 if lines % 2 else len(held)
        yield held[:cut]
        held = held[cut:]
    if held:
        raise InputError(
            f"standard input has {counted(lines, 'line')}, but -i - -j - reads them in twos. "
            "Give a line of the first input, then one of the second, for every sentence pair."
        )


def _every_other(block: LinkBlock, first: int) -> LinkBlock:
    block = block.part(0, block.lines // 2 * 2)
    kept = block.select(np.repeat(np.arange(block.lines) % 2 == first, np.diff(block.offsets)))
    return kept._replace(offsets=kept.offsets[::2].copy())


def _operands(first: files.FilePath, second: files.FilePath) -> Iterator[Sequence[LinkBlock]]:
    if first == second == "-":
        blocks = _links(_even_blocks(arriving_blocks("-")), "-")
        return ((_every_other(block, 0), _every_other(block, 1)) for block in blocks)
    a, b = (_links(files.read_blocks(path), path) for path in (first, second))
    return side_by_side([a, b], [files.describe(first), files.describe(second)])


def _grid(links: list[Link]) -> str:
    """A row for each source word, framed by the last digits of the indices."""
    I, J = (max((link[side] for link in links), default=0) + 1 for side in (0, 1))
    ruler, linked = " " + "".join(str(j % 10) for j in range(J)), set(links)
    rows = (f"{i % 10}{''.join('.*'[(i, j) in linked] for j in range(J))}{i % 10}" for i in range(I))
    return "\n".join([ruler, *rows, ruler, "", pharaoh_line(links), ""])


def _display(blocks: Iterable[LinkBlock], name: str) -> Iterator[bytes]:
    for number, links in enumerate((links for block in blocks for links in block.to_lists()), 1):
        if any(max(link) >= LONGEST for link in links):
            raise InputError(f"{name}, line {number}: an index of {LONGEST:,} or more is too large to draw. Check it.")
        yield _grid(links).encode()


def _fmeasure(operands: Iterable[Sequence[LinkBlock]]) -> bytes:
    lines = links = gold = matches = 0
    for found, reference in operands:
        lines, links, gold = lines + found.lines, links + len(found.source), gold + len(reference.source)
        matches += len(symmetrize(found, reference, "intersect").source)
    score = Score(lines, links, gold, gold, matches, matches)
    return f"P: {score.precision / 100:g}\nR: {score.recall / 100:g}\nF: {score.f / 100:g}\n".encode()


def of_one(command: str, path: files.FilePath) -> Iterable[bytes]:
    """The output of `convert`, `invert` or `display`."""
    blocks = _links(arriving_blocks(path), path, swap=command == "invert")
    return _display(blocks, files.describe(path)) if command == "display" else map(format_links, blocks)


def of_two(command: str, first: files.FilePath, second: files.FilePath) -> Iterable[bytes]:
    """The output of `fmeasure` or of a symmetrisation heuristic."""
    operands = _operands(first, second)
    if command == "fmeasure":
        return [_fmeasure(operands)]
    return (format_links(symmetrize(a, b, command)) for a, b in operands)
