"""Posteriors when each generated word chooses its position on its own: every order but `Jumps`."""

from typing import NamedTuple

import torch
from torch import Tensor

from galign.kernels.interface import (
    DISTORTION_BINS,
    MAX_DISTORTION,
    NULL,
    UNIT,
    Absolute,
    Diagonal,
    Direction,
    Distortion,
    Fertility,
)
from galign.kernels.torch.batches import Batch
from galign.kernels.torch.lexical import Emissions
from galign.kernels.torch.table import fixed


class Posteriors(NamedTuple):
    words: Tensor  # [B, J, I], p(a_j = i); 0 at padding
    null: Tensor  # [B, J], p(a_j = NULL); 1 at padding
    likelihood: Tensor  # [B], log p(f | e)
    jumps: Tensor | None = None  # [classes, JUMP_BINS] int64, the expected jumps under `Jumps`


def distortion_bins(i: Tensor, j: Tensor, I: Tensor, J: Tensor) -> Tensor:
    """The bin of a link from j to i, both 0-based, or to NULL. The arguments broadcast."""
    r = i + 1 - (j + 1) * I // J  # the r of (3.21)
    return torch.where(i == NULL, DISTORTION_BINS - 1, r.clamp(-MAX_DISTORTION, MAX_DISTORTION) + MAX_DISTORTION)


def cell_links(batch: Batch) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """i, j, I and J, which broadcast to [B, J, I + 1], with NULL in the last column."""
    (_, J, I), device = batch.shape, batch.rows.device
    i, j = torch.arange(1, I + 2, device=device) % (I + 1) - 1, torch.arange(J, device=device)[:, None]
    return i, j, batch.given.length[:, None, None], batch.generated.length[:, None, None]


def _part_of_bin(bins: Tensor, real: Tensor, count: int) -> Tensor:
    """1 / (the real cells of its row that are in the same bin) for each real cell, and 0 for the others."""
    real = real.expand_as(bins).float()
    sizes = real.new_zeros(*bins.shape[:2], count).scatter_add_(2, bins, real)
    return real / sizes.gather(2, bins).clamp(min=1)


def _diagonal(order: Diagonal, batch: Batch) -> tuple[Tensor, Tensor]:
    """[B, J, I], each cell's distance from the diagonal, and q(i | j) given that there is a link."""
    e, f = ((side.positions.float() + order.shift) / side.length[:, None] for side in (batch.given, batch.generated))
    distance = (e[:, None, :] - f[:, :, None]).abs()
    weights = (-order.tension * distance).clamp(min=-60).exp() * batch.given.real[:, None]
    return distance, weights / weights.sum(2, keepdim=True)


def tension_counts(order: Diagonal, batch: Batch, posteriors: Tensor) -> Tensor:
    """[2], see `Diagonal`."""
    distance, prior = _diagonal(order, batch)
    linked, mean = posteriors.sum(2), (prior * distance).sum(2)
    gradient = (linked * mean - (posteriors * distance).sum(2)).sum(1)
    curvature = (linked * ((prior * distance**2).sum(2) - mean**2)).sum(1)
    return fixed(torch.stack([curvature * order.tension + gradient, curvature])).sum(1)


def absolute_cells(order: Absolute, i: Tensor, j: Tensor, I: Tensor, J: Tensor) -> Tensor:
    """Where a link is counted; padding and unknown shapes get the spare last count. The arguments broadcast."""
    shape = torch.searchsorted(order.shapes, I << 16 | J)
    known = (order.shapes[shape] == I << 16 | J) & (i < I) & (j < J)
    return torch.where(known, order.starts[shape] + j * (I + 1) + i % (I + 1), len(order.counts) - 1)


def position_prior(direction: Direction, batch: Batch) -> tuple[Tensor, Tensor]:
    """q(i | j) and q(NULL | j), which broadcast to [B, J, I] and [B, J]."""
    e, own = batch.given, batch.own_links()
    match order := direction.order:
        case Diagonal(_, null):
            prior = (1 - null) * _diagonal(order, batch)[1]
            return prior, prior.new_full((1, 1), null)
        case Fertility(weights):
            words = weights[direction.lexicon.given.classes[:, 0][e.words]] * e.real
            total = words.sum(1, keepdim=True) + weights[-1]
            return (words / total)[:, None], weights[-1] / total  # (5.2)
        case Absolute(_, _, counts, phi):
            i, *rest = cell_links(batch)
            weights = counts[absolute_cells(order, i, *rest)] - (0 if own is None else UNIT * (i == own[:, :, None]))
            weights = (weights.clamp(min=0).float() / UNIT + phi) * (i < e.length[:, None, None])
            prior = weights / weights.sum(2, keepdim=True)  # (3.18)
            return prior[:, :, :-1], prior[:, :, -1]
        case Distortion(counts, phi):
            bins = distortion_bins(*cell_links(batch))
            weights, total = counts[0][bins], counts.sum()
            if own is not None:
                weights = weights - UNIT * (bins == bins.gather(2, own[:, :, None] % bins.shape[2]))
                total = total - UNIT
            # The last factor of (3.21), normalised.
            prior = (weights.float() / UNIT + phi) / (total.float() / UNIT + DISTORTION_BINS * phi)
            each = _part_of_bin(bins[:, :, :-1], e.real[:, None], DISTORTION_BINS)
            return prior[:, :, :-1] * each, prior[:, :, -1]
    uniform = 1 / (e.length[:, None].float() + 1)  # (5.1)
    return uniform[:, :, None], uniform


def position_counts(order: Distortion | Absolute, *links: Tensor) -> tuple[Tensor, Tensor]:
    """The order's counts as a flat view, and the place there of each link (i, j, I, J)."""
    if isinstance(order, Distortion):
        return order.counts[0], distortion_bins(*links)
    return order.counts, absolute_cells(order, *links)


def independent_posteriors(emit: Emissions, prior: Tensor, null_prior: Tensor, real: Tensor) -> Posteriors:
    """p(a_j = i) = t(f_j | e_i) q(i | j) / sum_k t(f_j | e_k) q(k | j). real: [B, J]."""
    weights = emit.words * prior  # (3.6) under Model 1, and (3.21) under Model 2
    null = torch.where(real, emit.null * null_prior, 1).clamp(min=1e-37)
    total = weights.sum(2) + null
    return Posteriors(weights / total[:, :, None], null / total, total.log().sum(1))
