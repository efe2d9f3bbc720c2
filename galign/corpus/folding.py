"""Case folding, which also makes NFC and NFD spellings one word."""

import functools
import re
import unicodedata
from collections.abc import Collection, Iterable

import numpy as np
from numba import int64

from galign import files
from galign.corpus.characters import CharacterMap, CharacterTable, as_array, character
from galign.corpus.wordlists import WordList
from galign.intrinsics import item
from galign.jit import kernel

# A word folds character by character, unless one of them COMPOSES with what stands before it, or a combining mark
# FOLLOWS one that a character TRAILS, so that the two may change places.
_COMPOSES, _FOLLOWS, _TRAILS = 1, 2, 4
_JAMO = "\u1160", "\u11ff"  # vowels and final consonants, which compose by rule and not by table


def fold(text: str) -> str:
    """Unicode's caseless form in NFC: fold("Straße") == "strasse". Turkish İ folds to a plain i."""
    if text.isascii():
        return text.lower()
    return unicodedata.normalize("NFC", unicodedata.normalize("NFD", text).casefold().replace("i\u0307", "i"))


def bare_letters(text: str) -> str:
    """What every tokenizer keeps: no spaces, marks of pieces, case or accents. bare_letters("Été!") == "ete"."""
    # Letter by letter, since normalising a long run of accents takes quadratic time.
    return "".join(filter(str.isalnum, "".join(unicodedata.normalize("NFKD", each) for each in text).casefold()))


@functools.cache
def _second_parts() -> frozenset[str]:
    """What stands second in a canonical decomposition. Beyond these planes there are only ideographs and tags."""
    parts = map(str.split, filter(None, map(unicodedata.decomposition, map(chr, range(0x20000)))))
    return frozenset(chr(int(pair[1], 16)) for pair in parts if len(pair) == 2 and pair[0][0] != "<")


def _ties(letter: str) -> int:
    ties = 0
    for parts in (unicodedata.normalize("NFD", form) for form in (letter, fold(letter))):
        may_compose = unicodedata.category(parts[0])[0] == "M" or parts[0] > "\uffff"
        ties |= _COMPOSES * (_JAMO[0] <= parts[0] <= _JAMO[1] or (may_compose and parts[0] in _second_parts()))
        ties |= _FOLLOWS * bool(unicodedata.combining(parts[0])) | _TRAILS * bool(unicodedata.combining(parts[-1]))
    return ties


_FOLDED, _TIES = CharacterMap(fold), CharacterTable(_ties)


@kernel
def _list_tied(text: np.ndarray, starts: np.ndarray, ties: np.ndarray, rows: np.ndarray) -> int:
    found = 0
    for n in range(len(rows)):
        at, before, tied = starts[n], int64(0), False
        while at < starts[n + 1]:
            code, at = character(text, at)
            here = item(ties, code)
            tied, before = tied or here & _COMPOSES != 0 or (here & _FOLLOWS != 0 and before & _TRAILS != 0), here
        rows[found] = n
        found += tied
    return found


def fold_words(words: WordList) -> WordList:
    """`fold` for each word."""
    folded, tied = WordList(_FOLDED.apply(words.text)), np.empty(len(words), np.int64)
    tied = tied[: _list_tied(words.text, words.starts, _TIES.over(words.text), tied)]
    if not len(tied):
        return folded
    mended = as_array(files.encode(fold(files.decode(words.take(tied).text.tobytes()))))
    return folded.replaced(tied, WordList(mended))


# Further rules, which a model's file names. Files that name none keep their links.
INVISIBLE, DOTLESS = "invisible", ("dotless source", "dotless target")
# Direction marks, and hints on where a line may break. The joiners are spelling, and stay.
_HINTS = frozenset("\xad\u061c\u200b\u200e\u200f\u202a\u202b\u202c\u202d\u202e\u2060\u2066\u2067\u2068\u2069\ufeff")
_VISIBLE = CharacterMap(lambda letter: "" if letter in _HINTS else letter)
_CAPITAL_I = re.compile(rb"I(?!\xcc)")  # with no combining mark


def by_rules(words: WordList, rules: Collection[str], side: int) -> WordList:
    """The words as they are to be folded. Where I is the capital of ı, as in Turkish, it becomes that."""
    if DOTLESS[side] in rules:
        words = WordList(as_array(_CAPITAL_I.sub("ı".encode(), words.text.tobytes())))
    if INVISIBLE not in rules or words.text.max(initial=0) < 0x80:
        return words
    if len(text := _VISIBLE.apply(words.text)) == len(words.text):
        return words
    visible = WordList(text)
    lone = np.flatnonzero(np.diff(visible.starts) == 1)  # a mark between spaces is still a token
    return visible.replaced(lone, words.take(lone)) if len(lone) else visible


def rules_for(source: Iterable[str], target: Iterable[str]) -> tuple[str, ...]:
    """From some lines of each side. In Turkish, Azerbaijani and their kin, ı is about half as frequent as i."""
    texts = map("".join, (source, target))
    return INVISIBLE, *(
        rule for rule, text in zip(DOTLESS, texts, strict=True) if 8 * text.count("ı") > text.count("i")
    )


def united_rules(rules: Iterable[Iterable[str]]) -> tuple[str, ...]:
    return tuple(sorted({rule for each in rules for rule in each}))
