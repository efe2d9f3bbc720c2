"""The BLEU that each alignment gives a phrase-based system, as in sections 3.4 and 3.7.2 of Mermer's thesis."""

import argparse
import functools
import itertools
import statistics
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import galign
from bench.measure import header, row, sides
from bench.thesis import METHODS, write_links

ALIGNMENTS: dict[str, dict[str, Any]] = {
    **{name: {"model": "ibm1", **options} for name, options in METHODS.items()},
    **{f"Gibbs {seed}": {"model": "ibm1", **METHODS["Gibbs"], "seed": seed} for seed in (1, 2)},
    "EM 80": {"model": "ibm1", "inference": "em", "iterations": 80},
    "Model 4": {"model": "ibm4"},
    "default": {},
}
MIXED = ["EM", "VB", "Gibbs"]
# Each system's alignments, and how they are combined.
SYSTEMS = {
    "EM": (["EM"], "sum"),
    "EM, 80 iterations": (["EM 80"], "sum"),
    "VB": (["VB"], "sum"),
    "Gibbs": (["Gibbs"], "sum"),
    "three Gibbs chains, D": (["Gibbs", "Gibbs 1", "Gibbs 2"], "sum"),
    "EM + VB + Gibbs, A": (MIXED, "links"),
    "EM + VB + Gibbs, B": (MIXED, "union"),
    "EM + VB + Gibbs, C": (MIXED, "separate"),
    "EM + VB + Gibbs, D": (MIXED, "sum"),
    "Model 4": (["Model 4"], "sum"),
    "the default model": (["default"], "sum"),
}


def aligner(pairs: list[Any], work: Path, threads: int | None) -> Callable[[str], Path]:
    @functools.cache
    def links(name: str) -> Path:
        options = ALIGNMENTS[name]
        model = galign.fit(pairs, threads=threads, **options)
        write_links(model, pairs, options, work / name, **({"symmetrize": "grow-diag-final-and"} if options else {}))
        return work / name

    return links


def main(folder: Path, work: Path, size: int | None, threads: int | None, runs: int) -> None:
    pairs = list(itertools.islice(galign.read(*sides(folder)), size))
    tune, test = (galign.read(*sides(folder, prefix)) for prefix in ("tune.", "test."))
    (source, reference), links, baseline = sides(folder, "test."), aligner(pairs, work, threads), None
    header(["links", "untuned", "mean of runs", "deviation", "kept weights", "p against EM"])
    for name, (parts, pool) in SYSTEMS.items():
        given: Any = list(map(links, parts))
        options: dict[str, Any] = {"pool": pool}
        if pool == "links":
            given, options = list(galign.combine(given, method="union")), {}
        system = galign.translator(pairs, given, tune=tune, test=test, threads=threads, runs=runs, **options)
        assert system.tuning
        tuned = [each.test_bleu or 0 for each in system.tuning.runs]
        scores = (
            system.tuning.start.test_bleu,
            statistics.mean(tuned),
            statistics.stdev(tuned),
            system.tuning.kept.test_bleu,
        )
        output = list(map(str, system.translate(source, threads=threads)))
        chance = baseline and f"{galign.evaluate_translations(reference, output, baseline=baseline)[0].p_value:.3f}"
        row(name, *(f"{score:.2f}" for score in scores), chance or "")
        baseline = baseline or output


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="with src.txt and tgt.txt, and the same after `tune.` and `test.`")
    parser.add_argument("--pairs", type=int, help="train on only the first so many")
    parser.add_argument("--runs", type=int, default=3, choices=range(2, 21), metavar="N")
    parser.add_argument("--threads", type=int)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        main(arguments.folder, Path(scratch), arguments.pairs, arguments.threads, arguments.runs)
