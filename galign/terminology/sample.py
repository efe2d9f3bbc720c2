"""The distinct pairs of a corpus or, if those are too many, an even sample of them."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from galign.corpus.bitext import Block
from galign.corpus.characters import as_array
from galign.corpus.encode import EncodedBlock
from galign.corpus.sampling import hashed
from galign.corpus.wordlists import WordList
from galign.terminology.codes import paired, word_codes

MOST_BYTES = 1 << 24  # of both sides together


class Sample(NamedTuple):
    text: Block
    codes: np.ndarray  # [lines], of each pair's text
    sizes: np.ndarray  # [lines], in bytes
    times: np.ndarray  # [lines], how often the corpus has each

    def take(self, rows: np.ndarray) -> "Sample":
        return Sample(self.text.take(rows), *(column[rows] for column in self[1:]))


def usable_pairs(block: EncodedBlock) -> Sample:
    text = block.text.take(block.usable)
    source, target = (WordList(as_array(side)) for side in text[:2])
    codes = hashed(paired(word_codes(source), word_codes(target)), 0)
    return Sample(text, codes, np.diff(source.starts + target.starts), np.ones(text.lines, np.int64))


def _distinct(parts: list[Sample]) -> Sample:
    """In the order of their codes."""
    codes, sizes, times = (np.concatenate([part[column] for part in parts]) for column in (1, 2, 3))
    _, rows, copy_of = np.unique(codes, return_index=True, return_inverse=True)
    whole = Sample(Block.joined([part.text for part in parts]), codes, sizes, times)
    return whole.take(rows)._replace(times=np.bincount(copy_of, times).astype(np.int64))


def drawn(parts: Iterable[Sample]) -> tuple[Sample, bool]:
    """The pairs with the lowest codes that fit in MOST_BYTES, and whether that is all. Their order has no bearing."""
    held = [Sample(Block(b"", b"", 0, 0), np.zeros(0, np.uint64), *np.zeros((2, 0), np.int64))]
    size, limit = 0, None

    def settle() -> None:
        nonlocal held, size, limit
        sample = _distinct(held)
        fitting = int(np.searchsorted(np.cumsum(sample.sizes), MOST_BYTES, "right"))
        if fitting < sample.text.lines:
            sample, limit = sample.take(np.arange(fitting)), sample.codes[fitting]
        held, size = [sample], 0

    for part in parts:
        held.append(part if limit is None else part.take(np.flatnonzero(part.codes < limit)))
        if (size := size + int(held[-1].sizes.sum())) > MOST_BYTES // 2:
            settle()
    settle()
    return held[0], limit is None
