"""Re-estimation of the published models against sums over every alignment, written here from the equations."""

import itertools
import math
from collections import Counter, defaultdict

import numpy as np
import pytest
import torch
from problems import error_rate, new_model, random_pairs, toy_corpus, trained_model
from test_exact import distortion, host_emissions

import galign
from galign.inference import em
from galign.kernels.interface import JUMP_BINS, MIN_JUMP, NULL, UNIT, Scorer
from galign.registry import MODELS, SAMPLERS, describe

PAIRS = random_pairs([(2, 3), (2, 3), (3, 2), (3, 4), (10, 2)], seed=4)
TEXT = list(zip(*(np.split(side.words, side.offsets[1:-1]) for side in PAIRS), strict=True))


def jump_bins(s, I):
    return [min(max(d + 1 - s - MIN_JUMP, 0), JUMP_BINS - 1) for d in range(I + 1)]


def order_of(name, backend, order, e, links):
    """P(links | e), and the events of word order that they hold."""
    I, J, counts = len(e), len(links), None if name == "ibm1" else backend.host(order.counts).ravel() / UNIT
    p, s, events = 1.0, 0, []
    for j, i in enumerate([*links, I] if name == "hmm" else links):
        if name == "ibm1":
            p /= I + 1
        elif name == "expected-fertility":
            weights = backend.host(order.weights)
            p *= weights[NULL if i == NULL else e[i]] / weights[[*e, NULL]].sum()
        elif name == "ibm2":
            r, sharing = distortion(i, j, I, J)
            events.append(11 if r == "null" else r + 5)
            p *= (counts[events[-1]] + order.phi) / (counts.sum() + 12 * order.phi) / sharing
        elif name == "absolute":
            row = int(order.starts[backend.host(order.shapes).tolist().index(I << 16 | J)]) + j * (I + 1)
            events.append(row + i % (I + 1))
            p *= (counts[events[-1]] + order.phi) / (counts[row : row + I + 1] + order.phi).sum()
        elif i == NULL:
            p *= order.null
        elif name == "diagonal":
            weights = np.exp(-order.tension * abs(np.arange(1, I + 1) / I - (j + 1) / J))
            p *= (1 - order.null) * weights[i] / weights.sum()
        else:
            weights, bins = backend.host(order.weights)[0], jump_bins(s, I)
            events.append(bins[i])
            p *= weights[bins[i]] / bins.count(bins[i]) / weights[list(set(bins))].sum() * (1 - order.null * (j < J))
            s = i + 1
    return p, events


def alignments(name, backend, direction, e, f):
    """P(f, links | e) and the events of word order, for every alignment."""
    t, null = host_emissions(backend, direction.lexicon, e, f)
    for links in itertools.product(range(NULL, len(e)), repeat=len(f)):
        p, events = order_of(name, backend, direction.order, e, links)
        yield p * math.prod(null[j] if i == NULL else t[j][i] for j, i in enumerate(links)), links, events


def after_sweeps(name, backend, inference, sweeps):
    model = new_model(name, backend, inference)
    model.warm_up = 0
    model.expect_lengths(PAIRS.source.lengths, PAIRS.target.lengths)
    estimates = list(itertools.islice(em.sweeps(model, 0, [backend.prepare(PAIRS)], inference), sweeps))
    return model, [direction for direction, _ in estimates], backend.host(estimates[-1][1][0])


@pytest.mark.parametrize("name", ["ibm1", "ibm2", "absolute", "diagonal", "hmm"])
def test_an_em_sweep_counts_every_alignment(backend, name):
    model, (*_, before, after), likelihoods = after_sweeps(name, backend, "em", 3)
    words, order = Counter(), Counter()
    for (e, f), likelihood in zip(TEXT, likelihoods, strict=True):
        weighted = list(alignments(name, backend, model.settled(0, before), e, f))
        total = sum(p for p, _, _ in weighted)
        assert likelihood == pytest.approx(math.log(total), abs=1e-4)
        for p, links, events in weighted:
            for j, i in enumerate(links):
                words[NULL if i == NULL else e[i], f[j]] += p / total
            for event in events:
                order[event] += p / total
    found = {(e, f): n for e, f, n in zip(*after.lexicon.pairs.items(), strict=True)}
    found |= {(NULL, f): n for f, n in enumerate(backend.host(after.lexicon.unlinked)[:-2])}
    for pair in found.keys() | words.keys():
        assert found.get(pair, 0) / UNIT == pytest.approx(words[pair], abs=1e-4)  # float32 against float64
    for event, n in order.items():
        assert backend.host(after.order.counts).ravel()[event] / UNIT == pytest.approx(n, abs=1e-4)


@pytest.mark.parametrize("name", ["ibm1", "expected-fertility", "ibm2", "absolute", "diagonal", "hmm"])
def test_the_best_links_are_the_most_probable_alignment(backend, name):
    direction, chunk = trained_model(name, backend, PAIRS).scorer().forward, backend.prepare(PAIRS)
    best = np.split(backend.host(backend.best(chunk, direction)).ravel(), PAIRS.target.offsets[1:-1])
    [likelihoods] = backend.likelihoods(chunk, Scorer(direction))
    for (e, f), links, likelihood in zip(TEXT, best, likelihoods, strict=True):
        weights = {links: p for p, links, _ in alignments(name, backend, direction, e, f)}
        assert weights[tuple(links)] == pytest.approx(max(weights.values()), rel=1e-4)  # repeated words tie
        assert likelihood == pytest.approx(math.log(sum(weights.values())), abs=1e-4)


