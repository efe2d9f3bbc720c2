"""Whole processes, timed. This file imports no numerical library: a child's peak memory starts from its parent's."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

GALIGN = [sys.executable, "-m", "galign"]
# A checkout may keep its bytecode, as the installed peers do.
_ENVIRONMENT = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}


class Run(NamedTuple):
    seconds: float
    megabytes: float
    messages: str
    cpu_seconds: float


def run(*command: object, output: Path | None = None, **environment: str) -> Run:
    with (
        tempfile.TemporaryFile("w+", errors="replace") as log,
        output.open("w") if output else contextlib.nullcontext(log) as out,
    ):
        start = time.perf_counter()
        child = subprocess.Popen(list(map(str, command)), stdout=out, stderr=log, env=_ENVIRONMENT | environment)
        _, status, usage = os.wait4(child.pid, 0)
        seconds, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        log.seek(0)
        if child.returncode:
            sys.exit(f"{' '.join(map(str, command))} failed:\n{log.read()}")
        megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
        return Run(seconds, megabytes, log.read(), usage.ru_utime + usage.ru_stime)


def scores(folder: Path, links: Path) -> dict[str, float]:
    command = [*GALIGN, "eval", str(folder / "gold.txt"), str(links), "--json"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def aer(folder: Path, links: Path) -> float:
    return scores(folder, links)["aer"]


def merged(work: Path, method: str) -> Path:
    """From the files `forward` and `reverse` in `work`."""
    run(*GALIGN, "symmetrize", work / "forward", work / "reverse", "--method", method, "-o", work / "links")
    return work / "links"


def merged_aer(folder: Path, work: Path, method: str) -> float:
    return aer(folder, merged(work, method))


def sides(folder: Path, prefix: str = "") -> tuple[Path, Path]:
    return folder / f"{prefix}src.txt", folder / f"{prefix}tgt.txt"


def row(*cells: object) -> None:
    print("|", " | ".join(f"{cell:.1f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def header(cells: Sequence[str]) -> None:
    row(*cells)
    print("|---" * len(cells) + "|")
