"""Model 1 by EM, Gibbs sampling and variational Bayes, as in Table 3.7 and Figures 3.14 to 3.18 of Mermer's thesis."""

import argparse
import tempfile
from pathlib import Path
from typing import Any

import galign
from bench.measure import header, merged_aer, row, sides
from galign.links.evaluate import evaluate
from galign.links.methods import Heuristic

METHODS: dict[str, dict[str, Any]] = {
    "EM": {"inference": "em"},
    "Gibbs": {"inference": "gibbs", "readout": "chain", "burn_in": 100, "samples": 100, "lag": 1},
    "VB": {"inference": "vb"},
}
DIRECTIONS: tuple[Heuristic, ...] = "forward", "reverse"
HIGH_FERTILITY = 4


def write_links(model: galign.Model, text: Any, options: dict[str, Any], path: Path, **merging: Any) -> None:
    """Those of the training text, read out as the model's `options` ask."""
    galign.write_links(
        model.chain_alignments(**merging) if "readout" in options else model.align(text, **merging), path
    )


def measures(folder: Path, work: Path, options: dict[str, Any]) -> list[str]:
    text, paths = galign.read(*sides(folder)), (work / "forward", work / "reverse")
    model = galign.fit(text, model="ibm1", **options)
    for path, direction in zip(paths, DIRECTIONS, strict=True):
        write_links(model, text, options, path, symmetrize=direction)
    errors = [evaluate(folder / "gold.txt", path).aer for path in paths]
    forward, reverse = galign.stats(text, paths, reverse_links=paths[::-1])
    given = forward.source, reverse.target
    both = (
        [100 * sum(side.fertility[HIGH_FERTILITY:]) / side.tokens for side in given],
        [forward.dictionary_ratio, reverse.dictionary_ratio],
        [side.singleton_fertility for side in given],
        [side.unaligned_singletons for side in given],
    )
    errors.append(merged_aer(folder, work, "grow-diag-final-and"))
    return [*(" / ".join(f"{value:.1f}" for value in cell) for cell in (errors, *both)), f"{forward.agreement:.1f}"]


def main(folders: list[Path], work: Path) -> None:
    columns = "AER", f"fertility ≥ {HIGH_FERTILITY}, %", "dictionary", "singleton fertility", "unaligned singletons, %"
    header(["corpus", "inference", *columns, "agreement, %"])
    for folder in folders:
        for name, options in METHODS.items():
            row(folder.name, name, *measures(folder, work, options))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="each with src.txt, tgt.txt and gold.txt")
    with tempfile.TemporaryDirectory() as scratch:
        main(parser.parse_args().folders, Path(scratch))
