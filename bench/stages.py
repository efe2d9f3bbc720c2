"""The stages of a default `galign fit`, each beside the time that its bytes or its arithmetic alone would take."""

import argparse
import functools
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import numpy as np

import galign
from bench.measure import GALIGN, header, row, run, sides
from galign.corpus.bitext import as_bitext
from galign.corpus.encode import encode_blocks
from galign.corpus.numbering import encode_corpus
from galign.corpus.sampling import survey
from galign.corpus.splitting import WHITESPACE
from galign.inference.train import train
from galign.kernels.interface import JUMP_BINS
from galign.kernels.select import select
from galign.links.pharaoh import format_links
from galign.options import MAX_LENGTH, Decoding, Training
from galign.pipeline.decode import decode_block
from galign.progress import Progress
from galign.runtime.job import Job
from galign.runtime.streams import in_order
from galign.runtime.threads import available_threads

Result = TypeVar("Result")
# Two passes in two directions, forward and backward, with a multiply and an add for each jump.
CELL_OPERATIONS = 2 * 2 * 2 * JUMP_BINS * 2
_NUMBA = "from numba.core.registry import cpu_target; cpu_target.target_context.refresh()"


def timed(task: Callable[[], Result]) -> tuple[float, Result]:
    """The least of three times."""
    seconds = []
    for _ in range(3):
        start, result = time.perf_counter(), task()
        seconds.append(time.perf_counter() - start)
    return min(seconds), result


class _Visits(Progress):
    pairs = 0

    def start(self, stage: str, total: int | None) -> None:
        self.pairs = total or 0


def main(folder: Path, work: Path) -> None:
    def show(stage: str, seconds: float, floor: float, basis: str) -> None:
        row(stage, f"{seconds:.2f}", f"{floor:.3f}", basis)

    matrix, memory = np.ones((2000, 2000), np.float32), np.ones((2, 1 << 27), np.uint8)
    flops = 2 * len(matrix) ** 3 / timed(lambda: matrix @ matrix)[0]
    speed = memory[0].size / timed(lambda: np.copyto(memory[0], memory[1]))[0]
    print(f"This machine multiplies matrices at {flops / 1e9:.0f} GFLOP/s and copies {speed / 1e9:.1f} GB/s.\n")
    header(["stage", "seconds", "floor", "the floor is"])
    (work / "one").write_text("a ||| b\n")
    ours, floor = (
        timed(functools.partial(run, *c))[0] for c in ([*GALIGN, "fit", work / "one"], [sys.executable, "-c", _NUMBA])
    )
    show("start-up", ours, floor, "starting Python and Numba")

    text, threads, visits = as_bitext(galign.read(*sides(folder))), available_threads(), _Visits()
    size, checking = sum(map(os.path.getsize, sides(folder))), timed(lambda: survey(text, WHITESPACE, Progress()))[0]
    numbering, corpus = timed(lambda: encode_corpus(text, MAX_LENGTH, False, threads, Progress()))
    again, blocks = timed(lambda: list(encode_blocks(text, MAX_LENGTH, False, threads)))
    show("reading", checking + numbering + again, 3 * size / speed, f"copying {size / 1e6:.0f} MB three times")

    operations = CELL_OPERATIONS * int(corpus.pairs.source.lengths @ corpus.pairs.target.lengths)
    seconds, trained = timed(lambda: train(corpus, select("cpu", "numba"), Training(), Job(visits)))
    sweeps = visits.pairs / corpus.pairs.size
    show("sweeps", seconds, sweeps * operations / flops, f"forward-backward over the corpus {sweeps:.1f} times")
    decode = functools.partial(decode_block, trained.model, decoding=Decoding())
    seconds, links = timed(lambda: list(in_order(decode, blocks, threads)))
    show("decoding", seconds, operations / flops, f"the same once: {operations / 1e9:.0f} GFLOP")
    seconds, size = timed(lambda: (work / "links").write_bytes(b"".join(map(format_links, links))))
    show("writing", seconds, size / speed, f"copying {size / 1e6:.0f} MB")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with src.txt and tgt.txt")
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args().folder, Path(scratch))
