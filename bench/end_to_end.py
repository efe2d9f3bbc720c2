"""galign with default options beside eflomal: error rate, time and peak memory, from text in to links out."""

import argparse
import statistics
import tempfile
from pathlib import Path

from bench.measure import GALIGN, Run, aer, header, merged_aer, row, run, sides
from bench.peers import eflomal

SMALL_PAIRS = 10_000
REPEATS = 3


def eflomal_best(folder: Path, work: Path, *options: object) -> tuple[Run, float]:
    """The time leaves symmetrising out, and the AER is that of the best of three methods."""
    result = eflomal(folder, "-f", work / "forward", "-r", work / "reverse", *options)
    return result, min(merged_aer(folder, work, method) for method in ("intersect", "grow-diag", "grow-diag-final-and"))


def main(folders: list[Path], work: Path) -> None:
    def fit(folder: Path) -> Run:
        return run(*GALIGN, "fit", *sides(folder), "-o", work / "links", NUMBA_CACHE_DIR=str(work / "cache"))

    first = fit(folders[0])
    said = "said" if "Compiling" in first.messages else "did not say"
    print(f"First run on {folders[0].name}, empty cache: {first.seconds:.1f} s; it {said} that it was compiling.\n")
    header(["corpus", "AER", "eflomal", "with stems", "seconds", "eflomal", "times faster", "MB", "eflomal"])
    small = []
    for folder in folders:
        ours = sorted(fit(folder) for _ in range(REPEATS))[REPEATS // 2]
        ours_aer, stems_aer = aer(folder, work / "links"), None
        peer, peer_aer = eflomal_best(folder, work)
        if (folder / "src.txt").read_bytes().count(b"\n") < SMALL_PAIRS:
            _, stems_aer = eflomal_best(folder, work, "--source-prefix", 4, "--target-prefix", 4)
            small.append((ours_aer, peer_aer, stems_aer))
        times = ours.seconds, peer.seconds, peer.seconds / ours.seconds
        row(folder.name, ours_aer, peer_aer, stems_aer or "", *times, round(ours.megabytes), round(peer.megabytes))
    if small:
        row(f"mean of the {len(small)} small sets", *map(statistics.mean, zip(*small, strict=True)), *[""] * 5)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="each with src.txt, tgt.txt and gold.txt")
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args().folders, Path(scratch))
