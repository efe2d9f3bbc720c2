"""How likely a pair is to be a translation."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from galign.corpus.encode import EncodedBlock
from galign.corpus.sentences import Pairs
from galign.errors import InputError
from galign.links.formats import format_scores
from galign.models.base import AlignmentModel
from galign.outputs import BlockOutput
from galign.progress import Progress

# A pair that was trained on has added up to one link to each of its cells, which would vouch for any noise.
DISCOUNT = 1.0
SHUFFLED_PASSING = 0.05
_BINS, _SHUFFLED_PER_BLOCK = 10_000, 4000


def score_block(model: AlignmentModel, block: EncodedBlock) -> np.ndarray:
    """[lines] from 0 to 1, and 0 for a skipped line: r / (1 + r), where r is the geometric mean over both sides'
    words of p(word | the other sentence) / p(word)."""
    scores = np.zeros(block.pairs.size, np.float32)
    if not len(block.usable):
        return scores
    rows = block.pairs.by_length(block.usable)
    pairs = block.pairs.take(rows)
    gain = model.likelihoods(pairs, block.words, DISCOUNT).sum(0, dtype=np.float64)
    for sentences, words, vocabulary in zip(pairs, block.words, model.vocabularies, strict=True):
        gain -= np.add.reduceat(vocabulary.log_probabilities(words)[sentences.words], sentences.offsets[:-1])
    scores[rows] = 0.5 + 0.5 * np.tanh(gain / (pairs.source.lengths + pairs.target.lengths) / 2)
    return scores


def shuffled_scores(model: AlignmentModel, block: EncodedBlock) -> np.ndarray:
    """A histogram of the scores of pairs that are known to be wrong: some sources, with the target next in length."""
    rows = np.random.default_rng(block.text.start).permutation(block.usable)[:_SHUFFLED_PER_BLOCK]
    rows = rows[np.argsort(block.pairs.target.lengths[rows], kind="stable")]
    shuffled = Pairs(block.pairs.source.take(rows[:-1]), block.pairs.target.take(rows[1:]))
    changed = np.diff(block.pairs.target.lengths[rows]) > 0
    if len(alike := np.flatnonzero(~changed)):
        own, other = (block.pairs.target.take(rows[alike + k]) for k in (0, 1))
        changed[alike] = np.logical_or.reduceat(own.words != other.words, own.offsets[:-1])
    scores = score_block(model, block._replace(pairs=shuffled, usable=np.flatnonzero(changed)))[changed]
    return np.bincount((scores * _BINS).astype(np.int64), minlength=_BINS + 1)


def threshold_of(histogram: np.ndarray | int) -> float:
    """From the sum of the blocks' `shuffled_scores`."""
    if not np.any(histogram):
        raise InputError("A threshold needs pairs to shuffle. Give at least two different ones.")
    below = np.cumsum(histogram)
    return min(int(np.searchsorted(below, (1 - SHUFFLED_PASSING) * below[-1])) + 1, _BINS) / _BINS


class ScoredBlock(NamedTuple):
    lines: int
    packed: bytes
    shuffled: np.ndarray | int  # see `shuffled_scores`


class ScoreWriter(NamedTuple):
    output: BlockOutput
    suggest_threshold: bool

    def render(self, model: AlignmentModel, block: EncodedBlock) -> ScoredBlock:
        """Any thread may call this."""
        packed = self.output.pack(format_scores(score_block(model, block)))
        return ScoredBlock(block.text.lines, packed, shuffled_scores(model, block) if self.suggest_threshold else 0)

    def write(self, blocks: Iterable[ScoredBlock], progress: Progress) -> np.ndarray | int:
        """Returns the sum of the blocks' histograms."""
        histogram: np.ndarray | int = 0
        for block in blocks:
            self.output.write(block.packed)
            histogram = histogram + block.shuffled
            progress.advance(block.lines)
        return histogram
