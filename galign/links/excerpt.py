"""A range of lines of a corpus, its links and its gold, read no further than the range needs."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from galign import files
from galign.corpus.folding import bare_letters
from galign.errors import InputError, counted, warn
from galign.links.block import Link
from galign.links.gold import gold_parts
from galign.links.jsonl import Record, is_record, parse_record
from galign.links.pharaoh import quoted, why_no_link
from galign.links.picture import Picture

Tokenizer = Callable[[str], Sequence[str]]

_RAW_BYTE = re.compile("[\udc80-\udcff]")  # as `files.decode` keeps one
_LINK = re.compile(r"([0-9]{1,10})-([0-9]{1,10})")
_STAND_IN = re.compile(r"<unk>|\[UNK\]|<0x[0-9A-F]{2}>|Ġ")  # pieces that do not spell their text
_MOST_TOKENS = 32_000  # of a side; no longer pair can be aligned
_SHORT_RANGE = 200  # lines
_GOLD_LINES = 1000  # held at once


def _pharaoh(text: str, where: str) -> Record:
    links: dict[Link, float | None] = {}
    for token in text.split():
        if not (match := _LINK.fullmatch(token)):
            raise InputError(f"{where}: {quoted(token)} {why_no_link(token, text)} Gold links go after --gold.")
        links[int(match[1]), int(match[2])] = None
    return Record(links, None)


def _spells(tokens: Sequence[str], sentence: str) -> bool:
    text = " ".join(tokens)
    return (
        text == sentence or bool(_STAND_IN.search(f"{text} {sentence}")) or bare_letters(text) == bare_letters(sentence)
    )


def _check_range(links: Iterable[Link], source: Sequence[str], target: Sequence[str], where: str, hint: str) -> None:
    for i, j in links:
        if not (0 <= i < len(source) and 0 <= j < len(target)):
            raise InputError(
                f"{where}: the link {i}-{j} is out of range, as the pair has {len(source):,} source and "
                f"{counted(len(target), 'target token')}. {hint}"
            )


@dataclass
class _Excerpt:
    pairs: Iterable[tuple[str, str]]
    corpus_name: str
    tokenizers: tuple[Tokenizer, Tokenizer]
    path: files.FilePath
    first: int
    last: int | None
    more: bool = False  # whether lines follow; known once the pictures have been read

    def _lines(self, name: str) -> Iterator[tuple[int, tuple[str, str], str]]:
        number = 0
        for number, (pair, text) in enumerate(itertools.zip_longest(self.pairs, files.read_lines(self.path)), 1):
            if pair is None or text is None:
                ended, longer = (self.corpus_name, name) if pair is None else (name, self.corpus_name)
                raise InputError(
                    f"Line {number:,} is in {longer} but not in {ended}. "
                    "Give the links of this corpus, with one line for every sentence pair."
                )
            if self.last is not None and number > self.last:
                self.more = True
                return
            if number >= self.first:
                yield number, pair, text
        if number < self.first:
            remedy = "Choose earlier --lines." if number else "Give a corpus and its links."
            raise InputError(
                f"{name} has {counted(number, 'line')}, so there is no line {self.first:,} to show. {remedy}"
            )

    def _is_foreign(self, tokens: Sequence[Sequence[str]], pair: Sequence[str], where: str) -> bool:
        """Warns if so."""
        for own, sentence in zip(tokens, pair, strict=True):
            if not _spells(own, sentence):
                swapped = all(map(_spells, tokens, reversed(pair)))
                warn(
                    f"{where} has {quoted(' '.join(own))} where the text in {self.corpus_name} is {quoted(sentence)}. "
                    "The links are drawn over their own tokens. "
                    + ("The sides look swapped: give the source first." if swapped else "Give this corpus's links.")
                )
                return True
        return False

    def __iter__(self) -> Iterator[Picture]:
        name, raw_bytes, foreign = files.describe(self.path), False, False
        for number, pair, text in self._lines(name):
            if not raw_bytes and (raw_bytes := any(map(_RAW_BYTE.search, pair))):
                remedy = "To see the words, convert it with iconv."
                warn(f"{self.corpus_name}, line {number}: some bytes are not UTF-8. {remedy}")
            where = f"{name}, line {number}"
            links, tokens = parse_record(text, where) if is_record(text) else _pharaoh(text, where)
            source, target = tokens or (self.tokenizers[0](pair[0]), self.tokenizers[1](pair[1]))
            if max(len(source), len(target)) > _MOST_TOKENS:
                raise InputError(f"{where}: over {_MOST_TOKENS:,} tokens are too many to draw. Choose other --lines.")
            foreign = foreign or (tokens is not None and self._is_foreign(tokens, pair, where))
            hint = "Links count from 0, source first. If they index pieces, give --source-spm and --target-spm."
            _check_range(links, source, target, where, hint)
            yield Picture(source, target, links, number)


def read_pictures(
    pairs: Iterable[tuple[str, str]],
    corpus_name: str,
    tokenizers: tuple[Tokenizer, Tokenizer],
    path: files.FilePath,
    first: int,
    last: int | None,
) -> tuple[Iterator[Picture], bool]:
    """Lines `first` to `last`, counted from 1, and whether more are known to follow. A jsonl line brings its tokens.

    A short range is read at once, which tells that. Of a longer one, the rest is read as it is asked for.
    """
    pictures = iter(excerpt := _Excerpt(pairs, corpus_name, tokenizers, path, first, last))
    ready = list(itertools.islice(pictures, _SHORT_RANGE + 1))
    return itertools.chain(ready, pictures), excerpt.more


def with_gold(pictures: Iterable[Picture], path: files.FilePath, one_based: bool) -> Iterator[Picture]:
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
            covered += gold.lines
        if number <= covered:
            where = f"{name}, sentence pair {number}"  # a NAACL file has a line for each link
            _check_range(held[number], picture.source, picture.target, where, hint)
            picture = replace(picture, gold=held.pop(number))
        elif not warned:
            warned = True
            warn(f"{name} covers only {counted(covered, 'line')}. Later lines are shown without gold.")
        yield picture
