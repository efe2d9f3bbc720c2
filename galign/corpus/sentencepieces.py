"""SentencePiece's pieces of many lines, read from its protocol buffers, so that no piece needs a Python object.

In a `SentencePieceText`, each field 2 is a piece. In a piece, field 1 is its text, and 4 and 5 its span in bytes.
"""

from typing import Any

import numpy as np
from numba import int64

from galign.corpus.characters import as_array, frozen
from galign.corpus.sentences import offsets_of
from galign.corpus.token_blocks import Stretches
from galign.corpus.wordlists import WordList
from galign.jit import inner, kernel

# These override what the processor was built with.
_PLAIN = {"enable_sampling": False, "add_bos": False, "add_eos": False, "reverse": False}
_LINES = 1024  # at once; SentencePiece holds many times their text meanwhile
_PIECE, _TEXT, _BEGIN, _END = 2, 1, 4, 5
_VARINT, _FIXED_64, _SIZED = 0, 1, 2  # kinds of field; the fourth has 32 bits


@inner
def _varint(data: np.ndarray, at: int) -> tuple[int, int]:
    value = shift = int64(0)
    while data[at] >= 0x80:
        value, shift, at = value | int64(data[at] & 0x7F) << shift, shift + 7, at + 1
    return value | int64(data[at]) << shift, at + 1


@inner
def _field(data: np.ndarray, at: int) -> tuple[int, int, int]:
    """The field's number, its value or where its bytes start, and its end."""
    tag, at = _varint(data, at)
    if tag & 7 != _VARINT and tag & 7 != _SIZED:
        return tag >> 3, at, at + (8 if tag & 7 == _FIXED_64 else 4)
    value, at = _varint(data, at)
    return (tag >> 3, value, at) if tag & 7 == _VARINT else (tag >> 3, at, at + value)


@kernel
def _parse(starts: np.ndarray, pieces: Stretches, begins: np.ndarray, ends: np.ndarray) -> int:
    """Fills as many pieces as there is room for, and counts them all."""
    data, count = pieces.text, 0
    for line in range(len(starts) - 1):
        at = starts[line]
        while at < starts[line + 1]:
            number, inside, at = _field(data, at)
            if number != _PIECE or count >= len(begins):
                count += number == _PIECE
                continue
            pieces.first[count] = pieces.last[count] = begins[count] = ends[count] = 0
            while inside < at:
                number, value, inside = _field(data, inside)
                if number == _TEXT:
                    pieces.first[count], pieces.last[count] = value, inside
                elif number == _BEGIN:
                    begins[count] = value
                elif number == _END:
                    ends[count] = value
            count += 1
        pieces.offsets[line + 1] = count
    return count


def _part(processor: Any, lines: list[bytes]) -> tuple[np.ndarray, ...]:
    """The pieces' bytes with an LF after each, their sizes, their number in each line, and their spans."""
    options = _PLAIN | {"out_type": "serialized_proto", "num_threads": 1}
    messages = processor.encode(lines, **options) if len(lines) > 1 else [processor.encode(lines[0], **options)]
    data, starts = as_array(b"".join([*messages, b"\n"])), offsets_of(np.fromiter(map(len, messages), np.int64))
    offsets, none = np.zeros(len(lines) + 1, np.int64), np.zeros(0, np.int64)
    count = _parse(starts, Stretches(data, offsets, none, none), none, none)
    first, last, begins, ends = np.empty((4, count), np.int64)
    _parse(starts, Stretches(data, offsets, first, last), begins, ends)
    sizes, begins, ends = (column.astype(np.int32) for column in (last - first + 1, begins, ends))
    return WordList.cut_from(data, first, last).text, sizes, np.diff(offsets), begins, ends


def encoded_pieces(processor: Any, lines: list[bytes]) -> tuple[Stretches, np.ndarray, np.ndarray]:
    """The pieces, and the bytes of its line at which each begins and ends."""
    parts = [_part(processor, lines[start : start + _LINES]) for start in range(0, len(lines), _LINES)]
    text, sizes, counts, begins, ends = map(np.concatenate, zip(*parts, strict=True))
    starts = offsets_of(sizes)
    return Stretches(frozen(text), offsets_of(counts), starts[:-1], starts[1:] - 1), begins, ends
