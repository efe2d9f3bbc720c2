"""First contact with a GPU: test every kernel on it, time `fit` and `align` against the CPU, and write one report.

It needs no network and no installed galign, keeps to a time budget, and goes on after a step that fails.
It exits with 1 if a step failed or fell back, or if the self-check, the tests or the card's timing did not finish.
"""

import argparse
import json
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from bench.gpu_steps import Outcome, Report, Steps
from bench.measure import GALIGN, sides

COLUMNS = ["setup", "threads", "fit, s", "align, s", "AER", "what ran in fit", "in align"]
_WARM_UP_PAIRS = 50_000  # enough for the three-level model, whose kernels a large corpus needs


class Setup(NamedTuple):
    label: str
    device: str
    backend: str

    @property
    def options(self) -> list[str]:
        return ["--device", self.device, "--backend", self.backend]

    @property
    def summary(self) -> str:
        """What a command says when all of its work ran as intended."""
        return f"{self.device} ({'triton' if self.backend == 'auto' else self.backend} back end)"


CPU, GPU = Setup("CPU", "cpu", "numba"), Setup("GPU", "cuda", "auto")


def thread_counts(most: int) -> list[int]:
    """thread_counts(6) == [6, 4, 2, 1]. The slowest come last, where the time may run out."""
    return [most, *(1 << k for k in reversed(range((most - 1).bit_length())))]


def what_ran(outcome: Outcome) -> str:
    """As the command's own last line has it."""
    said = re.findall(r"\bon ((?:cpu|cuda\S*) \(.*\))", outcome.output)
    return said[-1] if said else ""


class Trial:
    def __init__(self, steps: Steps, report: Report, card: Setup) -> None:
        self.steps, self.report, self.card, self.failed = steps, report, card, False
        self.model, self.links = steps.work / "model", steps.work / "links"
        self.failures: list[tuple[str, Outcome]] = []

    def _required(self, title: str, outcome: Outcome) -> bool:
        self.report.output(title, outcome)
        self.failed |= outcome.problem is not None
        return outcome.problem is None

    def check_kernels(self) -> None:
        where = f"on the {self.card.label}"
        self._required(f"`galign doctor` {where}", self.steps.run([*GALIGN, "doctor", *self.card.options], 0.3))
        pytest = [sys.executable, "-m", "pytest", "tests/test_gpu.py", "-m", "gpu", "-v", "--tb=short", "--maxfail=3"]
        pytest += ["-p", "no:cacheprovider", f"--basetemp={self.steps.work / 'pytest'}"]
        pytest += [] if self.card is GPU else [f"--stand-in={self.card.backend}"]
        # A process each, because one bad launch spoils CUDA for all tests after it.
        for backend, share in (
            {"triton": 0.55, "torch": 0.3}.items() if self.card is GPU else [(self.card.backend, 0.65)]
        ):
            tests = self.steps.run([*pytest, "-k", backend], share)
            if not tests.problem and not re.search(r"\d+ passed", tests.output):
                tests = tests._replace(problem="FAILED, since no test ran")
            self._required(f"`pytest -m gpu -k {backend}` {where}", tests)

    def generated(self, name: str, pairs: int) -> Path | None:
        folder = self.steps.work / name
        outcome = self.steps.run([sys.executable, "-m", "bench.gpu_corpus", folder, pairs], 0.5)
        return folder if self._required(f"Generating {pairs:,} pairs", outcome) else None

    def _galign(self, setup: Setup, arguments: list[object], expected: float = 0.0, share: float = 0.6) -> Outcome:
        outcome = self.steps.run([*GALIGN, *arguments, "-o", self.links, *setup.options], share, expected)
        if not outcome.problem and what_ran(outcome) != setup.summary:
            outcome = outcome._replace(problem=f"FAILED, since it did not all run on {setup.summary}")
        if outcome.problem and outcome.problem.startswith("FAILED"):
            self.failures.append((f"`galign {arguments[0]}` on the {setup.label}", outcome))
        return outcome

    def _fit_and_align(self, setup: Setup, folder: Path, threads: int, expected: list[float]) -> list[Outcome]:
        text = [*sides(folder), "--threads", threads]
        fit = self._galign(setup, ["fit", *text, "--save", self.model], expected[0])
        if fit.problem:
            return [fit, Outcome("not run", 0.0, "")]
        return [fit, self._galign(setup, ["align", self.model, *text], expected[1])]

    def _error_rate(self, folder: Path) -> str:
        if not (folder / "gold.txt").exists():
            return ""
        scored = self.steps.run([*GALIGN, "eval", folder / "gold.txt", self.links, "--json"])
        result = re.search(r"^\{.*\}$", scored.output, re.MULTILINE | re.DOTALL)
        return scored.problem or (f"{json.loads(result[0])['aer']:.1f}" if result else "")

    def time_commands(self, folder: Path, warm_up: Path | None, most_threads: int) -> None:
        """A run is expected to take as long as the last one of its setup, and on the CPU twice that."""
        expected = {setup: [0.0, 0.0] for setup in (self.card, CPU)}
        for setup in expected if warm_up else ():
            outcome = self._galign(setup, ["fit", *sides(warm_up or folder)], share=0.4)
            self.report.output(f"Filling the kernel caches for the {setup.label}", outcome._replace(output=""))
        self.report.add("", "## Wall time of whole commands, one run each", "")
        self.report.row(*COLUMNS)
        self.report.row(*["---"] * len(COLUMNS))
        plan = [(self.card, most_threads), *((CPU, threads) for threads in thread_counts(most_threads)), (self.card, 1)]
        for setup, threads in dict.fromkeys(plan):
            runs = self._fit_and_align(setup, folder, threads, expected[setup])
            growth = 2 if setup is CPU else 1
            expected[setup] = [growth * run.seconds or old for run, old in zip(runs, expected[setup], strict=True)]
            error_rate = self._error_rate(folder) if threads == most_threads and not runs[1].problem else ""
            seconds = (run.problem or f"{run.seconds:.1f}" for run in runs)
            self.report.row(setup.label, threads, *seconds, error_rate, *map(what_ran, runs))
            self.failed |= (setup, threads) == plan[0] and runs[1].problem is not None
        for title, outcome in dict(self.failures).items():
            self._required(title, outcome)


