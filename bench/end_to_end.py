"""galign with default options beside eflomal: error rate, time and peak memory, from text in to links out."""

import argparse
import json
import tempfile
from pathlib import Path

from bench.measure import GALIGN, Run, aer, header, row, run, sides
from bench.peers import eflomal_best

REPEATS = 3
# The shipped classifier has learnt from these sets' gold links, so `bench.accuracy` scores them.
LEARNT = json.loads((Path(__file__).parents[1] / "galign/models/classifier.json").read_bytes())["fitted on"]


def main(folders: list[Path], work: Path) -> None:
    def fit(folder: Path) -> Run:
        return run(*GALIGN, "fit", *sides(folder), "-o", work / "links", NUMBA_CACHE_DIR=str(work / "cache"))

    first = fit(folders[0])
    said = "said" if "Compiling" in first.messages else "did not say"
    print(f"First run on {folders[0].name}, empty cache: {first.seconds:.1f} s; it {said} that it was compiling.\n")
    header(["corpus", "seconds", "eflomal", "times faster", "MB", "eflomal", "AER", "eflomal"])
    for folder in folders:
        ours = sorted(fit(folder) for _ in range(REPEATS))[REPEATS // 2]
        error = "" if folder.name in LEARNT else aer(folder, work / "links")
        peer, scores = eflomal_best(folder, work)
        times = ours.seconds, peer.seconds, peer.seconds / ours.seconds
        row(folder.name, *times, round(ours.megabytes), round(peer.megabytes), error, scores["aer"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="each with src.txt, tgt.txt and gold.txt")
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args().folders, Path(scratch))
