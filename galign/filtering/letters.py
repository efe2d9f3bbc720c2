"""Whether a word is spelt like the words of its side's language.

A model of a noisy corpus knows the intruding languages' words too. What gives them away is their low `Standing`, which
rubs off on their runs of letters.
"""

from typing import NamedTuple

import numpy as np
from numba import int64, uint64

from galign.corpus.characters import NEWLINE, character
from galign.corpus.wordlists import WordList, first_slot
from galign.filtering.partners import Standing
from galign.jit import kernel

ORDERS = 4  # the longest run
SLOTS = 1 << 18
_PRIOR = 2.0  # words, of the usual standing, that every run is given
_SAMPLE = 50_000  # words that say what is usual


@kernel
def _hash_runs(text: np.ndarray, slots: np.ndarray, offsets: np.ndarray) -> None:
    """`offsets` come in bytes, and leave in letters."""
    n = int64(0)
    for word in range(len(offsets) - 1):
        at, before = offsets[word], (int64(NEWLINE), int64(NEWLINE), int64(NEWLINE))
        offsets[word] = n
        while at < offsets[word + 1]:
            code, at = character(text, at)
            run = uint64(code)
            for k in range(ORDERS):
                slots[k, n] = first_slot(run ^ run >> uint64(31), SLOTS)
                run = run * uint64(0x110003) + uint64(before[k % 3])
            before, n = (code, before[0], before[1]), n + 1
    offsets[-1] = n


class Runs(NamedTuple):
    """A word's LF counts as its last letter, and also stands before its first."""

    slots: np.ndarray  # [ORDERS, letters]: a hash, under SLOTS, of the 1, 2, ... letters that end at each
    offsets: np.ndarray  # [words + 1]

    @classmethod
    def of(cls, words: WordList) -> "Runs":
        slots, offsets = np.empty((ORDERS, len(words.text)), np.int32), words.starts.copy()
        _hash_runs(words.text, slots, offsets)
        return cls(slots[:, : offsets[-1]], offsets)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """From [..., words] to [..., letters]."""
        return np.repeat(values, np.diff(self.offsets), -1)

    def least(self, values: np.ndarray) -> np.ndarray:
        """From [..., letters] to [..., words]."""
        return np.minimum.reduceat(values, self.offsets[:-1], -1)

    def means(self, values: np.ndarray) -> np.ndarray:
        """From [..., letters] to [..., words]."""
        return np.add.reduceat(values, self.offsets[:-1], -1) / np.diff(self.offsets).astype(np.float32)


class Letters:
    """For each run of letters, how many of one side's words have it, and their standing."""

    def __init__(self, words: WordList, frequency: np.ndarray, standing: Standing) -> None:
        weight, sureness = np.sqrt(frequency), standing.sureness * np.log2(1 + frequency)
        usual = (standing.logarithm * sureness).sum() / max(sureness.sum(), 1)
        own, runs = np.stack([weight, sureness, sureness * (standing.logarithm - usual)]), Runs.of(words)
        self._tables = np.array(
            [[np.bincount(slots, each, SLOTS) for slots in runs.slots] for each in map(runs.spread, own)], np.float32
        )
        self._own = np.pad(own, ((0, 0), (0, 1))).astype(np.float32)  # an unseen word has added nothing
        self._usual = np.zeros((1, 1), np.float32)
        sample = np.arange(0, len(words), len(words) // _SAMPLE + 1)
        self._usual = np.average(self.of(Runs.of(words.take(sample)), sample), 1, weight[sample] + 1e-9, keepdims=True)

    def of(self, runs: Runs, ids: np.ndarray) -> np.ndarray:
        """[4 ORDERS, words]: the mean and the least of the runs' log counts and standings, less what is usual.

        Each word's own part in the tables, which its id in the vocabulary gives, is left out.
        """
        weight, sureness, standing = (
            np.stack(list(map(np.take, tables, runs.slots))) - runs.spread(own[ids])
            for tables, own in zip(self._tables, self._own, strict=True)
        )
        counts, standing = np.log1p(weight.clip(min=0)) / 3, standing / (sureness.clip(min=0) + _PRIOR)
        both = np.concatenate([counts, standing])
        return np.concatenate([runs.means(both), runs.least(both)]) - self._usual