def main(arguments: argparse.Namespace, work: Path) -> bool:
    """Whether all went well."""
    card = Setup("CPU stand-in", "cpu", arguments.stand_in) if arguments.stand_in else GPU
    steps, report = Steps(work, arguments.seconds), Report(arguments.report)
    if card.backend == "triton":
        steps.environment["TRITON_INTERPRET"] = "1"
    report.add("# galign on a GPU" if card is GPU else f"# No GPU was used: {card.backend} on the CPU stood in for it")
    report.add("", f"Text: {arguments.folder or 'generated'}. Budget: {arguments.seconds:.0f} s.")
    trial = Trial(steps, report, card)
    trial.check_kernels()
    warm_up = trial.generated("warm-up", min(arguments.pairs, _WARM_UP_PAIRS))
    if folder := arguments.folder.resolve() if arguments.folder else trial.generated("corpus", arguments.pairs):
        trial.time_commands(folder, warm_up, arguments.threads)
    verdict = "Some steps FAILED or did not finish" if trial.failed else "No step failed"
    report.add("", f"{verdict}. All took {arguments.seconds - steps.left:.0f} s.")
    return not trial.failed


def parse(words: list[str] | None = None) -> argparse.Namespace:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="with src.txt, tgt.txt and maybe gold.txt")
    parser.add_argument("--pairs", type=int, default=1_000_000, help="to generate when no folder is given")
    parser.add_argument("--report", type=Path, default=Path("gpu-report.md"), help="the file to write")
    parser.add_argument("--seconds", type=float, default=460, help="the time budget")
    parser.add_argument("--threads", type=int, default=cores, help="the most to time")
    parser.add_argument(
        "--stand-in", choices=["torch", "triton"], help="put this back end on the CPU in the card's place"
    )
    arguments = parser.parse_args(words)
    if arguments.folder and not all(path.is_file() for path in sides(arguments.folder)):
        parser.error(f"{arguments.folder} must hold src.txt and tgt.txt.")
    if min(arguments.pairs, arguments.threads) < 1:
        parser.error("--pairs and --threads must be at least 1.")
    return arguments


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(not main(parse(), Path(scratch)))
