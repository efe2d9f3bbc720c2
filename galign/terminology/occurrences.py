"""Where a phrase and its translation stand: two runs of words whose content words are linked only to each other."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.terminology.codes import paired
from galign.terminology.tokens import Kind, reach
from galign.terminology.words import LinkedWords, Words

LONGEST = 5  # words a side
_MOST_BYTES = 150


class Phrases:
    """The runs of one side's words that may be terms: they start and end with content words, and cross no mark."""

    def __init__(self, words: Words, function: np.ndarray) -> None:
        self.words, self.content = words, words.lettered & ~function
        self._marks = np.cumsum((words.kinds > Kind.JOINER) | words.walled)

    def allows(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        fits = (first >= 0) & (first <= last) & (last < len(self.content)) & (last - first < LONGEST)
        first, last = first * fits, last * fits
        start, end = self.words.bounds(first, last)
        fits &= self.content[first] & self.content[last] & (self._marks[first] == self._marks[last])
        return fits & (end - start <= _MOST_BYTES)

    def of_length(self, length: int) -> tuple[np.ndarray, np.ndarray]:
        first = np.flatnonzero(self.content)
        first = first[self.allows(first, first + length - 1)]
        return first, first + length - 1


class Occurrences(NamedTuple):
    first: np.ndarray  # [2, occurrences]: a word of each side
    last: np.ndarray
    codes: np.ndarray  # of the two phrases together

    def take(self, rows: np.ndarray) -> "Occurrences":
        return Occurrences(*(column[..., rows] for column in self))


def _partners(bounds: tuple[np.ndarray, np.ndarray], first: np.ndarray, last: np.ndarray) -> list[np.ndarray]:
    """The first and the last partner of the words `first..last`."""
    low, high = (each[first] for each in bounds)
    for step in range(1, LONGEST):
        at = np.minimum(first + step, last)
        low, high = np.minimum(low, bounds[0][at]), np.maximum(high, bounds[1][at])
    return [low.astype(np.int64), high.astype(np.int64)]


def content_links(linked: LinkedWords, phrases: Sequence[Phrases]) -> np.ndarray:
    return linked.links[:, phrases[0].content[linked.links[0]] & phrases[1].content[linked.links[1]]]


def occurrences(links: np.ndarray, phrases: Sequence[Phrases]) -> Occurrences:
    """Either phrase may take in content words without a partner, since the links of compounds are often incomplete."""
    source, target = phrases
    forward, backward = (reach(links, side, len(phrases[side].content)) for side in (0, 1))
    found = []
    for length in range(1, LONGEST + 1):
        first, last = source.of_length(length)
        tight = np.stack([first, last, *_partners(forward, first, last)])
        for before, after in itertools.product(range(3), repeat=2):
            spans = tight + np.array([[0], [0], [-before], [after]])
            spans = spans[:, (tight[3] >= 0) & target.allows(spans[2], spans[3])]
            low, high = _partners(backward, spans[2], spans[3])
            found.append(spans[:, (low >= spans[0]) & (high <= spans[1])].astype(np.int32))
    spans = np.concatenate(found, 1)
    codes = paired(source.words.codes(spans[0], spans[1]), target.words.codes(spans[2], spans[3]))
    return Occurrences(spans[0::2], spans[1::2], codes)
