"""The tokens of raw text with markup: those of the text that a reader sees, with placeholders and addresses whole."""

import functools
from typing import NamedTuple

import numpy as np

from galign import files
from galign.corpus import inline
from galign.corpus.characters import NEWLINE, SPACE, as_array, frozen
from galign.corpus.raw_text import raw_tokens
from galign.corpus.token_blocks import Stretches

_IS_SIGN = np.isin(np.arange(256), list(inline.SIGNS))
_W, _DOT = b"w."


class _Edits(NamedTuple):
    """`text[first[k] : last[k]]` reads as `seen[k]`, which is one token if `whole[k]`."""

    first: np.ndarray
    last: np.ndarray
    seen: tuple[bytes, ...]
    whole: np.ndarray


@functools.lru_cache(1 << 12)
def _as_seen(kind: str, found: bytes) -> bytes:
    if kind == "tag":
        return b" " if inline.parts_words(files.decode(found)) else b""
    if kind == "reference":
        character = inline.referred(found.decode())
        return found if character is None else files.encode(character.replace("\n", " "))
    return found.translate(None, b" \t")  # a token has no blanks


def _edits(text: np.ndarray) -> _Edits | None:
    """The pattern holds the GIL, so it sees only the lines that might match."""
    signs = _IS_SIGN[text]
    signs[:-1] |= (text[:-1] == _W) & (text[1:] == _DOT)
    ends = np.flatnonzero(text == NEWLINE)
    lines = np.unique(np.searchsorted(ends, np.flatnonzero(signs)))
    found = [
        (*match.span(), _as_seen(match.lastgroup, match[0]), match.lastgroup in ("placeholder", "address"))
        for start, end in zip(np.append(-1, ends)[lines].tolist(), ends[lines].tolist(), strict=True)
        for match in inline.INLINE_BYTES.finditer(text.data, start + 1, end)
    ]
    if not found:
        return None
    first, last, seen, whole = zip(*found, strict=True)
    return _Edits(np.array(first), np.array(last), seen, np.array(whole))


def _within(size: int, first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """[size]: whether a place lies in one of these stretches, which are in order and do not overlap."""
    bounds = np.concatenate([[0], np.stack([first, last], 1).ravel(), [size]])
    return np.repeat(np.arange(len(bounds) - 1) % 2 == 1, np.diff(bounds))


def marked_tokens(text: np.ndarray, lines: int) -> tuple[Stretches, Stretches]:
    """What each token is, and where it stands in `text`. Of "<b>un</b>do %s &amp; go": undo %s & go."""
    if (edits := _edits(text)) is None:
        return (found := raw_tokens(text, lines)), found
    sizes = np.fromiter(map(len, edits.seen), np.int64)
    shrunk = np.cumsum(edits.last - edits.first - sizes)
    seen_last = edits.last - shrunk
    seen_first = seen_last - sizes
    seen = np.empty(len(text) - shrunk[-1], np.uint8)
    is_edit = _within(len(seen), seen_first, seen_last)
    seen[is_edit], seen[~is_edit] = as_array(b"".join(edits.seen)), text[~_within(len(text), edits.first, edits.last)]

    whole_first, whole_last = seen_first[edits.whole], seen_last[edits.whole]
    words = raw_tokens(frozen(np.where(_within(len(seen), whole_first, whole_last), np.uint8(SPACE), seen)), lines)
    places = np.searchsorted(words.first, whole_first)
    first, last = np.insert(words.first, places, whole_first), np.insert(words.last, places, whole_last)
    offsets = np.append(0, np.searchsorted(first, np.flatnonzero(seen == NEWLINE)))

    def origins(at: np.ndarray, inside: np.ndarray, step: int) -> np.ndarray:
        """Of these bytes: their own place plus `step` or, if an edit made them, its entry of `inside`."""
        k = np.searchsorted(seen_first, at, "right") - 1
        return np.where(is_edit[at], inside[k], at + step + np.append(shrunk, 0)[k])

    spans = Stretches(text, offsets, origins(first, edits.first, 0), origins(last - 1, edits.last, 1))
    return Stretches(frozen(seen), offsets, first, last), spans
