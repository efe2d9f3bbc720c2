"""The back ends against enumeration and textbook loops, written here from the equations."""

import functools
import itertools
import math
from collections import Counter, defaultdict

import numpy as np
import pytest
from problems import new_model, random_pairs, sentences, toy_corpus, trained_model, vocabularies

from galign.corpus.bitext import as_bitext
from galign.corpus.numbering import encode_corpus
from galign.corpus.sentences import Pairs
from galign.inference import em, gibbs
from galign.kernels.interface import JUMP_BINS, MIN_JUMP, NULL, UNIT, Scorer
from galign.models import ibm
from galign.options import Training
from galign.progress import Progress


def distortion(i, j, I, J):
    """The bin of a link, and how many positions share it."""

    def bin_of(i):
        return max(-5, min(5, i + 1 - (j + 1) * I // J))

    return ("null", 1) if i == NULL else (bin_of(i), sum(bin_of(k) == bin_of(i) for k in range(I)))


def log_dirichlet(counts, prior, size):
    gamma = math.lgamma
    return (
        sum(gamma(n + prior) - gamma(prior) for n in counts) - gamma(sum(counts) + size * prior) + gamma(size * prior)
    )


def log_joints(name, source, target, theta, V):
    """log P(F, A | E) with T and d integrated out, for every A: a link for each target token of the corpus."""
    tokens = [(e, word, j, len(e), len(f)) for e, f in zip(source, target, strict=True) for j, word in enumerate(f)]
    logs = {}
    for links in itertools.product(*(range(-1, len(e)) for e, *_ in tokens)):
        table, places, log = defaultdict(Counter), defaultdict(Counter), 0.0
        for i, (e, word, j, I, J) in zip(links, tokens, strict=True):
            table["null" if i == NULL else e[i]][word] += 1
            if name == "absolute":
                places[I + 1, j, J][i] += 1
            elif name == "ibm2":
                r, sharing = distortion(i, j, I, J)
                places[12,][r] += 1
                log -= math.log(sharing)
            else:
                log -= math.log(I + 1)
        log += sum(log_dirichlet(row.values(), 1.0, size) for (size, *_), row in places.items())
        logs[links] = log + sum(log_dirichlet(row.values(), theta, V) for row in table.values())
    return logs


def exact_posterior(name, source, target, theta, V=2):
    """P(A | E, F)."""
    weights = {links: math.exp(log) for links, log in log_joints(name, source, target, theta, V).items()}
    total = sum(weights.values())
    return {links: weight / total for links, weight in weights.items()}


@pytest.mark.parametrize(
    "backend",
    ["numba", *(pytest.param(name, marks=pytest.mark.slow) for name in ("torch-dense", "torch-sparse"))],
    indirect=True,
)
@pytest.mark.parametrize("name", ["ibm1", "ibm2"])
def test_sampler_frequencies_match_the_enumerated_posterior(backend, name, monkeypatch):
    monkeypatch.setattr(ibm, "THETA", 0.1)  # at 0.0001 a chain this short would not move between modes
    source, target = [[0, 1], [0, 0, 2], [1, 2, 2, 1, 0, 1, 2, 0]], [[0], [1], [0]]
    model = new_model(name, backend, words=vocabularies((3, 2)))
    model.expect_lengths(np.array([len(e) for e in source]), np.ones(3, int))
    chunks = [backend.prepare(Pairs(sentences([e]), sentences([f]))) for e, f in zip(source, target, strict=True)]
    first = [backend.array(np.zeros((1, 1), np.int16)) for _ in chunks]
    chain = gibbs.sweeps(backend, model.directions[0], chunks, first, np.random.default_rng(0))
    samples = 8000 if backend.name == "numba" else 1500
    seen = np.array([[int(links[0, 0]) for links in state] for state in itertools.islice(chain, samples)])
    exact = exact_posterior(name, source, target, 0.1)
    for a, b in itertools.combinations(range(3), 2):  # pairs of links show the coupling that marginals would hide
        expected = Counter()
        for links, p in exact.items():
            expected[links[a], links[b]] += p
        for (i, k), p in expected.items():
            frequency = np.mean((seen[:, a] == i) & (seen[:, b] == k))
            # Five standard errors of independent draws, which leaves room for the chain's correlation.
            assert abs(frequency - p) < 5 * math.sqrt(p * (1 - p) / samples) + 1 / samples


def host_emissions(backend, lexicon, e, f):
    """t(f | e) and t(f | NULL) of a one-level lexicon."""
    pairs = {(a, b): n / UNIT for a, b, n in zip(*lexicon.pairs.items(), strict=True)}
    totals, unlinked = backend.host(lexicon.totals)[0] / UNIT, backend.host(lexicon.unlinked) / UNIT
    alpha, base = lexicon.prior.alpha, float(lexicon.generated.base[0])
    t = [[(pairs.get((a, b), 0) + alpha * base) / (totals[a] + alpha) for a in e] for b in f]
    return t, [(unlinked[b] + alpha * base) / (unlinked[-1] + alpha) for b in f]


def enumerate_chain(t, null, weights, p_null):
    """Posteriors and expected jumps over every path. weights[s] are the jump weights from state s."""
    J, I = len(t), len(t[0])

    @functools.cache
    def move(s, d):
        bins = [min(max(k + 1 - s - MIN_JUMP, 0), JUMP_BINS - 1) for k in range(I + 1)]
        return bins[d], weights[s][bins[d]] / bins.count(bins[d]) / sum(weights[s][b] for b in set(bins))

    posterior, jumps, total = np.zeros((J, I)), np.zeros((I + 1, JUMP_BINS)), 0.0
    for path in itertools.product(range(-1, I), repeat=J):
        p, s, taken = 1.0, 0, []
        for j, d in enumerate([*path, I]):
            if d == NULL:
                p *= p_null * null[j]
                continue
            b, probability = move(s, d)
            taken.append((s, b))
            p, s = p * probability * ((1 - p_null) * t[j][d] if j < J else 1), d + 1
        total += p
        for j, d in enumerate(path):
            posterior[j, d] += p * (d != NULL)
        for cell in taken:
            jumps[cell] += p
    return posterior / total, jumps / total


@pytest.mark.parametrize("I, J", [(1, 1), (3, 4), (10, 2), (2, 5)])  # 10 positions reach both outer bins
def test_forward_backward_matches_every_path(backend, I, J):
    pairs = random_pairs([(I, J)], seed=I)
    joint, plain = (trained_model(name, backend, random_pairs([(6, 7)] * 5)) for name in ("joint", "ibm1"))
    directions = []
    for direction, chained in zip(plain.directions, joint.scorer(), strict=False):
        given = direction.lexicon.given._replace(jump_class=chained.lexicon.given.jump_class)
        lexicon = direction.lexicon._replace(given=given, prior=direction.lexicon.prior._replace(alpha=2, null_alpha=2))
        directions.append(chained._replace(lexicon=lexicon))
    counted, chunk = joint.no_jumps(), backend.prepare(pairs)
    backend.draw(chunk, Scorer(*directions), 0, jumps=counted)

    posteriors = []
    for (lexicon, order), (e, f), found in zip(directions, (pairs, pairs.swapped()), counted, strict=True):
        classes = [0, *backend.host(lexicon.given.jump_class)[e.words]]
        weights = backend.host(order.weights)[classes].astype(float)
        posterior, jumps = enumerate_chain(*host_emissions(backend, lexicon, e.words, f.words), weights, order.null)
        expected = np.zeros(found.shape)
        np.add.at(expected, classes, jumps)
        np.testing.assert_allclose(backend.host(found) / UNIT, expected, atol=1e-5)  # float32 against float64
        posteriors.append(posterior)
    decoded = backend.decode(chunk, Scorer(*directions), 0.0)
    np.testing.assert_allclose(decoded.probability, (posteriors[0].T + posteriors[1]).ravel() / 2, rtol=1e-4)


def em_estimates(name, backend, text, inference="em"):
    corpus = encode_corpus(as_bitext(text), 100, False, 1, Progress())
    model = new_model(name, backend, inference, (corpus.source, corpus.target))
    model.expect_lengths(corpus.pairs.source.lengths, corpus.pairs.target.lengths)
    chunks = [backend.prepare(corpus.pairs.take(rows)) for rows in np.array_split(np.arange(len(text)), 3)]
    return corpus, em.sweeps(model, 0, chunks, inference)


@pytest.mark.parametrize("name", ["ibm1", "ibm2", "absolute", "diagonal"])
def test_em_likelihood_never_falls(backend, name):
    _, estimates = em_estimates(name, backend, toy_corpus(60, words=25, longest=20)[0])
    totals = [
        sum(backend.host(part).sum(dtype=float) for part in parts) for _, parts in itertools.islice(estimates, 12)
    ]
    assert (np.diff(totals) > -1e-6 * abs(totals[-1])).all()  # float32 rounding
    assert totals[-1] > totals[0] + 100


def test_em_matches_a_textbook_loop(backend):
    corpus, estimates = em_estimates("ibm1", backend, [(s + " x x", t) for s, t in toy_corpus(30, words=15)[0]])
    text = [np.split(side.words, side.offsets[1:-1]) for side in corpus.pairs]
    t = np.ones((len(corpus.source) + 1, len(corpus.target)))
    for direction, _ in itertools.islice(estimates, 4):
        counts = np.zeros_like(t)
        for e, f in zip(*text, strict=True):
            for word in f:
                for given in (*e, NULL):
                    counts[given, word] += t[given, word] / t[[*e, NULL], word].sum()
        t = counts / counts.sum(1, keepdims=True)
        table, null = host_emissions(backend, direction.lexicon, range(len(corpus.source)), range(len(corpus.target)))
        np.testing.assert_allclose(np.vstack([np.array(table).T, null]), t, atol=1e-5)


def test_schedule_keeps_the_samples_of_the_thesis():
    plan = gibbs.schedule(Training("ibm1", burn_in=4, samples=3, lag=2), tokens=100)
    assert plan.sweeps == 10
    assert [sweep for sweep in range(1, 11) if plan.keeps(sweep)] == [6, 8, 10]


def test_readout_is_the_most_frequent_value(backend):
    votes = gibbs.Votes(backend, random_pairs([(3, 2), (2, 1)]), samples=3)
    for sample in ([2, NULL, 0], [2, NULL, 1], [0, 1, 1]):
        votes.add(backend.array(np.array(sample, np.int16)[:, None]))
    links, share = votes.most_frequent()
    assert links.ravel().tolist() == [2, NULL, 1]
    np.testing.assert_allclose(share, 2 / 3)
