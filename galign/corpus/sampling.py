"""A first pass over a corpus, and a sample of it that is spread over all of its lines."""

import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus import sanity
from galign.corpus.bitext import Bitext, Block
from galign.corpus.folding import rules_for
from galign.corpus.formats.parts import Part
from galign.corpus.rhythm import Rhythm, length_correlations
from galign.corpus.splitting import Splitting
from galign.corpus.vocabulary import Vocabulary
from galign.intrinsics import GOLDEN
from galign.progress import Progress
from galign.runtime.streams import in_order


class Survey(NamedTuple):
    lines: int
    size: int  # in bytes
    checksum: str  # of the text, however it was stored, if one was asked for
    folding: tuple[str, ...]  # the rules that suit it
    rhythm_lost_at: int | None


def survey(
    bitext: Bitext,
    splitting: Splitting,
    progress: Progress,
    threads: int = 1,
    checked: bool = False,
    vocabularies: Sequence[Vocabulary] = (),
) -> Survey:
    """Count the lines, which also finds faults of form, and warn of text that looks wrong.

    `vocabularies` are those of a model that is to be continued.
    """
    rhythm, sample, source, target, size = Rhythm(), list[sanity.Line](), 0, 0, 0
    progress.start("Reading", None)
    measured = in_order(lambda block: (block, length_correlations(block)), bitext.blocks(threads), threads)
    for number, (block, correlations) in enumerate(measured):
        if checked:
            source, target = zlib.crc32(block.source, source), zlib.crc32(block.target, target)
        if not sample or number & (number - 1) == 0:  # this holds the GIL, so it takes ever fewer blocks
            sample += sanity.sampled(block, sanity.SAMPLE // 10 if sample else sanity.SAMPLE)
        rhythm.follow(block.start, correlations)
        size += len(block.source) + len(block.target)
        progress.advance(block.lines)
    sanity.inspect(bitext, sample, splitting, vocabularies)
    folding = rules_for((line.source for line in sample), (line.target for line in sample))
    return Survey(bitext.lines or 0, size, f"{source:08x}{target:08x}" if checked else "", folding, rhythm.lost_at)


def hashed(numbers: np.ndarray, seed: int) -> np.ndarray:
    code = numbers.astype(np.uint64) + np.random.SeedSequence(seed).generate_state(1, np.uint64)
    for multiplier in (GOLDEN, 0xBF58476D1CE4E5B9):
        code *= np.uint64(multiplier)
        code ^= code >> np.uint64(31)
    return code


def sampled_lines(picks: np.ndarray, size: int, lines: int, seed: int) -> np.ndarray:
    """The corpus is cut into `size` even stretches. Pick n is a line of stretch n, hashed from n and the seed."""
    first, stop = (picks * (lines // size) + picks * (lines % size) // size for picks in (picks, picks + 1))
    return first + (hashed(picks, seed) % (stop - first).astype(np.uint64)).astype(np.int64)


class Sample(Bitext):
    """`size` of a surveyed corpus's lines, or shard `shard` of `shards` of those."""

    def __init__(self, whole: Bitext, size: int, seed: int, shard: int = 0, shards: int = 1) -> None:
        super().__init__()
        self.whole, self.name, self.side_names = whole, whole.name, whole.side_names
        self.size, self.seed, self.shard, self.shards = size, seed, shard, shards
        self.lines = len(range(shard, size, shards))

    def warn_once(self, message: str, topic: str | None = None) -> None:
        """A sample's line numbers would mislead. Aligning the whole text warns with the right ones."""

    def rows(self, block: Block, of_all_shards: bool = False) -> np.ndarray:
        total, stop = self.whole.lines or 1, block.start + block.lines
        picks = np.arange(max(block.start * self.size // total - 1, 0), min(stop * self.size // total + 2, self.size))
        lines = sampled_lines(picks[(picks % self.shards == self.shard) | of_all_shards], self.size, total, self.seed)
        return lines[(lines >= block.start) & (lines < stop)] - block.start

    def _of(self, block: Block) -> Part:
        taken = block.take(self.rows(block))
        return Part(taken.source, taken.target, taken.lines)

    def _read(self, threads: int) -> Iterator[Part]:
        return (part for part in in_order(self._of, self.whole.blocks(threads), threads) if part.lines)
