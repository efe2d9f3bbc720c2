"""The default model's links against gold ones: error rates, calibration, thresholds, examples and compounds.

The shipped classifier was fitted on some of these sets. They get one that is fitted again without their family.
"""

import argparse
import itertools
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

import galign
from bench import classifier
from bench.measure import header, row, sides
from bench.peers import eflomal_best
from galign.links.evaluate import score_links
from galign.links.gold import Gold, parse_gold
from galign.options import ENCODER

GROUPS = {
    "small": ["en-cs", "en-es", "en-et", "en-hu", "en-nl", "en-ru", "ja-en"],
    "middle": ["grc-fi", "hbo-fi", "hbo-ar", "hbo-en", "ja-en-kyoto"],
    "large": ["en-fr"],
}
THRESHOLDS = 0.1, 0.2, 0.45, 0.6, 0.8, 0.9
EXAMPLES, FEW_PAIRS = 100, (10, 30, 100, 300)
SHARES = 32, 16, 8, 4, 2, 1
BINS = 10


class GoldSet:
    def __init__(self, folder: Path) -> None:
        self.text, self.lines = galign.read(*sides(folder)), (folder / "gold.txt").read_text().splitlines()
        self.pairs = list(itertools.islice(self.text, len(self.lines)))
        self.folder, self.held_out = folder, classifier.held_out(folder)

    def fit(self, **options: Any) -> galign.Model:
        with self.held_out():
            return galign.fit(self.text, **options)

    def gold(self, first: int = 0, stop: int | None = None) -> Gold:
        return parse_gold(self.lines[first:stop], "gold.txt")

    def scores(self, model: galign.Model, first: int = 0, **options: Any) -> list[float]:
        """AER, precision and recall, from line `first` on."""
        score = score_links(self.gold(first), (each.links for each in model.align(self.pairs[first:], **options)))
        return [score.aer, score.precision, score.recall]

    def calibration(self, model: galign.Model, threshold: float | None) -> float:
        """The links are binned by probability. This is the mean gap between that and a bin's share of right links."""
        gold, found = self.gold(), enumerate(model.align(self.pairs, threshold=threshold))
        links = [((n, *link), p) for n, each in found for link, p in zip(each.links, each.probabilities, strict=True)]
        # A link that is only possible is neither right nor wrong.
        said, right = np.array(
            [(p, key in gold.sure) for key, p in links if key in gold.sure or key not in gold.possible]
        ).T
        return (
            100 * float(abs(np.bincount((said * BINS).clip(max=BINS - 1).astype(int), said - right)).sum()) / len(said)
        )


def links(gold_set: GoldSet) -> dict[str, float]:
    model = gold_set.fit()
    found = dict(zip(("AER", "precision", "recall"), gold_set.scores(model), strict=True))
    return found | {"calibration": gold_set.calibration(model, None), "over 0.1": gold_set.calibration(model, 0.1)}


def eflomal(gold_set: GoldSet) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as work:
        _, plain = eflomal_best(gold_set.folder, Path(work))
        _, stems = eflomal_best(gold_set.folder, Path(work), "--source-prefix", 4, "--target-prefix", 4)
    return {"AER": plain["aer"]} | {f"{name} with stems": stems[name] for name in ("aer", "precision", "recall")}


def thresholds(gold_set: GoldSet) -> dict[str, float]:
    model = gold_set.fit()
    scores = {threshold: gold_set.scores(model, threshold=threshold) for threshold in THRESHOLDS}
    return {f"{name} {at}": found[k] for at, found in scores.items() for k, name in ((1, "P"), (2, "R"))}


def efforts(gold_set: GoldSet) -> dict[str, float]:
    found: dict[str, float] = {}
    for effort in ("fast", "normal", "best"):
        start, model = time.perf_counter(), gold_set.fit(effort=effort)
        found |= {f"{effort}, s": time.perf_counter() - start, effort: gold_set.scores(model)[0]}
    return found


