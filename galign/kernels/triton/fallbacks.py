"""How much of a run's work Triton did, and why torch did the rest."""

import collections


class Fallbacks:
    """Each step over a batch counts its cells once: look-up, weighing by position, and draw or best path."""

    def __init__(self) -> None:
        self.in_triton = 0
        self.in_torch: collections.Counter[str] = collections.Counter()

    def add(self, cells: int, reason: str | None) -> None:
        if reason is None:
            self.in_triton += cells
        else:
            self.in_torch[reason] += cells

    def summary(self) -> str:
        if not self.in_torch:
            return "triton back end"
        percent = 100 * self.in_torch.total() / max(self.in_triton + self.in_torch.total(), 1)
        amount = "under 1" if percent < 1 else "over 99" if 99 < percent < 100 else f"{percent:.0f}"
        reasons = ", ".join(reason for reason, _ in self.in_torch.most_common())
        return f"triton back end; {amount}% of the work fell back to torch: {reasons}"
