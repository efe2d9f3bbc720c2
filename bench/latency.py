"""Milliseconds for a loaded model to align one pair, as a training loop or a server would ask."""

import argparse
import itertools
import time
from pathlib import Path

import numpy as np

import galign
from bench.measure import header, row, sides

PAIRS = 3000

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with src.txt and tgt.txt")
    corpus = galign.read(*sides(parser.parse_args().folder))
    model, times = galign.fit(corpus, device="cpu"), []
    for pair in itertools.islice(corpus, PAIRS + 1):
        start = time.perf_counter()
        next(model.align([pair]))
        times.append(1000 * (time.perf_counter() - start))
    header(["median, ms", "99th percentile, ms"])
    row(*(f"{value:.2f}" for value in np.percentile(times[1:], [50, 99])))  # the first call loads the kernels
