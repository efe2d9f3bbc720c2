"""A bitext as word ids, with the checks that every reading of it makes."""

import unicodedata
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from galign import files
from galign.corpus.bitext import Bitext, Block
from galign.corpus.faults import Faults, report_slip
from galign.corpus.sentences import Pairs
from galign.corpus.splitting import WHITESPACE, Splitting
from galign.corpus.subwords import words
from galign.corpus.token_blocks import TokenBlock
from galign.corpus.wordlists import WordList
from galign.errors import InputError
from galign.runtime.streams import in_order
from galign.runtime.threads import on_threads

_THREADED_BYTES = 1 << 18
_RANGE = b"<range>"


Result = TypeVar("Result")


class EncodedBlock(NamedTuple):
    text: Block  # as the user gave it
    pairs: Pairs  # every line; ids index `words`
    words: tuple[WordList, WordList]
    usable: np.ndarray  # the lines that are neither empty on a side nor too long
    spaced: Block  # the tokens of `pairs`, with spaces between them
    tokens: list[TokenBlock]  # those with their spans, unless they are simply the words of `text`
    faults: Faults

    def cased(self, rows: np.ndarray) -> list[tuple[list[str], list[str]]]:
        """The tokens that these lines' ids stand for, in NFC but with their case."""
        source, target = (unicodedata.normalize("NFC", files.decode(side)).split("\n") for side in self.spaced[:2])
        return [(words(source[n]).texts, words(target[n]).texts) for n in rows.tolist()]


def _ranges(block: Block) -> np.ndarray:
    """[lines]: where a side is only the mark of a verse that an earlier line has taken in, as in the eBible corpus."""
    found = np.zeros(block.lines, bool)
    for text in block.source, block.target:
        if b"<" in text and _RANGE in text:
            found |= [line.strip() == _RANGE for line in text.split(b"\n")[:-1]]
    return found


def encode_block(
    bitext: Bitext, block: Block, max_length: int, strict: bool, threads: int, splitting: Splitting
) -> EncodedBlock:
    """Tokenise one block of the bitext, and note its faults; `strict` stops at a pair that would be skipped."""
    sides = [partial(splitting.encoded, text, side, block.lines) for side, text in enumerate(block[:2])]
    (source, target), types, spaced, tokens = zip(
        *on_threads(sides, threads if len(block.source) >= _THREADED_BYTES else 1), strict=True
    )
    lengths = np.stack([source.lengths, target.lengths])
    is_range = _ranges(block)  # it looks like a tag, and so may have no tokens
    is_empty, is_long = (lengths.min(0) == 0) & ~is_range, (lengths.max(0) > max_length) & ~is_range
    is_skipped = is_empty | is_long | is_range
    if strict and is_skipped.any():
        line = int(is_skipped.argmax())
        name, fault = bitext.name, "a side is only the placeholder <range>"
        if not is_range[line]:
            side = int(lengths[:, line].argmin() if is_empty[line] else lengths[:, line].argmax())
            size = "is empty" if is_empty[line] else f"has {lengths[side, line]:,} tokens, over --max-length"
            name, fault = bitext.side_names[side], f"the {('source', 'target')[side]} sentence {size}"
        raise InputError(
            f"{name}, line {block.start + line + 1}: {fault}. "
            "Remove the pair, or drop --strict to give it an empty line of links."
        )
    faults = Faults()
    faults.empty.extend(block.start + 1 + np.flatnonzero(is_empty))
    faults.long.extend(block.start + 1 + np.flatnonzero(is_long & ~is_empty))
    faults.ranges.extend(block.start + 1 + np.flatnonzero(is_range))
    faults.note_bytes(block)
    usable, spaced_block = np.flatnonzero(~is_skipped), Block(spaced[0], spaced[1], *block[2:])
    return EncodedBlock(block, Pairs(source, target), types, usable, spaced_block, tokens[0] + tokens[1], faults)


def reported(results: Iterable[tuple[Faults, Result]], bitext: Bitext, max_length: int) -> Iterator[Result]:
    """Each block's result, and at the end warnings that sum up the faults."""
    faults = Faults()
    for more, result in results:
        faults.absorb(more)
        if faults.slip and faults.slip.is_long:
            report_slip(bitext, faults.slip)
        yield result
    faults.report(bitext, max_length)


def map_encoded(
    work: Callable[[EncodedBlock], Result],
    bitext: Bitext,
    max_length: int,
    strict: bool,
    threads: int,
    splitting: Splitting = WHITESPACE,
    blocks: Iterable[Block] | None = None,
) -> Iterator[Result]:
    """`work` on every block, each on the thread that encoded it. `blocks` are the bitext's, if they are watched."""

    def task(block: Block) -> tuple[Faults, Result]:
        encoded = encode_block(bitext, block, max_length, strict, threads, splitting)
        return encoded.faults, work(encoded)

    return reported(in_order(task, blocks or bitext.blocks(threads), threads), bitext, max_length)


def encode_blocks(
    bitext: Bitext, max_length: int, strict: bool, threads: int, splitting: Splitting = WHITESPACE
) -> Iterator[EncodedBlock]:
    return map_encoded(lambda block: block, bitext, max_length, strict, threads, splitting)
