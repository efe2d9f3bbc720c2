"""What a word's letters say about it: its shape, its stems, and a signature for comparing spellings across scripts."""

import unicodedata
from collections.abc import Sequence

import numpy as np
from anyascii import anyascii
from numba import int64

from galign.corpus.characters import NEWLINE, CharacterMap, CharacterTable, character
from galign.corpus.wordlists import WordList
from galign.intrinsics import item
from galign.jit import inner, kernel

SIGNATURE_WORDS = 4  # 32 bits each
PUNCTUATION, NUMBER, SHAPES = 0, 1, 9
_IDEOGRAPHIC = 0x2E80  # from here on, one character is about a syllable
_NO_LETTER, _ALPHANUMERIC, _DIGIT = 1, 2, 4

_KINDS = CharacterTable(lambda c: _NO_LETTER * (not c.isalpha()) | _ALPHANUMERIC * c.isalnum() | _DIGIT * c.isdigit())
_UNACCENTED = CharacterMap(
    lambda c: "".join(part for part in unicodedata.normalize("NFD", c) if not unicodedata.combining(part))
)
_ROMANISED = CharacterMap(lambda c: anyascii(c).lower().replace("\n", "") or c.encode("unicode_escape").decode())


@kernel
def _shapes(text: np.ndarray, starts: np.ndarray, kinds: np.ndarray, out: np.ndarray) -> None:
    for n in range(len(out)):
        at, letters, seen = starts[n], 0, int64(0)
        while at < starts[n + 1] - 1:
            code, at = character(text, at)
            letters, seen = letters + 1, seen | item(kinds, code)
        if not seen & _ALPHANUMERIC:
            out[n] = PUNCTUATION
        else:
            out[n] = NUMBER if seen & _NO_LETTER and seen & _DIGIT else min(NUMBER + 1 + letters // 2, SHAPES - 1)


def shapes(words: Sequence[str]) -> np.ndarray:
    """Below SHAPES: PUNCTUATION, NUMBER, or a band of lengths. shapes(["?", "3rd", "a", "the"]) == [0, 1, 2, 3]."""
    words, out = WordList.of(words), np.empty(len(words), np.int32)
    _shapes(words.text, words.starts, _KINDS.over(words.text), out)
    return out


@inner
def _skip(text: np.ndarray, at: int, stop: int, most: int) -> tuple[int, int]:
    """The position after at most so many characters, and how many they are."""
    count = 0
    while at < stop and count < most:
        at, count = character(text, at)[1], count + 1
    return at, count


@kernel
def _cut_points(text: np.ndarray, starts: np.ndarray, letters: int, out: np.ndarray, first_codes: np.ndarray) -> None:
    """The position after each word's first letters or, if `letters` is negative, before its last ones."""
    for n in range(len(out)):
        start, stop = starts[n], starts[n + 1] - 1
        wanted = letters if letters >= 0 else _skip(text, start, stop, stop)[1] + letters
        out[n], first_codes[n] = _skip(text, start, stop, wanted)[0], character(text, start)[0]


def _cuts(words: WordList, letters: int) -> tuple[np.ndarray, np.ndarray]:
    cuts, first_codes = np.empty((2, len(words)), np.int64)
    _cut_points(words.text, words.starts, letters, cuts, first_codes)
    return cuts, first_codes


def prefixes(words: WordList, letters: int) -> WordList:
    return WordList.cut_from(words.text, words.starts[:-1], _cuts(words, letters)[0])


def suffixes(words: WordList, letters: int) -> WordList:
    return WordList.cut_from(words.text, _cuts(words, -letters)[0], words.starts[1:] - 1)


def stems(words: Sequence[str], lengths: Sequence[int]) -> list[WordList]:
    """For each length, every word's first letters without accents: stems(["été"], [2]) holds "et".

    The shortest stem of a Chinese, Japanese or Korean word is its first character.
    """
    words = WordList.of(words)
    plain, (ends, first_codes) = WordList(_UNACCENTED.apply(words.text)), _cuts(words, 1)
    levels = [prefixes(plain, length) for length in lengths]
    if levels and len(rows := np.flatnonzero(first_codes >= _IDEOGRAPHIC)):
        levels[0] = levels[0].replaced(rows, WordList.cut_from(words.text, words.starts[rows], ends[rows]))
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
    _set_bits(_ROMANISED.apply(WordList.of(words).text), bits)
    return bits.view(np.int32)
