"""Gold links for some of a corpus's lines, to learn from: reading them, and checking that they fit the text."""

import itertools
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from galign import files
from galign.corpus.bitext import Bitext, Block
from galign.corpus.encode import EncodedBlock, encode_block
from galign.corpus.splitting import Splitting
from galign.corpus.subwords import words
from galign.corpus.token_blocks import Span, Tokens
from galign.errors import InputError, counted
from galign.links import jsonl
from galign.links.block import Link
from galign.links.detection import sniffed
from galign.links.given import Links
from galign.links.gold import Gold, gold_parts, parse_gold
from galign.links.own_tokens import spells, with_own_tokens
from galign.links.pharaoh import quoted

MOST_LINES = 10_000  # with links
_OWN_TOKENS = "To link galign's tokens and not the words between spaces, train on the files that --write-tokens writes."

Examples = Links


class Example(NamedTuple):
    links: dict[Link, bool]  # to whether it is sure
    tokens: tuple[Tokens, Tokens] | None = None  # if it brings those that the links index; spans may be missing


class GoldLinks(NamedTuple):
    name: str
    examples: dict[int, Example]  # by line from 0, in order; each has a link

    @property
    def checksum(self) -> str:
        listed = repr([(line, sorted(each.links.items()), each.tokens) for line, each in self.examples.items()])
        return f"links with checksum {zlib.crc32(listed.encode()):08x}"


class ExampleLines(NamedTuple):
    """The examples' pairs alone, numbered from 0."""

    name: str
    gold: Gold  # over the tokens of `text`
    text: EncodedBlock


def from_gold(parts: Iterable[Gold], start: int = 0) -> Iterator[tuple[int, Example]]:
    for gold in parts:
        for line, links in itertools.groupby(sorted(gold.possible), lambda link: link[0]):
            yield start + line, Example({link[1:]: link in gold.sure for link in links})
        start += gold.lines


def _from_record(text: str, where: str, line: int) -> tuple[int, Example]:
    """The page of `show` adds two fields to those of `--format jsonl`: the pair's line, and its possible links."""
    sure, tokens, possible, fields = record = jsonl.parse_record(text, where)
    if type(number := fields.get(jsonl.CORPUS_LINE, line + 1)) is not int or not 0 < number < 2**63:
        raise InputError(f"{where}: {jsonl.CORPUS_LINE} is {number!r:.30}. Give the pair's line, counted from 1.")
    links, spans = dict.fromkeys(possible, False) | dict.fromkeys(sure, True), record.spans(where)
    return number - 1, Example(links, (Tokens(tokens[0], spans[0]), Tokens(tokens[1], spans[1])) if tokens else None)


def _numbered(given: files.Input, name: str) -> Iterator[tuple[int, Example]]:
    kind, blocks = sniffed(given)
    if kind not in ("pharaoh", "jsonl"):
        yield from from_gold(gold_parts(files.Held(name, blocks), size=MOST_LINES))
        return
    skips_blanks, line = kind == "jsonl" and files.is_path(given), 0
    for k, text in enumerate(files.lines_of(blocks)):
        if jsonl.is_record(text):
            yield _from_record(text, f"{name}, line {k + 1}", line)
        elif text.strip():
            yield from from_gold([parse_gold([text], name, start=k)], line)
        line += bool(text.strip()) or not skips_blanks


def read_examples(examples: Examples) -> GoldLinks:
    """A file in any format of `galign eval` or from the page of `galign show`, or its lines from memory."""
    given, found = with_own_tokens(examples, "examples"), dict[int, Example]()
    name = files.describe(given)
    for line, example in _numbered(given, name):
        found.pop(line, None)  # of two saved files that were joined, the later counts
        if example.links:
            found[line] = example
        if len(found) > MOST_LINES:
            raise InputError(f"{name} has links for over {MOST_LINES:,} lines. Give at most so many; 100 already help.")
    if not any(any(example.links.values()) for example in found.values()):
        raise InputError(f"{name} has no sure links to learn from. Write them as 0-0 1-2, a line for each pair.")
    return GoldLinks(name, dict(sorted(found.items())))


