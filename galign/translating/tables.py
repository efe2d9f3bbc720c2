"""A phrase table as flat arrays. Word ids count from 1, so that 0 can fill a phrase up."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Sentences, offsets_of
from galign.phrasing.scores import Scored
from galign.phrasing.sorting import group_starts
from galign.translating.features import REORDERINGS, SCORES

_LEAST = np.exp(-100.0)  # Moses's floor for a score


def as_keys(phrases: np.ndarray) -> np.ndarray:
    """[n, length] ids as [n, 4 length] bytes, which sort as the rows of ids do."""
    return np.ascontiguousarray(phrases, ">u4").view(np.uint8)


class PhraseTable(NamedTuple):
    sources: np.ndarray  # [phrases, 4 length] uint8, sorted; see `as_keys`
    entries: np.ndarray  # [phrases + 1], where each source phrase's translations begin
    offsets: np.ndarray  # [entries + 1], where each translation's words begin
    words: np.ndarray  # int32
    links: np.ndarray  # int32, for each of `words` a mask of positions in the source phrase
    scores: np.ndarray  # [entries, SCORES] float32, logarithms
    reordering: np.ndarray  # [entries, REORDERINGS] float32, logarithms

    @classmethod
    def of(cls, batches: Iterable[Scored]) -> "PhraseTable":
        """Whose phrases are filled up with 0."""
        parts = []
        for (source, target), links, scores, _, reordering in batches:
            starts = group_starts(source, source.shape[1])
            sizes = np.diff(starts, append=len(source)), (target > 0).sum(1)
            ragged = (each[target > 0].astype(np.int32) for each in (target, links))
            logarithms = (np.log(each.clip(min=_LEAST)).astype(np.float32) for each in (scores, reordering))
            parts.append((as_keys(source[starts]), *sizes, *ragged, *logarithms))
        sources, entries, lengths, *rest = map(np.concatenate, zip(*parts, strict=True))
        return cls(sources, offsets_of(entries), offsets_of(lengths), *rest)

    @property
    def length(self) -> int:
        return self.sources.shape[1] // 4

    @property
    def targets(self) -> Sentences:
        return Sentences(self.words, self.offsets)

    def find(self, keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each source phrase, its first entry and how many it has."""
        sources, wanted = (each.view(f"S{4 * self.length}").ravel() for each in (self.sources, keys))
        first, stop = (self.entries[np.searchsorted(sources, wanted, side)] for side in ("left", "right"))
        return first, stop - first

    def is_sound(self, target_words: int) -> bool:
        """Kernels use its numbers unchecked, and a checksum proves no origin."""
        entries, words = len(self.scores), len(self.words)
        shapes = [(len(self.sources), 4 * self.length), (len(self.sources) + 1,), (entries + 1,), (words,), (words,)]
        dtypes = np.uint8, np.int64, np.int64, np.int32, np.int32, np.float32, np.float32
        return bool(
            [each.shape for each in self] == [*shapes, (entries, SCORES), (entries, REORDERINGS)]
            and all(each.dtype == dtype for each, dtype in zip(self, dtypes, strict=True))
            and (self.entries[0], self.entries[-1], self.offsets[0], self.offsets[-1]) == (0, entries, 0, words)
            and np.diff(self.entries).min(initial=1) > 0
            and 0 < self.targets.lengths.min(initial=1) <= self.targets.lengths.max(initial=1) <= self.length
            and 0 < self.words.min(initial=1) <= self.words.max(initial=1) <= target_words
            and np.isfinite(self.scores.sum() + self.reordering.sum())
        )