def growth(gold_set: GoldSet) -> dict[str, float]:
    """The corpus's first lines, and always those with gold links."""
    pairs, found = list(gold_set.text), {}
    for share in SHARES:
        with gold_set.held_out():
            model = galign.fit(pairs[: max(len(pairs) // share, len(gold_set.lines))])
        found[f"1/{share}"] = gold_set.scores(model)[0]
    return found


def examples(gold_set: GoldSet, **options: Any) -> dict[str, float]:
    found, seconds = {}, []
    for name, given in (("without", None), ("with", gold_set.lines[:EXAMPLES])):
        start, model = time.perf_counter(), gold_set.fit(examples=given, **options)
        seconds.append(time.perf_counter() - start)
        found[name] = gold_set.scores(model, EXAMPLES)[0]
    assert model.examples
    estimates = {f"estimated {name}": model.examples[name] for name in ("before", "after")}
    return found | estimates | {"added seconds": seconds[1] - seconds[0]}


def encoder(gold_set: GoldSet) -> dict[str, float]:
    found = dict(zip(("AER", "precision", "recall"), gold_set.scores(gold_set.fit(encoder=ENCODER)), strict=True))
    with gold_set.held_out():
        return found | {"no corpus": gold_set.scores(galign.pretrained(ENCODER))[0]}


def encoder_examples(gold_set: GoldSet) -> dict[str, float]:
    return examples(gold_set, encoder=ENCODER)


def few_pairs(gold_set: GoldSet) -> dict[str, float]:
    """The first lines, cut into corpora of each size."""

    def aer(size: int) -> float:
        parts = [gold_set.pairs[at : at + size] for at in range(0, FEW_PAIRS[-1], size)]
        with warnings.catch_warnings(action="ignore", category=galign.GalignWarning), gold_set.held_out():
            found = [each.links for part in parts for each in galign.fit(part).align(part)]
        return score_links(gold_set.gold(0, len(found)), found).aer

    return {f"{size} pairs": aer(size) for size in FEW_PAIRS}


def table(data: Path, groups: Sequence[str], measure: Callable[[GoldSet], dict[str, float]]) -> None:
    for group in groups:
        rows = []
        for name in GROUPS[group]:
            rows.append(measure(GoldSet(data / name)))
            if name == GROUPS[groups[0]][0]:
                header(["corpus", *rows[0]])
            row(name, *(f"{value:.2f}" for value in rows[-1].values()))
        if len(rows) > 1:
            row(f"mean, {group}", *(f"{np.mean([each[key] for each in rows]):.2f}" for key in rows[0]))
    print()


def compounds(folder: Path) -> None:
    """compounds.tsv has two source words, and the target word that translates them."""
    text, places = galign.read(*sides(folder)), []
    listed = [line.split("\t") for line in (folder / "compounds.tsv").read_text("utf-8").splitlines()]
    for found in galign.fit(text).align(text):
        neighbours = list(map(" ".join, itertools.pairwise(found.source)))
        for words, compound in listed:
            if words in neighbours and compound in found.target:
                i, j = neighbours.index(words), found.target.index(compound)
                places.append({(i, j), (i + 1, j)} <= {*found.links})
    print(f"Both words of a compound are linked in {sum(places)} of {len(places)} places: {np.mean(places):.0%}.\n")


TABLES = {
    each.__name__: each
    for each in (links, eflomal, thresholds, efforts, growth, examples, few_pairs, encoder, encoder_examples)
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="with a folder for each set")
    parser.add_argument("parts", nargs="+", choices=[*TABLES, "compounds"])
    parser.add_argument("--groups", nargs="+", choices=GROUPS, default=list(GROUPS))
    arguments = parser.parse_args()
    for part in arguments.parts:
        if part == "compounds":
            compounds(arguments.data / "captions-en-de")
        else:
            table(arguments.data, arguments.groups, TABLES[part])
