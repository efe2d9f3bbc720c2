"""Sorted counts that a kernel can search in about one step: keys are hashed, and a directory indexes their top bits."""

import torch
import triton
import triton.language as tl
from torch import Tensor

from galign.intrinsics import GOLDEN
from galign.kernels.torch.table import SortedCounts, first_true
from galign.kernels.triton.check import SelfCheck, equal
from galign.kernels.triton.launch import blocks, kernel, launch

# Multiplying by an odd number permutes the int64s. No real key maps to the table's marker for absent pairs.
_MIX = int(GOLDEN) - (1 << 64)
_UNMIX = (pow(_MIX, -1, 1 << 64) + (1 << 63)) % (1 << 64) - (1 << 63)
MIX = tl.constexpr(_MIX)
_BLOCK = 512


@triton.jit
def find(keys: tl.tensor, directory: tl.tensor, bits: tl.tensor, key: tl.tensor, wanted: tl.tensor) -> tuple:
    """The slot of each wanted key, and whether it is there. The table ends in the largest int64, so the scan stops."""
    top = (key >> (64 - bits)) + (tl.full((), 1, tl.int64) << (bits - 1))
    slot = tl.load(directory + top, wanted, 0)
    here = tl.load(keys + slot, wanted, 0)
    behind = wanted & (here < key)
    while tl.max(behind.to(tl.int32)) > 0:
        slot += behind.to(tl.int64)
        here = tl.where(behind, tl.load(keys + slot, behind, 0), here)
        behind = behind & (here < key)
    return slot, wanted & (here == key)


@kernel
def add_kernel(
    values: tl.tensor,
    keys: tl.tensor,
    directory: tl.tensor,
    new_keys: tl.tensor,
    amounts: tl.tensor,
    missed: tl.tensor,
    bits: int,
    count: int,
    BLOCK: tl.constexpr,
) -> None:
    """Integer atomics, so the order of colliding updates does not matter. `missed` gets the amounts with no place."""
    at = tl.program_id(0).to(tl.int64) * BLOCK + tl.arange(0, BLOCK)
    amount = tl.load(amounts + at, at < count, 0)
    slot, hit = find(keys, directory, bits, tl.load(new_keys + at, at < count, 0), amount != 0)
    tl.atomic_add(values + slot, amount, hit, sem="relaxed")
    tl.store(missed + at, tl.where(hit, 0, amount), at < count)


class DirectoryCounts(SortedCounts):
    def __init__(self, levels: int, given: int, generated: int, check: SelfCheck) -> None:
        super().__init__(levels, given, generated, check.place)
        self.check = check

    def key(self, level: int | Tensor, given: Tensor, generated: Tensor) -> Tensor:
        return super().key(level, given, generated) * _MIX

    def keys_of(self, slots: Tensor) -> Tensor:
        return self.keys[slots] * _UNMIX

    def _hold(self, keys: Tensor, values: Tensor) -> None:
        bits = max(len(keys).bit_length(), 2)
        starts = torch.arange(-(1 << bits - 1), 1 << bits - 1, device=keys.device) * (1 << 64 - bits)
        self.directory, self.bits = torch.searchsorted(keys, starts), bits
        super()._hold(keys, values)

    def _add_present(self, keys: Tensor, amounts: Tensor) -> Tensor:
        """Returns the amounts of the pairs that have no place, and 0 for the others."""
        in_place = not self.check.due(("count",))  # a check needs both results beside the old counts

        def fast() -> tuple[Tensor, Tensor]:
            missed = amounts.new_empty(len(amounts))
            values = self.values if in_place else self.values.clone()
            arguments = values, self.keys, self.directory, keys, amounts, missed, self.bits, len(keys)
            launch(add_kernel, blocks(len(keys), _BLOCK), *arguments, BLOCK=_BLOCK)
            return values, missed

        def plain() -> tuple[Tensor, Tensor]:
            slots = self.slots(keys)
            missed = amounts * (slots == len(self.keys) - 1)
            return self.values.index_add(0, slots, amounts - missed), missed

        self.values, missed = self.check.run(("count",), fast, plain, (), equal)
        return missed

    def add_known(self, keys: Tensor, amounts: Tensor) -> None:
        self._add_present(keys.flatten(), amounts.flatten())

    def add(self, keys: Tensor, amounts: Tensor) -> None:
        missed = self._add_present(keys.flatten(), amounts.flatten())
        missing = missed != 0
        # The chunk's one host synchronisation fetches two numbers.
        old, new = divmod(int(missing.sum().add(self.values.count_nonzero(), alpha=len(missed) + 1)), len(missed) + 1)
        if new:
            first = first_true(missing, new)
            self.merge(keys.flatten()[first], missed[first], old + new + 1)
