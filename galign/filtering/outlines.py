"""How each line begins, ends and is punctuated. Half a sentence often shows it."""

import functools
from typing import Any

import numpy as np
from numba import int64

from galign.corpus.characters import NEWLINE, SPACE, CharacterTable, as_array, character
from galign.intrinsics import item
from galign.jit import kernel

_CLASSES = (
    *(r"\p{Lu}", r"\p{Ll}", r"[\p{L}\p{M}\p{N}]"),
    *(r"[\p{Sentence_Terminal}…]", "[:：]", r"[\p{Terminal_Punctuation}--\p{Sentence_Terminal}]"),
    *(r"[\p{Ps}--\p{Quotation_Mark}]", r"[\p{Pe}--\p{Quotation_Mark}]", r"[\p{Quotation_Mark}--['’]]"),
)
_UPPER, _LOWER, _ALPHANUMERIC, _STOP, _COLON, _PAUSE, _OPENING, _CLOSING, _QUOTE = (1 << k for k in range(9))


@functools.cache
def _patterns() -> list[Any]:
    import regex  # type: ignore[import-untyped, unused-ignore]

    return [regex.compile(pattern, regex.VERSION1) for pattern in _CLASSES]


_KINDS = CharacterTable(lambda c: sum(bool(pattern.match(c)) << bit for bit, pattern in enumerate(_patterns())))


@kernel
def _scan(text: np.ndarray, kinds: np.ndarray, out: np.ndarray) -> None:
    at = int64(0)
    for line in range(len(out)):
        first = cased = last = depth = quotes = marks = capitals = size = int64(0)
        code, at = character(text, at)
        while code != NEWLINE:
            if code > SPACE:
                last = item(kinds, code)
                first, cased = first if size else last, cased or last & (_UPPER | _LOWER)
                depth += int64(last & _OPENING != 0) - int64(last & _CLOSING != 0)
                quotes, marks = quotes + (last & _QUOTE != 0), marks + (last & _ALPHANUMERIC == 0)
                capitals, size = capitals + (last & _UPPER != 0), size + 1
            code, at = character(text, at)
        for k, value in enumerate((first, cased, last, depth, quotes, marks, capitals, size)):
            out[line, k] = value


def kinds_of(outlines: np.ndarray) -> np.ndarray:
    """[2, lines]: the flags of each line's start, and those of its end, as a number under 16."""
    flags = outlines[:7].astype(np.int64) << np.array([0, 1, 2, 0, 1, 2, 3])[:, None]
    return np.add.reduceat(flags, [0, 3])


def outlines(text: bytes, lines: int) -> np.ndarray:
    """[13, lines] float32."""
    data, found = as_array(text), np.empty((lines, 8), np.int64)
    _scan(data, _KINDS.over(data), found)
    first, cased, last, depth, quotes, marks, capitals, size = found.T
    start = cased == _UPPER, cased == _LOWER, first & _ALPHANUMERIC == 0
    end = (last & kind != 0 for kind in (_STOP, _COLON, _PAUSE, _ALPHANUMERIC))
    amounts = np.log1p(marks), np.log1p(capitals), capitals / size.clip(min=1), np.log1p(size) / 2 - 2
    return np.array([*start, *end, depth != 0, quotes % 2, *amounts], np.float32)
