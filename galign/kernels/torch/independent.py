"""Posteriors when each generated word chooses its position on its own: `Uniform`, `Diagonal` and `Distortion`."""

from typing import NamedTuple

import torch
from torch import Tensor

from galign.kernels.interface import DISTORTION_BINS, MAX_DISTORTION, NULL, UNIT, Diagonal, Distortion, Uniform
from galign.kernels.torch.batches import Batch, Padded
from galign.kernels.torch.lexical import Emissions


class Posteriors(NamedTuple):
    words: Tensor  # [B, J, I], p(a_j = i); 0 at padding
    null: Tensor  # [B, J], p(a_j = NULL); 1 at padding
    likelihood: Tensor  # [B], log p(f | e)
    jumps: Tensor | None = None  # [B, I + 1, JUMP_BINS] int64, the expected jumps from each state of a chain


def distortion_bins(i: Tensor, j: Tensor, I: Tensor, J: Tensor) -> Tensor:
    """The bin of a link from j to i, both 0-based, or to NULL. The arguments broadcast."""
    r = i + 1 - (j + 1) * I // J
    return torch.where(i == NULL, DISTORTION_BINS - 1, r.clamp(-MAX_DISTORTION, MAX_DISTORTION) + MAX_DISTORTION)


def cell_bins(batch: Batch) -> Tensor:
    """[B, J, I + 1], with NULL in the last column."""
    I, J, device = batch.given.words.shape[1], batch.generated.words.shape[1], batch.rows.device
    i, j = torch.arange(1, I + 2, device=device) % (I + 1) - 1, torch.arange(J, device=device)[:, None]
    return distortion_bins(i, j, batch.given.length[:, None, None], batch.generated.length[:, None, None])


def shared_in_bins(bins: Tensor, real: Tensor, count: int) -> Tensor:
    """1 / (the real cells of its row that are in the same bin) for each real cell, and 0 for the others."""
    real = real.expand_as(bins).float()
    sizes = real.new_zeros(*bins.shape[:2], count).scatter_add_(2, bins, real)
    return real / sizes.gather(2, bins).clamp(min=1)


def _relative(side: Padded) -> Tensor:
    return (torch.arange(side.words.shape[1], device=side.words.device).float() + 0.5) / side.length[:, None]


def position_prior(order: Uniform | Diagonal | Distortion, batch: Batch, own: Tensor | None) -> tuple[Tensor, Tensor]:
    """q(i | j) and q(NULL | j), which broadcast to [B, J, I] and [B, J]."""
    e, f = batch.given, batch.generated
    match order:
        case Uniform():
            uniform = 1 / (e.length[:, None].float() + 1)
            return uniform[:, :, None], uniform
        case Diagonal(tension, null):
            weights = (-tension * (_relative(e)[:, None, :] - _relative(f)[:, :, None]).abs()).exp() * e.real[:, None]
            total = weights.sum(2, keepdim=True).clamp(min=1e-37)
            return (1 - null) * weights / total, weights.new_full((1, 1), null)
        case Distortion(counts, phi):
            bins = cell_bins(batch)
            weights, total = counts[0][bins], counts.sum()
            if own is not None:
                weights = weights - UNIT * (bins == bins.gather(2, own[:, :, None] % bins.shape[2]))
                total = total - UNIT
            prior = (weights.float() / UNIT + phi) / (total.float() / UNIT + DISTORTION_BINS * phi)
            return prior[:, :, :-1] * shared_in_bins(bins[:, :, :-1], e.real[:, None], DISTORTION_BINS), prior[:, :, -1]


def independent_posteriors(emit: Emissions, prior: Tensor, null_prior: Tensor, real: Tensor) -> Posteriors:
    """p(a_j = i) = t(f_j | e_i) q(i | j) / sum_k t(f_j | e_k) q(k | j). real: [B, J]."""
    weights, null = emit.words * prior, torch.where(real, emit.null * null_prior, 1).clamp(min=1e-37)
    total = weights.sum(2) + null
    return Posteriors(weights / total[:, :, None], null / total, total.log().sum(1))
