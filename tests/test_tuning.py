import itertools
import random
import statistics
import sys

import numpy as np
import pytest
import sacrebleu

import galign
from galign import GalignWarning, InputError
from galign.translating import mert
from galign.translating.bleu import bleu, corpus_bleu, tallies
from galign.translating.features import as_vector, named
from galign.translating.line_search import Lists, Point, normalised
from galign.translating.tuning import to_keep

QUICK = {"runs": 2, "rounds": 4, "restarts": 2, "n_best": 20}


def random_lines(rng, count, shortest=0, longest=12):
    return [" ".join(rng.choices("abcd", k=rng.randint(shortest, longest))) for _ in range(count)]


@pytest.mark.parametrize("seed", range(12))
def test_bleu_is_sacrebleus(seed):
    """Few words force clipping, and few lines leave some lengths without a match."""
    rng = random.Random(seed)
    outputs, references = (random_lines(rng, 1 + seed**2) for _ in range(2))
    expected = sacrebleu.corpus_bleu(outputs, [references], tokenize="none", use_effective_order=True).score
    assert corpus_bleu(map(str.split, outputs), [line.split() for line in references]) == pytest.approx(expected)


def random_lists(rng, sentences=6, each=8, features=3):
    references = rng.integers(0, 3, (sentences, 7), np.int32)
    counts = [tallies(rng.integers(0, 3, (each, 9), np.int32), rng.integers(4, 10, each), r) for r in references]
    values = rng.normal(size=(features, sentences * each)).astype(np.float32)
    values[0] = values[0].round()  # like a count of words, which gives parallel lines
    return Lists(values, np.concatenate(counts), np.arange(sentences + 1) * each, references.size)


@pytest.mark.parametrize("seed", range(10))
def test_the_line_search_finds_the_best_of_all_steps(seed):
    rng = np.random.default_rng(seed)
    lists = random_lists(rng)
    point, direction = Point(lists, rng.normal(size=3)), np.eye(3)[seed] if seed < 3 else rng.normal(size=3)
    scores, slopes = ((each @ lists.features).reshape(6, 8) for each in (point.weights, direction))

    def at(step):
        chosen = (scores + step * slopes).argmax(1) + lists.offsets[:-1]
        return bleu(lists.tallies[chosen].sum(0, np.int64), lists.reference_words)

    lines = itertools.product(range(6), itertools.combinations(range(8), 2))
    crossings = sorted(
        (scores[s, a] - scores[s, b]) / (slopes[s, b] - slopes[s, a])
        for s, (a, b) in lines
        if slopes[s, a] != slopes[s, b]
    )
    steps = [crossings[0] - 1, *(sum(pair) / 2 for pair in itertools.pairwise(crossings)), crossings[-1] + 1]
    assert point.bleu == at(0) < max(map(at, steps))
    assert point.best_along(direction).bleu == max(map(at, steps))


def language(seed, lines):
    """An adjective follows its noun in the target."""
    rng, pairs, links = random.Random(seed), [], []
    for _ in range(lines):
        parts = [(rng.randrange(30), rng.randrange(30)) for _ in range(rng.randint(2, 4))]
        pairs.append((" ".join(f"a{a} n{n}" for a, n in parts), " ".join(f"N{n} A{a}" for a, n in parts)))
        links.append([(i, i ^ 1) for i in range(2 * len(parts))])
    return pairs, links


@pytest.fixture
def system():
    """Its weights forbid the reordering that the language needs."""
    return galign.translator(*language(0, 60), weights={"Distortion0": 10}, beam=10)


def test_tuning_mends_bad_weights(system):
    tune, test = language(1, 100)[0], language(2, 30)[0]
    tuning = system.tune(tune, test=test, **QUICK)
    assert tuning.start.test_bleu < 30 < 90 < tuning.kept.test_bleu
    assert (system.tuning, system.weights) == (tuning, tuning.kept.weights)
    outputs = system.translate([source for source, _ in test])
    assert galign.evaluate_translations([t for _, t in test], outputs)[0].score == pytest.approx(tuning.kept.test_bleu)


def test_only_the_seed_changes_the_weights(system):
    start, found = dict(system.weights), []
    for options in ({"threads": 1}, {"threads": 3, "test": language(2, 5)[0]}, {"seed": 1}):
        system.weights = start
        found.append([run.weights for run in system.tune(language(1, 100)[0], **QUICK, **options).runs])
    assert found[0] == found[1] != found[2]
    assert found[0][0] != found[0][1]


def test_a_run_gives_the_weights_that_translated_best(system, monkeypatch):
    """The lists promise much from weights that then translate badly."""
    good, starts = named(normalised(as_vector({}, 1))), []
    monkeypatch.setattr(
        mert,
        "climb",
        lambda _, start, __: starts.append(start) or (200.0, as_vector({"LM0": -9, "Distortion0": 99}, 1)),
    )
    system.weights = good
    tuning = system.tune(language(1, 100)[0], runs=1, rounds=2, restarts=3, threads=1)
    assert tuning.kept.tune_bleu == tuning.start.tune_bleu > 50
    assert len({tuple(start) for start in starts}) == 2 * (1 + 3)


