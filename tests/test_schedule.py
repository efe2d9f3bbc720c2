"""How the default model's work follows the size of the corpus and `--effort`, and the sample of rare words."""

import logging
from collections import Counter

import numpy as np
import pytest
from problems import by_word, error_rate, toy_corpus

import galign
from galign import options
from galign.corpus.repeats import repeats
from galign.corpus.sentences import Pairs, Sentences, offsets_of
from galign.inference import joint
from galign.inference.schedule import plan_for
from galign.kernels.numba.backend import NumbaBackend
from galign.models.joint_constants import settings_for

EFFORTS = "fast", "normal", "best"
SIZES = np.geomspace(1e3, 1e9, 700).astype(int).tolist()  # 2% apart
TEXT, GOLD = toy_corpus(400)


def tokens_visited(tokens, effort):
    plan, chunks = plan_for(tokens, 1, effort), 1000
    warm = max(round(chunks * min(plan.warm_tokens / tokens, 1)), 1)
    return sum(sweep.chunks for sweep in plan.sweeps(warm, chunks, None)) * tokens / chunks


@pytest.mark.parametrize("effort", EFFORTS)
def test_no_size_is_a_cliff(effort):
    """A step may add or drop one sweep."""
    work = np.array([tokens_visited(size, effort) for size in SIZES])
    assert (work[1:] / work[:-1]).min() > 0.88 and (work[1:] / work[:-1]).max() < 1.3


def test_the_prior_changes_smoothly():
    numbers = np.array(
        [
            [
                each["alpha"],
                each["floor"],
                each["agreement"],
                each["constants"]["null_alpha"],
                each["classifier"]["share"],
            ]
            for each in map(settings_for, SIZES)
        ]
    )
    assert abs(np.diff(np.log(numbers), axis=0)).max() < 0.05 and (numbers[0] != numbers[-1]).all()


def test_more_effort_is_more_work_at_every_size(monkeypatch):
    assert all(np.diff([tokens_visited(size, effort) for effort in EFFORTS]).min() > 0 for size in SIZES)
    draw, calls, work = NumbaBackend.draw, [], []
    monkeypatch.setattr(NumbaBackend, "draw", lambda *a, **k: (calls.append(1), draw(*a, **k))[1])
    for effort in EFFORTS:
        calls.clear()
        assert error_rate(galign.fit(TEXT, effort=effort, device="cpu").align(TEXT), GOLD) < 2
        work.append(len(calls))
    assert work[0] < work[1] < work[2]


@pytest.mark.parametrize("effort", ["fast", "normal"])
def test_a_sample_is_written_though_no_sampled_sweep_visits_all_the_text(effort, monkeypatch, tmp_path):
    monkeypatch.setattr(joint, "plan_for", lambda _, *rest: plan_for(10**7, *rest)._replace(warm_tokens=1500))
    model = galign.fit(TEXT, effort=effort, device="cpu", write_samples=tmp_path)
    [sample] = tmp_path.iterdir()
    drawn = [[tuple(map(int, link.split("-"))) for link in line.split()] for line in sample.read_text().splitlines()]
    assert error_rate(model.align(TEXT), drawn) < 10 and all(drawn)
    assert by_word(model) == by_word(galign.fit(TEXT, effort=effort, device="cpu"))


@pytest.mark.parametrize(
    "given, message",
    [({"effort": "most"}, "Choose from fast, normal, best"), ({"effort": "best", "model": "hmm"}, "for --model joint")],
)
def test_a_wrong_effort_is_refused(given, message):
    with pytest.raises(galign.GalignError, match=message):
        galign.fit(TEXT, **given)


def test_pairs_with_rare_words_join_the_default_sample(monkeypatch, caplog):
    def words(**given):
        vocabulary = galign.fit(text, device="cpu", **given)._model.vocabularies[0]
        return dict(zip(vocabulary.words, vocabulary.frequency.tolist(), strict=True))

    text = [(f"{e} rare{n // 20}", f) if n % 10 == 0 else (e, f) for n, (e, f) in enumerate(TEXT)]
    monkeypatch.setattr(options, "TRAIN_PAIRS", 200)
    with caplog.at_level(logging.INFO, "galign"):
        found = words()
    assert [found[f"rare{n}"] for n in range(20)] == [2] * 20 and "pairs for words that are rare" in caplog.text
    assert sum(found.values()) < 0.65 * sum(len(e.split()) for e, _ in text)
    assert sum(count for word, count in words(train_pairs=200).items() if word.startswith("rare")) < 30
    monkeypatch.setattr("galign.corpus.formats.parts.PAIRS_PER_BLOCK", 13)
    assert words() == found


def test_rare_words_at_most_double_the_sample(monkeypatch):
    monkeypatch.setattr(options, "TRAIN_PAIRS", 200)
    model = galign.fit([(f"a{n}", "b") for n in range(5000)], device="cpu")
    assert len(model._model.vocabularies[0]) == pytest.approx(400, abs=40)


def test_repeats_are_the_pairs_that_a_set_has_seen():
    rng = np.random.default_rng(0)
    lengths = rng.integers(1, 4, (2, 3000))
    pairs = Pairs(*(Sentences(rng.integers(3, size=n.sum(), dtype=np.int32), offsets_of(n)) for n in lengths))
    listed = list(zip(*(map(tuple, np.split(side.words, side.offsets[1:-1])) for side in pairs), strict=True))
    assert repeats(pairs).tolist() == [listed.index(pair) < n for n, pair in enumerate(listed)]


def test_copies_of_a_pair_are_counted_but_not_sampled(monkeypatch):
    draw, drawn = joint._Sampler.resample, Counter()

    def counting(self, k, *rest):
        drawn.update(self.rows[k].tolist())
        draw(self, k, *rest)

    monkeypatch.setattr(joint._Sampler, "resample", counting)
    text = list(dict.fromkeys(TEXT))
    thrice = galign.fit(text * 3, device="cpu")._model.arrays()["links.count"].sum()
    assert [drawn[n] for n in range(3 * len(text))] == [7] * len(text) + [1] * 2 * len(text)
    assert thrice / galign.fit(text, device="cpu")._model.arrays()["links.count"].sum() == pytest.approx(3, rel=0.02)


def test_a_corpus_of_rare_words_gets_the_plan_of_a_smaller_one():
    small = plan_for(1_000_000, 10_000, "normal")
    assert plan_for(4_000_000, 200_000, "normal") == small
    assert plan_for(4_000_000, 20_000, "normal") == plan_for(4_000_000, 40_000, "normal") != small
