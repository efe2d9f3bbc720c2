"""Link files as Python objects and back again, and their merging."""

import dataclasses
import itertools
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Literal, get_args

import numpy as np

from galign import files
from galign.errors import OptionError
from galign.links import jsonl, naacl
from galign.links.alignment import Alignment, GoldAlignment
from galign.links.block import Link, LinkBlock
from galign.links.detection import sniffed
from galign.links.formats import format_naacl
from galign.links.given import LinkLine, Links, as_link_file
from galign.links.gold import gold_parts
from galign.links.methods import Heuristic
from galign.links.pharaoh import format_links, parse_links
from galign.links.streams import symmetrize_files
from galign.outputs import only_output

LinkFormat = Literal["pharaoh", "naacl", "jsonl"]

_LINES = 4096


def _certain(blocks: Iterable[LinkBlock]) -> Iterator[Alignment]:
    return (Alignment(links, [1.0] * len(links)) for block in blocks for links in block.to_lists())


def _from_naacl(text: Iterable[str], name: str) -> Iterator[Alignment]:
    lines: defaultdict[int, dict[Link, float]] = defaultdict(dict)
    for entry in naacl.entries(text, name):
        lines[entry.line] |= {(entry.source, entry.target): entry.confidence} if entry.is_link else {}
    for line in range(max(lines, default=-1) + 1):
        links = dict(sorted(lines.pop(line, {}).items()))
        yield Alignment(list(links), list(links.values()))


def read_links(path: files.FilePath) -> Iterator[Alignment]:
    """An `Alignment` for each pair of a link file in Pharaoh, NAACL, jsonl or A3 format, read as it is asked for.

    Only jsonl has tokens, spans and ids. A link's probability is 1 if the file gives none. A NAACL file ends with the
    last pair that has a link.
    """
    name, (kind, blocks) = files.describe(path), sniffed(path)
    if kind == "naacl":
        return _from_naacl(files.lines_of(blocks), name)
    if kind == "jsonl":
        numbered = enumerate(files.lines_of(blocks), 1)
        return (jsonl.parse_alignment(line, f"{name}, line {number}") for number, line in numbered if line.strip())
    return _certain(parse_links(blocks, name))


def read_gold(path: files.FilePath, *, gold_one_based: bool = False) -> list[GoldAlignment]:
    """The sure and possible links of each line of a gold file, in any format that `evaluate` reads.

    Args:
        gold_one_based: The file counts tokens from 1, and is not in NAACL format, which always does.
    """
    [gold] = gold_parts(path, gold_one_based)
    lines = [GoldAlignment([], []) for _ in range(gold.lines)]
    for line, i, j in sorted(gold.possible):
        lines[line].possible.append((i, j))
        if (line, i, j) in gold.sure:
            lines[line].sure.append((i, j))
    return lines


def _record(alignment: Alignment) -> bytes:
    """A field that is not known is left out."""
    fields = {"id": alignment.id} | dataclasses.asdict(alignment)
    fields = {name: value for name, value in fields.items() if value or name in ("links", "probabilities")}
    if "source" in fields or "target" in fields:
        fields |= {"source": alignment.source, "target": alignment.target}
    return json.dumps(fields, separators=(",", ":")).encode() + b"\n"


def write_links(links: Iterable[LinkLine], output: files.FilePath, *, format: LinkFormat = "pharaoh") -> None:
    """Write links that are in memory. To align and write at once, `Model.write_links` is faster.

    Args:
        links: For each pair an `Alignment`, a list of (source, target) positions or a string such as "0-0 1-2".
            A `GoldAlignment` keeps its possible links.
        format: naacl keeps the probabilities of an `Alignment`, and jsonl all of it.
    """
    if format not in get_args(LinkFormat):
        raise OptionError(
            f"{format!r} is not a format for links in memory. Choose from {', '.join(get_args(LinkFormat))}."
        )
    if files.is_path(links):
        raise OptionError(f"Expected links, not {links!r:.60}. To convert a file, give galign.read_links(FILE).")
    given, again = itertools.tee(links)
    plain = as_link_file(each.possible if isinstance(each, GoldAlignment) else each for each in again)
    checked = _certain(parse_links(files.read_blocks(plain), "links"))
    lines = (
        line if isinstance(line, Alignment | GoldAlignment) else parsed
        for parsed, line in zip(checked, given, strict=True)
    )
    with only_output(output, []) as out:
        done = 0
        while batch := list(itertools.islice(lines, _LINES)):
            out.write(_formatted(batch, format, done + 1))
            done += len(batch)


def _formatted(lines: list[Alignment | GoldAlignment], format: LinkFormat, first_line: int) -> bytes:
    if len(batch := [each for each in lines if isinstance(each, Alignment)]) < len(lines):
        if format != "pharaoh":
            raise OptionError(f'Gold links cannot be written as {format}. Give format="pharaoh".')
        return "".join(f"{each}\n" for each in lines).encode()
    if format == "jsonl":
        return b"".join(map(_record, batch))
    line = np.repeat(np.arange(len(batch)), [len(each.links) for each in batch])
    source, target = np.array([link for each in batch for link in each.links], np.int64).reshape(-1, 2).T
    weights = np.array([p for each in batch for p in each.probabilities or [1] * len(each.links)], np.float32)
    block = LinkBlock.from_cells(len(batch), line, source, target, weights)
    return format_naacl(block, first_line) if format == "naacl" else format_links(block)


def symmetrize(
    forward: Links,
    reverse: Links,
    *,
    method: Heuristic = "grow-diag-final-and",
    swap_reverse: bool = False,
    moses: bool = False,
) -> Iterator[list[Link]]:
    """For each line, the links of two directions merged as atools or symal does it.

    Args:
        forward: A link file, an A3 file, or each line's links.
        reverse: The same for the other direction, with the source index first unless it is an A3 file.
        method: The heuristic.
        swap_reverse: `reverse` has the target index first.
        moses: Grow links in the order of Moses's symal.
    """
    sides = as_link_file(forward, "forward"), as_link_file(reverse, "reverse")
    files.refuse_shared_input(sides)
    return (line for block in symmetrize_files(*sides, method, swap_reverse, moses) for line in block.to_lists())
