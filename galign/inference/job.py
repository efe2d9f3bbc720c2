"""What a training run has around it."""

from typing import NamedTuple

from galign.inference.checkpoint import Checkpoint
from galign.inference.observer import Observer
from galign.inference.ranks import Ranks
from galign.progress import Progress


class Job(NamedTuple):
    progress: Progress = Progress()
    ranks: Ranks = Ranks()
    checkpoint: Checkpoint = Checkpoint()
    observer: Observer = Observer()
