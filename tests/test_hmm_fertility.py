"""`hmm-fertility` as users meet it."""

import math

import numpy as np
import pytest
from test_ibm34 import NOISY, aligned, saved, translated

import galign
from galign.corpus.bitext import as_bitext
from galign.corpus.numbering import encode_corpus
from galign.errors import ModelError, OptionError
from galign.inference.train import train
from galign.kernels.interface import UNIT
from galign.kernels.select import select
from galign.options import Training
from galign.progress import Progress
from galign.runtime.checkpoint import INTERVAL_VARIABLE, Checkpoint
from galign.runtime.job import Job, Observer
from galign.sequential.hmm_fertility import training

rng = np.random.default_rng(0)
PAIRS, LINKS = zip(
    *(translated((4 + rng.permutation(16))[: rng.integers(3, 9)].tolist()) for _ in range(200)), strict=True
)


def fit(pairs, **options):
    return galign.fit(pairs, **{"model": "hmm-fertility", "iterations": 40} | options)


def chain_links(model, symmetrize="union"):
    return tuple(each.links for each in model.chain_alignments(symmetrize=symmetrize))


def corpus_of(pairs):
    return encode_corpus(as_bitext(pairs), 1024, False, 1, Progress())


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr("galign.sequential.hmm_fertility.chain._PART_TOKENS", 300)
    monkeypatch.setattr(training, "_WAVE", 3)
    monkeypatch.setattr(training, "_THREADED_TOKENS", 0)


def test_links_and_fertilities_are_learnt():
    with pytest.warns(UserWarning, match="empty side"):
        model = fit([("", "skipped"), *PAIRS], readout="chain")
    assert chain_links(model, "forward") == ([], *LINKS)
    assert tuple(each.links for each in model.align(PAIRS, symmetrize="forward")) == LINKS
    ids = model._model.vocabularies[0].find([f"s{word}" for word in range(4, 20)])
    assert model._model.arrays()["source.fertility"][ids].argmax(1).tolist() == [0] + [1] * 15
    assert ("s7", "t7a") in [entry[:2] for entry in galign.lexicon(model, top=1)]
    right, wrong = model.score([PAIRS[0], (PAIRS[0][0], PAIRS[1][1])])
    assert right > 0.5 > wrong


def test_threads_files_and_neighbours_change_nothing(tmp_path, small_parts):
    model, threaded = (fit(NOISY, iterations=6, threads=threads, readout="chain") for threads in (1, 4))
    assert saved(threaded) == saved(model) and chain_links(threaded) == chain_links(model)
    for other in ({"seed": 1}, {"chains": 1}, {"iterations": 7}):
        assert saved(fit(NOISY, **{"iterations": 6} | other)) != saved(model)
    model.save(tmp_path / "model")
    loaded, expected = galign.load(tmp_path / "model", threads=3), aligned(model, NOISY * 5, threshold=0.1)
    assert saved(loaded) == saved(model) and aligned(loaded, NOISY * 5, threshold=0.1) == expected
    assert [aligned(loaded, [pair], threshold=0.1)[0] for pair in NOISY[:10]] == expected[:10]


@pytest.mark.parametrize("option, form", [("prefix", "{word:_<4}{n}"), ("suffix", "{n}{word:_>4}")])
def test_stems_pool_words_that_are_seen_once_or_never(option, form, tmp_path):
    def inflected(start):
        return [[[form.format(word=w, n=n) for w in side] for side in pair] for n, pair in enumerate(PAIRS, start)]

    fit(inflected(0), **{option: 4}).save(tmp_path / "model")
    found = galign.load(tmp_path / "model").align(inflected(1000), symmetrize="forward")
    assert tuple(each.links for each in found) == LINKS
    with pytest.raises(ModelError, match=f"--{option} 4"):
        fit(PAIRS, continue_from=tmp_path / "model")


def test_long_unequal_and_unseen_pairs():
    long, links = translated(np.random.default_rng(0).integers(5, 20, 300).tolist())
    odd = [(long[0][:1], long[1]), (long[0], long[1][:2]), (["new"] * 70, ["neu"] * 130), (["new"], ["neu"])]
    model = fit([*PAIRS, *odd[:2]])
    assert next(model.align([long], symmetrize="intersect")).links == links
    assert all(0 <= p <= 1 for found in model.align(odd, symmetrize="union") for p in found.probabilities)
    assert all(map(math.isfinite, model.score(odd)))
    assert next(fit([("a", "x")]).align([("a", "x")])).links == [(0, 0)]


def test_dictionaries_and_earlier_models_are_priors():
    model = fit(NOISY, dictionary=[("cat", "chat", 50), ("dog", "chien", 50)])
    assert next(model.align([("cat dog", "chien chat")])).links == [(0, 1), (1, 0)]
    first = fit(PAIRS[:198])
    continued = fit(PAIRS[198:], continue_from=first, readout="chain")
    assert chain_links(continued, "forward") == LINKS[198:]
    for model in (continued, galign.merge([first, fit(PAIRS[198:])])):
        fertility, words = model._model.arrays()["source.fertility"], model._model.vocabularies[0]
        assert np.array_equal(fertility.sum(1), words.frequency * UNIT)


def test_training_that_dies_again_and_again_gives_the_same_model(tmp_path, monkeypatch, small_parts):
    monkeypatch.setenv(INTERVAL_VARIABLE, "0")
    options = {"iterations": 4, "readout": "chain", "dictionary": [("s1", "x", 0.3)]}
    expected, offer = fit(NOISY, **options), Checkpoint.offer

    def dying(*arguments):
        offer(*arguments)
        raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoint, "offer", dying)
    for _ in range(2 + 1 + 4):
        with pytest.raises(KeyboardInterrupt):
            fit(NOISY, checkpoint=tmp_path, **options)
    resumed = fit(NOISY, checkpoint=tmp_path, **options)
    assert saved(resumed) == saved(expected) and chain_links(resumed) == chain_links(expected)


def test_an_observer_sees_every_sweep_and_sample():
    sweeps, samples = [], []

    class Watching(Observer):
        def sweep(self, stage, k, likelihood, links):
            sweeps.append((k, stage, likelihood(), len(links().pair)))

        def sample(self, k, links):
            samples.append(k)

    options = Training("hmm-fertility", burn_in=1, samples=2, lag=2, chains=2)
    train(corpus_of(PAIRS[:50]), select("cpu", "numba", 1), options, Job(observer=Watching()))
    for k in (0, 1):
        _, stages, likelihoods, links = zip(*(each for each in sweeps if each[0] == k), strict=True)
        assert stages == ("ibm1 gibbs",) * 62 + ("hmm gibbs",) * 62 + ("hmm-fertility gibbs",) * 5
        assert likelihoods[0] < likelihoods[61] < likelihoods[-1] < 0 < min(links)
        assert samples.count(k) == 4


@pytest.mark.parametrize("lines, start, sweeps, samples", [(10_000, (12, 12), 51, 13), (1_000_000, (2, 1), 6, 1)])
def test_the_default_schedule_shortens_as_the_corpus_grows(lines, start, sweeps, samples):
    pairs = corpus_of([("a " * 12, "x " * 12)]).pairs.take(np.zeros(lines, np.int64))
    plan = training.plan_for(pairs, Training("hmm-fertility"))
    assert (plan.start, plan.last.sweeps, plan.last.samples) == (start, sweeps, samples)


def test_other_back_ends_are_refused():
    with pytest.raises(OptionError, match="numba"):
        fit(PAIRS, device="cuda")
