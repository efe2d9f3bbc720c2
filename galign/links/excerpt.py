"""Chosen lines of a corpus, its links and its gold, read no further than those need."""

import itertools
import re
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from galign import files
from galign.corpus.token_blocks import Tokens
from galign.errors import InputError, counted, warn
from galign.links.block import Link
from galign.links.gold import gold_parts
from galign.links.jsonl import Record, is_record, parse_record
from galign.links.own_tokens import spells
from galign.links.pharaoh import quoted, why_no_link
from galign.links.picture import Context, Picture

Tokenizer = Callable[[str], Tokens]

_LINK = re.compile(r"([0-9]{1,10})-([0-9]{1,10})")
_MOST_TOKENS = 32_000  # of a side; no longer pair can be aligned
_OPENING_LINES = 100
_GOLD_LINES = 1000  # held at once


def _pharaoh(text: str, where: str) -> Record:
    links: dict[Link, float | None] = {}
    for token in text.split():
        if not (match := _LINK.fullmatch(token)):
            raise InputError(f"{where}: {quoted(token)} {why_no_link(token, text)} Gold links go after --gold.")
        links[int(match[1]), int(match[2])] = None
    return Record(links)


def _check_range(links: Iterable[Link], source: Sequence[str], target: Sequence[str], where: str, hint: str) -> None:
    for i, j in links:
        if not (0 <= i < len(source) and 0 <= j < len(target)):
            raise InputError(
                f"{where}: the link {i}-{j} is out of range, as the pair has {len(source):,} source and "
                f"{counted(len(target), 'target token')}. {hint}"
            )


@dataclass
class Excerpt:
    """Its pictures are read as they are asked for, and fill in `context`. A jsonl line brings its own tokens."""

    pairs: Iterable[tuple[str, str]]
    corpus_name: str
    tokenizers: tuple[Tokenizer, Tokenizer]
    links: files.Input
    ranges: Sequence[range]  # of lines from 1, in order
    context: Context

    def _lines(self, name: str) -> Iterator[tuple[int, tuple[str, str], str]]:
        rest, ranges, number = iter(self.pairs), deque(self.ranges), 0
        self.context.opening = list(itertools.islice(rest, _OPENING_LINES))
        rows = itertools.zip_longest(itertools.chain(self.context.opening, rest), files.read_lines(self.links))
        for number, (pair, text) in enumerate(rows, 1):
            if pair is None or text is None:
                ended, longer = (self.corpus_name, name) if pair is None else (name, self.corpus_name)
                raise InputError(
                    f"Line {number:,} is in {longer} but not in {ended}. "
                    "Give the links of this corpus, with one line for every sentence pair."
                )
            if not ranges:
                self.context.more = True
                return
            if number in ranges[0]:
                yield number, pair, text
            if number == ranges[0][-1]:
                ranges.popleft()
        if absent := next((each.start for each in ranges if each.start > number), None):
            fault = f"{name} has {counted(number, 'line')}, so there is no line {absent:,} to show."
            if absent == self.ranges[0].start:
                raise InputError(f"{fault} {'Choose earlier --lines.' if number else 'Give a corpus and its links.'}")
            warn(fault)

    def _is_foreign(self, tokens: Sequence[Sequence[str]], pair: Sequence[str], where: str) -> bool:
        """Warns if so."""
        for own, sentence in zip(tokens, pair, strict=True):
            if not spells(own, sentence):
                swapped = all(map(spells, tokens, reversed(pair)))
                warn(
                    f"{where} has {quoted(' '.join(own))} where the text in {self.corpus_name} is {quoted(sentence)}. "
                    "The links are drawn over their own tokens. "
                    + ("The sides look swapped: give the source first." if swapped else "Give this corpus's links.")
                )
                return True
        return False

    def __iter__(self) -> Iterator[Picture]:
        name, raw_bytes, foreign = files.describe(self.links), False, False
        for number, pair, text in self._lines(name):
            if not raw_bytes and (raw_bytes := any(map(files.has_raw_bytes, pair))):
                remedy = "To see the words, convert it with iconv."
                warn(f"{self.corpus_name}, line {number}: some bytes are not UTF-8. {remedy}")
            where = f"{name}, line {number}"
            record = parse_record(text, where) if is_record(text) else _pharaoh(text, where)
            links, tokens = record.links, record.tokens
            if tokens:
                (source, target), spans = tokens, record.spans(where)
            else:
                e, f = self.tokenizers[0](pair[0]), self.tokenizers[1](pair[1])
                source, target, spans = e.texts, f.texts, (e.spans, f.spans)
            if max(len(source), len(target)) > _MOST_TOKENS:
                raise InputError(f"{where}: over {_MOST_TOKENS:,} tokens are too many to draw. Choose other --lines.")
            foreign = foreign or (tokens is not None and self._is_foreign(tokens, pair, where))
            hint = "Links count from 0, source first. If they index pieces, give --source-spm and --target-spm."
            _check_range(links, source, target, where, hint)
            yield Picture(source, target, links, number, spans=spans)


def with_gold(pictures: Iterable[Picture], path: files.Input, one_based: bool) -> Iterator[Picture]:
    """The pictures with their gold links. As in `eval`, the gold may cover only the corpus's first lines."""
    name, parts, covered, warned = files.describe(path), gold_parts(path, one_based, _GOLD_LINES), 0, False
    held: defaultdict[int, dict[Link, bool]] = defaultdict(dict)  # by line, from 1
    hint = "Gold links must index the same tokens as the links. If they count from 1, add --gold-one-based."
    for picture in pictures:
        number = picture.line or 1
        while covered < number and (gold := next(parts, None)):
            held.clear()
            for line, i, j in sorted(gold.possible):
                held[covered + line + 1][i, j] = (line, i, j) in gold.sure
            covered += gold.lines + gold.blank_lines * isinstance(path, files.Held)  # no editor has added those
        if number <= covered:
            where = f"{name}, sentence pair {number}"  # a NAACL file has a line for each link
            _check_range(held[number], picture.source, picture.target, where, hint)
            picture = replace(picture, gold=held.pop(number))
        elif not warned:
            warned = True
            warn(f"{name} covers only {counted(covered, 'line')}. Later lines are shown without gold.")
        yield picture
