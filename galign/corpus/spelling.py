"""What a word's letters say about it: its shape, its stems, and a signature for comparing spellings across scripts."""

import unicodedata
from collections.abc import Callable, Sequence

import numpy as np
from anyascii import anyascii
from numba import int64

from galign.corpus.columns import NEWLINE
from galign.jit import kernel

SIGNATURE_WORDS = 4  # 32 bits each
PUNCTUATION, NUMBER, SHAPES = 0, 1, 9
_IDEOGRAPHIC = "\u2e80"  # from here on, one character is about a syllable


class _CharacterMap(dict[int, str]):
    """A table for `str.translate` that fills itself."""

    def __init__(self, convert: Callable[[str], str]) -> None:
        super().__init__({NEWLINE: "\n"})
        self.convert = convert

    def __missing__(self, code: int) -> str:
        return self.setdefault(code, self.convert(chr(code)))

    def apply(self, words: Sequence[str]) -> str:
        text = "".join(word + "\n" for word in words)
        return text if text.isascii() else text.translate(self)


_UNACCENTED = _CharacterMap(
    lambda c: "".join(part for part in unicodedata.normalize("NFD", c) if not unicodedata.combining(part))
)
_ROMANISED = _CharacterMap(lambda c: anyascii(c).lower().replace("\n", "") or c.encode("unicode_escape").decode())


def _shape(word: str) -> int:
    if not word.isalpha():
        if not any(map(str.isalnum, word)):
            return PUNCTUATION
        if any(map(str.isdigit, word)):
            return NUMBER
    return min(NUMBER + 1 + len(word) // 2, SHAPES - 1)


def shapes(words: Sequence[str]) -> np.ndarray:
    """Below SHAPES: PUNCTUATION, NUMBER, or a band of lengths. shapes(["?", "3rd", "a", "the"]) == [0, 1, 2, 3]."""
    return np.fromiter(map(_shape, words), np.int32, len(words))


def stems(words: Sequence[str], lengths: Sequence[int]) -> list[list[str]]:
    """For each length, every word's first letters without accents: stems(["été"], [2]) == [["et"]].

    The shortest stem of a Chinese, Japanese or Korean word is its first character.
    """
    plain = _UNACCENTED.apply(words).split("\n")[:-1]
    levels = [[word[:length] for word in plain] for length in lengths]
    if levels:
        levels[0] = [word[0] if word > _IDEOGRAPHIC else stem for word, stem in zip(words, levels[0], strict=True)]
    return levels


@kernel
def _set_bits(text: np.ndarray, signatures: np.ndarray) -> None:
    word, before = 0, NEWLINE
    for letter in text:
        code = (before * 256 + letter) * 0x9E3779B1 & 0xFFFFFFFF
        code = (code ^ code >> 15) * 0x85EBCA6B & 0xFFFFFFFF
        bit = code * 32 * SIGNATURE_WORDS >> 32
        signatures[word, bit >> 5] |= 1 << (bit & 31)
        word, before = word + (letter == NEWLINE), int64(letter)


def signatures(words: Sequence[str]) -> np.ndarray:
    """[words, SIGNATURE_WORDS] int32: one hashed bit for each letter bigram of the romanised word, ends included."""
    bits = np.zeros((len(words), SIGNATURE_WORDS), np.uint32)
    _set_bits(np.frombuffer(_ROMANISED.apply(words).encode(), np.uint8), bits)
    return bits.view(np.int32)
