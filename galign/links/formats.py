"""A block's links as text in `--format naacl`, `jsonl` and `words`, and its scores."""

import json
import re
from collections.abc import Sequence

import numpy as np
from numba import int64

from galign.corpus.characters import ESCAPED, NEWLINE, SPACE, as_array, character
from galign.corpus.token_blocks import Stretches, TokenBlock
from galign.jit import inner, kernel
from galign.links.block import LinkBlock
from galign.links.printing import write_decimals, write_number, write_text

_ZERO, _QUOTE, _BACKSLASH, _COMMA, _OPEN, _CLOSE = b'0"\\,[]'
_SURE, _HEX, _REPLACEMENT, _UNICODE = map(as_array, (b" S ", b"0123456789abcdef", "\ufffd".encode(), b"\\u"))
_SHORT_ESCAPES = as_array(b"        btn fr                  ")  # by code, below 32
_LINKS, _PROBABILITIES, _SOURCE, _TARGET, _SOURCE_SPANS, _TARGET_SPANS, _END = map(
    as_array,
    b'{"links":[ ],"probabilities":[ ],"source":[ ],"target":[ ],"source_spans":[ ],"target_spans":[ ]}'.split(),
)
_NUMBER_BYTES = 11  # of an index or a span's end, with its separator
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


@kernel
def _write_naacl(links: LinkBlock, first_line: int, text: np.ndarray) -> int:
    at = int64(0)
    for line in range(len(links.offsets) - 1):
        for link in range(links.offsets[line], links.offsets[line + 1]):
            for number in (first_line + line, int64(links.source[link]) + 1, int64(links.target[link]) + 1):
                at = write_number(text, at, number) + 1
                text[at - 1] = SPACE
            at = write_decimals(text, write_text(text, at - 1, _SURE), links.probability[link], int64(4)) + 1
            text[at - 1] = NEWLINE
    return at


def format_naacl(links: LinkBlock, first_line: int) -> bytes:
    """One link a line, counted from 1: `7 2 3 S 0.9812`."""
    text = np.empty(len(links.source) * (len(str(first_line + links.lines)) + 2 * _NUMBER_BYTES + 10), np.uint8)
    return text[: _write_naacl(links, first_line, text)].tobytes()


@inner
def _write_pairs(text: np.ndarray, at: int, left: np.ndarray, right: np.ndarray, start: int, stop: int) -> int:
    for k in range(start, stop):
        text[at], at = _COMMA, at + (k > start)
        text[at] = _OPEN
        at = write_number(text, at + 1, int64(left[k]))
        text[at] = _COMMA
        at = write_number(text, at + 1, int64(right[k])) + 1
        text[at - 1] = _CLOSE
    return at


@inner
def _write_string(text: np.ndarray, at: int, token: np.ndarray, position: int, stop: int) -> int:
    """A byte that is not UTF-8 becomes one U+FFFD, since strict parsers refuse a lone surrogate."""
    text[at], at = _QUOTE, at + 1
    while position < stop:
        code, after = character(token, position)
        if code in (_QUOTE, _BACKSLASH) or (code < SPACE and _SHORT_ESCAPES[code] != SPACE):
            text[at], text[at + 1], at = _BACKSLASH, _SHORT_ESCAPES[code] if code < SPACE else code, at + 2
        elif code < SPACE or code in (0x85, 0x2028, 0x2029):  # legal in JSON, but some readers end a line there
            at = write_text(text, at, _UNICODE)
            for shift in (12, 8, 4, 0):
                text[at], at = _HEX[code >> shift & 15], at + 1
        elif ESCAPED <= code < ESCAPED + 256:
            at = write_text(text, at, _REPLACEMENT)
        else:
            for k in range(position, after):
                text[at], at = token[k], at + 1
        position = after
    text[at] = _QUOTE
    return at + 1


@inner
def _write_strings(text: np.ndarray, at: int, tokens: Stretches, line: int) -> int:
    for k in range(tokens.offsets[line], tokens.offsets[line + 1]):
        text[at] = _COMMA
        at = _write_string(text, at + (k > tokens.offsets[line]), tokens.text, tokens.first[k], tokens.last[k])
    return at


@kernel
def _write_jsonl(
    links: LinkBlock, source: Stretches, target: Stretches, spans: tuple[np.ndarray, ...], text: np.ndarray
) -> int:
    at = int64(0)
    for line in range(len(links.offsets) - 1):
        start, stop = links.offsets[line], links.offsets[line + 1]
        at = _write_pairs(text, write_text(text, at, _LINKS), links.source, links.target, start, stop)
        at = write_text(text, at, _PROBABILITIES)
        for link in range(start, stop):
            text[at], at = _COMMA, at + (link > start)
            shortest, at = at + 3, write_decimals(text, at, links.probability[link], int64(4))
            while at > shortest and text[at - 1] == _ZERO:
                at -= 1
        at = _write_strings(text, write_text(text, at, _SOURCE), source, line)
        at = _write_strings(text, write_text(text, at, _TARGET), target, line)
        at = write_text(text, at, _SOURCE_SPANS)
        at = _write_pairs(text, at, spans[0], spans[1], source.offsets[line], source.offsets[line + 1])
        at = write_text(text, at, _TARGET_SPANS)
        at = _write_pairs(text, at, spans[2], spans[3], target.offsets[line], target.offsets[line + 1])
        at = write_text(text, at, _END) + 1
        text[at - 1] = NEWLINE
    return at


def format_jsonl(links: LinkBlock, source: TokenBlock, target: TokenBlock, ids: Sequence[str | None] = ()) -> bytes:
    """The fields of an `Alignment`, with probabilities to four places, and an id where there is one."""
    items = len(links.source) + len(source.texts.first) + len(target.texts.first)
    size = 6 * (source.size + target.size) + (2 * _NUMBER_BYTES + 10) * items + 100 * links.lines
    text, spans = np.empty(size, np.uint8), (*source.in_characters(), *target.in_characters())
    written = text[: _write_jsonl(links, source.texts, target.texts, spans, text)].tobytes()
    if not ids:
        return written
    openings = (b"{" if each is None else b'{"id":%s,' % json.dumps(each).encode() for each in ids)
    return b"".join(opening + line[1:] for opening, line in zip(openings, written.splitlines(True), strict=True))


def format_words(links: LinkBlock, source: TokenBlock, target: TokenBlock) -> bytes:
    """`the ↔ das | house ↔ Haus`, a line for each pair. What would steer a terminal becomes U+FFFD."""
    lines = zip(links.to_lists(), source.to_lists(), target.to_lists(), strict=True)
    text = "".join(" | ".join(f"{e.texts[i]} ↔ {f.texts[j]}" for i, j in line) + "\n" for line, e, f in lines)
    return _UNPRINTABLE.sub("\ufffd", text).encode()


@kernel
def _write_scores(scores: np.ndarray, text: np.ndarray) -> None:
    at = int64(0)
    for score in scores:
        at = write_decimals(text, at, score, int64(6)) + 1
        text[at - 1] = NEWLINE


def format_scores(scores: np.ndarray) -> bytes:
    """float32 from 0 to 1, one a line, such as `0.981200`."""
    _write_scores(scores, text := np.empty(9 * len(scores), np.uint8))
    return text.tobytes()
