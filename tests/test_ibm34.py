"""Models 3 to 6 as users meet them."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

import galign
from galign.errors import ModelError
from galign.jit import _stamp
from galign.kernels.interface import UNIT
from galign.models import storage
from galign.runtime.checkpoint import INTERVAL_VARIABLE, Checkpoint
from galign.sequential.ibm3 import neighbourhoods
from galign.sequential.ibm4.classes import CLASSES
from galign.sequential.ibm6 import model as ibm6

every_model = pytest.mark.parametrize("name", ["ibm3", "ibm4", "ibm5", "ibm6"])
rng = np.random.default_rng(0)


def translated(source):
    """Words 0 to 3 give two tokens each, and word 4 none. Returns the pair and its links."""
    made = [(i, f"t{word}{part}") for i, word in enumerate(source) for part in "ab"[: 2 if word < 4 else word > 4]]
    pair = [f"s{word}" for word in source], [token for _, token in made]
    return pair, [(i, j) for j, (i, _) in enumerate(made)]


PAIRS, LINKS = zip(*(translated(rng.permutation(20)[: rng.integers(3, 9)].tolist()) for _ in range(200)), strict=True)
NOISY = [(source, rng.choice([*target, *"wxyz"], 6).tolist()) for source, target in PAIRS]


def saved(model):
    return storage.to_bytes(storage.stored(model._model))


def aligned(model, pairs, **options):
    return [(each.links, each.probabilities) for each in model.align(pairs, **options)]


@every_model
def test_links_and_fertilities_are_learnt(name):
    model = galign.fit(PAIRS, model=name)
    found = zip(PAIRS, LINKS, model.align(PAIRS, symmetrize="forward"), strict=True)
    missed = [source for (source, _), links, each in found if each.links != links]
    # Model 6's HMM would rather take two steps of 1 than stay on a word and then jump over the silent one.
    assert len(missed) <= 5 * (name == "ibm6") and all("s4" in source for source in missed)
    ids = model._model.vocabularies[0].find([f"s{word}" for word in range(20)])
    assert model._model.arrays()["source.fertility"][ids].argmax(1).tolist() == [2] * 4 + [0] + [1] * 15
    assert ("s7", "t7a") in [entry[:2] for entry in galign.lexicon(model, top=1)]
    right, wrong = model.score([PAIRS[0], (PAIRS[0][0], PAIRS[1][1])])
    assert right > 0.5 > wrong


@every_model
def test_threads_files_and_neighbours_change_nothing(name, tmp_path):
    model = galign.fit(NOISY, model=name, threads=1)
    assert saved(galign.fit(NOISY, model=name, threads=3)) == saved(model)
    assert saved(galign.fit(NOISY, model=name, iterations=2)) != saved(model)
    model.save(tmp_path / "model")
    loaded, expected = galign.load(tmp_path / "model", threads=3), aligned(model, NOISY, threshold=0.1)
    assert saved(loaded) == saved(pickle.loads(pickle.dumps(model))) == saved(model)
    assert aligned(loaded, NOISY, threshold=0.1) == expected
    assert [aligned(loaded, [pair], threshold=0.1)[0] for pair in NOISY[:10]] == expected[:10]


@every_model
def test_long_unequal_and_unseen_pairs(name):
    long, links = translated(np.random.default_rng(1).integers(5, 20, 1024).tolist())
    odd = [(long[0][:1], long[1]), (long[0], long[1][:2]), (["new"] * 70, ["neu"] * 130), (["new"], ["neu"])]
    assert next(galign.fit(PAIRS, model=name).align([long], symmetrize="intersect")).links == links
    # A model of its own, since these pairs teach it that most words generate nothing.
    model = galign.fit([*PAIRS, *odd[:2]], model=name, iterations=1)
    for (_, target), found in zip(odd, model.align(odd, symmetrize="forward"), strict=True):
        assert len({j for _, j in found.links}) == len(found.links) >= len(target) / 2  # NULL takes half at most
        assert all(0 < p <= 1 for p in found.probabilities)
    assert all(map(math.isfinite, model.score(odd)))


@every_model
def test_a_dictionary_decides_what_the_corpus_cannot(name):
    for word, other in ("xy", "yx"):
        model = galign.fit([*PAIRS, ("a b", "x y")], model=name, dictionary=[("a", word, 50), ("b", other, 50)])
        assert ("a", word) in [entry[:2] for entry in galign.lexicon(model, top=1)]
    model = galign.fit(PAIRS, model=name, dictionary=[("cat", "chat"), ("dog", "chien")])
    assert next(model.align([("cat dog", "chien chat")])).links == [(0, 1), (1, 0)]


@every_model
def test_training_that_dies_again_and_again_gives_the_same_model(name, tmp_path, monkeypatch):
    monkeypatch.setenv(INTERVAL_VARIABLE, "0")
    expected, offer, deaths = saved(galign.fit(NOISY, model=name)), Checkpoint.offer, []

    def dying(self, stage, *arguments):
        offer(self, stage, *arguments)
        if stage.startswith("fertility"):
            deaths.append(stage)
            raise KeyboardInterrupt

    monkeypatch.setattr(Checkpoint, "offer", dying)
    for _ in range({"ibm3": 6, "ibm4": 12}.get(name, 18)):
        with pytest.raises(KeyboardInterrupt):
            galign.fit(NOISY, model=name, checkpoint=tmp_path)
    assert saved(galign.fit(NOISY, model=name, checkpoint=tmp_path)) == expected


def test_every_sweep_counts_displacements_by_the_learnt_classes(monkeypatch):
    expect, sweeps = neighbourhoods.expect, []

    def watched(tables, pairs, links, into, counts, *options):
        likelihoods = expect(tables, pairs, links, into, counts, *options)
        if counts.displacements.size:
            linked = np.bincount(pairs.target.words) * UNIT - into.unlinked[:-2]
            sweeps.append((tables.model, linked, counts.displacements.sum((0, 2))))
        return likelihoods

    monkeypatch.setattr(neighbourhoods, "expect", watched)
    classes = galign.fit(PAIRS, model="ibm4")._model.classes
    assert [number for number, _, _ in sweeps] == [3, 4, 4, 4] * 2
    for n, (_, linked, counted) in enumerate(sweeps):
        assert np.array_equal(counted, np.bincount(classes[n < 4], linked, CLASSES))


@pytest.mark.parametrize("number", [5, 6])
def test_later_models_weigh_the_steps_that_the_sweep_before_counted(number, monkeypatch):
    expect, sweeps = neighbourhoods.expect, []

    def watched(tables, pairs, links, into, counts, *options):
        likelihoods = expect(tables, pairs, links, into, counts, *options)
        # Model 5 has a step for each linked token, and the HMM one more to the end of each sentence.
        steps = (len(links) + pairs.size * (number == 6)) * UNIT - into.unlinked[-1]
        assert counts.steps.sum() == steps or not counts.steps.size
        weights = np.diff(tables.rescoring.sums)
        sweeps.append((tables.model, bool(counts.steps.size), bool(np.ptp(weights) > 0.1)))
        return likelihoods

    monkeypatch.setattr(neighbourhoods, "expect", watched)
    galign.fit(PAIRS, model=f"ibm{number}", iterations=2)
    early = [(3, False, False)] * 4 + [(4, False, False)] * 2
    assert sweeps == [*early, (4, True, False), (number, True, True), (number, True, True)] * 2


def test_a_saved_model_6_keeps_its_exponent(tmp_path, monkeypatch):
    model = galign.fit(NOISY, model="ibm6")
    model.save(tmp_path / "model")
    expected = aligned(model, NOISY)
    monkeypatch.setattr(ibm6, "EXPONENT", 0.1)
    assert aligned(galign.load(tmp_path / "model"), NOISY) == expected
    assert aligned(galign.fit(NOISY, model="ibm6"), NOISY) != expected


def test_model_4_imports_nothing_of_the_later_models():
    script = "import sys, galign; list(galign.fit([('a', 'b')], model='ibm4').align([('a', 'b')])); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    steps = "galign.sequential.ibm3.rescoring"
    assert "galign.sequential.ibm4" in modules
    assert not {steps, "galign.sequential.ibm5", "galign.sequential.ibm6"} & {*modules}
    assert steps in dict(_stamp(neighbourhoods.__name__))  # or the kernel cache would outlive a change to it


def test_model_3_merges_and_continues():
    first, second = galign.fit(PAIRS[:100], model="ibm3"), galign.fit(PAIRS[100:], model="ibm3")
    for model in (galign.merge([first, second]), galign.fit(PAIRS[100:], model="ibm3", continue_from=first)):
        fertility, words = model._model.arrays()["source.fertility"], model._model.vocabularies[0]
        assert np.array_equal(fertility.sum(1), words.frequency * UNIT)
        assert tuple(each.links for each in model.align(PAIRS, symmetrize="forward")) == LINKS


@pytest.mark.parametrize("name", ["ibm4", "ibm5", "ibm6"])
def test_models_with_classes_refuse_to_add_counts(name):
    model = galign.fit(PAIRS, model=name, iterations=1)
    with pytest.raises(ModelError, match=f"an {name} model.*word classes"):
        galign.merge([model, model])
    with pytest.raises(ModelError, match="word classes"):
        galign.fit(PAIRS, model=name, continue_from=model)


def test_a_trace_names_each_stage(tmp_path):
    galign.fit([("a b", "x y"), ("a c", "x z")], model="ibm5", trace=tmp_path / "trace")
    stages = [
        line.split("\t")[2] for line in (tmp_path / "trace").read_text().splitlines() if line.startswith("forward")
    ]
    assert stages == ["ibm1 em"] * 5 + ["hmm em"] * 5 + [f"ibm{number} em" for number in (3, 4, 5) for _ in range(3)]
