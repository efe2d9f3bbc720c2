"""Launches in the default model's training with a GPU's chunks and batches, on torch's `meta` device: no GPU is needed.

A torch operation that is not a view or an allocation counts as one launch. A sort is several, so sorts are also shown
apart. Every chunk is taken to bring new pairs, and so to merge the count table.
"""

import argparse
import collections
import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any
from unittest import mock

import torch
from torch.utils._python_dispatch import TorchDispatchMode

from bench.measure import header, row
from bench.sweeps import read_corpus
from galign.corpus.repeats import repeats
from galign.corpus.sentences import Pairs
from galign.corpus.vocabulary import Vocabulary
from galign.inference import joint
from galign.kernels.torch.memory import MOST_CELLS
from galign.kernels.triton.backend import TritonBackend
from galign.kernels.triton.lexical import lexical_kernel
from galign.models.joint import JointModel, settings_for
from galign.options import Training
from galign.progress import Progress
from galign.runtime.job import Job

Counts = collections.Counter[str]
COLUMNS = ["chunks", "batches", "Triton", "torch", "sorts", "waits"]


@contextlib.contextmanager
def kernels_replaced_by(note: Callable[[Any], None]) -> Iterator[None]:
    """`note` is given each Triton kernel in place of its launch."""
    with mock.patch.object(type(lexical_kernel), "__getitem__", lambda kernel, grid: lambda *_, **__: note(kernel)):
        yield


class Tally(TorchDispatchMode, Progress):
    """Counts launches, and keeps the counts so far after each chunk."""

    def __init__(self) -> None:
        super().__init__()
        self.counts: Counts = collections.Counter()
        self.by_pairs_left: dict[int, Counts] = {}

    def __torch_dispatch__(self, op: Any, types: Any, args: Any = (), kwargs: Any = None) -> Any:
        name = op.overloadpacket.__name__
        if name in ("_local_scalar_dense", "equal", "allclose"):  # a meta tensor has no value
            self.counts.update(["waits", "torch"])
            return 1 if name == "_local_scalar_dense" and args[0].dtype != torch.bool else True
        self.counts["torch"] += not (op.is_view or "empty" in name or name == "_unsafe_view")
        self.counts["sorts"] += name == "sort"
        return op(*args, **(kwargs or {}))

    def launch(self, kernel: Any) -> None:
        self.counts["Triton"] += 1
        self.counts["batches"] += kernel is lexical_kernel

    def start(self, stage: str, pairs: int | None) -> None:
        self.left = pairs or 0

    def advance(self, pairs: int) -> None:
        self.left -= pairs
        self.counts["chunks"] += 1
        self.by_pairs_left[self.left] = self.counts.copy()


def count(pairs: Pairs, words: tuple[Vocabulary, Vocabulary], checked: bool) -> tuple[Counts, Counts]:
    """The last sampled sweep of `fit --iterations 2`, and all of that training."""
    backend, tally = TritonBackend("meta"), Tally()
    backend.memory.batch_cells = MOST_CELLS
    model = JointModel(words, backend, settings_for(len(pairs.target.words)))
    unchecked = mock.patch.object(backend.check, "due", return_value=False)
    with contextlib.nullcontext() if checked else unchecked, kernels_replaced_by(tally.launch), tally:
        joint.train(model, pairs, Training(iterations=2), Job(tally))
    if backend.check.fault:
        raise RuntimeError(backend.check.fault)
    distinct = pairs.size - int(repeats(pairs).sum())  # only the read-out visits the others
    return tally.by_pairs_left[pairs.size] - tally.by_pairs_left[pairs.size + distinct], tally.counts


def main(folder: Path) -> None:
    corpus = read_corpus(folder)
    header(["", *COLUMNS, "launches in all"])
    for checked in (False, True):
        found = count(corpus.pairs, (corpus.source, corpus.target), checked)
        for name, counts in zip(("a sampled sweep", "all training"), found, strict=True):
            cells = [*(counts[column] for column in COLUMNS), counts["Triton"] + counts["torch"]]
            row(name + ", with the self-check" * checked, *(f"{cell:,}" for cell in cells))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with src.txt and tgt.txt")
    main(parser.parse_args().folder)
