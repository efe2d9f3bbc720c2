"""A block's linked tokens, split as under --tokenize whatever the model's own are, so that no mark clings to a word."""

import enum
import functools
import unicodedata
import zlib
from typing import NamedTuple

import numpy as np
import regex  # type: ignore[import-untyped, unused-ignore]

from galign.corpus import inline
from galign.corpus.bitext import Block
from galign.corpus.raw_text import UNSPACED
from galign.corpus.splitting import Splitting
from galign.corpus.token_blocks import Stretches, TokenBlock
from galign.corpus.tokens import tokenize
from galign.links.block import LinkBlock
from galign.links.spans import Spans, project
from galign.terminology.codes import word_codes


class Kind(enum.IntEnum):
    """A term starts and ends with letters, and holds nothing after JOINER."""

    SPACED = 0  # letters of a script with spaces
    UNSPACED = 1
    NUMBER = 2
    HYPHEN = 3
    JOINER = 4
    STOP = 5  # what may end a sentence
    OTHER = 6


_KINDS = regex.compile(
    rf"(?P<UNSPACED>(?=\p{{L}})[{UNSPACED}])|(?P<SPACED>[\p{{N}}_]*[\p{{L}}\p{{Cs}}])|(?P<NUMBER>\p{{N}})"
    r"|(?P<HYPHEN>[-‐‑־]$)|(?P<JOINER>['’&・་])|(?P<STOP>[\p{Sentence_Terminal}:：…])"
)


def _kind(token: str) -> Kind:
    found = None if inline.INLINE.match(token) else _KINDS.match(token)
    return Kind[found.lastgroup] if found else Kind.OTHER


@functools.cache
def _script(letter: str) -> int:
    """Unicode's name for a letter starts with its script."""
    return zlib.crc32(unicodedata.name(letter, "").partition(" ")[0].encode())


class Tokens(NamedTuple):
    """One side's. Each array has an entry for each token."""

    texts: Stretches  # in the text that a reader sees: without tags, and with its pieces joined
    codes: np.ndarray  # of the folded token
    kinds: np.ndarray
    scripts: np.ndarray  # equal for tokens of one script
    walled: np.ndarray  # a line's start or a tag stands before it

    def touching(self) -> np.ndarray:
        """[tokens - 1]: whether nothing stands between token k and the next."""
        return (self.texts.first[1:] == self.texts.last[:-1]) & ~self.walled[1:]


def _described(block: TokenBlock, splitting: Splitting, side: int) -> Tokens:
    sentences, types = tokenize(block.spaced(), len(block.line_starts) - 1, folded=False)
    codes, kinds = word_codes(splitting.folded(types, side)), np.fromiter(map(_kind, types), np.int8)
    text, _, first, last = block.spans
    walls = np.flatnonzero((text == ord("<")) | (text == ord("\n")))
    walled = np.append(True, np.searchsorted(walls, first[1:]) > np.searchsorted(walls, last[:-1]))[: len(first)]
    scripts = np.fromiter(map(_script, (each[0] for each in types)), np.uint32)
    ids = sentences.words
    return Tokens(block.texts, codes[ids], kinds[ids], scripts[ids], walled)


class LinkedTokens(NamedTuple):
    sides: tuple[Tokens, Tokens]
    links: np.ndarray  # [2, links], counted along the block


def reach(links: np.ndarray, side: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """The first and the last partner of each of this side's items. Without any, the first lies past the last."""
    low, high = np.full(size, np.iinfo(np.int32).max, np.int32), np.full(size, -1, np.int32)
    np.minimum.at(low, links[side], links[1 - side].astype(np.int32))
    np.maximum.at(high, links[side], links[1 - side].astype(np.int32))
    return low, high


def linked_tokens(text: Block, links: LinkBlock, splitting: Splitting) -> LinkedTokens:
    """`links` index the tokens of `splitting`."""
    fine = splitting._replace(tokenize=True, markup=True, keep_case=False)
    blocks = [fine.tokens(side) for side in text[:2]]
    if fine != splitting:
        old = [Spans(*splitting.tokens(side).spans[1:]) for side in text[:2]]
        links = project(links, (old[0], old[1]), (Spans(*blocks[0].spans[1:]), Spans(*blocks[1].spans[1:])))
    starts = [np.repeat(block.texts.offsets[:-1], np.diff(links.offsets)) for block in blocks]
    source, target = (_described(block, fine, side) for side, block in enumerate(blocks))
    return LinkedTokens((source, target), np.stack([starts[0] + links.source, starts[1] + links.target]))
