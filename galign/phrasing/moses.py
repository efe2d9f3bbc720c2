"""The text of Moses's phrase table and reordering table."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from galign import files
from galign.corpus.sentences import offsets_of
from galign.jit import inner, kernel
from galign.links.escaping import escaped_for_moses
from galign.links.printing import write_byte, write_number, write_probability
from galign.phrasing.scores import Scored

BUFFER_BYTES = 1 << 22
_SEPARATOR = b"||| "
_NEWLINE, _SPACE, _BAR, _DASH, _POINT, _ZERO, _E = b"\n |-.0e"


class Spellings(NamedTuple):
    """Word k is `text[offsets[k]:offsets[k + 1]]`, with a space at its end."""

    text: np.ndarray
    offsets: np.ndarray


def spell(words: list[str], name: str) -> tuple[Spellings, np.ndarray, int]:
    """The words and the separator in byte order, each word's place there, and the separator's.

    With the separator as the end mark of phrases, rows of these places sort as `LC_ALL=C sort` sorts their lines.
    """
    spelt = [files.encode(f"{word} ") for word in escaped_for_moses(words, name)]
    place = {word: k for k, word in enumerate(sorted({*spelt, _SEPARATOR}))}
    spellings = Spellings(np.frombuffer(b"".join(place), np.uint8), offsets_of(np.fromiter(map(len, place), np.int64)))
    return spellings, np.array([place[word] for word in spelt], np.int32), place[_SEPARATOR]


@inner
def _bars(text: np.ndarray, at: int) -> int:
    text[at] = text[at + 1] = text[at + 2] = _BAR
    return at + 3


@inner
def _phrase(text: np.ndarray, at: int, phrases: np.ndarray, side: int, n: int, words: Spellings, end: int) -> int:
    for k in range(phrases.shape[2]):
        if phrases[side, n, k] != end:
            for byte in range(words.offsets[phrases[side, n, k]], words.offsets[phrases[side, n, k] + 1]):
                at = write_byte(text, at, words.text[byte])
    return _bars(text, at)


@kernel
def _write(
    scored: Scored,
    reordering: bool,
    source: Spellings,
    target: Spellings,
    ends: np.ndarray,
    start: int,
    text: np.ndarray,
    full: int,
) -> tuple[int, int]:
    """Lines from pair `start` on, until `full` bytes are passed. Returns the bytes used and the next pair."""
    at, numbers, length = np.int64(0), scored.reordering if reordering else scored.scores, scored.links.shape[1]
    for n in range(start, len(numbers)):
        if at > full:
            return int(at), n
        at = write_byte(text, _phrase(text, at, scored.phrases, np.int64(0), n, source, ends[0]), _SPACE)
        at = _phrase(text, at, scored.phrases, np.int64(1), n, target, ends[1])
        for k in range(numbers.shape[1]):
            at = write_probability(text, write_byte(text, at, _SPACE), numbers[n, k])
        if not reordering:
            at = _bars(text, write_byte(text, at, _SPACE))
            for j in range(length):
                for i in range(length):
                    if scored.links[n, j] >> i & 1:
                        at = write_number(text, write_byte(text, at, _SPACE), i)
                        at = write_number(text, write_byte(text, at, _DASH), j)
            at = _bars(text, write_byte(text, at, _SPACE))
            for k in range(3):
                at = write_number(text, write_byte(text, at, _SPACE), scored.counts[n, k])
            for _ in range(2):  # the fields for sparse features and properties stay empty
                at = _bars(text, write_byte(text, at, _SPACE))
        at = write_byte(text, at, _NEWLINE)
    return int(at), len(numbers)


class Writer:
    def __init__(self, source: Spellings, target: Spellings, ends: np.ndarray, length: int) -> None:
        self.words, self.ends = (source, target), ends
        words = length * sum(int(np.diff(side.offsets).max()) for side in self.words)
        self.text = np.empty(BUFFER_BYTES + words + 6 * length**2 + 256, np.uint8)  # room for the longest line

    def lines(self, scored: Scored, reordering: bool) -> Iterator[bytes]:
        start = 0
        while start < len(scored.links):
            used, start = _write(scored, reordering, *self.words, self.ends, start, self.text, BUFFER_BYTES)
            yield self.text[:used].tobytes()
