"""Links of many sentence pairs as flat arrays."""

from typing import NamedTuple

import numpy as np


class LinkBlock(NamedTuple):
    """Line n has the links `offsets[n]:offsets[n + 1]`, 0-based, sorted by (source, target), without repeats."""

    offsets: np.ndarray  # [lines + 1] int64, starting at 0
    source: np.ndarray  # [links] int32
    target: np.ndarray  # [links] int32
    probability: np.ndarray  # [links] float32; 1 where a file gives none

    @property
    def lines(self) -> int:
        return len(self.offsets) - 1
