r"""The ARPA format: a header of counts, then `log10 probability, words, log10 back-off` for the grams of each length.

\data\
ngram 1=4
ngram 2=2

\1-grams:
-0.60	house	-0.30
...
\end\
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from galign import files
from galign.corpus.lines import count_lines
from galign.corpus.tokens import tokenize
from galign.corpus.wordlists import WordIndex, WordList
from galign.errors import InputError, warn
from galign.files import FilePath
from galign.ngrams.grams import MARKS, MAX_ORDER, NEVER, START, Grams, distinct

_HEADING = re.compile(rb"^[ \t]*\\(data\\|end\\|[0-9]{1,3}-grams:)[ \t]*\n", re.MULTILINE)
_COUNT = re.compile(rb"^[ \t]*ngram[ \t]+([0-9]{1,3})[ \t]*=[ \t]*([0-9]{1,18})[ \t]*$", re.MULTILINE)
_PREAMBLE_LINES = 1000
_LINES_PER_WRITE = 1 << 16


class _Listed(NamedTuple):
    words: np.ndarray  # [grams, length]
    probability: np.ndarray
    backoff: np.ndarray


def _sections(path: FilePath) -> Iterator[tuple[bytes | None, bytes, int]]:
    """Runs of lines, each with the heading above it and the number of its first line."""
    heading, line = None, 1
    for block in files.read_blocks(path):
        parts = _HEADING.split(block) if b"\\" in block else [block]
        for k, text in enumerate(parts[::2]):
            if k:
                heading, line = parts[2 * k - 1], line + 1
            yield heading, text, line
            line += count_lines(text)
        if heading is None and line > _PREAMBLE_LINES:
            return


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan


def _parse(text: bytes, length: int, index: WordIndex, name: str, first_line: int) -> _Listed:
    def refuse(faulty: np.ndarray, what: str) -> None:
        if faulty.any():
            raise InputError(f"{name}, line {first_line + lines[faulty.argmax()]}: {what}. Write the model again.")

    fields, types = tokenize(text, count_lines(text), folded=False)
    lines = np.flatnonzero(fields.lengths)
    starts, backs_off = fields.offsets[lines], fields.lengths[lines] - length - 1
    refuse((backs_off < 0) | (backs_off > 1), f"this is not a {length}-gram between its probability and its back-off")
    numbers = fields.words[np.stack([starts, starts + backs_off * (length + 1)])]
    used = np.flatnonzero(np.bincount(numbers.ravel()))
    (values := np.zeros(len(types)))[used] = list(map(_number, types.take(used).strings))
    probability, backoff = np.maximum(values[numbers], NEVER)
    refuse(~(probability <= 1e-4) | ~(backoff < -NEVER), "a value is not the logarithm of a probability")
    words = fields.words[starts[:, None] + np.arange(1, length + 1)]
    words = index.add(types.take(words[:, 0]))[:, None] if length == 1 else index.find(types)[words]
    refuse((words == len(index)).any(1), "a word is not among the 1-grams")
    return _Listed(words, probability.clip(max=0).astype(np.float32), (backoff * backs_off).astype(np.float32))


def _trie(listed: list[_Listed], words: int) -> list[Grams]:
    """A pruned model may lack the context of a gram, which is then added."""
    orders, rows = [], [each.words[:, 0] for each in listed]  # of each listed gram's first words
    context, word = np.zeros(words, np.int32), np.arange(words, dtype=np.int32)
    for k, own in enumerate(listed):
        if k:
            last = np.concatenate([each.words[:, k] for each in listed[k:]])
            context, word, found = distinct(np.concatenate(rows[k:]), last)
            rows[k:] = np.split(found, np.cumsum([len(each) for each in rows[k:-1]], dtype=np.int64))
        grams = Grams(context, word, np.full(len(word), np.nan, np.float32), np.zeros(len(word), np.float32))
        grams.probability[rows[k]], grams.backoff[rows[k]] = own.probability, own.backoff
        orders.append(grams)
    return orders


def read_arpa(path: FilePath) -> tuple[WordIndex, list[Grams]]:
    name, index, heading = files.describe(path), WordIndex(), None
    index.add(WordList.of(MARKS))
    counts: dict[int, int] = {}
    parts: dict[int, list[_Listed]] = {}
    for heading, text, line in _sections(path):
        if heading == b"end\\":
            break
        if heading == b"data\\":
            counts |= {int(length): int(count) for length, count in _COUNT.findall(text)}
        elif heading and (length := int(heading.split(b"-")[0])) in counts:
            parts.setdefault(length, []).append(_parse(text, length, index, name, line))
    if not counts or sorted(counts) != list(range(1, len(counts) + 1)):
        raise InputError(f"{name} is not a language model in ARPA format. Give one that begins with `\\data\\`.")
    if len(counts) > MAX_ORDER:
        raise InputError(f"{name} has the order {len(counts)}. Give a model of an order up to {MAX_ORDER}.")
    found = {length: sum(len(part.words) for part in each) for length, each in parts.items()}
    if found != counts or heading != b"end\\":
        raise InputError(f"{name} is cut short, or has other n-grams than its header counts. Copy or write it again.")
    listed = [_Listed(*map(np.concatenate, zip(*parts.pop(length), strict=True))) for length in sorted(counts)]
    orders = _trie(listed, len(index))
    for mark in np.flatnonzero(np.isnan(orders[0].probability)):
        orders[0].probability[mark] = NEVER
        if mark != START:
            warn(f"{name} has no {MARKS[mark]}, which gets the probability 1e{NEVER:.0f}. Train it with that word.")
    return index, orders


def arpa_blocks(words: Sequence[str], orders: Sequence[Grams]) -> Iterator[bytes]:
    """Numbers have the fewest digits that read back alike."""
    spellings = np.array(list(words), object)
    yield "".join(["\\data\\\n", *(f"ngram {n}={len(each.word)}\n" for n, each in enumerate(orders, 1))]).encode()
    for length, grams in enumerate(orders, 1):
        yield f"\n\\{length}-grams:\n".encode()
        for start in range(0, len(grams.word), _LINES_PER_WRITE):
            own = rows = np.arange(start, min(start + _LINES_PER_WRITE, len(grams.word)))
            columns: list[np.ndarray] = []
            for shorter in orders[length - 1 :: -1]:
                columns, rows = [spellings[shorter.word[rows]], *columns], shorter.context[rows]
            fields = [grams.probability[own].astype(str).tolist(), map(" ".join, zip(*columns, strict=True))]
            fields += [grams.backoff[own].astype(str).tolist()] if length < len(orders) else []
            text = "\n".join(map("\t".join, zip(*fields, strict=True))) + "\n"
            yield files.encode(text.replace("\r\n", "\r\t0\n"))  # a word's own CR would pass for a line end
    yield b"\n\\end\\\n"
