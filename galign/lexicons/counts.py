"""Link counts of one direction, from a model or from aligned text."""

from collections.abc import Iterable, Sequence, Sized
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Pairs, Sentences, offsets_of
from galign.corpus.vocabulary import number
from galign.kernels.interface import UNIT
from galign.links.block import LinkBlock
from galign.links.linked import LinkedCorpus, link_tokens
from galign.models.base import AlignmentModel
from galign.models.counts import SIDES

Lines = list[list[str]]  # the tokens of each line


class Counts(NamedTuple):
    """Each pair of fields is (given side, generated side)."""

    words: tuple[list[str], list[str]]
    unlinked: tuple[np.ndarray, np.ndarray]  # [words]
    ids: tuple[np.ndarray, np.ndarray]  # [linked pairs]
    links: np.ndarray  # [linked pairs], fractional under EM

    def reversed(self) -> "Counts":
        return Counts(self.words[::-1], self.unlinked[::-1], self.ids[::-1], self.links)


def model_counts(model: AlignmentModel, reverse: bool) -> Counts:
    """Of the direction that `reverse` names, with the source first."""
    arrays, k = model.arrays(), int(reverse)
    shared = "links.count" in arrays  # one table serves both directions, with the source first
    given, generated, links = (
        arrays[f"links.{part}" if shared else f"{SIDES[k]}.links.{part}"] for part in ("given", "generated", "count")
    )
    return Counts(
        (model.vocabularies[0].words, model.vocabularies[1].words),
        (arrays["source.unlinked"] / UNIT, arrays["target.unlinked"] / UNIT),
        (generated, given) if reverse and not shared else (given, generated),
        links / UNIT,
    )


def _merged(keys: np.ndarray, counts: np.ndarray, found: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sorted `keys` and their `counts`, with one more for each of `found`. It takes linear time in `keys`."""
    found, times = np.unique(found, return_counts=True)
    at = np.searchsorted(keys, found)
    known = at < len(keys)
    known[known] = keys[at[known]] == found[known]
    counts[at[known]] += times[known]
    return np.insert(keys, at[~known], found[~known]), np.insert(counts, at[~known], times[~known])


class _Tally:
    """Holds a number for each distinct linked pair, and one for each word."""

    def __init__(self) -> None:
        self.unlinked = [np.zeros(0), np.zeros(0)]
        self.keys, self.links = np.zeros((2, 0), np.int64)

    def add(self, pairs: Pairs, links: LinkBlock, counted: np.ndarray, words: Sequence[Sized]) -> None:
        """Only the lines where `counted` is true add their unlinked tokens."""
        tokens = link_tokens(pairs, links)
        for side, sentences in enumerate(pairs):
            free = np.repeat(counted, sentences.lengths)
            free[tokens[side]] = False
            known = np.pad(self.unlinked[side], (0, len(words[side]) - len(self.unlinked[side])))
            self.unlinked[side] = known + np.bincount(sentences.words[free], minlength=len(known))
        found = pairs.source.words[tokens[0]].astype(np.int64) << 32 | pairs.target.words[tokens[1]]
        self.keys, self.links = _merged(self.keys, self.links, found)

    def counts(self, words: Sequence[Iterable[str]]) -> Counts:
        unlinked, ids = (self.unlinked[0], self.unlinked[1]), (self.keys >> 32, self.keys & 0xFFFFFFFF)
        return Counts((list(words[0]), list(words[1])), unlinked, ids, self.links.astype(np.float64))


def corpus_counts(blocks: Iterable[tuple[Lines, Lines, LinkBlock]]) -> Counts:
    """One pass. A line without links, such as a skipped one, adds 0."""
    vocabularies: tuple[dict[str, int], ...] = ({}, {})
    tally = _Tally()
    for source, target, links in blocks:
        sides = (
            Sentences(
                number([token for line in lines for token in line], known),
                offsets_of(np.array([len(line) for line in lines], np.int64)),
            )
            for lines, known in zip((source, target), vocabularies, strict=True)
        )
        tally.add(Pairs(*sides), links, np.diff(links.offsets) > 0, vocabularies)
    return tally.counts(vocabularies)


def linked_counts(corpus: LinkedCorpus) -> Counts:
    """The links of all its files. As in Moses, the tokens of a line without links count as unlinked."""
    tally = _Tally()
    for pairs, alignments in corpus.blocks():
        for links in alignments:
            tally.add(pairs, links, np.ones(links.lines, bool), corpus.words)
    return tally.counts(corpus.words)
