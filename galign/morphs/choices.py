"""The options' values, apart from the numerical code so that `--help` need not load it."""

from typing import Literal

Search = Literal["greedy", "batch", "stochastic"]
Counting = Literal["tokens", "types"]
PASSES = 50
THRESHOLDS = 1, 1_000_000  # the least and the greatest perplexity threshold
