"""The cross-entropy between links and attention."""

from typing import Any, Literal

import torch
from torch import Tensor

from galign.errors import OptionError, warn
from galign.nmt.guide import Guide

FLOOR = 1e-18  # OpenNMT's; keeps the loss finite where attention has underflowed
_MOST_SUM = 1.01  # of a step's attention; rounding to bfloat16 adds up to 0.004
_NO_ATTENTION = (
    'The model returned no cross-attention. Load it with attn_implementation="eager", since the fused kernels keep '
    "none, and call it with output_attentions=True."
)


def cross_attention(outputs: Any, layer: int = -1, head: int | None = 0) -> Tensor:
    """The attention [B, T, S] of a transformers model, for `guided_alignment_loss`.

    Args:
        outputs: What the model gave with `output_attentions=True`.
        layer: The decoder's layer.
        head: One of its heads, or None for their mean.
    """
    layers = getattr(outputs, "cross_attentions", None)
    if not layers or any(each is None for each in layers):
        raise OptionError(_NO_ATTENTION)
    for name, index, count in ("layer", layer, len(layers)), ("head", head or 0, layers[0].shape[1]):
        if not -count <= index < count:
            raise OptionError(f"{name} cannot be {index}. The model returned {count}, so give 0 to {count - 1}.")
    return layers[layer].mean(1) if head is None else layers[layer][:, head]


def _check_values(attention: Tensor, cells: Tensor) -> None:
    """Sums under 1 pass, since callers may have cut columns off."""
    read = torch.where(cells, attention.detach(), 0.0)
    negative, excess = torch.stack([(read < 0).any(), (read.sum(-1) > _MOST_SUM).any()]).tolist()
    if negative:
        raise OptionError(
            "The attention has negative values, so it holds no probabilities. "
            "Give attention.exp() for log-probabilities, or attention.softmax(-1) for scores."
        )
    if excess:
        warn(
            "Some steps' attention sums to more than 1, as it does after attention dropout. A dropped link then costs "
            "up to 41 and teaches nothing. Take the attention before dropout; in transformers, load the model with "
            "attention_dropout=0.0. If you added heads up, take their mean."
        )


def guided_alignment_loss(
    attention: Tensor,
    guide: Guide,
    *,
    reduction: Literal["mean", "sum", "none"] = "mean",
    epsilon: float = 0.0,
    check: bool = True,
) -> Tensor:
    """`loss[b, t] = -sum_s weights[b, t, s] ln max(attention[b, t, s] + epsilon, 1e-18)`

    Args:
        attention: [B, T, S] probabilities. Cells without a link are not read, so padding may hold NaN.
        guide: The batch's links.
        reduction: `sum` is fairseq's and OpenNMT's term. `mean` divides it by the number of steps that have a link,
            and is 0 if none has. `none` gives [B, T].
        epsilon: With 1e-6, `sum` is Marian's term.
        check: Refuse negative values and warn of attention dropout. It waits for the device, so compiled code skips it.
    """
    if reduction not in ("mean", "sum", "none"):
        raise OptionError(f"reduction cannot be {reduction!r}. Choose from mean, sum and none.")
    if attention is None or (isinstance(attention, tuple) and not attention):
        raise OptionError(_NO_ATTENTION)
    if not isinstance(attention, Tensor):
        raise OptionError(
            f"The attention is a {type(attention).__name__}, not a [B, T, S] tensor. "
            "For a transformers model, give galign.nmt.cross_attention(outputs)."
        )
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
    weights, mask = guide.to(attention.device)
    linked = (weights > 0) & mask
    attention = attention.to(torch.promote_types(attention.dtype, torch.float32))  # the floor is 0 in float16
    if check and not (attention.is_meta or torch.compiler.is_compiling()):
        _check_values(attention, mask & linked.any(-1, keepdim=True))
    losses = -(weights * torch.where(linked, attention + epsilon, 1.0).clamp(min=FLOOR).log()).sum(-1)
    if reduction == "none":
        return losses
    return losses.sum() if reduction == "sum" else losses.sum() / linked.any(-1).sum().clamp(min=1)