@pytest.mark.parametrize("name", ["ibm1", "ibm2", "diagonal", "hmm"])
def test_viterbi_training_counts_the_best_links(backend, name):
    model, (before, after), _ = after_sweeps(name, backend, "viterbi", 2)
    best = backend.host(backend.best(backend.prepare(PAIRS), direction := model.settled(0, before))).ravel()
    words, order = Counter(), Counter()
    for (e, f), links in zip(TEXT, np.split(best, PAIRS.target.offsets[1:-1]), strict=True):
        words.update((e[i], word) for i, word in zip(links, f, strict=True) if i != NULL)
        order.update(order_of(name, backend, direction.order, e, links)[1])
    assert {(e, f): n / UNIT for e, f, n in zip(*after.lexicon.pairs.items(), strict=True)} == words != {}
    assert all(backend.host(after.order.counts).ravel()[event] == n * UNIT for event, n in order.items())


def test_variational_bayes_matches_a_textbook_loop(backend, monkeypatch):
    monkeypatch.setattr("galign.models.ibm.THETA", theta := 0.05)
    _, directions, _ = after_sweeps("ibm1", backend, "vb", 3)
    counts = np.zeros((8, 5))
    for direction in directions:
        digamma = [torch.digamma(torch.tensor(x)).numpy() for x in (counts + theta, (counts + theta).sum(1))]
        t, counts = np.exp(digamma[0] - digamma[1][:, None]), np.zeros_like(counts)
        for e, f in TEXT:
            for word, given in itertools.product(f, (*e, NULL)):
                counts[given, word] += t[given, word] / t[[*e, NULL], word].sum()
        given, generated, found = direction.lexicon.pairs.items()
        np.testing.assert_allclose(found / UNIT, counts[given, generated], atol=1e-4)
        assert found.sum() / UNIT == pytest.approx(counts[:-1].sum(), abs=1e-3)


def test_the_tension_takes_a_newton_step(backend):
    model, (before, after), _ = after_sweeps("diagonal", backend, "em", 2)
    direction, posterior = model.settled(0, before), defaultdict(float)
    for n, (e, f) in enumerate(TEXT):
        weighted = list(alignments("diagonal", backend, direction, e, f))
        for p, links, _ in weighted:
            posterior[n, links] += p / sum(p for p, _, _ in weighted)

    def expected_log(tension):
        order = direction.order._replace(tension=tension)
        terms = ((p, order_of("diagonal", backend, order, TEXT[n][0], a)[0]) for (n, a), p in posterior.items())
        return sum(p * math.log(q) for p, q in terms)

    below, at, above = (expected_log(direction.order.tension + h) for h in (-0.01, 0, 0.01))
    step = 0.01 * (above - below) / 2 / (2 * at - above - below)
    assert abs(step) > 0.01
    assert model.settled(0, after).order.tension == pytest.approx((direction.order.tension + step + 4) / 2, abs=1e-3)


def test_expected_fertilities_follow_the_links():
    text = [(f"{e} twice", f"{f} doubled again") for e, f in toy_corpus(200)[0][::2]] + toy_corpus(200)[0][1::2]
    model = galign.fit(text, model="ibm1", expected_fertility=True, iterations=20)._model
    weights = model.scorer().forward.order.weights
    assert weights[model.vocabularies[0].find(["twice"])[0]] == pytest.approx(2, abs=0.2)
    assert np.median(weights) == pytest.approx(1, abs=0.2)


VARIANTS = [
    {"model": name, "inference": how}
    for name in MODELS
    if not describe(name).sequential
    for how in describe(name).inferences
]
VARIANTS += [{"model": "ibm2", "inference": how, "distortion": "absolute"} for how in (*SAMPLERS, "em")]
VARIANTS += [{"model": "ibm1", "inference": how, "expected_fertility": True} for how in SAMPLERS]


@pytest.mark.parametrize("options", sorted(VARIANTS, key=str), ids=lambda options: "-".join(map(str, options.values())))
def test_every_model_learns_and_is_saved_whole(options, tmp_path):
    text, gold = toy_corpus(300)
    model = galign.fit(text, iterations=6, **options)
    assert error_rate(model.align(text, symmetrize="intersect"), gold) < 15
    model.save(tmp_path / "model")
    assert list(galign.load(tmp_path / "model").align(text)) == list(model.align(text))
    assert error_rate(galign.load(tmp_path / "model", backend="torch").align(text, symmetrize="intersect"), gold) < 15


def test_an_impossible_pairing_lists_the_possible_ones():
    with pytest.raises(galign.GalignError, match="hmm with em or vb or viterbi"):
        galign.fit([("a", "b")], model="hmm", inference="gibbs")


def test_rounding_does_not_pass_a_link_that_one_direction_rules_out():
    rng = np.random.default_rng(0)
    text = [tuple([f"{side}{word}" for word in rng.zipf(1.3, rng.integers(5, 15))] for side in "ef") for _ in range(60)]
    model = galign.fit(text, model="hmm", inference="vb")

    def halves(**options):
        return sum(abs(p - 0.5) < 1e-6 for found in model.align(text, **options) for p in found.probabilities)

    assert halves(threshold=0.4) > 50
    assert halves() == 0
