"""Lines whose tokens are others for a program that, like fairseq, reads text as Python does."""

import numpy as np
from numba import int64

from galign.corpus.characters import NEWLINE, CharacterTable, as_array, character, is_blank
from galign.intrinsics import item
from galign.jit import kernel

_RETURN = ord("\r")
_IS_SPACE = CharacterTable(str.isspace)


@kernel
def _mark(text: np.ndarray, is_space: np.ndarray, found: np.ndarray) -> None:
    at = line = characters = parts = int64(0)
    after_space = True
    while at < len(text):
        code, at = character(text, at)
        if is_blank(code):
            found[line] |= characters > 0 and parts != 1
            line, characters, parts = line + (code == NEWLINE), 0, 0
        else:
            found[line] |= code == _RETURN
            characters, parts = characters + 1, parts + (after_space and not item(is_space, code))
        after_space = item(is_space, code) != 0


def split_otherwise(text: bytes, lines: int) -> np.ndarray:
    """[lines]: whether `str.split` cuts a token in two or drops one, or a lone CR ends the line early.

    A no-break space at a token's edge moves no index, so it passes.
    """
    data, found = as_array(text), np.zeros(lines, np.bool_)
    _mark(data, _IS_SPACE.over(data), found)
    return found
