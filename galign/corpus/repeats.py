"""Which pairs repeat an earlier one."""

import numpy as np

from galign.corpus.sentences import Pairs, Sentences
from galign.intrinsics import GOLDEN, item
from galign.jit import kernel


@kernel
def _hash_into(codes: np.ndarray, sentences: Sentences) -> None:
    for n in range(len(codes)):
        code = codes[n] + np.uint64(1)
        for at in range(sentences.offsets[n], sentences.offsets[n + 1]):
            code = (code ^ (code >> np.uint64(29))) * GOLDEN
            code += np.uint64(item(sentences.words, at) + 1)
        codes[n] = (code ^ (code >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9)


@kernel
def _mark_seen(codes: np.ndarray, slots: np.ndarray, seen: np.ndarray) -> None:
    for n in range(len(codes)):
        code, at = codes[n] | np.uint64(1), np.int64(codes[n] >> np.uint64(24)) & (len(slots) - 1)
        while slots[at] and slots[at] != code:
            at = (at + 1) & (len(slots) - 1)
        seen[n], slots[at] = slots[at] == code, code


def repeats(pairs: Pairs) -> np.ndarray:
    """[pairs] bool, by a 63-bit hash of the word ids."""
    codes, seen = np.zeros(pairs.size, np.uint64), np.empty(pairs.size, np.bool_)
    for sentences in pairs:
        _hash_into(codes, sentences)
    _mark_seen(codes, np.zeros(1 << (3 * pairs.size // 2).bit_length(), np.uint64), seen)
    return seen