def _gathered(bitext: Bitext, gold: GoldLinks) -> Block:
    lines, parts, end = np.array(list(gold.examples)), [], 0
    for block in bitext.blocks():
        end = block.start + block.lines
        if len(rows := lines[(block.start <= lines) & (lines < end)] - block.start):
            parts.append(block.take(rows))
        if end > lines[-1]:
            return Block.joined(parts)
    raise InputError(
        f"{gold.name} has links for line {lines[-1] + 1:,}, but the corpus ends with line {end:,}. "
        "Give the corpus that the links were made for."
    )


def _indexed(given: Tokens | None, sentence: str, own: Tokens, where: str) -> Sequence[Span]:
    """Where the tokens that an example's links index stand in its sentence. `own` are the model's."""
    spaced = words(sentence)
    if given is None or given.texts == spaced.texts:
        return spaced.spans
    if given.texts == own.texts:
        return own.spans
    if spells(given.texts, sentence):
        if len(given.spans) == len(given.texts) and all(end <= len(sentence) for _, end in given.spans):
            return given.spans
        if len(given.texts) == len(spaced.texts):
            return spaced.spans
    raise InputError(
        f"{where}: the links are for {quoted(' '.join(given.texts))}, but the text is {quoted(sentence)}. "
        "Give the corpus that they were made for, with its lines and sides in the same order."
    )


def _check_positions(gold: GoldLinks, lengths: np.ndarray, own_lengths: np.ndarray) -> None:
    """Both are [examples, 2]: in the tokens that the links index, and in galign's."""
    links = np.array([(k, *link) for k, each in enumerate(gold.examples.values()) for link in sorted(each.links)])
    positions, room = links[:, 1:], lengths[links[:, 0]]
    if not (outside := (positions >= room).any(1)).any():
        return
    (k, i, j), (I, J) = links[outside.argmax()], room[outside.argmax()]
    if positions.min() > 0 and (positions <= room).all():
        remedy = "The links look 1-based: count the tokens from 0."
    elif (positions[:, ::-1] < room).all():
        remedy = "The sides look swapped: write the source position first."
    elif (positions < own_lengths[links[:, 0]]).all():
        remedy = _OWN_TOKENS
    else:
        remedy = "Give links for the corpus's first lines, in order, with the tokens counted from 0."
    raise InputError(
        f"{gold.name}, line {list(gold.examples)[k] + 1} of the corpus: the link {i}-{j} is outside the pair, "
        f"which has {counted(I, 'source token')} and {counted(J, 'target token')}. {remedy}"
    )


def _overlapped(span: Span, own: Tokens) -> range:
    first = bisect_right(own.spans, span[0], key=lambda each: each[1])
    return range(first, bisect_left(own.spans, span[1], key=lambda each: each[0]))


def _moved(example: Example, spans: Sequence[Sequence[Span]], own: Sequence[Tokens]) -> Iterator[tuple[Link, bool]]:
    """Where a word is several tokens, its link does not say which of them are meant, so each is only possible."""
    for (i, j), sure in example.links.items():
        cells = list(itertools.product(_overlapped(spans[0][i], own[0]), _overlapped(spans[1][j], own[1])))
        yield from ((cell, sure and len(cells) == 1) for cell in cells)


def example_lines(given: GoldLinks, bitext: Bitext, max_length: int, splitting: Splitting) -> ExampleLines:
    (name, examples), block = given, _gathered(bitext, given)
    sentences = [files.decode(side).split("\n") for side in block[:2]]
    own = list(zip(*(splitting.tokens(side).to_lists() for side in block[:2]), strict=True))
    spans = []
    for k, (line, (_, tokens)) in enumerate(examples.items()):
        where = f"{name}, line {line + 1} of the corpus"
        spans.append([_indexed(tokens and tokens[side], sentences[side][k], own[k][side], where) for side in (0, 1)])
    text, gold = encode_block(bitext, block, max_length, False, 1, splitting), Gold(block.lines)
    own_lengths = np.stack([side.lengths for side in text.pairs], 1)
    _check_positions(given, np.array([list(map(len, pair)) for pair in spans]), own_lengths)
    for k, example in enumerate(examples.values()):
        for (i, j), sure in _moved(example, spans[k], own[k]):
            gold.add((k, i, j), sure)
    if not gold.sure:
        raise InputError(f"{name} links only words that galign splits further. {_OWN_TOKENS}")
    if not len(usable := np.intersect1d(text.usable, [line for line, _, _ in gold.possible])):
        raise InputError(f"{name}: every pair with links is over --max-length. Raise it.")
    return ExampleLines(name, gold, text._replace(usable=usable))
