"""A batch's attention targets, dense and in the toolkits' sparse forms."""

from typing import NamedTuple

import torch
from torch import Tensor


class Guide(NamedTuple):
    """Where each decoder step should attend. As a tuple of tensors, it can be pinned by a DataLoader.

    Attributes:
        weights: [B, T, S] float32. A step's weights sum to at most 1, and to 0 if it has no link.
        mask: [B, T, S] bool, true where neither the step nor the source position is padding.
    """

    weights: Tensor
    mask: Tensor

    def to(self, device: torch.device | str, non_blocking: bool = False) -> "Guide":
        """The same guide on another device.

        Args:
            device: As in `Tensor.to`.
            non_blocking: The same.
        """
        return Guide(*(tensor.to(device, non_blocking=non_blocking) for tensor in self))

    def fairseq(self) -> dict[str, Tensor]:
        """A sample's `alignments` [K, 2] = (s, b T + t) and `align_weights` [K]. Like fairseq, no keys if K is 0."""
        steps = self.weights.flatten(0, 1)
        step, position = steps.nonzero(as_tuple=True)
        if not len(step):
            return {}
        return {"alignments": torch.stack([position, step], 1), "align_weights": steps[step, position]}

    def opennmt(self) -> Tensor:
        """OpenNMT's and Eole's `batch["align"]`, [K, 3] = (b, t + 1, s): their row 0 is BOS. It has no weights."""
        links = self.weights.nonzero()
        links[:, 1] += 1
        return links
