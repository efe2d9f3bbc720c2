"""The cross-entropy between links and attention."""

from typing import Literal

import torch
from torch import Tensor

from galign.errors import OptionError
from galign.nmt.guide import Guide

FLOOR = 1e-18  # OpenNMT's; keeps the loss finite where attention has underflowed


def guided_alignment_loss(
    attention: Tensor, guide: Guide, *, reduction: Literal["mean", "sum", "none"] = "mean", epsilon: float = 0.0
) -> Tensor:
    """loss[b, t] = -sum_s weights[b, t, s] ln max(attention[b, t, s] + epsilon, 1e-18)

    attention: [B, T, S] probabilities. Cells without a link are not read, so padding may hold NaN.
    "sum" is fairseq's and OpenNMT's term, and Marian's with `epsilon=1e-6`. "mean" divides it by the number of
    steps that have a link, and is 0 if none has. "none" gives [B, T].
    """
    if reduction not in ("mean", "sum", "none"):
        raise OptionError(f"reduction cannot be {reduction!r}. Choose from mean, sum and none.")
    if attention.shape != guide.weights.shape:
        advice = (
            "Choose one head, as in attention[:, 0], or average the heads."
            if attention.dim() == 4
            else "Give each Side the tokenizer, bos, eos, max_length and pad_to_multiple of your own batches."
        )
        raise OptionError(
            f"The attention has the shape {list(attention.shape)}, but the guide's [B, T, S] is "
            f"{list(guide.weights.shape)}. {advice}"
        )
    weights = guide.weights.to(attention.device)
    linked = (weights > 0) & guide.mask.to(attention.device)
    attention = attention.to(torch.promote_types(attention.dtype, torch.float32))  # the floor is 0 in float16
    losses = -(weights * torch.where(linked, attention + epsilon, 1.0).clamp(min=FLOOR).log()).sum(-1)
    if reduction == "none":
        return losses
    return losses.sum() if reduction == "sum" else losses.sum() / linked.any(-1).sum().clamp(min=1)
