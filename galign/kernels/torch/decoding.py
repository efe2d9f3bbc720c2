"""Chosen cells gathered into one buffer whose size the host knows beforehand, so that it need not wait to learn it."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from galign.kernels.interface import FORWARD, REVERSE, Decoded, Peaks
from galign.kernels.torch.batches import Batch
from galign.kernels.torch.table import first_true

_ROUNDING = 1.02  # of a sum of float32 posteriors
_POSITION_BITS = 15
_UNUSED = torch.iinfo(torch.int32).max


def most_links(lengths: np.ndarray, threshold: float | None) -> int:
    """Without joins a pair's mean posteriors add up to at most (I + J) / 2. It has at most I + J best links."""
    I, J = lengths
    if threshold is None:
        return int((I + J).sum())
    return int(np.minimum(I * J, np.ceil(_ROUNDING * (I + J) / max(2 * threshold, 1e-9))).sum())


def chosen_cells(batch: Batch, chosen: Tensor, mean: Tensor, threshold: float | None) -> Tensor:
    """[3, `most_links`] int32: the sentence, the link, and the bits of its probability. chosen, mean: [B, I, J].

    From the top, a link has 2 bits of `Decoded.best`, then i, then j.
    """
    _, I, J = chosen.shape
    cells = first_true(chosen.flatten() != 0, most_links(batch.lengths, threshold))
    used, cells = cells < chosen.numel(), cells.clamp(max=chosen.numel() - 1)
    row, i, j = cells // (I * J), cells // J % I, cells % J
    best = chosen[row, i, j] if threshold is None else torch.zeros_like(row)
    link = (best << _POSITION_BITS | i) << _POSITION_BITS | j
    columns = torch.where(used, batch.rows[row], _UNUSED), link, mean[row, i, j].clamp(max=1).view(torch.int32)
    return torch.stack([column.int() for column in columns])


def packed(batches: Sequence[Tensor], sentences: int) -> Tensor:
    """The offsets, then each column in the order of the sentences."""
    cells = torch.cat([*batches], 1)
    rows, order = cells[0].sort(stable=True)
    starts = torch.arange(sentences + 1, dtype=torch.int32, device=cells.device)
    return torch.cat([torch.searchsorted(rows, starts, out_int32=True), cells[1:, order].flatten()])


def unpacked(buffer: np.ndarray, sentences: int) -> Decoded:
    offsets = buffer[: sentences + 1].astype(np.int64)
    link, probability = buffer[sentences + 1 :].reshape(2, -1)[:, : offsets[-1]]
    mask = (1 << _POSITION_BITS) - 1
    source, target, best = link >> _POSITION_BITS & mask, link & mask, link >> 2 * _POSITION_BITS & (FORWARD | REVERSE)
    return Decoded(offsets, source, target, probability.view(np.float32).copy(), best)


def batch_peaks(batch: Batch, mean: Tensor) -> tuple[Tensor, Tensor]:
    """From [B, J, I]: each token's place in `packed_peaks`, and [3, those tokens], the fields of `Peaks` as floats."""
    (of_source, source_partners), (of_target, target_partners) = mean.max(1), mean.max(2)
    fields = (source_partners.float(), target_partners.float()), (of_source, of_target), (mean.sum(1), mean.sum(2))
    places = torch.cat([batch.given.tokens, batch.generated.tokens + (len(batch.given.flat.words) + 1)], 1)
    return places.flatten(), torch.stack([torch.cat(sides, 1).flatten() for sides in fields])


def packed_peaks(batches: Sequence[tuple[Tensor, Tensor]], tokens: tuple[int, int]) -> Tensor:
    """[3, source tokens + 1 + target tokens + 1]. Padding writes to the place after its side's last token."""
    out = batches[0][1].new_empty(len(Peaks._fields), sum(tokens) + 2)
    for places, fields in batches:
        out[:, places] = fields
    return out


def unpacked_peaks(buffer: np.ndarray, tokens: tuple[int, int]) -> tuple[Peaks, Peaks]:
    sides = buffer[:, : tokens[0]], buffer[:, tokens[0] + 1 : -1]
    source, target = (Peaks(partner.astype(np.int32), height.copy(), mass.copy()) for partner, height, mass in sides)
    return source, target
