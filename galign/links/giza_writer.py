"""A block's links as an A3 file. giza.py describes the format."""

from collections.abc import Callable

import numpy as np
from numba import int64

from galign.corpus.characters import NEWLINE, SPACE, as_array, frozen
from galign.corpus.sentences import offsets_of
from galign.corpus.token_blocks import Stretches, TokenBlock, copy_token
from galign.errors import warn
from galign.jit import inner, kernel
from galign.links.block import LinkBlock
from galign.links.printing import write_number, write_probability, write_text

_PAIR, _SOURCE, _TARGET, _SCORE, _NULL, _OPEN, _CLOSE = map(
    as_array, b"# Sentence pair (|) source length | target length | alignment score : |NULL| ({ |}) ".split(b"|")
)
_ZERO = ord("0")
# Moses's `symal` aborts on a side with no token or with 400, and on a token of 9,999 bytes.
_MOST_TOKENS, _FILLER = 399, b"<empty>"
_MOST_BYTES = 4096  # they double where a token's spaces become no-break spaces


@inner
def _choose(links: LinkBlock, line: int, chosen: np.ndarray, weights: np.ndarray) -> float:
    """Give each generated word its most probable link, or -1. Returns the product of their probabilities."""
    for j in range(len(chosen)):
        chosen[j], weights[j] = -1, -1
    for link in range(links.offsets[line], links.offsets[line + 1]):
        if links.probability[link] > weights[links.target[link]]:
            chosen[links.target[link]], weights[links.target[link]] = links.source[link], links.probability[link]
    score = 1.0 if links.offsets[line + 1] > links.offsets[line] else 0.0
    for j in range(len(chosen)):
        score *= weights[j] if chosen[j] >= 0 else 1.0
    return score


@kernel
def _write(
    links: LinkBlock, first_line: int, given: Stretches, generated: Stretches, scratch: np.ndarray, text: np.ndarray
) -> int:
    at, weights, after, heads = int64(0), scratch[0], scratch[1], scratch[2]
    for line in range(len(links.offsets) - 1):
        I, J = given.offsets[line + 1] - given.offsets[line], generated.offsets[line + 1] - generated.offsets[line]
        score = _choose(links, line, after[:J], weights)
        at = write_number(text, write_text(text, at, _PAIR), first_line + line)
        at = write_number(text, write_text(text, at, _SOURCE), I)
        at = write_text(text, write_number(text, write_text(text, at, _TARGET), J), _SCORE)
        text[at] = _ZERO
        at = (write_probability(text, at, score) if score else at + 1) + 1
        text[at - 1] = NEWLINE
        for k in range(generated.offsets[line], generated.offsets[line + 1]):
            at = copy_token(generated, k, np.bool_(True), text, at) + 1
            text[at - 1] = SPACE
        text[at], at = NEWLINE, at + 1
        for i in range(I + 1):
            heads[i] = -1
        for j in range(J - 1, -1, -1):  # each given word's positions, as a linked list
            i = int64(after[j]) + 1
            after[j], heads[i] = heads[i], j
        for i in range(I + 1):
            at = (
                copy_token(given, given.offsets[line] + i - 1, np.bool_(True), text, at)
                if i
                else write_text(text, at, _NULL)
            )
            at, j = write_text(text, at, _OPEN), int64(heads[i])
            while j >= 0:
                at, j = write_number(text, at, j + 1) + 1, int64(after[j])
                text[at - 1] = SPACE
            at = write_text(text, at, _CLOSE)
        text[at], at = NEWLINE, at + 1
    return at


def _within_limits(tokens: Stretches) -> Stretches:
    """Long sentences and long tokens lose their ends, and an empty sentence gets the filler."""
    text, offsets, first, last = tokens
    lengths = np.diff(offsets)
    new_offsets = offsets_of(lengths.clip(1, _MOST_TOKENS))
    starts = np.where(lengths > 0, offsets[:-1], len(first))
    kept = np.arange(new_offsets[-1]) + np.repeat(starts - new_offsets[:-1], np.diff(new_offsets))
    first, last = np.append(first, len(text))[kept], np.append(last, len(text) + len(_FILLER))[kept]
    text = frozen(np.append(text, as_array(_FILLER)))
    for k in np.flatnonzero(last - first > _MOST_BYTES):
        end = first[k] + _MOST_BYTES
        last[k] = next((at for at in range(end, end - 4, -1) if text[at] & 0xC0 != 0x80), end)  # between characters
    return Stretches(text, new_offsets, first, last)


def format_a3(
    links: LinkBlock,
    first_line: int,
    source: TokenBlock,
    target: TokenBlock,
    reverse: bool,
    report: Callable[[str], None] = warn,
) -> bytes:
    """The score is the product of the links' probabilities, and at least 1e-300.

    A word has one link in this format. Moving links to other tokens can give it several; the most probable is kept.
    """
    if len(lost := np.flatnonzero(beyond := np.maximum(links.source, links.target) >= _MOST_TOKENS)):
        report(
            f"The A3 file has only the first {_MOST_TOKENS} tokens of a sentence, since Moses's symal reads no more. "
            f"Line {first_line + np.searchsorted(links.offsets, lost[0], 'right') - 1} and any others like it lose "
            "their later links. Every other --format keeps them."
        )
        links = links.select(~beyond)
    if reverse:
        links, source, target = links._replace(source=links.target, target=links.source), target, source
    given, generated = _within_limits(source.texts), _within_limits(target.texts)
    text = np.empty(8 * (source.size + target.size) + 8 * len(target.texts.first) + 200 * links.lines, np.uint8)
    written = text[: _write(links, first_line, given, generated, np.empty((3, _MOST_TOKENS + 1)), text)].tobytes()
    return written.replace(b"\v", "\xa0".encode()).replace(b"\f", "\xa0".encode())  # symal splits at these too
