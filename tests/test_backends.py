import numpy as np
import oracle
import parity
import pytest
from problems import JOINT, new_model, random_pairs, sentences, trained_model, vocabularies

from galign.corpus.sentences import Pairs
from galign.kernels.interface import NULL, Joins, Scorer
from galign.kernels.numba.backend import NumbaBackend


def test_a_back_end_is_not_compared_with_itself():
    with pytest.raises(AssertionError, match="its own reference"):
        parity.check_posteriors(NumbaBackend(1), "ibm1")


@pytest.mark.parametrize("kind", JOINT)
@pytest.mark.parametrize("unseen", [False, True])
def test_joint_matches_the_oracle(backend, kind, unseen):
    oracle.check(backend, kind, unseen)


@pytest.mark.parametrize("joins", [Joins(), Joins(3.0, 2)], ids=["as in format 1", "loans reach their limit"])
def test_other_joins_match_the_oracle(backend, joins):
    oracle.check(backend, "joint", False, joins)


@pytest.mark.parametrize("kind", ["joint", "three-levels"])
def test_peaks_match_numba(torch_backend, kind):
    parity.check_peaks(torch_backend, kind)


@pytest.mark.parametrize("kind", parity.KINDS)
def test_posteriors_match_numba(torch_backend, kind):
    parity.check_posteriors(torch_backend, kind)


@pytest.mark.parametrize("kind", JOINT)
def test_posteriors_of_unseen_words_match_numba(torch_backend, kind):
    parity.check_posteriors(torch_backend, kind, unseen=True)


def test_long_pairs_match_numba(torch_backend):
    pairs = random_pairs([(200, 150), (190, 160), (3, 300)])
    parity.check_posteriors(torch_backend, "three-levels", pairs)
    parity.check_draws(torch_backend, "three-levels", pairs=pairs)


@pytest.mark.parametrize("kind", parity.KINDS)
@pytest.mark.parametrize("draws", [1, 4])
def test_draws_from_given_uniforms_match_numba(torch_backend, kind, draws):
    parity.check_draws(torch_backend, kind, draws)


def test_read_out_draws_match_numba(torch_backend):
    parity.check_draws(torch_backend, "joint", 2, threshold=0.17)


@pytest.mark.parametrize("kind", ["ibm1", "ibm2", "absolute", *JOINT])
def test_counts_match_numba(torch_backend, kind):
    parity.check_counts(torch_backend, kind)


@pytest.mark.parametrize("inference", ["em", "vb"])
@pytest.mark.parametrize("kind", ["ibm1", "ibm2", "diagonal", "hmm"])
def test_expected_counts_match_numba(torch_backend, kind, inference):
    parity.check_em(torch_backend, kind, inference)


@pytest.mark.parametrize("kind", ["ibm2", *JOINT])
def test_likelihoods_match_numba(torch_backend, kind):
    parity.check_scores(torch_backend, kind)


@pytest.mark.parametrize("threshold", [None, 0.02, 0.2, 0.45])
def test_decoded_links_match_numba(torch_backend, threshold):
    parity.check_decoding(torch_backend, "joint", threshold)


def test_a_pair_whose_probability_underflows_is_scored_as_by_numba(torch_backend):
    parity.check_scores(torch_backend, "ibm2", random_pairs([(3, 900), (900, 3)]))


def test_ties_go_to_null_and_then_to_the_lowest_position(backend):
    direction = new_model("ibm1", backend, words=vocabularies((4, 4))).directions[0]
    chunk = backend.prepare(Pairs(sentences([[0, 1, 1]]), sentences([[2]])))
    assert backend.host(backend.best(chunk, direction)).item() == NULL
    backend.count(chunk, Scorer(direction), backend.array(np.array([[2]], np.int16)), 1)
    assert backend.host(backend.best(chunk, direction)).item() == 1


@pytest.mark.parametrize("length", [6, 300])
def test_a_uniform_of_zero_draws_no_cell_without_weight(backend, length):
    pairs, diagonal = random_pairs([(length, length)]), np.eye(length, dtype=np.float32).ravel()
    chunk, scorer = backend.prepare(pairs, 1e6 * diagonal + 1e-6), trained_model("joint", backend, pairs).scorer()
    links = backend.draw(chunk, scorer, 0, threshold=0.5, uniforms=backend.array(np.zeros(length, np.float32)))
    assert backend.host(links).tolist() == [[j, NULL] for j in range(length)]


def test_every_link_is_decoded_when_all_are_sure(backend):
    """No pair can have more links over a threshold, and torch sets room aside for them beforehand."""
    pairs, diagonal = random_pairs([(6, 6)] * 5), np.tile(np.eye(6, dtype=np.float32).ravel(), 5)
    scorer = trained_model("joint", backend, pairs).scorer()
    found = backend.decode(backend.prepare(pairs, 1e6 * diagonal + 1e-6), scorer, 0.99)
    assert found.source.tolist() == found.target.tolist() == [*range(6)] * 5


def test_there_is_room_for_the_links_that_joins_add(backend):
    """Every source word has two sure partners, which is more links than two directions alone can give."""
    pairs, cells = random_pairs([(20, 40)] * 3), np.repeat(np.eye(20, dtype=np.float32), 2, 0)
    scorer = trained_model("joint", backend, pairs).scorer()._replace(joins=Joins(3.0, 2))
    found = backend.decode(backend.prepare(pairs, 1e6 * np.tile(cells.ravel(), 3) + 1e-6), scorer, 0.85)
    assert found.target.tolist() == [*range(40)] * 3 and (found.source == found.target // 2).all()


def test_the_last_position_of_the_longest_sentence_is_decoded(torch_backend):
    pairs = random_pairs([(32_000, 1)])
    scorer = trained_model("ibm1", torch_backend, pairs).scorer()
    for seen, column in ((pairs, "source"), (pairs.swapped(), "target")):
        directions = scorer if seen is pairs else Scorer(scorer.reverse, scorer.forward)
        found = torch_backend.decode(torch_backend.prepare(seen), directions, 0.0)
        assert getattr(found, column).tolist() == [*range(32_000)]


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
