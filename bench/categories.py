"""`segment train --categories` against Morfessor FlatCat, from the same Baseline segmentation of the distinct words.

It needs `pip install morfessor-flatcat`.
"""

import argparse
import itertools
import math
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import flatcat  # type: ignore[import-not-found, import-untyped, unused-ignore]

import galign
from bench.measure import header, row, sides
from galign import files
from galign.morphs.categories.hmm import NAMES
from galign.morphs.categories.model import CategoryModel, Tagged
from galign.morphs.categories.search import Refiner, default_threshold
from galign.morphs.choices import PASSES

LINES = 400  # FlatCat is slow
RELEASED_COST = flatcat.flatcat.FlatcatEncoding.get_cost

Analyses = Mapping[str, Tagged]


def normalised_cost(encoding: Any) -> float:
    """FlatCat's corpus cost as its own HMM has it: with P(c), and transitions over their row's total, not the sum."""
    if not (steps := encoding.tokens + encoding.boundaries):
        return 0.0
    rows, shares = encoding._cat_tagcount, encoding._morph_usage.marginal_class_probs
    transitions = sum(count * math.log(count / steps) for count in rows.values() if count > 0)
    emissions = sum(rows[name] * math.log(share) for name, share in zip(NAMES, shares, strict=True))
    return RELEASED_COST(encoding) + transitions + emissions


def flatcat_model(words: list[tuple[Any, ...]], threshold: float) -> Any:
    """With galign's choices: perplexities over distinct words, and no forced cut at a hyphen."""
    flatcat.utils.show_progress_bar = False
    usage = flatcat.MorphUsageProperties(ppl_threshold=threshold, type_perplexity=True)
    model = flatcat.FlatcatModel(usage, forcesplit=[])
    model.add_corpus_data((1, morphs) for morphs in words)
    model.initialize_hmm()
    return model


def flatcat_analyses(model: Any) -> Analyses:
    words = (tuple((each.morph, NAMES.index(each.category)) for each in word.analysis) for word in model.segmentations)
    return {"".join(morph for morph, _ in analysis): analysis for analysis in words}


def flatcat_cost(analyses: Analyses, threshold: float) -> float:
    words = [tuple(flatcat.CategorizedMorph(morph, NAMES[c]) for morph, c in each) for each in analyses.values()]
    return flatcat_model(words, threshold).get_cost()


def spans(analyses: Analyses) -> dict[tuple[str, int, int], int]:
    """The category of each (word, start, end)."""
    found: dict[tuple[str, int, int], int] = {}
    for word, analysis in analyses.items():
        ends = itertools.accumulate(len(morph) for morph, _ in analysis)
        found |= {(word, end - len(morph), end): c for (morph, c), end in zip(analysis, ends, strict=True)}
    return found


def cut_agreement(ours: Analyses, theirs: Analyses) -> float:
    """F1 of the cuts inside words, in percent."""
    one, two = ({(word, start) for word, start, _ in spans(analyses) if start} for analyses in (ours, theirs))
    return 200 * len(one & two) / (len(one) + len(two))


def category_agreement(ours: Analyses, theirs: Analyses) -> float:
    """The percentage of the morphs that both have in the same place, whose category is the same."""
    one, two = spans(ours), spans(theirs)
    shared = one.keys() & two.keys()
    return 100 * sum(one[span] == two[span] for span in shared) / len(shared)


def compare(folder: Path) -> None:
    baseline = galign.train_segmenter(itertools.islice(files.read_lines(sides(folder)[1]), LINES), counts="types")
    counts, threshold = baseline.counts, default_threshold(len(baseline.counts))
    first, _ = Refiner(baseline.analyses, counts, threshold).run(0)
    Refiner(dict(itertools.islice(baseline.analyses.items(), 10)), counts, threshold).run(1)  # load the kernels
    start = time.process_time()
    ours, cost = Refiner(baseline.analyses, counts, threshold).run(PASSES)
    seconds = time.process_time() - start
    for name, corpus_cost in ("as released", RELEASED_COST), ("normalised", normalised_cost):
        flatcat.flatcat.FlatcatEncoding.get_cost, start = corpus_cost, time.process_time()
        model = flatcat_model(list(baseline.analyses.values()), threshold)
        their_first = flatcat_analyses(model)
        model.train_batch(max_epochs=4, max_resegment_iterations=2)  # the defaults of flatcat-train
        their_seconds, theirs = time.process_time() - start, flatcat_analyses(model)
        row(
            f"{folder.name}, {len(counts):,}",
            name,
            category_agreement(first, their_first),
            cut_agreement(first, theirs),
            cut_agreement(ours, theirs),
            category_agreement(ours, theirs),
            f"{cost / CategoryModel(theirs, counts, threshold).cost - 1:+.1%}",
            f"{flatcat_cost(ours, threshold) / model.get_cost() - 1:+.1%}",
            seconds,
            their_seconds,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path, help="each with tgt.txt")
    folders = parser.parse_args().folders
    agreements = ["first tags", "Baseline's cuts", "cuts", "tags"]
    header(["corpus, words", "FlatCat", *agreements, "galign's cost", "FlatCat's cost", "CPU seconds", "FlatCat's"])
    for corpus in folders:
        compare(corpus)
