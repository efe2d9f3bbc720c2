"""Checks of the torch and Triton back ends against the numba one, with which they share no code."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from problems import JOINT, UNSEEN, counted_links, new_model, random_links, random_pairs, trained_model

from galign.inference import em
from galign.kernels.interface import UNIT, Scorer
from galign.kernels.select import select

# More than one vector of sentences, with lengths on both sides of the band, of the pooled distortions and of tiles.
LENGTHS = [(1, 1), (1, 9), (2, 2), (7, 8), (8, 7), (9, 1), (15, 17), (16, 16), (17, 3), (31, 2), (32, 33), (70, 12)]
PAIRS = random_pairs(LENGTHS + [(5, 4)] * 7)
SAMPLED = ["ibm1", "expected-fertility", "ibm2", "absolute"]
KINDS = [*SAMPLED, "diagonal", "hmm", *JOINT, "soft"]


def with_reference(backend):
    reference = select("cpu", "numba", threads=2)
    assert not isinstance(backend, type(reference)), "a back end cannot be its own reference"
    return backend, reference


def _both(backend, kind, pairs):
    for each in with_reference(backend):
        model = trained_model("joint" if kind == "soft" else kind, each, pairs)
        yield each, model, model.soft_scorer() if kind == "soft" else model.scorer(), each.prepare(pairs)


def assert_same_arrays(actual, expected, atol=0):
    assert actual.keys() == expected.keys()
    for name in expected:
        np.testing.assert_allclose(actual[name], expected[name], atol=atol, rtol=0, err_msg=name)


def mean_posteriors(backend, pairs, scorer):
    """[pairs, I, J]"""
    found = backend.decode(backend.prepare(pairs), scorer, 0.0)
    dense = np.zeros((pairs.size, pairs.source.lengths.max(), pairs.target.lengths.max()))
    dense[np.repeat(range(pairs.size), np.diff(found.offsets)), found.source, found.target] = found.probability
    return dense


def check_posteriors(backend, kind, pairs=PAIRS, unseen=False):
    dense = [
        mean_posteriors(each, pairs, model.scorer_for(*UNSEEN) if unseen else scorer)
        for each, model, scorer, _ in _both(backend, kind, pairs)
    ]
    np.testing.assert_allclose(*dense, rtol=2e-4, atol=1e-7)  # float32, summed in other orders
    assert dense[0].sum() > 0.2


def check_peaks(backend, kind, pairs=PAIRS):
    """Repeated words give cells that are equal but for rounding, so a partner need only have the right height."""
    (each, _, scorer, chunk), (reference, _, its_scorer, its_chunk) = _both(backend, kind, pairs)
    dense, found = mean_posteriors(reference, pairs, its_scorer), each.peaks(chunk, scorer)
    for k, (actual, expected) in enumerate(zip(found, reference.peaks(its_chunk, its_scorer), strict=True)):
        np.testing.assert_allclose(actual[1:], expected[1:], rtol=2e-4, atol=1e-7)
        pair = np.repeat(range(pairs.size), pairs[k].lengths)
        own = np.arange(len(pair)) - pairs[k].offsets[pair]
        cells = dense[pair, actual.partner, own] if k else dense[pair, own, actual.partner]
        np.testing.assert_allclose(cells, expected.height, rtol=4e-4, atol=1e-7)


def check_decoding(backend, kind, threshold, pairs=PAIRS):
    """The links that pass a threshold, or with None each direction's best."""
    found = []
    for each, _, scorer, chunk in _both(backend, kind, pairs):
        decoded = each.decode(chunk, scorer, threshold)
        best = [decoded.best, each.host(each.best(chunk, scorer.forward))] if threshold is None else []
        found.append([*decoded[:3], *best])
    for actual, expected in zip(*found, strict=True):
        np.testing.assert_array_equal(actual, expected, strict=True)
    assert len(found[0][1]) > 3


def check_draws(backend, kind, draws=1, threshold=None, pairs=PAIRS):
    uniforms, links, jumps = np.random.default_rng(3).random(len(pairs.target.words), np.float32), [], []
    for each, model, scorer, chunk in _both(backend, kind, pairs):
        counted = model.no_jumps() if kind in JOINT else None
        own = each.array(random_links(pairs)) if kind in SAMPLED else None
        scorer = scorer if kind in (*JOINT, "soft") else Scorer(scorer.forward)
        links.append(each.host(each.draw(chunk, scorer, 0, draws, own, counted, threshold, each.array(uniforms))))
        jumps.append([each.host(table) / UNIT for table in counted or ()])
    np.testing.assert_array_equal(*links)
    np.testing.assert_allclose(*jumps, atol=1e-3)
    assert len(np.unique(links[0])) > 3


def check_counts(backend, kind, pairs=PAIRS):
    arrays = []
    for each, model, scorer, chunk in _both(backend, kind, pairs):
        scorer = scorer if kind in JOINT else Scorer(scorer.forward)
        each.count(chunk, scorer, each.array(random_links(pairs, draws=4, seed=5)), 1)
        each.count(chunk, scorer, each.array(counted_links(kind, pairs)), -1)
        totals = {f"{k}": each.host(direction.lexicon.totals) for k, direction in enumerate(model.scorer()[:2])}
        arrays.append(model.arrays() | totals)
    assert_same_arrays(*arrays)


def check_scores(backend, kind, pairs=PAIRS):
    """Likelihoods under a discount, with an encoder's factors."""
    boost = np.exp(np.random.default_rng(4).normal(size=np.dot(pairs.source.lengths, pairs.target.lengths)))
    found = []
    for each, model, _, _ in _both(backend, kind, pairs):
        words = [vocabulary.words for vocabulary in model.vocabularies]
        for discount, factors in ((0, None), (1.5, None), (0, boost.astype(np.float32))):
            found.append(each.likelihoods(each.prepare(pairs, factors), model.scorer_for(*words, discount)))
    np.testing.assert_allclose(found[:3], found[3:], rtol=1e-4, atol=1e-4)
    assert not np.allclose(found[0], found[1]) and not np.allclose(found[0], found[2])


def check_threads(backend, kind, blocks, threads=4):
    """Blocks that many threads decode and score at once come out as they do from one, to the last bit."""
    model = trained_model(kind, backend, PAIRS)

    def results(pairs):
        chunk, scorer = backend.prepare(pairs), model.scorer_for(*UNSEEN)
        decoded, (source, target) = backend.decode(chunk, scorer, 0.1), backend.peaks(chunk, scorer)
        return [column.tobytes() for column in (*decoded, *source, *target, backend.likelihoods(chunk, scorer))]

    with ThreadPoolExecutor(threads) as pool:
        together = list(pool.map(results, blocks))
    assert together == list(map(results, blocks))
    assert len({tuple(block) for block in together}) == len(blocks)


def check_em(backend, kind, inference="em", pairs=PAIRS):
    """Two sweeps, of which the second reads the first one's counts."""
    arrays = []
    for each in with_reference(backend):
        model = new_model(kind, each, inference)
        model.warm_up = 0
        model.expect_lengths(pairs.source.lengths, pairs.target.lengths)
        estimates = em.sweeps(model, 0, [each.prepare(pairs)], inference)
        next(estimates)
        model.directions[0], [likelihood] = next(estimates)
        arrays.append(model.arrays() | {"likelihood": each.host(likelihood) * UNIT})
    assert_same_arrays(*arrays, atol=1e-3 * UNIT)
