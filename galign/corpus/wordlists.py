"""Lists of words as flat bytes, and a table from words to ids, so that no word needs a Python object."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numba import int64, uint64

from galign import files
from galign.corpus.characters import as_array, frozen
from galign.corpus.lines import line_starts
from galign.corpus.sentences import offsets_of
from galign.intrinsics import GOLDEN, item, prefetch, put
from galign.jit import inner, kernel

_FNV_PRIME = np.uint64(0x100000001B3)


@kernel
def _copy_bytes(text: np.ndarray, first: np.ndarray, starts: np.ndarray, out: np.ndarray) -> None:
    for n in range(len(first)):
        shift = first[n] - starts[n]
        for at in range(starts[n], starts[n + 1] - 1):
            put(out, at, item(text, at + shift))
        put(out, starts[n + 1] - 1, 10)


class WordList(Sequence[str]):
    """Word n is `text[starts[n] : starts[n + 1] - 1]`, and is followed by LF. Reading one makes strings of all."""

    def __init__(self, text: np.ndarray, starts: np.ndarray | None = None) -> None:
        self.text = frozen(text)
        self.starts = line_starts(self.text) if starts is None else starts

    @classmethod
    def of(cls, words: Sequence[str]) -> "WordList":
        return words if isinstance(words, WordList) else cls(as_array(files.encode("\n".join([*words, ""]))))

    @classmethod
    def cut_from(cls, text: np.ndarray, first: np.ndarray, last: np.ndarray) -> "WordList":
        """The words `text[first[n] : last[n]]`."""
        starts = offsets_of(last - first + 1)
        _copy_bytes(text, first, starts, out := np.empty(starts[-1], np.uint8))
        return cls(out, starts)

    def take(self, rows: np.ndarray) -> "WordList":
        return self.cut_from(self.text, self.starts[rows], self.starts[rows + 1] - 1)

    def replaced(self, rows: np.ndarray, others: "WordList") -> "WordList":
        """With `others` in the place of these rows."""
        starts = np.concatenate([self.starts[:-1], others.starts + len(self.text)])
        chosen = np.arange(len(self))
        chosen[rows] = len(self) + np.arange(len(others))
        return WordList(np.concatenate([self.text, others.text]), starts).take(chosen)

    @functools.cached_property
    def strings(self) -> list[str]:
        words = files.decode(self.text.tobytes()).split("\n")[:-1]
        if len(words) == len(self):
            return words
        spans = zip(self.starts[:-1], self.starts[1:] - 1, strict=True)  # some hold an LF of their own
        return [files.decode(self.text[first:last].tobytes()) for first, last in spans]

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, index: Any) -> Any:
        return self.strings[index]

    def __iter__(self) -> Iterator[str]:
        return iter(self.strings)


@inner
def first_slot(code: np.uint64, slots: int) -> int:
    return int64(code * GOLDEN >> uint64(32)) & slots - 1


@kernel
def _number(
    text: np.ndarray,
    starts: np.ndarray,
    slots: np.ndarray,
    known: np.ndarray,
    known_starts: np.ndarray,
    size: int,
    adding: bool,
    ids: np.ndarray,
) -> int:
    """`slots` hold id + 1, by open addressing. An absent word gets the id `size`. Returns the new size."""
    for n in range(len(ids)):
        code = uint64(0)
        for at in range(starts[n], starts[n + 1]):
            code = (code ^ uint64(item(text, at))) * _FNV_PRIME
        ids[n] = first_slot(code, len(slots))
    last = len(ids) - 1
    for n in range(len(ids)):
        # A word takes three loads that depend on each other, so each is asked for some words ahead.
        prefetch(slots, item(ids, min(n + 24, last)))
        prefetch(known_starts, max(item(slots, item(ids, min(n + 16, last))) - 1, 0))
        prefetch(known, item(known_starts, max(item(slots, item(ids, min(n + 8, last))) - 1, 0)))
        start, length, slot = starts[n], starts[n + 1] - starts[n], int64(ids[n])
        while item(slots, slot):
            other, k = item(known_starts, item(slots, slot) - 1), 0
            while k < length and item(text, start + k) == item(known, other + k):  # the LF stops it
                k += 1
            if k == length:
                break
            slot = slot + 1 & len(slots) - 1
        ids[n] = item(slots, slot) - 1 if item(slots, slot) else size
        if adding and not item(slots, slot):
            for k in range(length):
                put(known, known_starts[size] + k, item(text, start + k))
            known_starts[size + 1] = known_starts[size] + length
            size += 1
            put(slots, slot, size)
    return size


class WordIndex:
    """Distinct words, numbered in the order in which they were added. Many threads may `find` while none adds."""

    def __init__(self) -> None:
        self._size, self._slots = 0, np.zeros(1, np.int32)
        self._text, self._starts = np.empty(0, np.uint8), np.zeros(1, np.int64)

    def __len__(self) -> int:
        return self._size

    @property
    def words(self) -> WordList:
        return WordList(self._text[: self._starts[self._size]], self._starts[: self._size + 1])

    def _number(self, words: WordList, adding: bool) -> np.ndarray:
        ids, table = np.empty(len(words), np.int32), (self._slots, self._text, self._starts)
        self._size = _number(words.text, words.starts, *table, self._size, adding, ids)
        return ids

    def add(self, words: WordList) -> np.ndarray:
        """The id of each word, old or new."""
        count, length = self._size + len(words), int(self._starts[self._size]) + len(words.text)
        if count >= len(self._starts) or length > len(self._text):
            old, spare = self.words, 3 if self._size else 1
            self._size, self._slots = 0, np.zeros(2 << (spare * count).bit_length(), np.int32)
            self._text, self._starts = np.empty(spare * length, np.uint8), np.zeros(spare * count + 1, np.int64)
            self._number(old, adding=True)
        return self._number(words, adding=True)

    def find(self, words: WordList) -> np.ndarray:
        """The id of each word, and `len(self)` for an absent one."""
        return self._number(words, adding=False)
