"""What `galign fit` and `galign align` settle before any work."""

import logging
import warnings
from typing import TYPE_CHECKING

from galign.errors import GalignWarning

if TYPE_CHECKING:
    from galign.runtime.job import Job


def start_job(device: str, checkpoint: str | None) -> tuple["Job", str]:
    """The job that this process is part of, and its own device. Under torchrun only rank 0 speaks, but for errors."""
    from galign.runtime.checkpoint import Checkpoint
    from galign.runtime.job import Job
    from galign.runtime.ranks import Cluster, Ranks, launched, own_device

    ranks = Cluster() if launched() else Ranks()
    if ranks.rank:
        logging.getLogger("galign").setLevel(logging.ERROR)
        warnings.filterwarnings("ignore", "(?!.*Triton)", GalignWarning)
    return Job(ranks=ranks, checkpoint=Checkpoint(checkpoint, ranks)), own_device(device) if launched() else device


def result_paths(paths: list[str | None], job: "Job") -> list[str | None]:
    """Only rank 0 writes."""
    return [] if job.ranks.rank else paths
