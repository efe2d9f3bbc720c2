"""One word to several: see `Joins` for the formula."""

from torch import Tensor
from torch.nn.functional import pad


def _loan(posteriors: Tensor, rate: float) -> Tensor:
    padded = pad(posteriors, (1, 1))
    return (1 - posteriors) * (rate * (padded[:, :, :-2] + padded[:, :, 2:])).clamp(max=1)


def joined(forward: Tensor, reverse: Tensor, rate: float, final: bool) -> tuple[Tensor, Tensor]:
    """Both posteriors with their loans: whole as evidence, or if `final` as far as the other direction wants them.

    forward: [B, J, I]. reverse: [B, I, J].
    """
    wanted = (reverse.mT, forward.mT) if final else (1, 1)
    return forward + wanted[0] * _loan(forward, rate), reverse + wanted[1] * _loan(reverse, rate)
