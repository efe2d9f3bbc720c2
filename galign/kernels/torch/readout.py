"""From posteriors to links."""

from typing import NamedTuple

import torch
from torch import Tensor

from galign.kernels.interface import BELOW_ONE, FORWARD, NULL, REVERSE
from galign.kernels.torch.independent import Posteriors


class Rule(NamedTuple):
    """How `Backend.draw` weighs the cells of two directions."""

    threshold: float | None
    partners: int


def mean_posteriors(forward: Posteriors, reverse: Posteriors) -> Tensor:
    """[B, J, I]"""
    return (forward.words + reverse.words.mT) / 2


def link_weights(found: list[Posteriors], rule: Rule) -> Tensor:
    """[B, J, I + 1], what `Backend.draw` draws from; NULL is last. Every row has some mass."""
    if len(found) == 1:
        return torch.cat([found[0].words, found[0].null[:, :, None]], 2)
    if rule.threshold is None:
        agreed = (found[0].words * found[1].words.mT).sqrt()
    else:
        agreed = (mean_posteriors(*found) > rule.threshold).float()
    return torch.cat([agreed, (rule.partners - agreed.sum(2, keepdim=True)).clamp(min=0)], 2)


def spaced_choices(weights: Tensor, uniforms: Tensor, draws: int) -> Tensor:
    """[B, J, draws], the columns where the distribution function passes (k + u) / draws."""
    below = weights.cumsum(2)
    points = ((uniforms[:, :, None] + torch.arange(draws, device=weights.device)) / draws).clamp(max=BELOW_ONE)
    return torch.searchsorted(below, points * below[:, :, -1:], right=True)


def as_links(choices: Tensor, length: Tensor) -> Tensor:
    """A choice past a sentence's last word is NULL."""
    return torch.where(choices < length[:, None, None], choices, NULL).short()


def best_links(found: Posteriors) -> Tensor:
    """[B, J]. Ties go to NULL, then to the lowest position."""
    top, position = found.words.max(2)
    return torch.where(top > found.null, position, NULL)


def hardened(found: Posteriors, links: Tensor) -> Posteriors:
    """All the mass on these links."""
    words = links[:, :, None] == torch.arange(found.words.shape[2], device=links.device)
    return found._replace(words=words.float(), null=(links == NULL).float())


def best_cells(forward: Tensor, reverse: Tensor) -> Tensor:
    """[B, I, J], with the FORWARD and REVERSE bits of `Decoded.best`, from each direction's best links."""
    i, j = (torch.arange(links.shape[1], device=links.device) for links in (reverse, forward))
    return (forward[:, None, :] == i[:, None]) * FORWARD + (reverse[:, :, None] == j) * REVERSE
