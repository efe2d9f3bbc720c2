"""Link counts of one direction, from a model or from aligned text."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from galign.corpus.vocabulary import number
from galign.kernels.interface import UNIT
from galign.links.block import LinkBlock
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
    arrays, k = model.arrays(), int(reverse)
    shared = "links.count" in arrays  # one table serves both directions, with the source first
    given, generated, links = (
        arrays[f"links.{part}" if shared else f"{SIDES[k]}.links.{part}"] for part in ("given", "generated", "count")
    )
    counts = Counts(
        (model.vocabularies[0].words, model.vocabularies[1].words),
        (arrays["source.unlinked"] / UNIT, arrays["target.unlinked"] / UNIT),
        (generated, given) if reverse and not shared else (given, generated),
        links / UNIT,
    )
    return counts.reversed() if reverse else counts


def _merged(keys: np.ndarray, counts: np.ndarray, found: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Sorted `keys` and their `counts`, with one more for each of `found`. It takes linear time in `keys`."""
    found, times = np.unique(found, return_counts=True)
    at = np.searchsorted(keys, found)
    known = at < len(keys)
    known[known] = keys[at[known]] == found[known]
    counts[at[known]] += times[known]
    return np.insert(keys, at[~known], found[~known]), np.insert(counts, at[~known], times[~known])


def corpus_counts(blocks: Iterable[tuple[Lines, Lines, LinkBlock]]) -> Counts:
    """One pass, holding a number for each distinct linked pair. A line without links, such as a skipped one, adds 0."""
    vocabularies: tuple[dict[str, int], ...] = ({}, {})
    unlinked = [np.zeros(0), np.zeros(0)]
    keys, counts = np.zeros((2, 0), np.int64)
    for source, target, links in blocks:
        per_line, ends = np.diff(links.offsets), []
        for side, (lines, indices) in enumerate([(source, links.source), (target, links.target)]):
            ids = number([token for line in lines for token in line], vocabularies[side])
            lengths = np.array([len(line) for line in lines], np.int64)
            linked = np.repeat(np.cumsum(lengths) - lengths, per_line) + indices
            free = np.repeat(per_line > 0, lengths)
            free[linked] = False
            size = len(vocabularies[side])
            unlinked[side] = np.pad(unlinked[side], (0, size - len(unlinked[side])))
            unlinked[side] += np.bincount(ids[free], minlength=size)
            ends.append(ids[linked].astype(np.int64))
        keys, counts = _merged(keys, counts, ends[0] << 32 | ends[1])
    words = list(vocabularies[0]), list(vocabularies[1])
    return Counts(words, (unlinked[0], unlinked[1]), (keys >> 32, keys & 0xFFFFFFFF), counts.astype(np.float64))
