"""Text that is already segmented, put together again."""

from collections.abc import Callable

import numpy as np
from numba import int64

from galign.corpus.characters import NEWLINE, SPACE, as_array, frozen
from galign.corpus.token_blocks import Stretches, TokenBlock, between_blanks
from galign.intrinsics import item
from galign.jit import inner, kernel

Split = Callable[[np.ndarray, int], tuple[Stretches, Stretches]]  # so many lines' tokens, and their spans

MARKS = {"sentencepiece": "▁", "bpe": "@@", "wordpiece": "##"}
_SENTENCEPIECE, _BPE, _WORDPIECE = range(3)  # in that order
_BYTE = as_array(b"<0x")
_ZERO, _NINE, _A, _F, _CLOSE = b"09AF>"


@inner
def _stands_at(text: np.ndarray, at: int, mark: np.ndarray) -> bool:
    """No mark holds an LF, so the comparison stops inside the text."""
    k = 0
    while k < len(mark) and item(text, at + k) == mark[k]:
        k += 1
    return k == len(mark)


@inner
def _named_byte(text: np.ndarray, first: int, last: int) -> int:
    """What a piece such as <0xC3> stands for, or -1."""
    if last - first != 6 or text[last - 1] != _CLOSE or not _stands_at(text, first, _BYTE):
        return -1
    value = 0
    for digit in text[first + 3 : last - 1]:
        if not (_ZERO <= digit <= _NINE or _A <= digit <= _F):
            return -1
        value = 16 * value + int64(digit) - (_ZERO if digit <= _NINE else _A - 10)
    return value


@inner
def _surface(text: np.ndarray, first: int, last: int, scheme: int, mark: np.ndarray, out: np.ndarray, at: int) -> int:
    """Write what the piece adds to the line, with the spaces that it implies. Returns the end."""
    byte = _named_byte(text, first, last) if scheme == _SENTENCEPIECE else -1
    if byte >= 0:
        out[at] = SPACE if byte == NEWLINE else byte
        return at + 1
    continued = scheme == _BPE and last - first > 2 and _stands_at(text, last - 2, mark)
    continues = scheme == _WORDPIECE and last - first > 2 and _stands_at(text, first, mark)
    if scheme == _WORDPIECE and not continues:
        out[at], at = SPACE, at + 1
    first, last = first + 2 * continues, last - 2 * continued
    while first < last:
        spaced = scheme == _SENTENCEPIECE and _stands_at(text, first, mark)
        out[at], at, first = SPACE if spaced else text[first], at + 1, first + (len(mark) if spaced else 1)
    if scheme == _BPE and not continued:
        out[at], at = SPACE, at + 1
    return at


@kernel
def _join(
    pieces: Stretches, line_starts: np.ndarray, scheme: int, mark: np.ndarray, out: np.ndarray, origins: np.ndarray
) -> int:
    """origins: [bytes of `out`, 2], the span that each came from. Returns the length of `out`."""
    text, at = pieces.text, int64(0)
    for line in range(len(pieces.offsets) - 1):
        marked, lone = False, -1
        for position in range(line_starts[line], line_starts[line + 1]):
            marked = marked or _stands_at(text, position, mark)
        if not marked:  # so one side may be plain words
            for position in range(line_starts[line], line_starts[line + 1] - 1):
                out[at], origins[at, 0], origins[at, 1], at = text[position], position, position + 1, at + 1
        for k in range(pieces.offsets[line], pieces.offsets[line + 1] if marked else 0):
            end = _surface(text, pieces.first[k], pieces.last[k], scheme, mark, out, at)
            start = lone = pieces.first[k] if lone < 0 else lone  # a lone `▁` belongs to the next piece
            while at < end:
                origins[at, 0], origins[at, 1] = start, pieces.last[k]
                lone, at = lone if out[at] == SPACE else -1, at + 1
        out[at], at = NEWLINE, at + 1
    return at


def joined(text: np.ndarray, line_starts: np.ndarray, scheme: str, split: Split) -> TokenBlock:
    """The tokens that `split` finds in the joined lines. Each spans the whole pieces that it came from.

    "rain@@ bow cat" has the tokens rainbow and cat, with the spans (0, 10) and (11, 14).
    """
    lines, mark = len(line_starts) - 1, as_array(MARKS[scheme].encode())
    out, origins = np.empty(len(text) + lines, np.uint8), np.empty((len(text) + lines, 2), np.int32)
    size = _join(between_blanks(text, lines), line_starts, list(MARKS).index(scheme), mark, out, origins)
    tokens, spans = split(frozen(out[:size]), lines)
    first, last = origins[spans.first, 0].astype(np.int64), origins[spans.last - 1, 1].astype(np.int64)
    return TokenBlock(tokens, Stretches(text, tokens.offsets, first, last), line_starts)
