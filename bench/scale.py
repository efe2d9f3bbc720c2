"""Time and memory as a corpus grows, beside eflomal: a base corpus, a large one, and a larger one still."""

import argparse
import shutil
import tempfile
from pathlib import Path

from xopen import xopen

from bench.measure import GALIGN, Run, aer, header, row, run, sides
from bench.peers import eflomal


def pairs_in(folder: Path) -> int:
    with open(folder / "src.txt", "rb") as lines:
        return sum(1 for _ in lines)


def compressed(folder: Path, work: Path) -> list[Path]:
    for path in sides(folder):
        with open(path, "rb") as plain, xopen(work / f"{path.name}.zst", "wb", threads=0) as packed:
            shutil.copyfileobj(plain, packed)
    return [work / f"{path.name}.zst" for path in sides(folder)]


def main(base: Path, large: Path, larger: Path, sizes: list[str], work: Path) -> None:
    def report(command: str, folder: Path, result: Run, links: Path | None) -> None:
        pairs = pairs_in(folder)
        rate, error_rate = f"{pairs / result.seconds:,.0f}", aer(folder, links) if links else ""
        row(command, f"{pairs:,}", result.seconds, rate, round(result.megabytes), error_rate)

    links, model = work / "links", work / "model"
    run(*GALIGN, "fit", *sides(base), "-o", links)  # fills the kernel cache
    header(["command", "pairs", "seconds", "pairs a second", "MB", "AER"])
    for folder in (base, large, larger):
        saving = ["--save", model] if folder == large else []
        report("`galign fit`", folder, run(*GALIGN, "fit", *sides(folder), "-o", links, *saving), links)
    for folder in (base, large):
        result = run(*GALIGN, "align", model, *compressed(folder, work), "-o", work / "links.zst")
        report("`galign align`, .zst to .zst", folder, result, work / "links.zst")
    for size in sizes:
        result = run(*GALIGN, "fit", *sides(large), "-o", links, "--train-pairs", size)
        report(f"`galign fit --train-pairs {size}`", large, result, links)
    for folder in (base, large):
        result = eflomal(folder, "-f", work / "forward", "-r", work / "reverse")
        run(*GALIGN, "symmetrize", work / "forward", work / "reverse", "--method", "intersect", "-o", links)
        report("eflomal, intersected", folder, result, links)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs=3, type=Path, help="each with src.txt, tgt.txt and gold.txt")
    parser.add_argument("--train-pairs", nargs="*", default=[], help="sample sizes to try on the large corpus")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        base, large, larger = arguments.folders
        main(base, large, larger, arguments.train_pairs, Path(scratch))
