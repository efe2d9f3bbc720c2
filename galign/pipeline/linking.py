"""The two sources of a text's links: a frozen model, or the read-out of the chain that was trained on it."""

from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from galign.corpus.bitext import Bitext, Block
from galign.corpus.encode import encode_block, reported
from galign.corpus.faults import Faults
from galign.corpus.sanity import NO_TRANSLATIONS
from galign.corpus.splitting import Splitting
from galign.links.alignment import Alignment
from galign.links.block import LinkBlock
from galign.models.base import AlignmentModel
from galign.options import Decoding, Reading
from galign.pipeline.decode import decode_block
from galign.pipeline.indexing import Indexed, Indexing, Linked
from galign.pipeline.inspection import inspected
from galign.pipeline.slips import LEAST_LINES, find_slip, linked_share
from galign.runtime.streams import in_order

Result = TypeVar("Result")


class Linker(NamedTuple):
    bitext: Bitext
    model: AlignmentModel
    splitting: Splitting
    reading: Reading
    decoding: Decoding
    threads: int
    chain: LinkBlock | None = None  # if given, the links of the whole text

    @property
    def block_threads(self) -> int:
        """An encoder keeps every core busy with one block."""
        return 1 if self.model.encoder else self.threads

    def blocks(self) -> Iterator[Block]:
        return inspected(self.bitext, self.model, self.splitting, self.threads)

    def link(self, block: Block) -> tuple[Faults, Linked]:
        """Any thread may call this."""
        encoded = encode_block(
            self.bitext, block, self.reading.max_length, self.reading.strict, self.threads, self.splitting
        )
        if self.chain is None:
            links = decode_block(self.model, encoded, self.decoding)
        else:
            links = self.chain.part(block.start, block.start + block.lines)
        faults, usable = encoded.faults, encoded.usable
        faults.linkless.extend(block.start + 1 + usable[np.diff(links.offsets)[usable] == 0])
        if len(usable) >= LEAST_LINES and not (self.bitext.searched or self.bitext.has_said(NO_TRANSLATIONS)):
            faults.slip = find_slip(self.model, encoded, linked_share(encoded, links), always=not block.start)
        return faults, Linked(block, links, self.splitting, encoded.tokens)

    def reported(self, results: Iterator[tuple[Faults, Result]]) -> Iterator[Result]:
        return reported(results, self.bitext, self.reading.max_length)

    def alignments(self, indexing: Indexing) -> Iterator[Alignment]:
        """Only the Python objects are made on the caller's thread."""

        def task(block: Block) -> tuple[Faults, Linked | Indexed]:
            faults, linked = self.link(block)
            return faults, linked if indexing.stateful else indexing.indexed(linked)

        blocks = indexing.watched(self.blocks())
        for result in self.reported(in_order(task, blocks, self.block_threads)):
            yield from (indexing.indexed(result) if isinstance(result, Linked) else result).alignments()
