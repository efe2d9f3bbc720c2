"""Minimum error rate training: decode, add the n-best lists to earlier ones, find the best weights, and repeat."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import offsets_of
from galign.intrinsics import GOLDEN
from galign.progress import Progress
from galign.runtime.streams import in_order
from galign.runtime.threads import on_threads
from galign.translating.bleu import bleu, tallies
from galign.translating.choices import Schedule, Search
from galign.translating.decoder import Batch
from galign.translating.line_search import Lists, climb, normalised

_LEAST_PROMISE = 0.05  # a round must expect to gain so much BLEU, or it is the last


class _Found(NamedTuple):
    """Translations, by sentence."""

    sentence: np.ndarray
    features: np.ndarray
    tallies: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["_Found"]) -> "_Found":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def distinct(self) -> "_Found":
        code = self.sentence.astype(np.uint64)
        for column in [*self.features.view(np.uint32).T, *self.tallies.view(np.uint32).T]:
            code = (code ^ code >> np.uint64(29)) * GOLDEN + column
        rows = np.sort(np.unique(code, return_index=True)[1])
        rows = rows[np.argsort(self.sentence[rows], kind="stable")]
        return _Found(*(each[rows] for each in self))


class Mert:
    """Runs that all begin with the weights `start`."""

    def __init__(
        self,
        batch: Batch,
        references: Sequence[Sequence[str]],
        start: np.ndarray,
        width: Search,
        schedule: Schedule,
        threads: int,
        progress: Progress,
    ) -> None:
        self.batch, self.start, self.width, self.schedule = batch, normalised(start), width, schedule
        self.threads, self.progress = threads, progress
        ids = batch.target_ids(references)
        self.references, self.reference_words = np.split(ids.words, ids.offsets[1:-1]), len(ids.words)

    def _decode(self, weights: np.ndarray) -> tuple[_Found, float]:
        """The n-best lists, and the BLEU of their first translations."""
        options = self.batch.options(weights, self.width)

        def listed(sentence: int) -> _Found:
            paths = self.batch.decode(sentence, options, weights, self.width, self.schedule.n_best)
            counts = tallies(paths.words, paths.sizes[:, 0], self.references[sentence])
            open_to_tuning = paths.unknown == paths.unknown[0]  # no weight outweighs the penalty for an unknown word
            found = np.full(len(counts), sentence), paths.features.astype(np.float32), counts
            return _Found(*(each[open_to_tuning] for each in found))

        parts = []
        for part in in_order(listed, range(self.batch.size), self.threads):
            parts.append(part)
            self.progress.advance(1)
        total = np.sum([part.tallies[0] for part in parts], 0, np.int64)
        return _Found.joined(parts), bleu(total, self.reference_words)

    @cached_property
    def _first_lists(self) -> tuple[_Found, float]:
        return self._decode(self.start)

    def _optimise(self, found: _Found, start: np.ndarray, random: np.random.Generator) -> tuple[float, np.ndarray]:
        offsets = offsets_of(np.bincount(found.sentence))
        lists = Lists(np.ascontiguousarray(found.features.T), found.tallies, offsets, self.reference_words)
        starts = [start, *random.uniform(-1, 1, (self.schedule.restarts, len(start)))]
        climbs = [partial(climb, lists, *each) for each in zip(starts, random.spawn(len(starts)), strict=True)]
        return max(on_threads(climbs, self.threads), key=lambda reached: reached[0])

    def run(self, number: int) -> np.ndarray:
        """The weights that translated best, of all that were tried. Their magnitudes add up to 1."""
        random, weights = np.random.default_rng([self.schedule.seed, number]), self.start
        found, score = self._first_lists
        best, highest = weights, score
        for _ in range(self.schedule.rounds):
            promised, weights = self._optimise(found, weights, random)
            if promised < highest + _LEAST_PROMISE:
                break
            new, score = self._decode(weights)
            if score > highest:
                best, highest = weights, score
            found = _Found.joined([found, new]).distinct()
        return best
