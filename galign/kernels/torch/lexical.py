"""From a batch's word ids to t(f | e): see `Lexicon` for the formula."""

from typing import NamedTuple, cast

import torch
from torch import Tensor

from galign.kernels.interface import LEAST_VARIATIONAL, NULL, UNIT, Agreement, Lexicon, Scorer
from galign.kernels.torch.batches import Batch
from galign.kernels.torch.table import TensorCounts


class Emissions(NamedTuple):
    words: Tensor  # [B, J, I], t(f_j | e_i); 0 at padding
    null: Tensor  # [B, J], t(f_j | NULL); 1 at padding


class Evidence(NamedTuple):
    """What the other direction says of each link."""

    posteriors: Tensor  # [B, I, J]
    agreement: Agreement


def with_evidence(emit: Emissions, evidence: Evidence | None) -> Emissions:
    if evidence is None:
        return emit
    floor, null = evidence.agreement
    return Emissions(emit.words * (evidence.posteriors.mT + floor), emit.null * null)


def table_of(lexicon: Lexicon) -> TensorCounts:
    return cast(TensorCounts, lexicon.pairs)


def cell_keys(lexicon: Lexicon, batch: Batch, level: int) -> Tensor:
    """[B, J, I]"""
    given = lexicon.given.classes[:, level][batch.given.words]
    generated = lexicon.generated.classes[:, level][batch.generated.words]
    return table_of(lexicon).key(level, given[:, None, :], generated[:, :, None])


def _bits(signatures: Tensor) -> Tensor:
    """[..., words] int32 as [..., 32 words] zeros and ones."""
    shifts = torch.arange(32, dtype=torch.int32, device=signatures.device)
    return (signatures[..., None] >> shifts & 1).flatten(-2).float()


def _alike(lexicon: Lexicon, batch: Batch) -> Tensor:
    e, f = _bits(lexicon.given.signature[batch.given.words]), _bits(lexicon.generated.signature[batch.generated.words])
    dice = 2 * (f @ e.mT) / (f.sum(2)[:, :, None] + e.sum(2)[:, None, :])
    least = lexicon.prior.least_dice
    return lexicon.prior.spelling * ((dice - least).clamp(min=0) / (1 - least)) ** 2


def _look_up(lexicon: Lexicon, batch: Batch) -> list[Tensor]:
    """n(e, f) at each level, then the spelling term of the base measure; all [B, J, I]."""
    table = table_of(lexicon)
    found = [table.values[table.slots(cell_keys(lexicon, batch, k))].float() / UNIT for k in range(table.levels)]
    return [*found, _alike(lexicon, batch) if lexicon.prior.spelling else torch.zeros_like(found[0])]


def _variational(counts: Tensor, totals: Tensor) -> Tensor:
    weights = counts.digamma().exp()
    return torch.where(weights > LEAST_VARIATIONAL, weights / totals.digamma().exp(), 0).clamp(min=LEAST_VARIATIONAL)


def _null_emissions(lexicon: Lexicon, batch: Batch, own: Tensor | None) -> Tensor:
    words, mass = batch.generated.words, lexicon.prior.null_alpha
    taken = 0 if own is None else (own == NULL) * UNIT
    unlinked, total = lexicon.unlinked[lexicon.generated.classes[:, -1][words]] - taken, lexicon.unlinked[-1] - taken
    unlinked = (unlinked.float() / UNIT - lexicon.prior.discount).clamp(min=0)
    if lexicon.prior.variational:
        return _variational(unlinked + lexicon.prior.variational, total.float() / UNIT + mass)
    return (unlinked + mass * lexicon.generated.base[words]) / (total.float() / UNIT + mass)  # (3.10) for NULL


def _own_words(batch: Batch, own: Tensor) -> Tensor:
    """[B, J], the word that each token's own link goes to, or -1."""
    return torch.where(own == NULL, -1, batch.given.words.gather(1, own.clamp(min=0)))


def _backed_off(lexicon: Lexicon, batch: Batch, found: list[Tensor]) -> Emissions:
    e, f, own, prior = batch.given.words, batch.generated.words, batch.own_links(), lexicon.prior
    alpha, floor, discount, theta = prior.alpha, prior.floor, prior.discount, prior.variational
    # A repeated word loses the link at each of its positions.
    taken = 0 if own is None else (_own_words(batch, own)[:, :, None] == e[:, None, :]).float()
    t = base = lexicon.generated.base[f][:, :, None] + found[-1]
    for level, counts in enumerate(found[:-1]):
        total = lexicon.totals[level][lexicon.given.classes[:, level][e]].float()[:, None, :] / UNIT
        within_class = lexicon.generated.within_class[:, level][f][:, :, None]
        counts, total = (counts - taken - discount).clamp(min=0), total - taken + alpha
        backed_off = alpha * ((1 - floor) * t + floor * base)
        # (3.10), with the level before as G_0. With one level and a flat base, that is (3.6).
        t = _variational(counts + theta, total) if theta else (counts * within_class + backed_off) / total
    real = batch.generated.real[:, :, None] & batch.given.real[:, None, :]
    return Emissions(
        torch.where(real, t, 0), torch.where(batch.generated.real, _null_emissions(lexicon, batch, own), 1)
    )


def emissions(scorer: Scorer, batch: Batch) -> list[Emissions]:
    """Each direction's emissions."""
    found = _look_up(scorer.forward.lexicon, batch)
    results = [_backed_off(scorer.forward.lexicon, batch, found)]
    if scorer.reverse:
        lexicon, batch = scorer.reverse.lexicon, batch.swapped()
        found = [cells.mT for cells in found] if scorer.shared else _look_up(lexicon, batch)
        results.append(_backed_off(lexicon, batch, found))
    return results
