"""What a training run has around it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from galign.progress import Progress
from galign.runtime.checkpoint import Checkpoint
from galign.runtime.ranks import Ranks


class Observer:
    """What a trainer tells of each sweep. All is offered as functions, so that unwatched training pays nothing.

    k is the direction: 0 forward, 1 reverse, None for links that serve both. Links are `TrainingLinks`.
    """

    needs_every_line = False

    def begin(self, kept: np.ndarray) -> None:
        """`kept` [lines] tells which lines are the training pairs."""

    def sweep(self, stage: str, k: int | None, likelihood: Callable[[], float], links: Callable[[], Any]) -> None:
        """A sweep has ended. `likelihood` is the log-likelihood of the corpus, and `links` are the current ones."""

    def sample(self, k: int | None, links: Callable[[], Any]) -> None:
        """The chain's current state is one of its samples."""


class Job(NamedTuple):
    progress: Progress = Progress()
    ranks: Ranks = Ranks()
    checkpoint: Checkpoint = Checkpoint()
    observer: Observer = Observer()
