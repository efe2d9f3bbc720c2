"""How a corpus's lines usually begin and end, and how closely its sides agree, as its first lines show.

A model's counts hold none of this, and half a sentence breaks with it. One is taken from every count, so that a line
of the sample does not vouch for itself. With no sample, every feature is 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Sentences
from galign.corpus.wordlists import WordIndex, WordList
from galign.filtering.outlines import EDGE_CODES

SAMPLE = 20_000  # lines
_SLOTS = 1 << 18
_PRIOR = 30  # lines, which halve the trust in the usual ratio of lengths


class Lines(NamedTuple):
    """One side of a block."""

    sentences: Sentences
    names: Sequence[WordList]  # of its words: as they are, without punctuation, their first letter, last two and last
    is_word: np.ndarray  # [words]: rather than punctuation
    edge_codes: np.ndarray  # [2, lines]: how each line starts and ends


def _beyond_chance(seen: np.ndarray, expected: np.ndarray) -> np.ndarray:
    return np.log(seen.clip(min=1) / (expected + 1)) / 2


class Edges:
    """For one side, how often a token, a word, an ending or a pair of words stands first or last."""

    def __init__(self, sample: Lines, rows: np.ndarray) -> None:
        self._indices, self._tables = [WordIndex() for _ in sample.names], []
        for index, names in zip(self._indices, sample.names, strict=True):
            index.add(names)
        for keys, edges in self._keys(sample, rows):
            counts = np.bincount(keys, minlength=_SLOTS)
            expected = (counts - 1).clip(min=0) * len(edges) / max(len(keys), 1)
            self._tables.append(_beyond_chance(np.bincount(keys[edges], minlength=_SLOTS), expected).astype(np.float32))

    def _keys(self, lines: Lines, rows: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """For each table: every token's slot, and which token stands at each row's edge."""
        text = lines.sentences.take(rows)
        found = (index.find(names) for index, names in zip(self._indices, lines.names, strict=True))
        token, word, initial, ending, final = (ids.astype(np.int64)[text.words] % _SLOTS for ids in found)
        first, last = text.offsets[:-1], text.offsets[1:] - 1
        places, is_word = np.arange(len(token)), lines.is_word[text.words]
        first_word = np.minimum(np.minimum.reduceat(np.where(is_word, places, len(places)), first), last)
        last_word = np.maximum(np.maximum.reduceat(np.where(is_word, places, 0), first), first)
        before, after = np.roll(word, 1), np.roll(word, -1)
        before[first] = after[last] = -1
        with_before, with_after = ((word * 40_503 + other) % _SLOTS for other in (before, after))
        starts = ((keys, first_word) for keys in (word, initial, ending, with_after))
        ends = ((keys, last_word) for keys in (word, final, ending, with_before))
        return [(token, first), *starts, (token, last), *ends]

    def of(self, lines: Lines, rows: np.ndarray) -> np.ndarray:
        """[10, lines] float32: the log of how much more often than by chance. Only `rows`, none empty, are filled."""
        found = np.zeros((len(self._tables), len(lines.sentences.lengths)), np.float32)
        keys = self._keys(lines, rows)
        found[:, rows] = [table[slots[edges]] for table, (slots, edges) in zip(self._tables, keys, strict=True)]
        return found


class Agreement:
    """How one side's start, end and length usually follow from the other's.

    `edge_codes` are [2, pairs] for this side and for the other. `lengths` are [ways, pairs]: this side's, and those
    that the other side leads one to expect.
    """

    def __init__(self, edge_codes: Sequence[np.ndarray], lengths: Sequence[np.ndarray]) -> None:
        cells = edge_codes[1] * EDGE_CODES + edge_codes[0]
        counts = np.array([np.bincount(each, minlength=EDGE_CODES**2) for each in cells])
        counts, size = counts.reshape(2, EDGE_CODES, EDGE_CODES), edge_codes[0].shape[1]
        self._odds = _beyond_chance(counts, (counts.sum(2, keepdims=True) - 1).clip(min=0)).reshape(2, -1)
        self._trust = size / (size + _PRIOR)
        self._usual, self._spread = 0, 1
        if size:
            self._usual = np.median(np.log(lengths[0] / lengths[1]), 1, keepdims=True)
            self._spread = np.median(abs(self._deviations(lengths)), 1, keepdims=True) + 0.1

    def _deviations(self, lengths: Sequence[np.ndarray]) -> np.ndarray:
        """Short sentences vary more in their ratio."""
        return (np.log(lengths[0] / lengths[1]) - self._usual) * (lengths[0] + lengths[1]) ** 0.3

    def of(self, edge_codes: Sequence[np.ndarray], lengths: Sequence[np.ndarray]) -> list[np.ndarray]:
        odds = np.take_along_axis(self._odds, edge_codes[1] * EDGE_CODES + edge_codes[0], 1)
        return [*odds, *self._trust * np.arcsinh(self._deviations(lengths) / self._spread / 3)]
