"""How well scores find noise that was trained on: a tenth of the targets are swapped for others of the same length."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from bench.measure import GALIGN, header, row, run, sides
from bench.peers import eflomal

NOISE = 0.1


def corrupt(targets: list[bytes]) -> np.ndarray:
    """Swap targets in place. Returns which ones now differ from what they were."""
    rng, original = np.random.default_rng(0), list(targets)
    lengths = np.array([len(line.split()) for line in targets])
    chosen = rng.permutation(len(targets))[: int(NOISE * len(targets))]
    for length in np.unique(lengths[chosen]):
        lines = chosen[lengths[chosen] == length]
        for line, other in zip(lines, np.roll(lines, 1), strict=True):
            targets[line] = original[other]
    return np.array([old != new for old, new in zip(original, targets, strict=True)])


def roc_auc(scores: np.ndarray, noisy: np.ndarray) -> str:
    """The chance that a clean pair outscores a noisy one, with ties counting half."""
    ordered = np.sort(scores[noisy])
    below = sum(np.searchsorted(ordered, scores[~noisy], side).mean() for side in ("left", "right"))
    return f"{below / 2 / len(ordered):.3f}"


def main(folder: Path, work: Path) -> None:
    targets = (folder / "tgt.txt").read_bytes().rstrip(b"\n").split(b"\n")
    noisy = corrupt(targets)
    (work / "src.txt").symlink_to((folder / "src.txt").resolve())
    (work / "tgt.txt").write_bytes(b"\n".join(targets) + b"\n")
    header(["scores", "ROC AUC"])
    run(*GALIGN, "fit", *sides(work), "-o", work / "links", "--save", work / "model")
    run(*GALIGN, "score", work / "model", *sides(work), "-o", work / "scores")
    row("galign", roc_auc(np.loadtxt(work / "scores"), noisy))
    eflomal(work, "-F", work / "forward", "-R", work / "reverse")
    row("eflomal, both directions summed", roc_auc(-np.loadtxt(work / "forward") - np.loadtxt(work / "reverse"), noisy))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with src.txt and tgt.txt")
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args().folder, Path(scratch))
