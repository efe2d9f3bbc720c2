"""What its lengths say of a bead."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.sentences.documents import Side, span_sums

FREEDOM = 4.0  # of Student's t
CHANCE = 0.6  # the usual spread of sentences' lengths, over their mean
_IMAGINED = 10  # sentences or pairs that keep an estimate near its present value


class Lengths(NamedTuple):
    """With x and y in units of their language's mean sentence, (x - y) / sqrt((x + y) / 2) follows Student's t."""

    source_unit: float
    target_unit: float
    spread: float = 0.2

    def refitted(self, source: np.ndarray, target: np.ndarray, weights: np.ndarray) -> "Lengths":
        """To the lengths of beads with these probabilities."""
        trust = weights.sum() / (weights.sum() + _IMAGINED)
        if not trust:
            return self
        unit = trust * self.source_unit * (target @ weights) / (source @ weights) + (1 - trust) * self.target_unit
        x, y = source / self.source_unit, target / unit
        errors = abs(x - y) / np.sqrt((x + y) / 2)
        order = np.argsort(errors)
        spread = 1.5 * errors[order[np.searchsorted(weights[order].cumsum(), weights.sum() / 2)]]  # of the median
        return Lengths(self.source_unit, float(unit), max(float(trust * spread + (1 - trust) * self.spread), 0.05))

    def log_ratios(self, beads: np.ndarray, sides: Sequence[Side]) -> np.ndarray:
        """[beads]: log P(x - y) - (log P(x) + log P(y)) / 2, where unrelated sentences have gamma lengths."""
        units = self.source_unit, self.target_unit
        x, y = (span_sums(sides[k].lengths, beads[:, k]) / units[k] for k in (0, 1))
        variance = FREEDOM * self.spread**2 * (x + y) / 2
        found = math.lgamma((FREEDOM + 1) / 2) - math.lgamma(FREEDOM / 2) - np.log(math.pi * variance) / 2
        found -= (FREEDOM + 1) / 2 * np.log1p((x - y) ** 2 / variance)
        for k, total in enumerate((x, y)):
            lengths, counts = sides[k].lengths, beads[:, k, 1] - beads[:, k, 0]
            shape = (len(lengths) + _IMAGINED) / (
                len(lengths) * lengths.var() / lengths.mean() ** 2 + _IMAGINED * CHANCE**2
            )
            rate = shape * units[k] / lengths.mean()
            gammas = np.array([math.lgamma(shape * count) for count in range(1, counts.max(initial=0) + 1)])
            found -= (shape * counts * np.log(rate * total) - np.log(total) - rate * total - gammas[counts - 1]) / 2
        return found
