"""From a corpus to each pair's reasons, a block at a time."""

import itertools
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from galign import files
from galign.corpus.bitext import Bitext, Block
from galign.corpus.encode import EncodedBlock, encode_block
from galign.corpus.faults import Faults
from galign.corpus.splitting import Splitting
from galign.errors import ModelError
from galign.filtering.decision import likely_faults
from galign.filtering.evidence import Evidence, Habits, ModelStatistics
from galign.filtering.habits import SAMPLE
from galign.filtering.markup import markup_differs
from galign.filtering.network import FAULTS
from galign.filtering.numbers import numbers_differ
from galign.filtering.reasons import CHECKS, Verdict
from galign.models.base import AlignmentModel
from galign.options import Reading
from galign.pipeline.inspection import inspected
from galign.runtime.streams import in_order

Result = TypeVar("Result")

_LEARNT = frozenset([*FAULTS, "neighbour"])  # the checks that need the model's counts


class Judged(NamedTuple):
    start: int  # lines before these
    pairs: list[tuple[str, str]]  # each side on one line
    given: list[tuple[str, str]]  # with the line breaks that they had
    reasons: dict[int, tuple[str, ...]]  # of the rows that have any

    def verdicts(self) -> Iterator[Verdict]:
        for row, pair in enumerate(self.given):
            yield Verdict(self.start + row + 1, *pair, self.reasons.get(row, ()))


def _sampled(blocks: Iterator[Block]) -> tuple[Block, Iterator[Block]]:
    """The first `SAMPLE` lines, and all of the blocks again."""
    head, lines = [], 0
    while lines < SAMPLE and (block := next(blocks, None)):
        head.append(block)
        lines += block.lines
    return Block.joined(head).part(0, min(lines, SAMPLE)), itertools.chain(head, blocks)


def _with_neighbours(blocks: Iterable[Block]) -> Iterator[tuple[Block, Block]]:
    """Each block, and the same with the line before and after it, so that no verdict depends on where blocks end."""

    def joined(before: Block, own: Block, after: Block) -> tuple[Block, Block]:
        parts = before.part(max(before.lines - 1, 0), before.lines), own, after.part(0, min(after.lines, 1))
        return own, Block.joined(parts, own.start - parts[0].lines)

    before = own = nothing = Block(b"", b"", 0, 0)
    for after in (block for block in blocks if block.lines):
        if own.lines:
            yield joined(before, own, after)
        before, own = own, after
    if own.lines:
        yield joined(before, own, nothing)


def _sentences(block: Block, bitext: Bitext) -> list[tuple[str, str]]:
    """As the user wrote them. The reader of `source ||| target` leaves the spaces around the bars in the sides."""
    pairs = list(block.pairs())
    if len(bitext.paths) != 1:
        return pairs
    return [(src[:-1], tgt[1:]) if src[-1:] == " " == tgt[:1] else (src, tgt) for src, tgt in pairs]


def _with_breaks(pairs: list[tuple[str, str]], block: Block) -> list[tuple[str, str]]:
    """Unlike in `Bitext.as_given`, a list of tokens stays as its line, so that it reads back with its length."""
    if not block.respelt:
        return pairs
    return [
        (src if isinstance(src, str) else source, tgt if isinstance(tgt, str) else target)
        for (source, target), (src, tgt) in zip(pairs, block.respelt, strict=True)
    ]


def _without_text(block: EncodedBlock, texts: list[tuple[str, str]], is_long: np.ndarray) -> set[int]:
    """The rows with a side that has no token, or only `<range>`. Tags alone on both sides are no such fault."""
    is_blank = np.minimum(*(side.lengths for side in block.pairs)) == 0
    skipped = np.setdiff1d(np.flatnonzero(is_blank | ~is_long), block.usable).tolist()
    has_tokens = np.maximum(*(side.lengths for side in block.pairs)) > 0
    return {row for row in skipped if has_tokens[row] or {side.strip() for side in texts[row]} & {"", "<range>"}}


class Judge:
    """A model's checks. Any thread may use it."""

    def __init__(self, model: AlignmentModel, splitting: Splitting, reading: Reading, checks: frozenset[str]) -> None:
        self._model, self._splitting, self._reading, self._checks = model, splitting, reading, checks
        self._statistics = ModelStatistics(model) if checks & _LEARNT else None
        if self._statistics and not self._statistics.links:
            raise ModelError(
                "This model has counted no links, and the filter judges by those, not by an encoder. Fit one on the "
                f"corpus, or add --skip {','.join(check for check in CHECKS if check in _LEARNT)}."
            )

    def _whole_words(self, text: bytes) -> Iterator[str]:
        join = self._splitting.join
        return files.lines_of([Splitting(join=join).tokens(text).spaced() if join else text])

    def _failures(self, block: EncodedBlock, habits: Habits | None) -> Iterator[tuple[int, str]]:
        """Rows, each with a check that it fails."""
        texts = list(zip(*map(self._whole_words, block.text[:2]), strict=True))
        is_long = np.maximum(*(side.lengths for side in block.pairs)) > self._reading.max_length
        empty = _without_text(block, texts, is_long)
        yield from ((row, "empty") for row in empty)
        yield from ((row, "long") for row in np.flatnonzero(is_long).tolist() if row not in empty)
        if self._statistics and habits:
            yield from likely_faults(Evidence(self._statistics, habits, block), block.usable, texts)
        for check, differs in ("number", numbers_differ), ("markup", markup_differs):
            if check in self._checks:
                yield from ((row, check) for row, pair in enumerate(texts) if differs(*pair) and row not in empty)

    def _judged(self, bitext: Bitext, habits: Habits | None, own: Block, wider: Block) -> Judged:
        block = encode_block(bitext, wider, self._reading.max_length, self._reading.strict, 1, self._splitting)
        reasons: dict[int, tuple[str, ...]] = {}
        for wider_row, check in self._failures(block, habits):
            if check in self._checks and 0 <= (row := wider.start + wider_row - own.start) < own.lines:
                reasons[row] = (*reasons.get(row, ()), check)
        pairs = _sentences(own, bitext)
        return Judged(own.start, pairs, _with_breaks(pairs, own), reasons)

    def map(self, work: Callable[[Judged], Result], bitext: Bitext, threads: int) -> Iterator[Result]:
        """`work` on every block, each on the thread that judged it."""
        faults = Faults()

        def noted() -> Iterator[Block]:
            for block in inspected(bitext, self._model, self._splitting, threads):
                faults.note_bytes(block)
                yield block

        blocks, habits = noted(), None
        if self._statistics:
            sample, blocks = _sampled(blocks)
            encoded = encode_block(bitext, sample, self._reading.max_length, False, threads, self._splitting)
            habits = Habits(self._statistics, encoded)
        yield from in_order(lambda both: work(self._judged(bitext, habits, *both)), _with_neighbours(blocks), threads)
        faults.report_bytes(bitext)
