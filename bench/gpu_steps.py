"""Commands run from a checkout within a time budget, and the report that they leave."""

import os
import shutil
import subprocess
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

CHECKOUT = Path(__file__).resolve().parent.parent
_SHOWN_LINES = 150  # from each end of an output: the first fault stands early, and the summary last


class Outcome(NamedTuple):
    problem: str | None  # what is to be said in place of a result
    seconds: float
    output: str


class Report:
    """Markdown, written to a file and to the screen as it grows, so that a run that is cut off still leaves it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        path.write_text("", "utf-8")

    def add(self, *lines: str) -> None:
        text = "".join(f"{line}\n" for line in lines)
        with self.path.open("a", encoding="utf-8") as file:
            file.write(text)
        print(text, end="", flush=True)

    def row(self, *cells: object) -> None:
        self.add(f"| {' | '.join(map(str, cells))} |")

    def output(self, title: str, outcome: Outcome) -> None:
        self.add("", f"## {title}: {outcome.problem or 'ok'} ({outcome.seconds:.0f} s)")
        lines = outcome.output.strip().splitlines()
        if len(lines) > 2 * _SHOWN_LINES:
            lines[_SHOWN_LINES:-_SHOWN_LINES] = ["..."]
        if lines:
            self.add("", "```", *lines, "```")


class Steps:
    def __init__(self, work: Path, seconds: float, clock: Callable[[], float] = time.monotonic) -> None:
        self.work, self.clock, self.deadline = work, clock, clock() + seconds
        shutil.copytree(CHECKOUT / "cli", work / "packages" / "galign_cli")  # the name that an installation gives it
        paths = [str(CHECKOUT), str(work / "packages"), *filter(None, [os.environ.get("PYTHONPATH")])]
        self.environment = os.environ | {"PYTHONPATH": os.pathsep.join(paths), "PYTHONUNBUFFERED": "1"}

    @property
    def left(self) -> float:
        return self.deadline - self.clock()

    def run(self, command: Sequence[object], share: float = 1.0, expected: float = 0.0) -> Outcome:
        """It may take a `share` of the time that is left, and is not started if it is `expected` to need more."""
        limit, start = share * self.left, self.clock()
        if limit <= expected:
            return Outcome("skipped for lack of time", 0.0, "")
        with (self.work / "output").open("w+", encoding="utf-8", errors="replace") as log:
            try:
                status = subprocess.run(
                    list(map(str, command)),
                    cwd=CHECKOUT,
                    env=self.environment,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    timeout=limit,
                    check=False,
                ).returncode
                problem = f"FAILED with status {status}" if status else None
            except subprocess.TimeoutExpired:
                problem = "stopped for lack of time"
            log.seek(0)
            return Outcome(problem, self.clock() - start, log.read())
