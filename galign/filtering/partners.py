"""The words that each word has been linked to, and which of them a pair holds.

A pair that was trained on has added its own links to the counts, so every partner's count has lost `DISCOUNT`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Sentences, offsets_of
from galign.corpus.wordlists import WordIndex, WordList
from galign.intrinsics import item, put
from galign.jit import kernel
from galign.kernels.interface import UNIT
from galign.models.base import AlignmentModel
from galign.models.counts import SIDES, added, columns, table
from galign.pipeline.score import DISCOUNT

MOST_PARTNERS = 32  # of a class; rarer ones count as new


class LinkCounts(NamedTuple):
    """n(e, f) for the source's words or classes e and the target's f, in multiples of 1 / UNIT."""

    source: np.ndarray
    target: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, model: AlignmentModel) -> "LinkCounts":
        """For a model with a table for each direction, their mean. Pairs may repeat."""
        arrays = model.arrays()
        if "links.count" in arrays:
            return cls(*columns(arrays, "links"))
        forward, (f, e, counts) = (columns(arrays, f"{side}.links") for side in SIDES)
        source, target, both = map(np.concatenate, zip(forward, (e, f, counts), strict=True))
        return cls(source, target, both // 2)

    def between(self, source: np.ndarray, target: np.ndarray) -> "LinkCounts":
        """Summed over the classes that these arrays give each side's words."""
        return LinkCounts(*columns(added([table("n", [source[self.source], target[self.target], self.counts])]), "n"))


class Partners(NamedTuple):
    """Of one side's classes; the last is for unseen words. Class e has those at `offsets[e]:offsets[e + 1]`."""

    offsets: np.ndarray
    classes: np.ndarray  # int32, of the other side
    counts: np.ndarray  # float32, as are the rest
    known: np.ndarray  # [classes]: the sum of those counts
    new: np.ndarray  # [classes]: 1 + how often it had no link, or one that the other pairs did not foretell
    top: np.ndarray  # [classes]: the largest count
    probability: np.ndarray  # [classes]: that a token of its side is of this class

    @classmethod
    def of(cls, own: np.ndarray, other: np.ndarray, links: np.ndarray, frequency: np.ndarray) -> "Partners":
        size = len(frequency)
        total = np.maximum(np.bincount(own, links, size), frequency)
        rows = np.flatnonzero(links > DISCOUNT)
        rows = rows[np.lexsort([-links[rows], own[rows]])]
        ranks = np.arange(len(rows)) - np.searchsorted(own[rows], own[rows])
        rows = rows[ranks < MOST_PARTNERS]
        own, counts, top = own[rows], links[rows] - DISCOUNT, np.zeros(size)
        np.maximum.at(top, own, counts)
        known, probability = np.bincount(own, counts, size), frequency.clip(min=1) / max(frequency.sum(), 1)
        numbers = counts, known, 1 + (total - known - DISCOUNT).clip(min=0), top, probability
        offsets = offsets_of(np.bincount(own, minlength=size))
        return cls(offsets, other[rows].astype(np.int32), *(each.astype(np.float32) for each in numbers))


class Found(NamedTuple):
    """[tokens] float32 each, about those of a token's partners that the other sentence holds."""

    counts: np.ndarray  # their sum
    surprise: np.ndarray  # their sum, each divided by the chance that any sentence of that length holds the partner
    best: np.ndarray  # the largest of those terms
    place: np.ndarray  # of that term's partner along its sentence, from 0 to 1
    usual: np.ndarray  # that term's count as a share of the partner's largest
    claimed: np.ndarray  # for the other side's tokens: the largest term for each, over its own token's known + new


@kernel
def _find(ours: Partners, theirs: Partners, own: Sentences, other: Sentences, last: np.ndarray, out: Found) -> None:
    """`last` holds, for each of the other side's classes, 1 + the latest token that had it."""
    for n in range(len(own.offsets) - 1):
        start, stop = other.offsets[n], other.offsets[n + 1]
        for j in range(start, stop):
            put(last, item(other.words, j), np.int32(j + 1))
        for i in range(own.offsets[n], own.offsets[n + 1]):
            e = item(own.words, i)
            for k in range(item(ours.offsets, e), item(ours.offsets, e + 1)):
                f = item(ours.classes, k)
                j = item(last, f) - 1
                if j >= start:
                    count = ours.counts[k]
                    term = count * (1 + 1 / (theirs.probability[f] * (stop - start)))  # the chance is x / (1 + x)
                    out.counts[i] += count
                    out.surprise[i] += term
                    out.claimed[j] = max(out.claimed[j], term / (ours.known[e] + ours.new[e]))
                    if term > out.best[i]:
                        out.best[i], out.place[i] = term, (j - start + 0.5) / (stop - start)
                        out.usual[i] = (count + 1) / (theirs.top[f] + 1)
        for j in range(start, stop):
            out.claimed[j] = out.claimed[item(last, item(other.words, j)) - 1]


def find(ours: Partners, theirs: Partners, own: Sentences, other: Sentences) -> Found:
    """For sentences of classes."""
    counts, surprise, best, place, usual = np.zeros((5, len(own.words)), np.float32)
    out = Found(counts, surprise, best, place, usual + 1, np.zeros(len(other.words), np.float32))
    _find(ours, theirs, own, other, np.zeros(len(theirs.top), np.int32), out)
    return out


class Standing(NamedTuple):
    """[classes]: how a class's links compare with those of its partners' usual translations."""

    logarithm: np.ndarray  # of the mean ratio; near 0 for the usual translation, and far below for an intruder
    sureness: np.ndarray  # from 0 to 1

    @classmethod
    def of(cls, own: np.ndarray, links: np.ndarray, top: np.ndarray, size: int) -> "Standing":
        weight = links * (1 - 1 / top) ** 2  # a partner that was seen once has no usual translation
        total = np.bincount(own, weight, size)
        ratio = (np.bincount(own, weight * links / top, size) + 0.003) / (total + 0.01)
        return cls(np.log(ratio), total / (total + 1))


class Level:
    """Both sides' partners, among the classes of words that share a name, such as a stem."""

    def __init__(self, names: Sequence[WordList], frequencies: Sequence[np.ndarray], links: LinkCounts) -> None:
        self.indices = WordIndex(), WordIndex()
        self.classes = [index.add(each) for index, each in zip(self.indices, names, strict=True)]
        *ends, counts = links.between(*self.classes)
        counts, sizes = counts / UNIT, [len(index) + 1 for index in self.indices]
        self.partners = [
            Partners.of(ends[k], ends[1 - k], counts, np.bincount(self.classes[k], frequencies[k], sizes[k]))
            for k in (0, 1)
        ]
        self.standings = [
            Standing.of(ends[k], counts, self.partners[1 - k].top[ends[1 - k]] + DISCOUNT, sizes[k]) for k in (0, 1)
        ]
