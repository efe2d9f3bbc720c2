"""How much of a many-core machine `fit` and `align` could use, ESTIMATED on a small one (Linux only).

A command is given as many threads as the large machine has cores, and is watched from outside. CPU time that it spends
while n of its threads are ready to run would take 1/n as long if each had a core. That leaves out memory bandwidth and
contention, so it is a best case. The last table is measured, on this machine's own cores.
"""

import argparse
import contextlib
import os
import re
import shlex
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

from bench.measure import GALIGN, aer, header, row, run, sides
from bench.scale import compressed

_INTERVAL = 0.003  # seconds between two looks
_PIECES = """
import sys, sentencepiece
sentencepiece.SentencePieceTrainer.train(
    input=sys.argv[1], model_prefix=sys.argv[2], vocab_size=8000, hard_vocab_limit=False, input_sentence_size=100_000
)
"""


class Estimate(NamedTuple):
    cpu_seconds: float
    seconds: float
    megabytes: float


def _ready_threads(process: int) -> int:
    ready = 0
    for thread in os.listdir(f"/proc/{process}/task"):
        with contextlib.suppress(OSError), open(f"/proc/{process}/task/{thread}/stat", "rb") as status:
            ready += status.read().rsplit(b")", 1)[1].split()[0] == b"R"
    return ready


def estimate(command: Sequence[object], cores: int) -> Estimate:
    """For one process. It runs at the lowest priority, so that the watcher is on time."""
    with tempfile.TemporaryFile("w+") as log:
        child = subprocess.Popen(["nice", "-n", "19", *map(str, command)], stderr=log)
        clock, spent, seconds = (~child.pid << 3) + 2, 0.0, 0.0  # Linux's clock for another process's CPU time
        while not (ended := os.wait4(child.pid, os.WNOHANG))[0]:
            time.sleep(_INTERVAL)
            with contextlib.suppress(OSError):
                ready, now = _ready_threads(child.pid), time.clock_gettime(clock)
                spent, seconds = now, seconds + (now - spent) / max(min(ready, cores), 1)
        child.returncode = os.waitstatus_to_exitcode(ended[1])
        if child.returncode:
            log.seek(0)
            sys.exit(f"{' '.join(map(str, command))} failed:\n{log.read()}")
        return Estimate(spent, seconds, ended[2].ru_maxrss * 1024 / 1e6)


def _raw(folder: Path, work: Path) -> list[Path]:
    """The text with its punctuation stuck to the words, and capitals at the start of lines."""
    for path in sides(folder):
        with open(path, "rb") as tokenised, open(work / f"raw.{path.name}", "wb") as raw:
            raw.writelines(re.sub(rb" ([.,;:?!])", rb"\1", line).capitalize() for line in tokenised)
    return [work / f"raw.{path.name}" for path in sides(folder)]


def _jobs(folder: Path, work: Path, everything: bool) -> Iterator[tuple[str, list[object], str]]:
    """Each job's name, its arguments, and its output's name. A job may use the model that one before it saved."""
    text, model, raw_model = sides(folder), work / "model", work / "raw model"
    yield "`fit`", ["fit", *text, "--save", model], "links"
    yield "`align`", ["align", model, *text], "links"
    if not everything:
        return
    packed, raw = compressed(folder, work), _raw(folder, work)
    yield "`fit`, .zst to .zst", ["fit", *packed], "links.zst"
    yield "`align`, .zst to .zst", ["align", model, *packed], "links.zst"
    yield "`fit --tokenize`, raw text", ["fit", *raw, "--tokenize", "--save", raw_model], "raw links"
    yield "`align`, raw text", ["align", raw_model, *raw], "raw links"
    for path in raw:
        run(sys.executable, "-c", _PIECES, path, path)
    pieces = ["--source-spm", f"{raw[0]}.model", "--target-spm", f"{raw[1]}.model"]
    yield "`align`, raw text to SentencePiece links", ["align", raw_model, *raw, *pieces], "pieces"
    yield "`align --format jsonl`, to .zst", ["align", model, *text, "--format", "jsonl"], "jsonl.zst"
    yield "`score`", ["score", model, *text], "scores"


