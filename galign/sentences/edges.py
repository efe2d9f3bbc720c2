"""What the edges of its sentences say of a bead: their punctuation and capitals, and the breaks between paragraphs.

No sign has a meaning of its own. The documents tell that a question ends both sides of a bead, or that a line
without a full stop is often left untranslated.
"""

import math
from collections.abc import Sequence

import numpy as np
import regex  # type: ignore[import-untyped, unused-ignore]
from anyascii import anyascii

from galign.corpus.vocabulary import number
from galign.sentences.documents import MARK, Side, coverage, span_sums

_LAST_SIGNS = regex.compile(r"(?r)\W{0,4}$")
_IMAGINED_SENTENCES, _IMAGINED_BEADS = 10.0, 2.0
_MOST_GROUPS = 64
_LEAST_UNMATCHED = 0.05


def _ending(line: str) -> str:
    return anyascii(_LAST_SIGNS.search(line)[0]).replace(" ", "")[-2:]


def _opening(line: str) -> str:
    return "a" if line[0].islower() else "0" if line[0].isdigit() else "A" if line[0].isalnum() else anyascii(line[0])


def _groups(names: list[str]) -> np.ndarray:
    """Numbered by falling frequency. The rarest share a number."""
    ids = number(names, {})
    return np.argsort(np.argsort(-np.bincount(ids), kind="stable"))[ids].clip(max=_MOST_GROUPS - 1)


def _log_odds(groups: np.ndarray, happened: np.ndarray) -> np.ndarray:
    """[sentences]: by how much its group raises the odds of an event, judging by the other sentences."""
    happened = happened.clip(max=1)
    mean = (happened.sum() + 0.5) / (len(happened) + 1)
    others = np.bincount(groups, happened)[groups] - happened
    p = (others + _IMAGINED_SENTENCES * mean) / (np.bincount(groups)[groups] - 1 + _IMAGINED_SENTENCES)
    return np.log(p / (1 - p) * (1 - mean) / mean)


def break_bonus(sides: Sequence[Side]) -> float:
    """For a bead that starts a paragraph on both sides, and again for one that ends one: half the log ratio of a match.

    Breaks meet by chance at their rate. A match also saves two breaks from having no partner, which is rarer than by
    chance if the sides have about equally many.
    """
    counts = [int(np.count_nonzero(side.breaks)) for side in sides]
    rate = max((count + 1) / (len(side.breaks) + 1) for count, side in zip(counts, sides, strict=True))
    unmatched = max(abs(counts[0] - counts[1]) / max(*counts, 1), _LEAST_UNMATCHED)
    return -math.log(rate * (unmatched / max(1 - rate, unmatched)) ** 2) / 2


def crosses_mark(beads: np.ndarray, sides: Sequence[Side]) -> np.ndarray:
    """[beads], which have two sides."""
    source, target = (span_sums(side.breaks == MARK, beads[:, k] - [0, 1]) for k, side in enumerate(sides))
    return source + target > 0


class Edges:
    """Beads are [n, side, start and stop] in sentences, and have two sides."""

    def __init__(self, lines: Sequence[Sequence[str]], sides: Sequence[Side]) -> None:
        self.sides, self.bonus = sides, break_bonus(sides)
        self.openings, self.endings = (
            [_groups(list(map(edge, side))) for side in lines] for edge in (_opening, _ending)
        )
        self.agreement = np.zeros((2, _MOST_GROUPS, _MOST_GROUPS))  # of the two sides' openings, and of their endings
        self.goes_on = [np.zeros(len(side)) for side in lines]  # the next sentence is in the same bead

    def _outer(self, beads: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        return [
            (groups[0][beads[:, 0, end] - end], groups[1][beads[:, 1, end] - end])
            for end, groups in enumerate((self.openings, self.endings))
        ]

    def learn(self, beads: np.ndarray, weights: np.ndarray) -> None:
        for end, groups in enumerate(self._outer(beads)):
            together = np.zeros((_MOST_GROUPS, _MOST_GROUPS))
            np.add.at(together, groups, weights)
            by_chance = np.outer(together.sum(1), together.sum(0)) / max(together.sum(), 1)
            self.agreement[end] = np.log((together + _IMAGINED_BEADS) / (by_chance + _IMAGINED_BEADS))
        for k, side in enumerate(self.sides):
            inside = coverage(beads[:, k] - [0, 1], weights, len(side.lengths))
            self.goes_on[k] = _log_odds(side.breaks, inside)

    def alone(self, side: int, untranslated: np.ndarray) -> np.ndarray:
        """[sentences]: the log ratio for leaving each out, from how probably each was. Captions look like no prose."""
        sizes = np.log2(self.sides[side].lengths).astype(np.int64)
        return _log_odds(self.endings[side], untranslated) + _log_odds(sizes, untranslated)

    def log_ratios(self, beads: np.ndarray) -> np.ndarray:
        source, target = ((side.breaks[beads[:, k] - 1] > 0) & (beads[:, k] > 0) for k, side in enumerate(self.sides))
        found = self.bonus * (source & target).sum(1)
        for agreement, groups in zip(self.agreement, self._outer(beads), strict=True):
            found += agreement[groups]
        for k, goes_on in enumerate(self.goes_on):
            found += span_sums(goes_on, beads[:, k] - [0, 1])
        return found
