"""Text that is already segmented, put together again."""

import itertools
import re
from collections.abc import Callable

from galign import files
from galign.corpus.subwords import Span, Tokens, words

MARKS = {"sentencepiece": "▁", "bpe": "@@", "wordpiece": "##"}
_BYTE = re.compile(r"<0x([0-9A-F]{2})>")


def _surface(piece: str, scheme: str) -> bytes:
    """What the piece adds to the line, with the spaces that it implies."""
    if scheme == "bpe":
        return files.encode(piece.removesuffix("@@") if piece.endswith("@@") and piece != "@@" else piece + " ")
    if scheme == "wordpiece":
        return files.encode(piece.removeprefix("##") if piece.startswith("##") and piece != "##" else " " + piece)
    if byte := _BYTE.fullmatch(piece):
        return bytes.fromhex(byte[1]).replace(b"\n", b" ")
    return files.encode(piece.replace("▁", " "))


def joined(line: str, scheme: str, split: Callable[[str], Tokens] = words) -> Tokens:
    """The tokens that `split` finds in the joined line. Each spans the whole pieces that it came from.

    joined("rain@@ bow cat", "bpe") == (["rainbow", "cat"], [(0, 10), (11, 14)])
    """
    if MARKS[scheme] not in line:  # so one side may be plain words
        return split(line)
    data = bytearray()
    origin: list[Span] = []  # of each byte
    lone = None
    for piece, (start, end) in zip(*words(line), strict=True):
        surface = _surface(piece, scheme)
        start = start if lone is None else lone
        lone = None if surface.strip(b" ") else start  # a lone `▁` belongs to the next piece
        data += surface
        origin += [(start, end)] * len(surface)
    text = files.decode(bytes(data))
    at = range(len(text) + 1) if text.isascii() else [0, *itertools.accumulate(len(files.encode(c)) for c in text)]
    texts, spans = split(text)
    return Tokens(texts, [(origin[at[start]][0], origin[at[end] - 1][1]) for start, end in spans])
