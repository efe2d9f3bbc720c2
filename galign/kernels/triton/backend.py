"""The torch back end with each hot step handed to a kernel, under the eye of the self-check."""

import functools
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from galign.errors import GalignError
from galign.kernels.interface import NULL, UNIT, Absolute, Decoded, Direction, Fertility, Jumps, Lexicon, Peaks, Scorer
from galign.kernels.torch.backend import TorchBackend
from galign.kernels.torch.batches import Batch, TorchChunk
from galign.kernels.torch.independent import Posteriors
from galign.kernels.torch.lexical import Emissions, Evidence
from galign.kernels.torch.readout import Rule
from galign.kernels.torch.updates import Linked, Tallies
from galign.kernels.triton import draw, forward_backward, independent, joins, lexical, updates
from galign.kernels.triton.check import Result, SelfCheck, close, equal, same_draws
from galign.kernels.triton.fallbacks import Fallbacks
from galign.kernels.triton.table import DirectoryCounts

# Torch takes a Python step for each generated word and many bytes for each cell, so it checks only so many words.
CHECKED_WORDS = 256
_WITHOUT_KERNEL = {Fertility: "expected fertility", Absolute: "absolute distortion"}


def _same_posteriors(actual: Posteriors, expected: Posteriors) -> bool:
    tolerances = 1e-5, 1e-4, 1e-3, 1e-4 * UNIT  # NULL's posterior may be 1 minus a sum, and counts are rounded
    return all(map(close, actual, expected, tolerances))


def _is_long(batch: Batch) -> bool:
    return batch.generated.width > CHECKED_WORDS


def _first_words(values: Tensor) -> Tensor:
    """Of [B, J, ...]."""
    return values[:, :CHECKED_WORDS]


