"""The HMM of Vogel, Ney and Tillmann (1996), with the NULL states of Och and Ney (2003)."""

import numpy as np

from galign.kernels.interface import JUMP_BINS, UNIT, Array, Direction, Jumps, Order
from galign.models.ibm import IbmModel
from galign.registry import Description

NULL_PROBABILITY = 0.2
SMOOTHING = 0.2  # the weight of equal jumps beside the learnt ones


def jump_weights(counts: Array) -> Array:
    jumps = counts / UNIT + 1
    return (1 - SMOOTHING) * jumps / jumps.sum() + SMOOTHING / JUMP_BINS


class HmmModel(IbmModel):
    order_name = "moves"
    warm_up = 5

    def order(self, k: int, inference: str) -> Order:
        equal = self.backend.array(np.ones((1, JUMP_BINS), np.float32))
        return Jumps(equal, NULL_PROBABILITY, viterbi=True, counts=self.backend.zeros(1, JUMP_BINS))

    def settled(self, k: int, direction: Direction) -> Direction:
        order = direction.order
        assert isinstance(order, Jumps)
        return direction._replace(order=order._replace(weights=jump_weights(self.backend.floats(order.counts))))


DESCRIPTION = Description(("em", "vb", "viterbi"), lambda settings: HmmModel, "galign.inference.ibm:train")