def test_the_mean_weights_are_kept_unless_every_run_is_better():
    runs = [galign.Trial({}, tune, test) for tune, test in [(31, 9), (33, 1), (32, 5)]]
    assert [to_keep(galign.Trial({}, mean, 0), runs).tune_bleu for mean in (30, 31.5, 34)] == [33, 31.5, 34]


def test_the_report_has_the_mean_and_the_deviation():
    start, *runs = (galign.Trial({}, 30 + x, 20 + 2 * x) for x in (0, 1, 2, 6))
    rows = {line[:9].strip(): line[9:].split() for line in str(galign.Tuning(start, runs, runs[1])).splitlines()}
    assert list(rows) == ["BLEU", "start", "run 1", "run 2", "run 3", "mean", "deviation", "kept"]
    assert rows["mean"] == ["33.00", "26.00"]
    assert rows["deviation"] == [f"{k * statistics.stdev([1, 2, 6]):.2f}" for k in (1, 2)]


def test_a_doubtful_tuning_set_is_named():
    pairs, links = language(0, 120)
    with pytest.warns(GalignWarning, match="100% of these pairs are in the training corpus"):
        galign.translator(pairs, links, test=pairs)
    system, others = galign.translator(pairs, links, beam=5), language(1, 100)[0]
    with pytest.warns(GalignWarning, match="are unknown"), pytest.warns(GalignWarning, match="the source comes first"):
        system.tune(others, test=[pair[::-1] for pair in others], **QUICK)
    with pytest.warns(GalignWarning, match="line n of one side translates line n of the other"):
        galign.translator(pairs, links, test=[(a[0], b[1]) for a, b in itertools.pairwise(others)])
    with pytest.warns(GalignWarning, match="both tuned and tested on"):
        system.tune(others, test=others, **QUICK)
    with pytest.warns(GalignWarning, match="tuned on 9 pairs"), pytest.warns(GalignWarning, match="skips 1 pair"):
        galign.translator(pairs, links, tune=[*language(1, 9)[0], ("a1", "")], **QUICK)
    with pytest.raises(InputError, match="no pair has"):
        galign.translator(pairs, links, tune=[("", "x")])
    with pytest.raises(InputError, match="over 20,000 pairs"):
        galign.translator(pairs, links, tune=pairs * 200)


def test_metrics_are_sacrebleus():
    rng = random.Random(0)
    reference, other = random_lines(rng, 40, 3), random_lines(rng, 40)
    close = [line.replace("a", "A", 1) for line in reference]
    found = galign.evaluate_translations(reference, close, baseline=other)
    for metric, peer in zip(
        found, (sacrebleu.BLEU(), sacrebleu.CHRF(), sacrebleu.TER(case_sensitive=True)), strict=True
    ):
        assert [metric.score, metric.baseline] == [
            peer.corpus_score(each, [reference]).score for each in (close, other)
        ]
        assert metric.p_value < 0.01
    assert [each.score for each in galign.evaluate_translations(reference, close)] == [each.score for each in found]
    for alike in (close, [*close[:-1], reference[-1]]):
        assert all(each.p_value > 0.05 for each in galign.evaluate_translations(reference, close, baseline=alike))


def test_raw_references_are_split_on_request(galign_cli, write):
    raw, spaced = write("raw", "It is my house.\n" * 10), write("spaced", "It is my house .\n" * 10)
    assert b"Add --tokenize" in galign_cli("eval", raw, spaced, "--translations").stderr
    run = galign_cli("eval", raw, spaced, "--translations", "--tokenize")
    assert (run.stdout.split()[:2], run.stdout.count(b"|split:galign")) == ([b"BLEU", b"100.00"], 3)
    assert b"--tokenize" not in run.stderr


def test_ter_is_left_out_for_a_long_line():
    with pytest.warns(GalignWarning, match="TER is left out"):
        assert [each.name for each in galign.evaluate_translations(["a " * 251], ["a"])] == ["BLEU", "chrF2"]


def test_scoring_says_what_is_wrong(monkeypatch):
    with pytest.raises(InputError, match="2 lines in the reference but 1 in the translations"):
        galign.evaluate_translations(["a", "b"], ["a"])
    assert galign.evaluate_translations(["a b", "", " "], ["a"]) == galign.evaluate_translations(["a b"], ["a"])
    monkeypatch.setitem(sys.modules, "sacrebleu.significance", None)
    with pytest.raises(galign.OptionError, match="pip install sacrebleu"):
        galign.evaluate_translations(["a"], ["a"])
