"""Guided alignment in a PyTorch training loop: links as targets for a translation model's attention.

B counts pairs, T decoder steps and S encoder positions. Step t is the one that predicts label t.
"""

# ruff: noqa: E402

from galign.runtime.optional_torch import require_torch

require_torch("galign.nmt", "train the translation model on another machine")

from galign.nmt.collator import AlignmentCollator
from galign.nmt.guide import Guide
from galign.nmt.loss import cross_attention, guided_alignment_loss
from galign.nmt.side import Side

__all__ = ["AlignmentCollator", "Guide", "Side", "cross_attention", "guided_alignment_loss"]
