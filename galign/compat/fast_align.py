"""fast_align's output: one direction's links and scores, after training or under a saved table."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from galign import files
from galign.compat.pipes import arriving_blocks
from galign.compat.ttable import FixedLexicon, read_table
from galign.corpus.bitext import FileBitext
from galign.corpus.encode import EncodedBlock, encode_blocks
from galign.corpus.formats.parts import Part
from galign.corpus.formats.two_columns import two_columns
from galign.corpus.sentences import offsets_of, take_runs
from galign.corpus.splitting import Splitting
from galign.kernels.interface import NULL, Backend, Diagonal, Direction, Order, Scorer, Uniform
from galign.links.block import LinkBlock
from galign.links.pharaoh import format_links

CASED = Splitting(keep_case=True)


class Run(NamedTuple):
    """What training and forced alignment share."""

    reverse: bool
    tension: float | None  # None: the diagonal is not favoured
    null: float | None  # None: there is no NULL word
    max_length: int
    backend: Backend
    log: Callable[[str], None]

    def order(self) -> Order:
        if self.tension is None and self.null is not None:
            return Uniform()
        return Diagonal(self.tension or 0.0, self.null or 0.0, shift=1.0)

    def blocks(self, bitext: FileBitext) -> Iterator[EncodedBlock]:
        return encode_blocks(bitext, self.max_length, False, 1, CASED)


class Aligned(NamedTuple):
    links: bytes  # a line for each pair, in the order of the generated words
    scores: list[float]  # ln p(J | I) p(f | e), and -inf for a skipped pair
    likelihood: float  # the sum of ln p(f | e)

    def with_scores(self) -> bytes:
        return b"".join(b"%s ||| %g\n" % row for row in zip(_lines(self.links), self.scores, strict=True))


def _lines(text: bytes) -> list[bytes]:
    return text.split(b"\n")[:-1]


def _words(line: bytes) -> list[bytes]:
    return [word for word in line.replace(b"\t", b" ").split(b" ") if word]


def _log_poisson(k: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """For k >= 1."""
    return k * np.log(mean) - mean - np.log(np.arange(1, k.max() + 1)).cumsum()[k - 1]


def align_block(run: Run, block: EncodedBlock, direction: Direction, ratio: float) -> Aligned:
    """`direction` is over the block's word ids, and `ratio` is the expected J / I."""
    backend, pairs = run.backend, block.pairs.swapped() if run.reverse else block.pairs
    scores = np.full(pairs.size, -math.inf)
    if not len(block.usable):
        return Aligned(b"\n" * pairs.size, scores.tolist(), 0.0)
    rows = pairs.by_length(block.usable)
    I, J, chunk = pairs.source.lengths[rows], pairs.target.lengths[rows], backend.prepare(pairs.take(rows))
    likelihoods = backend.likelihoods(chunk, Scorer(direction))[0]
    scores[rows] = likelihoods + _log_poisson(J, 0.05 + I * ratio)

    starts, counts = np.zeros((2, pairs.size), np.int64)
    starts[rows], counts[rows] = offsets_of(J)[:-1], J
    offsets, best = offsets_of(counts), backend.host(backend.best(chunk, direction))
    given = take_runs(best.ravel().astype(np.int32), starts, offsets)
    generated = (np.arange(len(given)) - np.repeat(offsets[:-1], counts)).astype(np.int32)
    source, target = (generated, given) if run.reverse else (given, generated)
    links = LinkBlock(offsets, source, target, np.ones(len(given), np.float32)).select(given != NULL)
    return Aligned(format_links(links), scores.tolist(), float(likelihoods.sum(dtype=np.float64)))


class _Arriving(FileBitext):
    def _read(self, threads: int) -> Iterator[Part]:
        return two_columns(arriving_blocks(self.paths[0]), self.name, 1)


def force(run: Run, path: files.FilePath, table_path: files.FilePath, ratio: float) -> Iterator[bytes]:
    """`source ||| target ||| links ||| score` lines, each as soon as its pair has arrived."""
    bitext, total = _Arriving(path), 0.0
    lexicon = FixedLexicon(read_table(table_path), run.backend)
    run.log(f"Loaded {lexicon.entries} translation parameters.")
    for block in run.blocks(bitext):
        words = block.words[::-1] if run.reverse else block.words
        links, scores, _ = align_block(run, block, Direction(lexicon.over(*words), run.order()), ratio)
        total += sum(filter(math.isfinite, scores))
        rows = zip(*map(_lines, (block.text.source, block.text.target, links)), scores, strict=True)
        yield b"".join(
            b" ".join([*_words(source), b"|||", *_words(target), b"|||", *linked.split(), b"||| %g\n" % score])
            for source, target, linked, score in rows
        )
    run.log(f"TOTAL LOG PROB {total:g}")
