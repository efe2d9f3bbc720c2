"""How much work the default model's sampler does, by the size of the corpus and the effort that was asked for."""

import math
from typing import NamedTuple

import numpy as np

from galign.models.joint_constants import SMALL_TOKENS
from galign.options import THRESHOLD, Effort


class Sweep(NamedTuple):
    chunks: int  # it visits the first so many
    draws: int = 1
    soft: bool = False
    threshold: float | None = None
    sample: bool = False  # `--write-samples` writes the links after it
    repeats: int = 0  # then it visits so many more, which hold the pairs that repeat others

    def order(self, rng: np.random.Generator) -> np.ndarray:
        return np.concatenate([rng.permutation(self.chunks), self.chunks + np.arange(self.repeats)])


class Plan(NamedTuple):
    """Drawing single links from the start freezes the chain. A soft sweep spreads each token over many."""

    warm_tokens: float  # the soft sweeps see this much, so their memory does not grow with the corpus
    soft: float  # sweeps
    soft_draws: float
    warm: float  # sampled sweeps on that sample, so that the rest meets a model that has learnt word order
    sampled: float  # sweeps on all the text; a fraction visits so much of it
    draws: float
    read_out_draws: float = 1

    def sweeps(self, warm: int, chunks: int, iterations: int | None, repeats: int = 0) -> list[Sweep]:
        """For so many chunks in the warm sample and in all the distinct text.

        A pair's copy would confirm whatever links the pair drew first, so copies are only counted, at the very end.
        """
        soft_draws, draws = (2 ** round(math.log2(each)) for each in (self.soft_draws, self.draws))  # they divide UNIT
        whole, part = divmod(iterations or self.sampled, 1)
        partly = warm + round(part * (chunks - warm))
        sweeps = [
            *[Sweep(warm, soft_draws, soft=True)] * round(self.soft),
            *[Sweep(warm, draws)] * round(self.warm),
            *[Sweep(chunks, draws, sample=True)] * int(whole),
            *[Sweep(partly, draws)] * (partly > warm),
        ]
        if not whole:
            sweeps[-1] = sweeps[-1]._replace(sample=True)
        return [*sweeps, Sweep(chunks, round(self.read_out_draws), threshold=THRESHOLD, repeats=repeats)]


# A plan for each size. The largest has a larger warm sample, because by then that is a small part of the time.
_SIZES = SMALL_TOKENS, 3_000_000, 30_000_000
_TOKENS_PER_WORD = 80
_PLANS = {
    "fast": (Plan(500_000, 2, 32, 0, 1, 4), Plan(250_000, 2, 16, 2, 0, 1), Plan(1_000_000, 2, 16, 2, 0, 1)),
    "normal": (Plan(500_000, 4, 64, 0, 2, 4), Plan(250_000, 2, 16, 2, 0.6, 1), Plan(1_000_000, 2, 16, 2, 0.4, 1)),
    "best": (Plan(1_000_000, 5, 64, 0, 4, 4), Plan(500_000, 4, 64, 4, 3, 4), Plan(1_000_000, 4, 64, 4, 3, 4)),
}


def plan_for(tokens: int, words: int, effort: Effort) -> Plan:
    """A corpus of rare words settles as slowly as a smaller one."""
    size = tokens * min(tokens / max(words, 1) / _TOKENS_PER_WORD, 1)
    between = Plan(*(float(np.interp(size, _SIZES, field)) for field in zip(*_PLANS[effort], strict=True)))
    return between._replace(warm=max(between.warm, tokens > between.warm_tokens))
