"""The tokens of untokenised text. Spaces and invisible characters belong to none.

At each place the first of these that fits is a token:
a word or a number such as 1,000.5; digits of a script without spaces; a run of Katakana, usually one loan word;
a Thai or Lao consonant with the vowels around it; a Khmer or Myanmar stack; an ellipsis; a flag; any one grapheme.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numba import int64

from galign.corpus.characters import NEWLINE, CharacterTable, character
from galign.corpus.token_blocks import Stretches
from galign.intrinsics import item
from galign.jit import inner, kernel

UNSPACED = r"\p{Han}\p{Hiragana}\p{Katakana}ーｰ\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}"
_CLASSES: list[str] = []


def _bit(pattern: str) -> int:
    _CLASSES.append(pattern)
    return 1 << len(_CLASSES) - 1


# Surrogates (Cs) stand for bytes that are not UTF-8, which are most often accented letters.
_WORD = _bit(rf"[[\p{{L}}\p{{N}}\p{{Cs}}_]--[{UNSPACED}]]")
_LETTER, _MARK, _DIGIT, _IN_NUMBER, _DOT = map(_bit, (r"\p{L}", r"\p{M}", r"\d", "[.,:]", r"\."))
_JOINER, _ZERO_WIDTH_JOINER = _bit(r"[\xad\u200c\u200d\u2060]"), _bit(r"\u200d")
_KATAKANA, _KANA_SIGN = _bit(r"\p{Katakana}"), _bit("[ーｰﾞﾟ]")
_THAI, _VOWEL_BEFORE, _VOWEL_AFTER = map(_bit, (r"[[\p{Thai}\p{Lao}]&&\p{L}]", "[เ-ไເ-ໄ]", "[ะาำະາຳ]"))
_STACKING, _STACKER = _bit(r"[\p{Khmer}\p{Myanmar}]"), _bit(r"[\u17d2\u1039]")
_FLAG, _PICTURE = _bit(r"\p{Regional_Indicator}"), _bit(r"\p{Extended_Pictographic}")
_VISIBLE, _EXTENDS = _bit(r"[^\s\p{Cc}\p{Cf}]"), _bit(r"[\p{Grapheme_Extend}\p{M}\p{Emoji_Modifier}]")


def class_table(patterns: Sequence[str]) -> CharacterTable:
    """A character has bit k if it matches pattern k. They are compiled when the first character is looked up."""

    @functools.cache
    def compiled() -> list[Any]:
        # `re` knows neither scripts nor combining marks.
        import regex  # type: ignore[import-untyped, unused-ignore]

        return [regex.compile(pattern, regex.VERSION1) for pattern in patterns]

    return CharacterTable(lambda c: sum(bool(pattern.match(c)) << bit for bit, pattern in enumerate(compiled())))


_CLASSES_OF = class_table(_CLASSES)


@inner
def _one(text: np.ndarray, classes: np.ndarray, at: int, wanted: int) -> int:
    """The position after a character of a wanted class, or 0. LF is in no class, so nothing runs past it."""
    code, after = character(text, at)
    return after if item(classes, code) & wanted else 0


@inner
def _two(text: np.ndarray, classes: np.ndarray, at: int, first: int, second: int) -> int:
    after = _one(text, classes, at, first)
    return _one(text, classes, after, second) if after else 0


@inner
def _run(text: np.ndarray, classes: np.ndarray, at: int, wanted: int) -> int:
    while True:
        after = _one(text, classes, at, wanted)
        if not after:
            return at
        at = after


@inner
def _word_end(text: np.ndarray, classes: np.ndarray, at: int) -> int:
    while True:
        last, after = at, _one(text, classes, at, int64(_WORD))
        while after:
            last, at, after = at, after, _one(text, classes, after, int64(_WORD | _MARK))
        goes_on = _one(text, classes, at, int64(_IN_NUMBER))
        if goes_on:
            goes_on *= _one(text, classes, last, int64(_DIGIT)) > 0 and _one(text, classes, goes_on, int64(_DIGIT)) > 0
        elif _one(text, classes, at, int64(_JOINER)):
            goes_on = _run(text, classes, _run(text, classes, at, int64(_JOINER)), int64(_MARK))
        if not (goes_on and _one(text, classes, goes_on, int64(_WORD))):
            return at
        at = goes_on


@inner
def _cluster_end(text: np.ndarray, classes: np.ndarray, at: int, joiner: int, joined: int, extends: int) -> int:
    after = at
    while after:
        at, after = after, _two(text, classes, after, joiner, joined) or _one(text, classes, after, extends)
    return at


@inner
def _token_end(text: np.ndarray, classes: np.ndarray, at: int, bits: int, after: int) -> int:
    """For a token that starts at `at` with a character of these class bits, which ends at `after`; 0 if none starts."""
    if bits & _WORD:
        return _word_end(text, classes, at)
    if bits & _DIGIT:
        return _run(text, classes, after, int64(_DIGIT))
    if bits & _KATAKANA:
        return _run(text, classes, after, int64(_KATAKANA | _MARK | _KANA_SIGN))
    if bits & _THAI:
        after = _two(text, classes, at, int64(_VOWEL_BEFORE), int64(_THAI)) or after
        return _run(text, classes, after, int64(_MARK | _VOWEL_AFTER))
    if bits & _STACKING:
        return _cluster_end(text, classes, after, int64(_STACKER), int64(_LETTER), int64(_MARK))
    if bits & _DOT and _one(text, classes, after, int64(_DOT)):
        return _run(text, classes, after, int64(_DOT))
    if bits & _FLAG and _one(text, classes, after, int64(_FLAG)):
        return character(text, after)[1]
    if bits & _VISIBLE:
        return _cluster_end(text, classes, after, int64(_ZERO_WIDTH_JOINER), int64(_PICTURE), int64(_EXTENDS))
    return 0


@kernel
def _scan(classes: np.ndarray, found: Stretches) -> bool:
    text, at, count, line = found.text, int64(0), 0, 0
    while at < len(text):
        code, after = character(text, at)
        end = _token_end(text, classes, at, item(classes, code), after)
        if end:
            if count == len(found.first):
                return False
            found.first[count], found.last[count], count = at, end, count + 1
        elif code == NEWLINE:
            line += 1
            found.offsets[line] = count
        at = end or after
    return True


def raw_tokens(text: np.ndarray, lines: int) -> Stretches:
    """Of "Hi, 世界": Hi , 世 界."""
    return Stretches.found_by(functools.partial(_scan, _CLASSES_OF.over(text)), text, lines)
