"""Gold links for a corpus's first lines, to learn from: reading them, and checking that they fit the text."""

import numbers
import os
import zlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from galign import files
from galign.corpus.bitext import Bitext, Block
from galign.corpus.encode import EncodedBlock, encode_block
from galign.corpus.splitting import WHITESPACE, Splitting
from galign.errors import InputError, counted
from galign.links.alignment import Alignment
from galign.links.block import Link
from galign.links.gold import Gold, gold_parts, parse_gold

MOST_LINES = 10_000

Examples = files.FilePath | Iterable[str | Alignment | Iterable[Link]]


class GoldLinks(NamedTuple):
    name: str
    gold: Gold

    @property
    def checksum(self) -> str:
        listed = repr([sorted(self.gold.sure), sorted(self.gold.possible)])
        return f"links with checksum {zlib.crc32(listed.encode()):08x}"


def _spelt(number: int, line: Any) -> str:
    """One line of examples from memory, as a file has it."""
    if isinstance(line, str):
        return line
    try:
        pairs = [(i, j) for i, j in (line.links if isinstance(line, Alignment) else line)]
        if all(isinstance(index, numbers.Integral) and int(index) >= 0 for pair in pairs for index in pair):
            return " ".join(f"{i:d}-{j:d}" for i, j in pairs)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"examples, line {number}: {repr(line)[:60]} is not a line of links. Give a list of (source, target) "
        "positions counted from 0, a string such as '0-0 1?2', or an Alignment for each line."
    )


def read_examples(examples: Examples) -> GoldLinks:
    """A file in any format of `galign eval`, or its lines from memory."""
    if isinstance(examples, str | os.PathLike):
        name, gold = files.describe(examples), next(gold_parts(examples, size=MOST_LINES + 1), Gold())
    else:
        lines = zip(range(1, MOST_LINES + 2), examples, strict=False)
        name, gold = "examples", parse_gold([_spelt(*line) for line in lines], "examples")
    if not gold.sure:
        raise InputError(f"{name} has no sure links to learn from. Write them as 0-0 1-2, a line for each pair.")
    if gold.lines > MOST_LINES:
        raise InputError(f"{name} covers over {MOST_LINES:,} lines. Give links for at most so many; 100 already help.")
    gold.lines = 1 + max(line for line, _, _ in gold.possible)
    return GoldLinks(name, gold)


def _first_lines(bitext: Bitext, lines: int) -> Block:
    parts = []
    for block in bitext.blocks():
        parts.append(block.part(0, min(lines - block.start, block.lines)))
        if block.start + block.lines >= lines:
            break
    source, target = b"".join(part.source for part in parts), b"".join(part.target for part in parts)
    return Block(source, target, 0, sum(part.lines for part in parts))


def _check_positions(examples: GoldLinks, lengths: np.ndarray) -> None:
    """lengths: [lines, 2]"""
    links = np.array(sorted(examples.gold.possible))
    positions, room = links[:, 1:], lengths[links[:, 0]]
    if not (outside := (positions >= room).any(1)).any():
        return
    (line, i, j), (I, J) = links[outside.argmax()], room[outside.argmax()]
    if positions.min() > 0 and (positions <= room).all():
        remedy = "The links look 1-based: count the tokens from 0."
    elif (positions[:, ::-1] < room).all():
        remedy = "The sides look swapped: write the source position first."
    else:
        remedy = "Give links for the corpus's first lines, in order, with the tokens counted from 0."
    raise InputError(
        f"{examples.name}, line {line + 1} of the corpus: the link {i}-{j} is outside the pair, "
        f"which has {counted(I, 'source token')} and {counted(J, 'target token')}. {remedy}"
    )


def example_text(examples: GoldLinks, bitext: Bitext, max_length: int, splitting: Splitting) -> EncodedBlock:
    """The lines that the examples cover. Only those with a link are `usable`: a blank one may be left for later."""
    block = _first_lines(bitext, examples.gold.lines)
    if block.lines < examples.gold.lines:
        raise InputError(
            f"{examples.name} has links for line {examples.gold.lines:,}, but the corpus ends with line "
            f"{block.lines:,}. Give links for the corpus's first lines."
        )
    text, spaced = (encode_block(bitext, block, max_length, False, 1, each) for each in (splitting, WHITESPACE))
    lengths, words = (np.stack([side.lengths for side in each.pairs], 1) for each in (text, spaced))
    linked = np.unique([line for line, _, _ in examples.gold.possible])
    if len(split := linked[(lengths != words).any(1)[linked]]):
        raise InputError(
            f"{bitext.name}, line {split[0] + 1}: galign's tokens are not the words between spaces, so the links of "
            f"{examples.name} could mean either. Write the corpus's first {block.lines:,} lines as --write-tokens does."
        )
    _check_positions(examples, lengths)
    if not len(usable := np.intersect1d(text.usable, linked)):
        raise InputError(f"{examples.name}: every pair with links is over --max-length. Raise it.")
    return text._replace(usable=usable)
