"""The links that a trainer reports to its observer, or reads out."""

from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Pairs
from galign.kernels.interface import NULL
from galign.links.block import LinkBlock


class TrainingLinks(NamedTuple):
    """One direction's links over the training pairs, one entry a link, in no order."""

    pair: np.ndarray
    given: np.ndarray
    generated: np.ndarray
    probability: np.ndarray  # from the samples, or 1

    @classmethod
    def of(
        cls, pairs: Pairs, rows: np.ndarray, links: np.ndarray, probability: np.ndarray | None = None
    ) -> "TrainingLinks":
        """From a link or NULL for each target token of `pairs.take(rows)`."""
        lengths = pairs.target.lengths[rows]
        generated = np.arange(len(links)) - np.repeat(lengths.cumsum() - lengths, lengths)
        probability = np.ones(len(links), np.float32) if probability is None else probability
        return cls(*(column[links != NULL] for column in (np.repeat(rows, lengths), links, generated, probability)))

    def block(self, k: int | None, kept: np.ndarray) -> LinkBlock:
        """Source first, over all lines of the input, of which the `kept` ones were trained on."""
        source, target = (self.generated, self.given) if k else (self.given, self.generated)
        return LinkBlock.from_cells(len(kept), kept.nonzero()[0][self.pair], source, target, self.probability)
