"""Where the two sides' lengths stop going together. It is the one sign of lost lines that costs next to nothing."""

import math

import numpy as np

from galign.corpus.bitext import Block
from galign.corpus.lines import line_starts
from galign.jit import kernel

_WINDOW = 200  # lines over which the sides' lengths are compared
_LEAST_SPREAD = 0.25  # of log lengths; text that is sorted by length says nothing
_OUT_OF_STEP = 0.3  # a correlation; translations reach 0.7 to 0.95


@kernel
def _correlate(source: np.ndarray, target: np.ndarray, out: np.ndarray) -> None:
    """`source` and `target` are where the lines start."""
    for window in range(len(out)):
        e = f = ee = ff = ef = 0.0
        for n in range(window * _WINDOW, (window + 1) * _WINDOW):
            x, y = math.log(source[n + 1] - source[n] + 5), math.log(target[n + 1] - target[n] + 5)
            e, f, ee, ff, ef = e + x, f + y, ee + x * x, ff + y * y, ef + x * y
        ee, ff, ef = ee - e * e / _WINDOW, ff - f * f / _WINDOW, ef - e * f / _WINDOW
        out[window] = ef / math.sqrt(ee * ff) if min(ee, ff) > _WINDOW * _LEAST_SPREAD**2 else math.nan


def length_correlations(block: Block) -> np.ndarray:
    """Between the sides' log lengths, in each window of lines; NaN where the lengths vary too little to tell."""
    _correlate(line_starts(block.source), line_starts(block.target), found := np.empty(block.lines // _WINDOW))
    return found


class Rhythm:
    """Follows a corpus block by block."""

    def __init__(self) -> None:
        self.lost_at: int | None = None  # the line, from 0, with which two bad windows in a row begin
        self._bad_run = self._run_start = 0

    def follow(self, start: int, correlations: np.ndarray) -> None:
        for window, correlation in enumerate(correlations.tolist()):
            if math.isnan(correlation):
                continue
            if not self._bad_run:
                self._run_start = start + window * _WINDOW
            self._bad_run = self._bad_run + 1 if correlation < _OUT_OF_STEP else 0
            if self._bad_run >= 2 and self.lost_at is None:
                self.lost_at = self._run_start
