"""How each line begins, ends and is punctuated. Half a sentence often shows it."""

import numpy as np
from numba import int64

from galign.corpus.characters import NEWLINE, SPACE, as_array, character
from galign.corpus.raw_text import class_table
from galign.intrinsics import item
from galign.jit import kernel

EDGE_CODES = 16
_CLASSES = (
    *(r"\p{Lu}", r"\p{Ll}", r"[\p{L}\p{M}\p{N}]"),
    *(r"[\p{Sentence_Terminal}…]", "[:：]", r"[\p{Terminal_Punctuation}--\p{Sentence_Terminal}]"),
    *(r"[\p{Ps}--\p{Quotation_Mark}]", r"[\p{Pe}--\p{Quotation_Mark}]", r"[\p{Quotation_Mark}--['’]]"),
)
_UPPER, _LOWER, _ALPHANUMERIC, _STOP, _COLON, _PAUSE, _OPENING, _CLOSING, _QUOTE = (1 << k for k in range(9))
_CLASSES_OF = class_table(_CLASSES)


@kernel
def _scan(text: np.ndarray, classes: np.ndarray, out: np.ndarray) -> None:
    at = int64(0)
    for line in range(len(out)):
        first = cased = last = depth = quotes = marks = capitals = size = int64(0)
        code, at = character(text, at)
        while code != NEWLINE:
            if code > SPACE:
                last = item(classes, code)
                first, cased = first if size else last, cased or last & (_UPPER | _LOWER)
                depth += int64(last & _OPENING != 0) - int64(last & _CLOSING != 0)
                quotes, marks = quotes + (last & _QUOTE != 0), marks + (last & _ALPHANUMERIC == 0)
                capitals, size = capitals + (last & _UPPER != 0), size + 1
            code, at = character(text, at)
        for k, value in enumerate((first, cased, last, depth, quotes, marks, capitals, size)):
            out[line, k] = value


def edge_codes(outlines: np.ndarray) -> np.ndarray:
    """[2, lines]: the flags of each line's start, and those of its end, as a number under `EDGE_CODES`."""
    flags = outlines[:7].astype(np.int64) << np.array([0, 1, 2, 0, 1, 2, 3])[:, None]
    return np.add.reduceat(flags, [0, 3])


def outlines(text: bytes, lines: int) -> np.ndarray:
    """[13, lines] float32."""
    data, found = as_array(text), np.empty((lines, 8), np.int64)
    _scan(data, _CLASSES_OF.over(data), found)
    first, cased, last, depth, quotes, marks, capitals, size = found.T
    start = cased == _UPPER, cased == _LOWER, first & _ALPHANUMERIC == 0
    end = (last & bit != 0 for bit in (_STOP, _COLON, _PAUSE, _ALPHANUMERIC))
    amounts = np.log1p(marks), np.log1p(capitals), capitals / size.clip(min=1), np.log1p(size) / 2 - 2
    return np.array([*start, *end, depth != 0, quotes % 2, *amounts], np.float32)
