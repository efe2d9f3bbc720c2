"""From a block of text to word ids. Only ASCII space and tab separate tokens."""

import numpy as np
from numba import int64, uint64

from galign.corpus.characters import NEWLINE, SPACE, as_array, frozen, is_blank
from galign.corpus.folding import fold_words
from galign.corpus.sentences import Sentences
from galign.corpus.wordlists import WordList, first_slot
from galign.intrinsics import GOLDEN, bytes_up_to, eight_bytes, item, lowest_bit, prefetch, put
from galign.jit import inlined, inner, kernel

_SLACK = 64  # bytes after the text, so that vectors may be loaded up to its end
_STRETCH = 512  # bytes whose tokens are all hashed before the first is looked up


@inner
def _head(text: np.ndarray, at: int, length: int) -> np.uint64:
    """The first 8 of so many bytes, with zeros for those that there are not."""
    return eight_bytes(text, at) & ~uint64(0) >> uint64(64 - 8 * min(length, 8))


@inner
def _same_tail(text: np.ndarray, start: int, other: int, length: int) -> bool:
    same = True
    for k in range(8, length, 8):
        same &= _head(text, start + k, length - k) == _head(text, other + k, length - k)
    return same


@inner
def _slot_of(text: np.ndarray, start: int, length: int, slots: np.ndarray) -> int:
    code = _head(text, start, length) * GOLDEN
    for k in range(8, length, 8):
        code = (code ^ code >> uint64(29) ^ _head(text, start + k, length - k)) * GOLDEN
    return first_slot(code ^ code >> uint64(32), len(slots))


@inlined
def _id_of(
    text: np.ndarray, start: int, length: int, slot: int, slots: np.ndarray, bounds: np.ndarray, known: int
) -> int:
    """A new token gets the id `known`. Most have at most 8 bytes, and are then told apart by their slot alone."""
    head = _head(text, start, length)
    while True:
        about = item(slots, 2 * slot + 1)
        if not about:
            put(slots, 2 * slot, int64(head))
            put(slots, 2 * slot + 1, length << 32 | known)
            bounds[0, known], bounds[1, known] = start, start + length
            return known
        if item(slots, 2 * slot) == int64(head) and about >> 32 == length:
            found = about & 0xFFFFFFFF
            if length <= 8 or _same_tail(text, start, item(bounds, found), length):
                return found
        slot = slot + 1 & len(slots) - 1


@kernel
def _intern(
    text: np.ndarray, slots: np.ndarray, bounds: np.ndarray, waiting: np.ndarray, ids: np.ndarray, offsets: np.ndarray
) -> int:
    """Number the tokens by first appearance. Returns how many types there are, or -1 if `slots` is too small.

    slots:   [2^k, 2], an open-addressing table of (first bytes, length << 32 | id)
    bounds:  [2, 2^(k - 1)], where each type first stands
    waiting: [_STRETCH, 3], the start, length and slot of tokens whose slots are being loaded
    """
    start = tokens = lines = known = int64(0)
    for first in range(0, len(text) - _SLACK, _STRETCH):
        size = int64(0)
        for base in range(first, min(first + _STRETCH, len(text) - _SLACK), 64):
            breaks = bytes_up_to(text, base, SPACE)
            while breaks:
                at, breaks = base + lowest_bit(breaks), breaks & breaks - 1
                if not is_blank(item(text, at)):
                    continue
                if at > start:
                    slot = _slot_of(text, start, at - start, slots)
                    prefetch(slots, 2 * slot)
                    put(waiting, 3 * size, start)
                    put(waiting, 3 * size + 1, at - start)
                    put(waiting, 3 * size + 2, slot)
                    size += 1
                put(offsets, lines + 1, tokens + size)
                start, lines = at + 1, lines + (item(text, at) == NEWLINE)
        for k in range(0, 3 * size, 3):
            if known == bounds.shape[1]:
                return -1
            found = _id_of(text, item(waiting, k), item(waiting, k + 1), item(waiting, k + 2), slots, bounds, known)
            put(ids, tokens, found)
            tokens, known = tokens + 1, known + (found == known)
    return known


def tokenize(text: bytes, lines: int, folded: bool = True) -> tuple[Sentences, WordList]:
    """The sentences of a block, and the folded word that each id stands for. Two ids may fold to one word."""
    data = frozen(np.concatenate([as_array(text), np.zeros(_SLACK, np.uint8)]))
    ids, offsets = np.empty(len(text) // 2, np.int32), np.zeros(lines + 1, np.int64)
    size, waiting = max(min(1 << 16, 1 << len(text).bit_length()), 2), np.empty((_STRETCH, 3), np.int64)
    while True:
        bounds = np.empty((2, size // 2), np.int64)
        if (types := _intern(data, np.zeros((size, 2), np.int64), bounds, waiting, ids, offsets)) >= 0:
            break
        size *= 4
    words = WordList.cut_from(data, bounds[0, :types], bounds[1, :types])
    return Sentences(ids[: offsets[-1]], offsets), fold_words(words) if folded else words
