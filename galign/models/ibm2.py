"""IBM Model 2, with the relative distortion of (3.21) or with the full table d(i | j, I, J) of (3.18)."""

from typing import Any

import numpy as np

from galign.corpus.sentences import offsets_of
from galign.kernels.interface import DISTORTION_BINS, Absolute, Distortion, Order
from galign.models.counts import SIDES, Arrays, columns, table
from galign.models.ibm import TRACE, IbmModel
from galign.registry import BAYESIAN, SAMPLING, Description

PHI = 1.0


def _phi(inference: str) -> float:
    return PHI if inference in BAYESIAN else TRACE


class RelativeIbm2(IbmModel):
    order_name = "distortion"

    def order(self, k: int, inference: str) -> Order:
        return Distortion(self.backend.zeros(1, DISTORTION_BINS), _phi(inference))


def _shape(I: np.ndarray, J: np.ndarray) -> np.ndarray:
    return I.astype(np.int64) << 16 | J


class AbsoluteIbm2(IbmModel):
    """Saved as a sparse table from a shape, 2¹⁶ I + J, to a cell, j (I + 1) + i with NULL as i = I."""

    shapes: tuple[np.ndarray, ...] = (np.zeros(0, np.int64),) * 2  # for each direction, sorted

    def _starts(self, k: int) -> np.ndarray:
        return offsets_of(((self.shapes[k] >> 16) + 1) * (self.shapes[k] & 0xFFFF))

    def order(self, k: int, inference: str) -> Order:
        starts, shapes = self._starts(k), self.backend.array(np.append(self.shapes[k], 1 << 32))
        return Absolute(shapes, self.backend.array(starts), self.backend.zeros(starts[-1] + 1), _phi(inference))

    def _make_room(self, forward: np.ndarray, reverse: np.ndarray) -> None:
        held = self.arrays()
        self.shapes = np.union1d(self.shapes[0], forward), np.union1d(self.shapes[1], reverse)
        self.directions = [self.empty(k, self.settings["inference"]) for k in (0, 1)]
        super().restore(held)

    def expect_lengths(self, source: np.ndarray, target: np.ndarray) -> None:
        self._make_room(_shape(source, target), _shape(target, source))

    def restore(self, arrays: Arrays) -> None:
        self._make_room(*(arrays.get(f"{side}.positions.given", np.zeros(0, np.int32)) for side in SIDES))
        super().restore(arrays)

    def _order_arrays(self, k: int, order: Any) -> Arrays:
        counts, starts = self.backend.host(order.counts), self._starts(k)
        cells = np.flatnonzero(counts)
        rows = np.searchsorted(starts, cells, "right") - 1
        ids = [self.shapes[k][rows].astype(np.int32), (cells - starts[rows]).astype(np.int32)]
        return table(f"{SIDES[k]}.positions", [*ids, counts[cells]])

    def _add_order(self, k: int, order: Any, arrays: Arrays) -> None:
        if f"{SIDES[k]}.positions.count" in arrays:
            shapes, cells, counts = columns(arrays, f"{SIDES[k]}.positions")
            places = self._starts(k)[np.searchsorted(self.shapes[k], shapes)] + cells
            order.counts[self.backend.array(places)] += self.backend.array(counts)


DESCRIPTION = Description(
    ("gibbs", "em", "vb", "viterbi", "explicit-gibbs"),
    lambda settings: AbsoluteIbm2 if "distortion" in settings else RelativeIbm2,
    "galign.inference.ibm:train",
    options=("distortion",),
    gibbs_options=(*SAMPLING, "init"),
)
