"""What a trainer tells of each sweep. Everything is offered as a function, so that unwatched training pays nothing."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Pairs
from galign.kernels.interface import NULL
from galign.links.block import LinkBlock


class ChainLinks(NamedTuple):
    """One direction's links over the training pairs, one entry a link, in no order."""

    pair: np.ndarray
    given: np.ndarray
    generated: np.ndarray
    share: np.ndarray  # of the samples

    @classmethod
    def of(cls, pairs: Pairs, rows: np.ndarray, links: np.ndarray, share: np.ndarray | None = None) -> "ChainLinks":
        """From a link or NULL for each target token of `pairs.take(rows)`."""
        lengths = pairs.target.lengths[rows]
        generated = np.arange(len(links)) - np.repeat(lengths.cumsum() - lengths, lengths)
        share = np.ones(len(links), np.float32) if share is None else share
        return cls(*(column[links != NULL] for column in (np.repeat(rows, lengths), links, generated, share)))

    def block(self, k: int | None, kept: np.ndarray) -> LinkBlock:
        """Source first, over all lines of the input, of which the `kept` ones were trained on."""
        source, target = (self.generated, self.given) if k else (self.given, self.generated)
        return LinkBlock.from_cells(len(kept), kept.nonzero()[0][self.pair], source, target, self.share)


class Observer:
    """k is the direction: 0 forward, 1 reverse, None for links that serve both."""

    needs_every_line = False

    def begin(self, kept: np.ndarray) -> None:
        """`kept` [lines] tells which lines are the training pairs."""

    def sweep(
        self, stage: str, k: int | None, likelihood: Callable[[], float], links: Callable[[], ChainLinks]
    ) -> None:
        """A sweep has ended. `likelihood` is the log-likelihood of the corpus, and `links` are the current ones."""

    def sample(self, k: int | None, links: Callable[[], ChainLinks]) -> None:
        """The chain's current state is one of its samples."""
