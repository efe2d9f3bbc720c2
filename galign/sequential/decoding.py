"""Gathering the links that a sequential model's kernel chooses from the posteriors of its two directions."""

from collections.abc import Callable

import numpy as np

from galign.corpus.sentences import Pairs, offsets_of, take_runs
from galign.jit import inlined
from galign.kernels.interface import FORWARD, REVERSE, Decoded


@inlined
def offer_link(out: Decoded, at: int, i: int, j: int, mean: float, best: tuple[bool, bool], threshold: float) -> int:
    """Write the link at `at` if it is chosen, and return 1 if so. `best`: whether each direction's best link is this.

    A negative threshold chooses the best links.
    """
    bits = best[0] * FORWARD + best[1] * REVERSE
    if not (bits > 0 if threshold < 0 else mean > threshold):
        return 0
    out.source[at], out.target[at], out.probability[at], out.best[at] = i, j, min(mean, 1), bits
    return 1


def gathered(pairs: Pairs, threshold: float | None, fill: Callable[[float, np.ndarray, Decoded], None]) -> Decoded:
    """`fill(threshold, found, out)` gives pair n `found[n]` links by `offer_link`, from `out.offsets[n]` on."""
    I, J = pairs.source.lengths, pairs.target.lengths
    # Mean posteriors sum to at most (I + J) / 2, which bounds how many can pass.
    starts = offsets_of(I + J if threshold is None else np.minimum(I * J, (I + J) // max(2 * threshold, 1e-9) + 1))
    out = Decoded(starts, *(np.empty(starts[-1], dtype) for dtype in (np.int32, np.int32, np.float32, np.int32)))
    found = np.zeros(pairs.size, np.int64)
    fill(-1.0 if threshold is None else float(threshold), found, out)
    offsets = offsets_of(found)
    return Decoded(offsets, *(take_runs(column, starts[:-1], offsets) for column in out[1:]))