def estimated(folder: Path, cores: int, runs: int, other: list[str], everything: bool, work: Path) -> None:
    programs = [GALIGN, *([other] if other else [])]
    for program in programs:  # fills the kernel caches
        for line in (b"a b.", b"a " * 1000):
            (work / "tiny").write_bytes(line + b"\t" + line + b"\n")
            run(*program, "fit", work / "tiny", "--tokenize", "--format", "jsonl", "--save", work / "tiny model")
            run(*program, "score", work / "tiny model", work / "tiny")
    columns = ["CPU s", f"s on {cores} cores, estimated", "MB", "AER"]
    header(["", *columns, *(f"other: {column}" for column in columns if other)])
    for number, (name, arguments, output) in enumerate(_jobs(folder, work, everything)):
        programs = programs if number < 2 else [GALIGN]
        found: list[list[Estimate]] = [[] for _ in programs]
        scores: list[object] = ["" for _ in programs]
        for _ in range(runs if number < 2 else 1):
            for k, program in reversed(list(enumerate(programs))):
                command = [*program, *arguments, "-o", work / output, "--threads", cores, "--device", "cpu"]
                found[k].append(estimate(command, cores))
                scores[k] = f"{aer(folder, work / output):.2f}" if output.startswith("links") else ""
                (work / output).unlink()
        medians = [[statistics.median(column) for column in zip(*each, strict=True)] for each in found]
        row(
            name,
            *(cell for (cpu, s, mb), score in zip(medians, scores, strict=True) for cell in (cpu, s, round(mb), score)),
        )


def _seconds(arguments: list[object], threads: int, copies: int, work: Path) -> float:
    """The mean of so many runs at once."""
    commands = [
        [*GALIGN, *arguments, "-o", work / f"copy {k}", "--device", "cpu", "--threads", threads] for k in range(copies)
    ]
    with ThreadPoolExecutor(copies) as pool:
        return statistics.mean(pool.map(lambda command: run(*command).seconds, commands))


def measured(folder: Path, runs: int, work: Path) -> None:
    """Cores that share a cache or a host slow each other down. Separate runs on all of them show by how much."""
    cores, model = len(os.sched_getaffinity(0)), work / "model"
    run(*GALIGN, "fit", *sides(folder), "--save", model, "-o", work / "links")
    header(["measured", "s on 1 thread", f"s on {cores}", "times faster", f"the same for {cores} separate runs"])
    for name, arguments in ("`fit`", ["fit", *sides(folder)]), ("`align`", ["align", model, *sides(folder)]):
        shapes = (1, 1), (cores, 1), (1, cores)
        one, threaded, apart = zip(
            *([_seconds(arguments, *shape, work) for shape in shapes] for _ in range(runs)), strict=True
        )
        gains = (
            [a / b for a, b in zip(one, threaded, strict=True)],
            [cores * a / b for a, b in zip(one, apart, strict=True)],
        )
        spreads = (f"{statistics.median(each):.2f} ({min(each):.2f} to {max(each):.2f})" for each in gains)
        row(name, statistics.median(one), statistics.median(threaded), *spreads)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with src.txt, tgt.txt and gold.txt")
    parser.add_argument("--cores", type=int, default=32)
    parser.add_argument("--runs", type=int, default=3, help="of plain `fit` and `align`; the median is shown")
    parser.add_argument(
        "--other", type=shlex.split, default=[], help="the command of another galign, to run beside the plain jobs"
    )
    parser.add_argument("--plain", action="store_true", help="leave out archives, raw text and the other formats")
    parser.add_argument("--measured", action="store_true", help="only the last table")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        if not given.measured:
            estimated(given.folder, given.cores, given.runs, given.other, not given.plain, Path(scratch))
            print()
        measured(given.folder, given.runs, Path(scratch))
