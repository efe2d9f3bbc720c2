"""The torch back end with each hot step handed to a kernel, under the eye of the self-check."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from galign.errors import GalignError
from galign.kernels.interface import UNIT, Decoded, Diagonal, Direction, Distortion, Jumps, Scorer, Uniform
from galign.kernels.torch.backend import TorchBackend
from galign.kernels.torch.batches import Batch, TorchChunk
from galign.kernels.torch.chain import state_classes
from galign.kernels.torch.independent import Posteriors
from galign.kernels.torch.lexical import Emissions
from galign.kernels.triton import chain, draw, independent, lexical
from galign.kernels.triton.check import Result, SelfCheck, close, same_draws
from galign.kernels.triton.launch import tile
from galign.kernels.triton.table import DirectoryCounts


def _same_posteriors(actual: Posteriors, expected: Posteriors) -> bool:
    tolerances = 1e-5, 1e-4, 1e-3, 1e-4 * UNIT  # a chain's NULL posterior is 1 minus a sum, and counts are rounded
    return all(map(close, actual, expected, tolerances))


class TritonBackend(TorchBackend):
    def __init__(self, device: str) -> None:
        super().__init__(device)
        self.check = SelfCheck(self.place, self._distrust)
        self.name = "triton"

    def _distrust(self, suspect: bool) -> None:
        self.name, self.suspect = "torch", suspect

    def pair_counts(self, levels: int, given: int, generated: int) -> DirectoryCounts:
        return DirectoryCounts(levels, given, generated, self.check)

    def _for_output(self, step: Callable[..., Result], *arguments: Any) -> Result:
        """Training can start again, but results that have been handed out cannot be called back."""
        before, result = self.suspect, step(*arguments)
        if self.suspect and not before:
            raise GalignError(f"{self.check.fault}, so earlier results may be wrong. Run again with --backend torch.")
        return result

    def decode(self, chunk: TorchChunk, scorer: Scorer, threshold: float | None) -> Decoded:
        return self._for_output(super().decode, chunk, scorer, threshold)

    def likelihoods(self, chunk: TorchChunk, scorer: Scorer) -> np.ndarray:
        return self._for_output(super().likelihoods, chunk, scorer)

    def _emissions(self, scorer: Scorer, batch: Batch, own: Tensor | None) -> list[Emissions]:
        variant = "lexical", scorer.shared, scorer.reverse is None, own is None
        fast, plain = (functools.partial(step, scorer, batch, own) for step in (lexical.emissions, super()._emissions))
        return plain() if scorer.forward.lexicon.prior.variational else self.check.run(variant, fast, plain, close)

    def _weigh(
        self, emit: Emissions, direction: Direction, batch: Batch, own: Tensor | None, with_jumps: bool
    ) -> Posteriors:
        plain = functools.partial(super()._weigh, emit, direction, batch, own, with_jumps)
        order, I = direction.order, emit.words.shape[2]
        if isinstance(order, Jumps) and tile(I + 1) in chain.SHAPES:
            classes = state_classes(direction, batch)
            fast = functools.partial(chain.chain_posteriors, emit, order, classes, batch, with_jumps)
            return self.check.run(("chain", tile(I + 1), with_jumps), fast, plain, _same_posteriors)
        if isinstance(order, Uniform | Diagonal | Distortion) and I <= independent.CELLS:
            fast = functools.partial(independent.independent_posteriors, emit, order, batch, own)
            return self.check.run(
                ("position", tile(I), type(order).__name__, own is None), fast, plain, _same_posteriors
            )
        return plain()

    def _uniforms(self, tokens: int, draws: int, generator: torch.Generator | None) -> Tensor:
        """One for each token of the chunk, so that the size of a batch does not change a draw."""
        return torch.rand(tokens, dtype=torch.float32, device=self.place, generator=generator)

    def _choose(
        self, found: list[Posteriors], batch: Batch, uniforms: Tensor, draws: int, threshold: float | None
    ) -> Tensor:
        I, arguments = found[0].words.shape[2], (found, batch, uniforms, draws, threshold)
        fast, plain = (functools.partial(step, *arguments) for step in (draw.choose, super()._choose))
        if I > independent.CELLS:
            return plain()
        agree = functools.partial(same_draws, length=batch.given.length)
        return self.check.run(("draw", tile(I), draw.rule(found, threshold)), fast, plain, agree)
