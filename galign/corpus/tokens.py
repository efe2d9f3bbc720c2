"""From a block of text to word ids. Only ASCII space and tab separate tokens."""

import unicodedata

import numpy as np
from numba import int64, uint64

from galign import files
from galign.corpus.columns import NEWLINE, SPACE, TAB
from galign.corpus.sentences import Sentences
from galign.jit import kernel

_FNV_PRIME, _GOLDEN = np.uint64(0x100000001B3), np.uint64(0x9E3779B97F4A7C15)


def fold(text: str) -> str:
    """Unicode's caseless form in NFC: fold("Straße") == "strasse". Turkish İ folds to a plain i."""
    if text.isascii():
        return text.lower()
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", text).casefold().replace("i\u0307", "i"))


@kernel
def _intern(text: np.ndarray, slots: np.ndarray, types: np.ndarray, ids: np.ndarray, offsets: np.ndarray) -> int:
    """Number the tokens by first appearance. Returns the bytes used in `types`, or -1 if `slots` is too small.

    slots: [2^k, 2], an open-addressing table of (id + 1, start in `types`). Each type there ends in LF.
    """
    one = uint64(1)  # unsigned indices spare the test for negative ones
    at = used = tokens = uint64(0)
    lines = known = 0
    mask = uint64(len(slots) - 1)
    while at < uint64(len(text)):
        start, code = at, uint64(0)
        while text[at] > SPACE or not (text[at] == SPACE or text[at] == NEWLINE or text[at] == TAB):
            code = (code ^ uint64(text[at])) * _FNV_PRIME
            at += one
        if at > start:
            slot = (code * _GOLDEN >> uint64(32)) & mask
            while slots[slot, 0]:
                k, other = start, uint64(slots[slot, 1])
                while k < at and text[k] == types[other]:
                    k, other = k + one, other + one
                if k == at and types[other] == NEWLINE:
                    break
                slot = (slot + one) & mask
            if not slots[slot, 0]:
                known += 1
                if 2 * known > len(slots):
                    return -1
                slots[slot, 0], slots[slot, 1] = known, used
                for k in range(start, at):
                    types[used] = text[k]
                    used += one
                types[used] = NEWLINE
                used += one
            ids[tokens] = slots[slot, 0] - 1
            tokens += one
        if text[at] == NEWLINE:
            lines += 1
            offsets[lines] = tokens
        at += one
    return int64(used)


def tokenize(text: bytes, lines: int, folded: bool = True) -> tuple[Sentences, list[str]]:
    """The sentences of a block, and the folded word that each id stands for. Two ids may fold to one word."""
    data = np.frombuffer(text, np.uint8)
    types, ids, offsets = np.empty_like(data), np.empty(len(data) // 2, np.int32), np.zeros(lines + 1, np.int64)
    size = min(1 << 17, 1 << len(data).bit_length())
    while (used := _intern(data, np.zeros((size, 2), np.int32), types, ids, offsets)) < 0:
        size *= 4
    words = files.decode(types[:used].tobytes())
    return Sentences(ids[: offsets[-1]], offsets), (fold(words) if folded else words).split("\n")[:-1]
