"""Hard text, the memory of the streaming commands, two ranks against one, and how soon Ctrl-C is obeyed."""

import argparse
import itertools
import re
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from bench.measure import GALIGN, aer, header, row, run, sides

_SHORT_PAIRS, _LONG_PAIRS, _LONG_TOKENS = 50_000, 100, 1000


def hard_corpora(lines: list[bytes]) -> Iterator[tuple[str, Iterable[bytes]]]:
    """One side of each corpus, made from that side of an ordinary one."""
    words = b"".join(lines[:20_000]).split()
    long = [b" ".join(words[k * _LONG_TOKENS :][:_LONG_TOKENS]) + b"\n" for k in range(_LONG_PAIRS)]
    yield f"{len(lines):,} ordinary pairs", lines
    yield "those with `▁` between all words", (line.replace(b" ", " ▁ ".encode()) for line in lines)
    yield "those and a word repeated 1,000 times in a line", [*lines, (words[0] + b" ") * _LONG_TOKENS + b"\n"]
    yield f"those and {_LONG_PAIRS} pairs of 1,000 tokens", [*lines, *long]
    yield "one pair a million times", itertools.repeat(b" ".join(words[:10]) + b"\n", 1_000_000)
    yield "one pair", lines[-1:]


def hard_text(folder: Path, work: Path) -> None:
    header(["`galign fit` on", "seconds", "MB"])
    with open(folder / "src.txt", "rb") as source, open(folder / "tgt.txt", "rb") as target:
        both = [hard_corpora(list(itertools.islice(side, _SHORT_PAIRS))) for side in (source, target)]
    for corpus in zip(*both, strict=True):
        for path, (_, lines) in zip(sides(work), corpus, strict=True):
            with open(path, "wb") as stream:
                stream.writelines(lines)
        result = run(*GALIGN, "fit", *sides(work), "-o", work / "links")
        row(corpus[0][0], result.seconds, round(result.megabytes))


def streaming(folder: Path, work: Path) -> None:
    """The same text once and four times over. eval takes the links as their own gold."""
    model, links = work / "model", work / "links"
    run(*GALIGN, "fit", *sides(folder), "--save", model, "--threshold", 0.2, "-o", work / "once")
    commands: dict[str, list[object]] = {
        "score": [model, *sides(work), "-o", work / "out"],
        "symmetrize": [links, links, "-o", work / "out"],
        "eval": [links, links],
        "check": [*sides(work), links, "--write-clean", *(work / name for name in "abc")],
    }
    header(["MB", *commands])
    for times in (1, 4):
        for old, new in zip((*sides(folder), work / "once"), (*sides(work), links), strict=True):
            with open(new, "wb") as stream:
                stream.writelines(itertools.repeat(old.read_bytes(), times))
        row(
            f"{folder.name} x {times}", *(round(run(*GALIGN, name, *rest).megabytes) for name, rest in commands.items())
        )


def ranks(folder: Path, work: Path) -> None:
    header(["ranks", "AER", "MB sent by each in training"])
    for count in (1, 2):
        torchrun = [
            sys.executable,
            "-m",
            "torch.distributed.run",
            "--master-addr",
            "127.0.0.1",
            "--nproc-per-node",
            count,
        ]
        result = run(*torchrun, "-m", "galign", "fit", *sides(folder), "-o", work / "links", "--device", "cpu")
        sent = re.search(r"sent about ([\d.]+) MB", result.messages)
        row(count, f"{aer(folder, work / 'links'):.2f}", sent[1] if sent else "")


def interrupts(folder: Path, work: Path) -> None:
    delays = []
    for moment in (0.3, 1, 2, 3):
        command = [*GALIGN, "fit", *map(str, sides(folder)), "-o", str(work / "links")]
        with subprocess.Popen(
            command, stderr=subprocess.DEVNULL, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
        ) as child:
            time.sleep(moment)
            start = time.perf_counter()
            child.send_signal(signal.SIGINT)
            if child.wait() == 128 + signal.SIGINT:
                delays.append(time.perf_counter() - start)
    print(f"\nThe slowest of {len(delays)} interrupts took {max(delays):.2f} s.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with src.txt, tgt.txt and gold.txt")
    with tempfile.TemporaryDirectory() as scratch:
        for part in (hard_text, streaming, ranks, interrupts):
            part(parser.parse_args().folder, Path(scratch))
            print()
