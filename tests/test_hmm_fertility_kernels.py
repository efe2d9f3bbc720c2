"""The sampler and the frozen decode of `hmm-fertility`, against the joint probability written out plainly."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

import galign
from galign.corpus.sentences import Pairs, Sentences, offsets_of
from galign.kernels.interface import NULL, UNIT
from galign.sequential.hmm_fertility.chain import Chain, Stage
from galign.sequential.hmm_fertility.counts import FERTILITIES
from galign.sequential.hmm_fertility.marginals import Marginals
from galign.sequential.hmm_fertility.model import ALPHA, BETA, GAMMA, NULL_PROBABILITY, REACH, Counts


def pairs_of(text):
    sides = zip(*text, strict=True)
    return Pairs(*(Sentences(np.concatenate(s).astype(np.int32), offsets_of([len(x) for x in s])) for s in sides))


def jumps_of(links, I):
    return np.diff([-1, *(i for i in links if i != NULL), I]).tolist()


def log_polya(counts, prior, total):
    """Of one sequence with these counts, under a Dirichlet prior whose parameters sum to `total`."""
    each = sum(math.lgamma(n + prior(x)) - math.lgamma(prior(x)) for x, n in counts.items())
    return each + math.lgamma(total) - math.lgamma(total + counts.total())


def log_joint(text, links, prior, stage, log_pi=None):
    """(23) with every parameter integrated out, but for fertility if `log_pi` gives it."""
    (E, F), rest = (len(prior.fertility), len(prior.unlinked)), iter(links)
    known = np.full((E + 1, F), ALPHA)  # NULL is the last row
    np.add.at(known, (prior.given, prior.generated), prior.links / UNIT)
    known[NULL] += prior.unlinked / UNIT
    words, fertility, jumps = [Counter() for _ in known], [Counter() for _ in range(E)], Counter()
    for source, target in text:
        own = list(itertools.islice(rest, len(target)))
        for i, f in zip(own, target, strict=True):
            words[NULL if i == NULL else source[i]][f] += 1
        for i, e in enumerate(source):
            fertility[e][own.count(i)] += 1
        jumps.update(jumps_of(own, len(source)))
    value = words[NULL].total() * math.log(NULL_PROBABILITY)
    value += sum(log_polya(n, row.__getitem__, row.sum()) for n, row in zip(words, known, strict=True))
    if stage > Stage.IBM1:
        total = BETA * (2 * max(len(side) for pair in text for side in pair) + 3) + prior.jumps.sum() / UNIT
        value += log_polya(jumps, lambda jump: BETA + prior.jumps[REACH + jump] / UNIT, total)
    if stage == Stage.FERTILITY and log_pi:
        value += sum(n * log_pi(e, phi) for e in range(E) for phi, n in fertility[e].items())
    elif stage == Stage.FERTILITY:
        rows = prior.fertility / UNIT + GAMMA
        value += sum(log_polya(n, row.__getitem__, row.sum()) for n, row in zip(fertility, rows, strict=True))
    return value


def random_prior(rng, E, F):
    def counts(*shape):
        return (rng.uniform(0.2, 2, shape) * UNIT).astype(np.int64)

    given, generated = np.indices((E, F), np.int32).reshape(2, -1)
    return Counts(given, generated, counts(E * F), counts(F), np.pad(counts(3), REACH - 1), counts(E, FERTILITIES))


@pytest.mark.parametrize("stage", Stage)
@pytest.mark.parametrize("dense_rows", [0, 2])
def test_each_conditional_of_a_sweep_is_a_ratio_of_joint_probabilities(stage, dense_rows, monkeypatch):
    # Few words force repeats within a sentence, and the lengths straddle a vector.
    rng, lengths = np.random.default_rng(stage), [(1, 3), (4, 6), (16, 4), (17, 5), (3, 1)]
    text = [(rng.integers(5, size=I).tolist(), rng.integers(4, size=J).tolist()) for I, J in lengths]
    monkeypatch.setattr("galign.sequential.hmm_fertility.chain._FREQUENT_CELLS", 5 * dense_rows)
    prior = random_prior(rng, 5, 4) if dense_rows else Counts.empty(5, 4)
    chain = Chain([pairs_of(text)], prior, [0])
    chain.begin(1, stage)
    links, sums = chain.links[0].tolist(), Marginals(chain.parts[0], 1)
    sums.scale = 2.0**30
    chain.resample(0, sums)
    assert chain.links[0].tolist() != links

    def log_pi(e, phi):
        return np.log(chain.order.ratios[e, :phi].astype(float)).sum()

    cells = iter(sums.sums.view(np.uint32) / sums.scale)
    for token, I in enumerate(I for I, J in lengths for _ in range(J)):
        options = ([*links[:token], i, *links[token + 1 :]] for i in [*range(I), NULL])
        logs = np.array([log_joint(text, option, prior, stage, log_pi) for option in options])
        expected = np.exp(logs - np.logaddexp.reduce(logs))
        assert list(itertools.islice(cells, I + 1)) == pytest.approx(expected, rel=1e-4, abs=1e-8)  # float32
        links[token] = int(chain.links[0][token])


@pytest.mark.parametrize("stage", Stage)
def test_a_chain_visits_alignments_as_often_as_enumeration_says(stage):
    text, sweeps = [([0, 1], [0, 1]), ([1], [1, 1])], 3000
    prior = random_prior(np.random.default_rng(0), 2, 2)
    every = list(itertools.product(*(range(NULL, len(source)) for source, target in text for _ in target)))
    logs = np.array([log_joint(text, links, prior, stage) for links in every])
    exact, chain, visits = np.exp(logs - np.logaddexp.reduce(logs)), Chain([pairs_of(text)], prior, [0]), Counter()
    sums = Marginals(chain.parts[0], sweeps)
    for sweep in range(sweeps):
        chain.begin(sweep + 1, stage)
        chain.resample(0, sums)
        visits[tuple(chain.links[0].tolist())] += 1 / sweeps
    # A frequency's standard error is under 0.01 for independent draws.
    assert [visits[links] for links in every] == pytest.approx(exact, abs=0.025)
    marginals = np.array([[exact[np.array(every)[:, j] == i].sum() for i in (0, 1, NULL)] for j in range(4)])
    links, share = sums.most_probable()
    assert share == pytest.approx(marginals.max(1), abs=0.025)
    assert marginals[range(4), links] == pytest.approx(marginals.max(1), abs=0.025)


def test_best_weights_are_those_of_the_conditional_and_move_no_link():
    chain = Chain([pairs_of([([0], [0]), ([0], [1])])], Counts.empty(1, 2), [0], links=[np.zeros(2, np.int16)])
    chain.begin(1, Stage.HMM)
    total = 2 + 5 * BETA  # the other pair's two jumps of 1, and the prior of the jumps from -2 to 2
    expected = ALPHA / (1 + 2 * ALPHA) * (2 + BETA) / total * (3 + BETA) / (total + 1)
    assert chain.best_weights(0) == pytest.approx([expected] * 2, rel=1e-4)
    assert chain.links[0].tolist() == [0, 0]


def enumerated(model, k, given, generated):
    """[I, J] posteriors under the posterior means of the parameters."""
    counts, e, f = model.counts[k], model.stems[k].find(given), model.stems[1 - k].find(generated)
    t = np.full((len(counts.fertility) + 1, len(counts.unlinked)), ALPHA)
    np.add.at(t, (counts.given, counts.generated), counts.links / UNIT)
    t[NULL] += counts.unlinked / UNIT
    t /= t.sum(1, keepdims=True)
    t[NULL] *= NULL_PROBABILITY
    reach = abs(np.flatnonzero(counts.jumps) - REACH).max()
    psi = (counts.jumps / UNIT + BETA) / (counts.jumps.sum() / UNIT + BETA * (2 * reach + 1))
    pi, mass, total = counts.fertility / UNIT + GAMMA, np.zeros((len(e) + 1, len(f))), 0
    for links in itertools.product(range(NULL, len(e)), repeat=len(f)):
        p = t[np.append(e, NULL)[list(links)], f].prod() * psi[REACH + np.array(jumps_of(links, len(e)))].prod()
        p *= math.prod(pi[word, links.count(i)] for i, word in enumerate(e))
        mass[links, range(len(f))] += p
        total += p
    return mass[:-1] / total


@pytest.mark.parametrize("I, J, tolerance", [(1, 1, 1e-4), (3, 3, 0.05), (2, 4, 0.05), (17, 1, 0.05)])
def test_frozen_posteriors_are_near_the_enumerated_ones(I, J, tolerance):
    # Belief propagation is exact only where the graph has no loop.
    rng = np.random.default_rng(I)
    model = galign.fit([("a b c", "x y z")], model="hmm-fertility", iterations=1)
    for k in (0, 1):
        model._model.restore(random_prior(rng, 3, 3).arrays(k))
    source, target = rng.choice([*"abc"], I).tolist(), rng.choice([*"xyz"], J).tolist()
    if I > 16:  # too many alignments in reverse, whose one word takes 7 links at most
        [found] = model.align([(source, target)], symmetrize="forward")
        exact = enumerated(model._model, 0, source, target)[:, 0]
        best = [[(i, 0)] for i in np.flatnonzero(np.isclose(exact, exact.max()))]  # a repeated word can tie
        assert found.links in (best if exact.max() > 1 - exact.sum() else [[]])
        return
    [found], actual = model.align([(source, target)], threshold=0.0), np.zeros((I, J))
    actual[tuple(zip(*found.links, strict=True))] = found.probabilities
    expected = (enumerated(model._model, 0, source, target) + enumerated(model._model, 1, target, source).T) / 2
    assert actual == pytest.approx(expected, abs=tolerance)
