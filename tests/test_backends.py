import numpy as np
import parity
import pytest
from problems import random_pairs, trained_model

from galign.kernels.numba.backend import NumbaBackend
from galign.kernels.torch.backend import TorchBackend


@pytest.mark.parametrize("kind", parity.KINDS)
def test_posteriors_match_torch(backend, kind):
    parity.check_posteriors(backend, kind)


@pytest.mark.parametrize("kind", parity.KINDS)
@pytest.mark.parametrize("draws", [1, 4])
def test_draws_from_given_uniforms_match_torch(backend, kind, draws):
    parity.check_draws(backend, kind, draws)


def test_read_out_draws_match_torch(backend):
    parity.check_draws(backend, "joint", 2, threshold=0.17)


@pytest.mark.parametrize("kind", ["ibm1", "ibm2", "absolute", "joint"])
def test_counts_match_torch(backend, kind):
    parity.check_counts(backend, kind)


@pytest.mark.parametrize("inference", ["em", "vb"])
@pytest.mark.parametrize("kind", ["ibm1", "ibm2", "diagonal", "hmm"])
def test_expected_counts_match_torch(backend, kind, inference):
    parity.check_em(backend, kind, inference)


@pytest.mark.parametrize("kind", ["ibm2", "joint"])
def test_likelihoods_match_torch(backend, kind):
    parity.check_scores(backend, kind)


def test_best_links_match_torch():
    found = []
    for backend in (NumbaBackend(2), TorchBackend("cpu")):
        scorer, chunk = trained_model("joint", backend, parity.PAIRS).scorer(), backend.prepare(parity.PAIRS)
        decoded = backend.decode(chunk, scorer, None)
        found.append([*decoded[:3], decoded.best, backend.host(backend.best(chunk, scorer.forward))])
    for actual, expected in zip(*found, strict=True):
        np.testing.assert_array_equal(actual, expected)


def test_a_pair_is_decoded_to_the_same_bits_beside_any_neighbours():
    backend = NumbaBackend(1)
    scorer = trained_model("joint", backend, parity.PAIRS).scorer()
    together = backend.decode(backend.prepare(parity.PAIRS), scorer, 0.0)
    alone = [backend.decode(backend.prepare(parity.PAIRS.take(np.array([n]))), scorer, 0.0) for n in range(19)]
    assert together.probability.tobytes() == b"".join(found.probability.tobytes() for found in alone)


def test_extreme_lengths_give_finite_posteriors(backend):
    pairs = random_pairs([(1, 600), (600, 1)])
    found = backend.decode(backend.prepare(pairs), trained_model("joint", backend, pairs).scorer(), 0.0)
    assert len(found.probability) == 1200
    assert ((found.probability > 0) & (found.probability <= 1)).all()


def test_a_table_keeps_its_counts_as_it_grows_and_shrinks(backend):
    rng, table, expected = np.random.default_rng(0), backend.pair_counts(1, 300, 300), np.zeros((300, 300), np.int64)
    for size in (3, 50, 20_000, 10):
        e, f = rng.integers(300, size=(2, size), dtype=np.int32)
        counts = rng.integers(1, 1 << 40, size)
        table.insert(0, e, f, counts)
        np.add.at(expected, (e, f), counts)
    e, f = (side.astype(np.int32) for side in expected[:250].nonzero())
    table.insert(0, e, f, -expected[e, f])
    table.compact()
    expected[:250] = 0
    for actual, wanted in zip(table.items(), (*expected.nonzero(), expected[expected > 0]), strict=True):
        np.testing.assert_array_equal(actual, wanted)
