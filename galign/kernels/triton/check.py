"""The self-check: Triton's results are compared with torch's on the user's own batches, on the user's own card."""

import collections
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import torch
from torch import Tensor

from galign.errors import GalignError, warn
from galign.kernels.interface import NULL

Result = TypeVar("Result")

_INTERVAL = 128
_FLIPPED_DRAWS = 1e-3  # rounding moves a draw only when its point is within about 1e-6 of a boundary


def close(actual: Any, expected: Any, atol: float = 0.0) -> bool:
    """Whether two tensors, or two nests of tuples of tensors, agree to what float32 allows. NaN never agrees."""
    if isinstance(expected, Tensor):
        return actual.shape == expected.shape and torch.allclose(actual.float(), expected.float(), 2e-3, atol)
    return expected is None or all(close(a, b, atol) for a, b in zip(actual, expected, strict=True))


def same_draws(actual: Tensor, expected: Tensor, length: Tensor) -> bool:
    possible = bool(((actual >= NULL) & (actual < length[:, None, None])).all())
    return possible and int((actual != expected).sum()) <= 1 + _FLIPPED_DRAWS * expected.numel()


class SelfCheck:
    """Checks each variant of each kernel at its 1st, 2nd, 4th ... 128th use and at every 128th after that."""

    def __init__(self, place: torch.device, on_fault: Callable[[bool], None]) -> None:
        """`on_fault` is told whether a kernel gave a wrong result after others of it were used unchecked."""
        self.place, self.on_fault = place, on_fault
        self.passed: collections.Counter[Hashable] = collections.Counter()
        self.comparisons = 0
        self.fault: str | None = None
        self._unchecked: set[Hashable] = set()

    def due(self, variant: tuple[Hashable, ...]) -> bool:
        use = self.passed[variant] + 1
        return use.bit_count() == 1 or use % _INTERVAL == 0

    def run(
        self,
        variant: tuple[Hashable, ...],
        fast: Callable[[], Result],
        plain: Callable[[], Result],
        agree: Callable[[Result, Result], bool],
    ) -> Result:
        """`fast()`, or after any fault `plain()`. A variant starts with its kernel's name."""
        if self.fault:
            return plain()
        expected = [plain()] if self.due(variant) else []
        try:
            result = fast()
            if not expected or agree(result, expected[0]):
                self.passed[variant] += 1
                self.comparisons += len(expected)
                self._unchecked.update([] if expected else variant[:1])
                return result
            self.fault = f"The Triton {variant[0]} kernel disagrees with torch"
            self.on_fault(variant[0] in self._unchecked)
        except torch.OutOfMemoryError:
            raise
        except Exception as error:  # Triton, its C compiler and the driver each have their own error classes
            detail = (str(error).strip().splitlines() or [""])[-1]
            self.fault = f"The Triton {variant[0]} kernel failed to compile or run ({type(error).__name__}: {detail})"
            self._require_device()
            self.on_fault(False)
        warn(f"{self.fault}. Going on with the torch back end.")
        return expected[0] if expected else plain()

    def _require_device(self) -> None:
        try:
            if self.place.type == "cuda":
                torch.cuda.synchronize(self.place)
        except RuntimeError:
            raise GalignError(f"{self.fault}, and left the GPU unusable. Run again with --backend torch.") from None