class TritonBackend(TorchBackend):
    def __init__(self, device: str) -> None:
        super().__init__(device)
        self.check, self.fallbacks = SelfCheck(self.place, self._distrust), Fallbacks()
        self.name = "triton"

    def summary(self) -> str:
        return self.fallbacks.summary()

    def _distrust(self, suspect: bool) -> None:
        self.name, self.suspect = "torch", suspect
        self.fallbacks.add(0, self._fault())

    def _fault(self) -> str | None:
        return self.check.fault and self.check.fault[0].lower() + self.check.fault[1:]

    def pair_counts(self, levels: int, given: int, generated: int) -> DirectoryCounts:
        return DirectoryCounts(levels, given, generated, self.check)

    def _for_output(self, step: Callable[..., Result], *arguments: Any) -> Result:
        """Training can start again, but results that have been handed out cannot be called back.

        The block that finds the fault fails, and so does every block of another thread that was under way.
        """
        before = self.suspect
        try:
            result = step(*arguments)
        except RuntimeError:  # a launch that fails on the device shows only at the next wait
            self.check.require_device("A kernel failed")
            raise
        if self.suspect and not before:
            raise GalignError(f"{self.check.fault}, so earlier results may be wrong. Run again with --backend torch.")
        return result

    def decode(self, chunk: TorchChunk, scorer: Scorer, threshold: float | None) -> Decoded:
        return self._for_output(super().decode, chunk, scorer, threshold)

    def peaks(self, chunk: TorchChunk, scorer: Scorer) -> tuple[Peaks, Peaks]:
        return self._for_output(super().peaks, chunk, scorer)

    def likelihoods(self, chunk: TorchChunk, scorer: Scorer) -> np.ndarray:
        return self._for_output(super().likelihoods, chunk, scorer)

    def _counted(self, result: Result, batch: Batch, reason: str | None = None) -> Result:
        self.fallbacks.add(batch.cells, reason or self._fault())
        return result

    def _emissions(self, scorer: Scorer, batch: Batch) -> list[Emissions]:
        if scorer.forward.lexicon.prior.variational:
            return self._counted(super()._emissions(scorer, batch), batch, "variational Bayes")

        def shortened(step: Callable[..., list[Emissions]]) -> list[Emissions]:
            return step(scorer, batch.cut(CHECKED_WORDS))

        variant = (
            "lexical",
            len(scorer.forward.lexicon.totals),
            scorer.shared,
            scorer.reverse is None,
            batch.own is None,
        )
        twins, rehearsal = (lexical.emissions, super()._emissions), shortened if _is_long(batch) else None
        return self._counted(self.check.run(variant, *twins, (scorer, batch), close, rehearsal), batch)

    def _weigh(
        self, emit: Emissions, evidence: Evidence | None, direction: Direction, batch: Batch, with_jumps: bool
    ) -> Posteriors:
        arguments, order, I = (emit, evidence, direction, batch, with_jumps), direction.order, batch.given.width
        if isinstance(order, Fertility | Absolute):
            return self._counted(super()._weigh(*arguments), batch, _WITHOUT_KERNEL[type(order)])

        def shortened(step: Callable[..., Posteriors]) -> Posteriors:
            other = evidence and evidence._replace(posteriors=_first_words(evidence.posteriors.mT).mT)
            return step(Emissions(*map(_first_words, emit)), other, direction, batch.cut(CHECKED_WORDS), with_jumps)

        variant: tuple[Hashable, ...]
        if isinstance(order, Jumps):
            fast = forward_backward.jump_posteriors
            variant = "forward-backward", forward_backward.tile(I), evidence is None, with_jumps
        else:
            fast, variant = independent.independent_posteriors, ("position", type(order).__name__, batch.own is None)
        rehearsal = shortened if _is_long(batch) else None
        return self._counted(
            self.check.run(variant, fast, super()._weigh, arguments, _same_posteriors, rehearsal), batch
        )

    def _join(self, forward: Tensor, reverse: Tensor, rate: float, final: bool) -> tuple[Tensor, Tensor]:
        agree = functools.partial(close, atol=1e-6)
        return self.check.run(("join", final), joins.joined, super()._join, (forward, reverse, rate, final), agree)

    def _best_path(self, batch: Batch, direction: Direction, order: Jumps) -> Tensor:
        return self._counted(super()._best_path(batch, direction, order), batch, "Viterbi paths")

    def _uniforms(self, tokens: int, draws: int, generator: torch.Generator | None) -> Tensor:
        """One for each token of the chunk, so that the size of a batch does not change a draw."""
        return torch.rand(tokens, dtype=torch.float32, device=self.place, generator=generator)

    def _choose(self, links: Tensor, found: list[Posteriors], batch: Batch, uniforms: Tensor, rule: Rule) -> None:
        short = batch.cut(min(batch.generated.width, CHECKED_WORDS))

        def on_a_copy(step: Callable[..., None]) -> Tensor:
            forward = found[0]._replace(words=_first_words(found[0].words), null=_first_words(found[0].null))
            reverse = [other._replace(words=_first_words(other.words.mT).mT) for other in found[1:]]
            step(copy := torch.full_like(links, NULL - 1), [forward, *reverse], short, uniforms, rule)
            return copy[short.generated.tokens].where(short.generated.real[:, :, None], NULL)

        variant, arguments = ("draw", draw.rule_name(found, rule)), (links, found, batch, uniforms, rule)
        agree = functools.partial(same_draws, given=batch.given)
        self._counted(self.check.run(variant, draw.choose, super()._choose, arguments, agree, on_a_copy), batch)

    def _tally_links(self, chunk: TorchChunk, lexicon: Lexicon, links: Tensor, weight: int, sign: int) -> Tallies:
        variant, arguments = ("tally", len(lexicon.totals)), (chunk, lexicon, links, weight, sign)
        return self.check.run(variant, updates.tally_links, super()._tally_links, arguments, equal)

    def _count_words(self, lexicon: Lexicon, given: Linked, generated: Linked, sign: int) -> None:
        def on_a_copy(step: Callable[..., None]) -> tuple[Tensor, Tensor]:
            copy = lexicon._replace(totals=lexicon.totals.clone(), unlinked=lexicon.unlinked.clone())
            step(copy, given, generated, sign)
            return copy.totals, copy.unlinked

        variant, arguments = ("word count", len(lexicon.totals)), (lexicon, given, generated, sign)
        self.check.run(variant, updates.count_words, super()._count_words, arguments, equal, on_a_copy)
