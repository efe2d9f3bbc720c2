"""Telling a file of links by its content."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Literal

from galign import files
from galign.links import giza, jsonl, naacl

Format = Literal["pharaoh", "xl-wa", "naacl", "jsonl"]
GOLD_LINK = re.compile(r"([0-9]{1,10})([-?pP])([0-9]{1,10})")

_VOTING_LINES = 1000


def _format_of(line: str) -> Format:
    if naacl.LINE.fullmatch(line):
        return "naacl"
    # Tabs may also separate Pharaoh links.
    if "\t" in line.rstrip() and not all(map(GOLD_LINK.fullmatch, line.split(maxsplit=2)[:2])):
        return "xl-wa"
    return "jsonl" if jsonl.is_record(line) else "pharaoh"


def sniffed(path: files.Input) -> tuple[Format, Iterator[bytes]]:
    """The file's format and its blocks of lines. An A3 file comes in Pharaoh format."""
    name, blocks, opening = files.describe(path), files.read_blocks(path), list[bytes]()
    while sum(text.count(b"\n") for text in opening) < _VOTING_LINES and (text := next(blocks, None)):
        opening.append(text)
    head = [line for line in itertools.islice(files.lines_of(opening), _VOTING_LINES) if line.strip()]
    blocks = itertools.chain(opening, blocks)
    if head and giza.is_a3(files.encode(head[0])):
        return "pharaoh", giza.as_pharaoh(blocks, name)
    # A vote, so that one damaged line is reported as a fault in the file's real format.
    [(kind, _)] = Counter(map(_format_of, head or [""])).most_common(1)
    return kind, blocks


def detected(path: files.Input) -> tuple[Format, Iterator[bytes]]:
    """As `sniffed`, but a jsonl file too comes in Pharaoh format."""
    kind, blocks = sniffed(path)
    if kind == "jsonl":
        return "pharaoh", jsonl.as_pharaoh(files.lines_of(blocks), files.describe(path))
    return kind, blocks
