"""The small network that weighs a pair's evidence. It treats source and target alike.

Each token passes through one layer. A side's vector is the mean and the log of the sum of its tokens' units, with its
sentence's features. Three more layers take one side's vector followed by the other's, and give the log odds that the
first side has each of the `FAULTS` rather than none.
"""

import functools
import json
from collections.abc import Sequence
from importlib import resources
from typing import NamedTuple

import numpy as np

from galign.filtering.evidence import Side, sums
from galign.jit import kernel

SHIPPED = "weights.json"
FAULTS = ("mismatch", "partial", "language", "copy")
_TILE = 256  # columns, whose inputs stay in the cache


@kernel
def _multiply(weights: np.ndarray, bias: np.ndarray, inputs: np.ndarray, out: np.ndarray) -> None:
    """BLAS would start threads of its own, and round a column by where it stands."""
    size = inputs.shape[1]
    for start in range(0, size, _TILE):
        for unit in range(len(bias)):
            tile = out[unit, start : start + _TILE]
            tile[:] = bias[unit]
            for k in range(len(inputs)):
                weight, row = weights[unit, k], inputs[k, start : start + _TILE]
                for n in range(len(tile)):
                    tile[n] += weight * row[n]


class Layer(NamedTuple):
    weights: np.ndarray  # [units, inputs] float32
    bias: np.ndarray  # [units] float32

    def __call__(self, inputs: np.ndarray) -> np.ndarray:
        """From [inputs, n] to [units, n]."""
        _multiply(*self, inputs, out := np.empty((len(self.bias), inputs.shape[1]), np.float32))
        return out


@functools.cache
def shipped() -> list[Layer]:
    """`python -m bench.filter_weights` makes them."""
    saved = json.loads(resources.files("galign.filtering").joinpath(SHIPPED).read_bytes())["layers"]
    return [Layer(*(np.array(values, np.float32) for values in layer)) for layer in saved]


def log_odds(layers: Sequence[Layer], sides: Sequence[Side]) -> np.ndarray:
    """[FAULTS, pairs]: of each fault, on either side, against none."""
    of_tokens, *hidden, last = layers
    vectors, found = [], []
    for side in sides:
        units = sums(of_tokens(side.tokens).clip(min=0), side.offsets)
        vectors.append(
            np.concatenate([units / np.diff(side.offsets).astype(np.float32), np.log1p(units), side.sentences])
        )
    for units in np.concatenate(vectors), np.concatenate(vectors[::-1]):
        for layer in hidden:
            units = layer(units).clip(min=0)
        found.append(last(units))
    return np.logaddexp(*found)
