"""The sweeps that a checkpoint has left to do."""

import logging
from collections.abc import Iterator, Sequence

from galign.progress import Progress

log = logging.getLogger("galign")


def sweeps_left(titles: Sequence[str], done: int, pairs: int, progress: Progress) -> Iterator[int]:
    """The numbers, from 1, of the sweeps after the first `done`. Each visits so many pairs.

    `titles` has one for each sweep. A stage of `progress` starts wherever they change, and the caller advances it.
    """
    if done:
        log.info(f"Going on from the checkpoint, after sweep {done} of {len(titles)}.")
    for n in range(done, len(titles)):
        if n == done or titles[n] != titles[n - 1]:
            progress.start(titles[n], titles[n:].count(titles[n]) * pairs)
        yield n + 1
