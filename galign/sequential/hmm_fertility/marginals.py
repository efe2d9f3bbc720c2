"""Each link's probability, as the mean of its conditionals over all chains' samples.

A token has the cells 0, ..., I - 1 and NULL. They are uint32, two in each int64 of the sums.
"""

import numpy as np
from numba import int64

from galign.corpus.sentences import Pairs
from galign.intrinsics import fetch_add, item, lowest_bit, prefetch
from galign.jit import inlined, kernel
from galign.kernels.interface import NULL
from galign.kernels.numba.lanes import load
from galign.kernels.numba.vectors import LANES, lane_bits
from galign.sequential.hmm_fertility.across import vectors


class Marginals:
    """The sum in Östling (22) for one part. Chains may add to it side by side."""

    def __init__(self, part: Pairs, terms: int) -> None:
        self.part, self.terms, self.scale = part, terms, float(min(1 << 12, (1 << 31) // terms))
        self.sums = np.zeros(int((part.source.lengths + 1) @ part.target.lengths) // 2 + 1, np.int64)

    def most_probable(self) -> tuple[np.ndarray, np.ndarray]:
        """Each token's link and its probability."""
        links, tops = np.empty(len(self.part.target.words), np.int16), np.empty(len(self.part.target.words), np.float32)
        _most_probable(self.part, self.sums.view(np.uint32), links, tops)
        return links, (tops / np.float32(self.scale * self.terms)).clip(max=1)  # Östling (22)


@inlined
def _add_to_cell(marginals: np.ndarray, cell: int, amount: float) -> None:
    fetch_add(marginals, cell >> 1, int64(amount + 0.5) << 32 * (cell & 1))


@inlined
def add_marginals(marginals: np.ndarray, cell: int, weight: np.ndarray, I: int, null: float, scale: float) -> None:
    """Chains share the cells. Integer sums do not depend on their order, and most amounts round to nothing."""
    for v in range(vectors(I)):
        large = lane_bits(load(weight, v) * scale > 0.5)
        while large:
            i, large = v * LANES + lowest_bit(large), large & large - 1
            _add_to_cell(marginals, cell + i, item(weight, i) * scale)
    _add_to_cell(marginals, cell + I, null * scale)
    prefetch(marginals, cell // 2 + 64)  # an atomic add waits for its line


@kernel
def _most_probable(pairs: Pairs, cells: np.ndarray, links: np.ndarray, tops: np.ndarray) -> None:
    """Each token's largest cell, and its link. Ties go to the lowest position."""
    source, target = pairs
    cell = 0
    for n in range(len(source.offsets) - 1):
        I = source.offsets[n + 1] - source.offsets[n]
        for token in range(target.offsets[n], target.offsets[n + 1]):
            top = 0
            for i in range(I + 1):
                top = max(top, int64(item(cells, cell + i)) << 16 | I - i)
            links[token], tops[token] = I - (top & 0xFFFF) if top & 0xFFFF else NULL, top >> 16
            cell += I + 1
