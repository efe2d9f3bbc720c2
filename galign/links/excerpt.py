"""A range of lines of a corpus, its links and its gold, read no further than the range needs."""

import itertools
import json
import re
from collections.abc import Callable, Iterable, Sequence

from galign import files
from galign.errors import InputError, counted, warn
from galign.links.block import Link
from galign.links.gold import read_gold
from galign.links.pharaoh import quoted
from galign.links.picture import Picture

Tokenizer = Callable[[str], Sequence[str]]

_RAW_BYTE = re.compile("[\udc80-\udcff]")  # as `files.decode` keeps one
_LINK = re.compile(r"([0-9]{1,10})-([0-9]{1,10})")


def _pharaoh(text: str, where: str) -> dict[Link, float | None]:
    links: dict[Link, float | None] = {}
    for token in text.split():
        if not (match := _LINK.fullmatch(token)):
            raise InputError(
                f"{where}: {quoted(token)} is not a link. Give links such as 0-0 1-2, or galign's jsonl format, "
                "as the last file. Gold links go after --gold."
            )
        links[int(match[1]), int(match[2])] = None
    return links


def _jsonl(text: str, where: str) -> tuple[list[str], list[str], dict[Link, float | None]]:
    try:
        record = json.loads(text)
        source, target = record["source"], record["target"]
        links = dict(zip(map(tuple, record["links"]), record["probabilities"], strict=True))
        tokens = type(source) is type(target) is list and all(isinstance(token, str) for token in source + target)
        if tokens and all(type(i) is type(j) is int and 0 <= p <= 1 for (i, j), p in links.items()):
            return source, target, links
    except (KeyError, TypeError, ValueError, RecursionError):
        pass
    raise InputError(
        f"{where}: {quoted(text)} is not galign's jsonl format, which has tokens, links and their probabilities. "
        "Write the file with --format jsonl."
    )


def _check_range(links: Iterable[Link], source: Sequence[str], target: Sequence[str], where: str, hint: str) -> None:
    for i, j in links:
        if not (0 <= i < len(source) and 0 <= j < len(target)):
            raise InputError(
                f"{where}: the link {i}-{j} is out of range, as the pair has {len(source):,} source and "
                f"{counted(len(target), 'target token')}. {hint}"
            )


def read_pictures(
    pairs: Iterable[tuple[str, str]],
    corpus_name: str,
    tokenizers: tuple[Tokenizer, Tokenizer],
    path: files.FilePath,
    first: int,
    last: int | None,
) -> tuple[list[Picture], bool]:
    """Lines `first` to `last`, counted from 1, and whether more follow. A jsonl line brings its own tokens."""
    name, pictures, number, warned = files.describe(path), list[Picture](), 0, False
    for number, (pair, text) in enumerate(itertools.zip_longest(pairs, files.read_lines(path)), 1):
        if pair is None or text is None:
            ended, longer = (corpus_name, name) if pair is None else (name, corpus_name)
            raise InputError(
                f"Line {number:,} is in {longer} but not in {ended}. "
                "Give the links of this corpus, with one line for every sentence pair."
            )
        if last is not None and number > last:
            return pictures, True
        if number < first:
            continue
        if not warned and (warned := any(map(_RAW_BYTE.search, pair))):
            warn(f"{corpus_name}, line {number}: some bytes are not UTF-8. To see the words, convert it with iconv.")
        where = f"{name}, line {number}"
        source: Sequence[str]
        target: Sequence[str]
        if text.lstrip().startswith("{"):
            source, target, links = _jsonl(text, where)
        else:
            source, target, links = tokenizers[0](pair[0]), tokenizers[1](pair[1]), _pharaoh(text, where)
        hint = "Links count from 0, source first. If they index pieces, give --source-spm and --target-spm."
        _check_range(links, source, target, where, hint)
        pictures.append(Picture(source, target, links, number))
    if not pictures:
        remedy = "Choose earlier --lines." if number else "Give a corpus and its links."
        raise InputError(f"{name} has {counted(number, 'line')}, so there is no line {first:,} to show. {remedy}")
    return pictures, False


def with_gold(pictures: Sequence[Picture], path: files.FilePath, one_based: bool) -> list[Picture]:
    """The pictures with their gold links. As in `eval`, the gold may cover only the corpus's first lines."""
    name, gold = files.describe(path), read_gold(path, one_based)
    covered: dict[int | None, dict[Link, bool]] = {p.line: {} for p in pictures if p.line and p.line <= gold.lines}
    for line, i, j in sorted(gold.possible):
        if line + 1 in covered:
            covered[line + 1][i, j] = (line, i, j) in gold.sure
    hint = "Gold links must index the same tokens as the links. If they count from 1, add --gold-one-based."
    for picture in pictures:
        where = f"{name}, sentence pair {picture.line}"  # a NAACL file has a line for each link
        _check_range(covered.get(picture.line, {}), picture.source, picture.target, where, hint)
    if len(covered) < len(pictures):
        warn(f"{name} covers only {counted(gold.lines, 'line')}. Later lines are shown without gold.")
    return [Picture(p.source, p.target, p.links, p.line, covered.get(p.line)) for p in pictures]
