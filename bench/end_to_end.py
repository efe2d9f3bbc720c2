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
    def fit(folder: Path, cache: str) -> Run:
        return run(*GALIGN, "fit", *sides(folder), "-o", work / "links", NUMBA_CACHE_DIR=str(work / cache))

    def compare(name: str, folder: Path, caches: list[str]) -> None:
        our_runs, peer_runs = [], []
        for cache in caches:
            our_runs.append(fit(folder, cache))
            peer, scores = eflomal_best(folder, work / "peer")
            peer_runs.append(peer)
        ours, peer = sorted(our_runs)[REPEATS // 2], sorted(peer_runs)[REPEATS // 2]
        errors = "" if folder.name in LEARNT else aer(folder, work / "links"), scores["aer"]
        times = ours.seconds, peer.seconds, f"{peer.seconds / ours.seconds:.2f}"
        row(name, *times, round(ours.megabytes), round(peer.megabytes), *errors)

    (work / "peer").mkdir()
    caches = [f"cache {n}" for n in range(REPEATS)]
    header(["corpus", "seconds", "eflomal", "times faster", "MB", "eflomal", "AER", "eflomal"])
    compare(f"{folders[0].name}, empty kernel cache", folders[0], caches)
    for folder in folders:
        compare(folder.name, folder, caches[:1] * REPEATS)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="each with src.txt, tgt.txt and gold.txt")
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args().folders, Path(scratch))
