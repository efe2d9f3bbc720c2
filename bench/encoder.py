"""Error rates with a pretrained encoder as a prior."""

import argparse
import statistics
import tempfile
from pathlib import Path

from bench.measure import GALIGN, aer, header, row, run, sides

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="each with src.txt, tgt.txt and gold.txt")
    parser.add_argument("--encoder", default="google-bert/bert-base-multilingual-cased")
    arguments, scores = parser.parse_args(), []
    header(["corpus", "AER", "seconds"])
    with tempfile.TemporaryDirectory() as scratch:
        for folder in arguments.folders:
            fit = run(*GALIGN, "fit", *sides(folder), "--encoder", arguments.encoder, "-o", Path(scratch, "links"))
            scores.append(aer(folder, Path(scratch, "links")))
            row(folder.name, scores[-1], fit.seconds)
    row("mean", statistics.mean(scores), "")
