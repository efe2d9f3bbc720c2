"""`--trace` and `--write-samples`: observers that write down the course of training."""

import contextlib
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from galign import files
from galign.errors import InputError, OutputError
from galign.inference.training_links import TrainingLinks
from galign.links.evaluate import score_links
from galign.links.given import Links, as_link_file
from galign.links.gold import read_gold
from galign.links.pharaoh import format_links
from galign.outputs import Output, Run
from galign.runtime.job import Observer

_DIRECTIONS = {0: "forward", 1: "reverse", None: "both"}


@contextlib.contextmanager
def _noting_faults(run: Run) -> Iterator[None]:
    """A record that cannot be written is no reason to lose the model."""
    try:
        yield
    except (OutputError, BrokenPipeError) as error:
        run.fault = run.fault or error


class _Recorder(Observer):
    def __init__(self, run: Run, trace: Output | None, gold: files.Input | None, samples: Path | None) -> None:
        self.run = run
        self.trace, self.folder, self.gold_name = trace, samples, gold and files.describe(gold)
        self.gold = None if gold is None else read_gold(gold)
        self.needs_every_line = bool(self.gold or samples)
        self._write("direction", "sweep", "stage", "log_likelihood", *["aer"] * bool(self.gold))

    def _write(self, *cells: object) -> None:
        if self.trace:
            with _noting_faults(self.run):
                self.trace.write(("\t".join(map(str, cells)) + "\n").encode())

    def begin(self, kept: np.ndarray) -> None:
        self.kept, self.sweeps, self.samples = kept, Counter[int | None](), Counter[int | None]()
        if self.gold and self.gold.lines > len(kept):
            raise InputError(
                f"{self.gold_name} covers {self.gold.lines:,} lines but the corpus has {len(kept):,}. "
                "Give gold links for the corpus's first lines."
            )

    def sweep(
        self, stage: str, k: int | None, likelihood: Callable[[], float], links: Callable[[], TrainingLinks]
    ) -> None:
        if not self.trace or self.run.fault:
            return
        self.sweeps[k] += 1
        cells = [_DIRECTIONS[k], self.sweeps[k], stage, f"{likelihood():.2f}"]
        if self.gold:
            found, kept = links(), self.kept[: self.gold.lines]
            scored = TrainingLinks(*(column[found.pair < kept.sum()] for column in found)).block(k, kept)
            cells.append(f"{score_links(self.gold, scored.to_lists()).aer:.2f}")
        self._write(*cells)

    def sample(self, k: int | None, links: Callable[[], TrainingLinks]) -> None:
        if self.folder and not self.run.fault:
            self.samples[k] += 1
            path = self.folder / f"{_DIRECTIONS[k]}.{self.samples[k]:04}.links"
            with _noting_faults(self.run), self.run.open(path) as output:
                output.write(format_links(links().block(k, self.kept)))


@contextlib.contextmanager
def recording(
    run: Run, trace: files.FilePath | None, gold: Links | None, samples: files.FilePath | None
) -> Iterator[Observer]:
    """A write that fails is left in `run.fault`."""
    if trace is None and samples is None:
        yield Observer()
        return
    folder = None if samples is None else Path(samples)
    if folder and any(any(folder.glob(f"{name}.*.links")) for name in _DIRECTIONS.values()):
        raise OutputError(f"{folder} already holds samples of another run. Remove them or choose another folder.")
    with contextlib.ExitStack() as stack:
        output = None if trace is None else stack.enter_context(run.open(trace))
        yield _Recorder(run, output, None if gold is None else as_link_file(gold, "gold"), folder)
        with _noting_faults(run):
            stack.close()
