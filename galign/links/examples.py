"""Gold links for a corpus's first lines, to learn from: reading them, and checking that they fit the text."""

import itertools
import numbers
import os
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np

from galign import files
from galign.corpus.bitext import Bitext
from galign.corpus.encode import EncodedBlock, encode_block
from galign.corpus.splitting import WHITESPACE, Splitting
from galign.corpus.token_blocks import Stretches
from galign.errors import InputError, OptionError, counted
from galign.links.alignment import Alignment
from galign.links.block import Link
from galign.links.gold import Gold, gold_parts, parse_gold

MOST_LINES = 10_000
_OWN_TOKENS = "To link galign's tokens and not the words between spaces, train on the files that --write-tokens writes."

Examples = files.FilePath | Iterable[str | Alignment | Iterable[Link]]


class GoldLinks(NamedTuple):
    name: str
    gold: Gold

    @property
    def checksum(self) -> str:
        listed = repr([sorted(self.gold.sure), sorted(self.gold.possible)])
        return f"links with checksum {zlib.crc32(listed.encode()):08x}"


class ExampleLines(NamedTuple):
    """The lines that the examples cover. Only those with a link are `usable`: a blank one may be left for later."""

    name: str
    gold: Gold  # over the tokens of `text`
    text: EncodedBlock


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


def _parts(lines: Iterable[Any]) -> Iterator[Gold]:
    numbered, start = enumerate(lines, 1), 0
    while part := [_spelt(*line) for line in itertools.islice(numbered, MOST_LINES)]:
        yield parse_gold(part, "examples", start=start)
        start += len(part)


def read_examples(examples: Examples) -> GoldLinks:
    """A file in any format of `galign eval`, or its lines from memory."""
    if isinstance(examples, str | os.PathLike):
        name, parts = files.describe(examples), gold_parts(examples, size=MOST_LINES)
    elif isinstance(examples, Iterable):
        name, parts = "examples", _parts(examples)
    else:
        raise OptionError(f"examples cannot be {examples!r}. Give a file of gold links, or the links of each line.")
    gold = next(parts, Gold())
    if gold.lines > MOST_LINES or any(part.possible for part in parts):
        raise InputError(f"{name} covers over {MOST_LINES:,} lines. Give links for at most so many; 100 already help.")
    if not gold.sure:
        raise InputError(f"{name} has no sure links to learn from. Write them as 0-0 1-2, a line for each pair.")
    gold.lines = 1 + max(line for line, _, _ in gold.possible)
    return GoldLinks(name, gold)


def _check_positions(examples: GoldLinks, lengths: np.ndarray, own_lengths: np.ndarray) -> None:
    """Both are [lines, 2]: in words between spaces, and in galign's tokens."""
    links = np.array(sorted(examples.gold.possible))
    positions, room = links[:, 1:], lengths[links[:, 0]]
    if not (outside := (positions >= room).any(1)).any():
        return
    (line, i, j), (I, J) = links[outside.argmax()], room[outside.argmax()]
    if positions.min() > 0 and (positions <= room).all():
        remedy = "The links look 1-based: count the tokens from 0."
    elif (positions[:, ::-1] < room).all():
        remedy = "The sides look swapped: write the source position first."
    elif (positions < own_lengths[links[:, 0]]).all():
        remedy = _OWN_TOKENS
    else:
        remedy = "Give links for the corpus's first lines, in order, with the tokens counted from 0."
    raise InputError(
        f"{examples.name}, line {line + 1} of the corpus: the link {i}-{j} is outside the pair, "
        f"which has {counted(I, 'source token')} and {counted(J, 'target token')}. {remedy}"
    )


def _overlaps(words: Stretches, tokens: Stretches) -> Callable[[int, int], range]:
    """From a word's line and position, the positions of the tokens that it overlaps."""
    first, stop = np.searchsorted(tokens.last, words.first, "right"), np.searchsorted(tokens.first, words.last)

    def positions(line: int, position: int) -> range:
        word = words.offsets[line] + position
        return range(first[word] - tokens.offsets[line], stop[word] - tokens.offsets[line])

    return positions


def _over_tokens(gold: Gold, text: EncodedBlock) -> Gold:
    """Where a word is several tokens, its link does not say which of them are meant, so each is only possible."""
    sides = zip(text.text[:2], text.tokens, strict=True)
    source, target = (_overlaps(WHITESPACE.tokens(side).spans, tokens.spans) for side, tokens in sides)
    moved = Gold(gold.lines)
    for line, i, j in gold.possible:
        cells = list(itertools.product([line], source(line, i), target(line, j)))
        for cell in cells:
            moved.add(cell, sure=len(cells) == 1 and (line, i, j) in gold.sure)
    return moved


def example_lines(examples: GoldLinks, bitext: Bitext, max_length: int, splitting: Splitting) -> ExampleLines:
    (name, gold), block = examples, bitext.lines_between(0, examples.gold.lines)
    if block.lines < gold.lines:
        raise InputError(
            f"{name} has links for line {gold.lines:,}, but the corpus ends with line {block.lines:,}. "
            "Give links for the corpus's first lines."
        )
    spaced, text = (encode_block(bitext, block, max_length, False, 1, each) for each in (WHITESPACE, splitting))
    _check_positions(examples, *(np.stack([side.lengths for side in each.pairs], 1) for each in (spaced, text)))
    gold = gold if splitting.plain else _over_tokens(gold, text)
    if not gold.sure:
        raise InputError(f"{name} links only words that galign splits further. {_OWN_TOKENS}")
    if not len(usable := np.intersect1d(text.usable, [line for line, _, _ in gold.possible])):
        raise InputError(f"{name}: every pair with links is over --max-length. Raise it.")
    return ExampleLines(name, gold, text._replace(usable=usable))
