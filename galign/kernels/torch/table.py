"""Pair counts as tensors: dense for small vocabularies, otherwise sorted keys."""

import copy
from typing import Self

import numpy as np
import torch
from torch import Tensor

DENSE_CELLS = 1 << 24
_ABSENT = torch.iinfo(torch.int64).max


class TensorCounts:
    """`values[slots(keys)]` are the counts of `keys`. A key numbers a (level, given class, generated class)."""

    values: Tensor

    def __init__(self, levels: int, given: int, generated: int) -> None:
        self.levels, self.given, self.generated = levels, given, generated

    def key(self, level: int | Tensor, given: Tensor, generated: Tensor) -> Tensor:
        return (given.long() + level * self.given) * self.generated + generated

    def slots(self, keys: Tensor) -> Tensor:
        raise NotImplementedError

    def keys_of(self, slots: Tensor) -> Tensor:
        raise NotImplementedError

    def add(self, keys: Tensor, amounts: Tensor) -> None:
        """Add to pairs that may be new."""
        self.add_known(keys, amounts)

    def add_known(self, keys: Tensor, amounts: Tensor) -> None:
        """Add to pairs that have a place. Others may come with an amount of 0."""
        self.values.index_add_(0, self.slots(keys).flatten(), amounts.flatten())

    def insert(self, level: int, given: np.ndarray, generated: np.ndarray, counts: np.ndarray) -> None:
        e, f, amounts = (torch.tensor(array, device=self.values.device) for array in (given, generated, counts))
        self.add(self.key(level, e, f), amounts)

    def items(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        slots = self.values.nonzero()[:, 0]
        keys, order = self.keys_of(slots).sort()
        keys = keys - (self.levels - 1) * self.given * self.generated
        keys, counts = keys[keys >= 0], self.values[slots[order]][keys >= 0]
        given, generated = np.divmod(keys.cpu().numpy(), self.generated)
        return given.astype(np.int32), generated.astype(np.int32), counts.cpu().numpy()

    def blank(self) -> Self:
        other = copy.copy(self)
        other.values = torch.zeros_like(self.values)
        return other

    def compact(self) -> None:
        """Nothing to do: a dense table has no spare places, and a sorted one drops them as it adds."""


class DenseCounts(TensorCounts):
    def __init__(self, levels: int, given: int, generated: int, device: torch.device) -> None:
        super().__init__(levels, given, generated)
        self.values = torch.zeros(levels * given * generated, dtype=torch.int64, device=device)

    def slots(self, keys: Tensor) -> Tensor:
        return keys

    def keys_of(self, slots: Tensor) -> Tensor:
        return slots


class SortedCounts(TensorCounts):
    """The last slot stands for every absent pair, and holds 0."""

    def __init__(self, levels: int, given: int, generated: int, device: torch.device) -> None:
        super().__init__(levels, given, generated)
        self.keys = torch.full((1,), _ABSENT, device=device)
        self.values = torch.zeros_like(self.keys)

    def slots(self, keys: Tensor) -> Tensor:
        slots = torch.searchsorted(self.keys, keys)
        return torch.where(self.keys[slots] == keys, slots, len(self.keys) - 1)

    def keys_of(self, slots: Tensor) -> Tensor:
        return self.keys[slots]

    def add(self, keys: Tensor, amounts: Tensor) -> None:
        values = torch.cat([self.values, amounts.flatten()])
        keys, order = torch.cat([self.keys, keys.flatten()]).masked_fill(values == 0, _ABSENT).sort()
        run = torch.nn.functional.pad((keys[1:] != keys[:-1]).cumsum(0), (1, 0))
        size = int(run[-1]) + 1  # a chunk's one host synchronisation
        merged = keys.new_empty(size).scatter_(0, run, keys), values.new_zeros(size).index_add_(0, run, values[order])
        self.keys, self.values = merged
