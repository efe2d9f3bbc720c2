"""The explicit Gibbs sampler against enumeration and the Dirichlet's moments, and through `fit`."""

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from problems import by_word, new_model, sentences, toy_corpus, vocabularies
from test_exact import exact_posterior, log_joints
from test_recording import links_of, rows_of

import galign
from bench import mixing
from galign.corpus.numbering import Corpus
from galign.corpus.sentences import Pairs
from galign.inference import explicit, gibbs
from galign.kernels.interface import Scorer
from galign.models import ibm
from galign.runtime.ranks import Ranks

# Target words 3 and 4 co-occur with nothing. Two pairs have one shape, and the last has two positions in a pooled bin.
SOURCE, TARGET = [[0, 1], [2, 0], [1, 2, 2, 2, 2, 2, 3]], [[0, 1], [0, 0], [2]]
PAIRS, WORDS = Pairs(sentences(SOURCE), sentences(TARGET)), vocabularies((4, 5))
EXPLICIT = {"model": "ibm2", "inference": "explicit-gibbs"}


@pytest.mark.parametrize("backend", ["numba", pytest.param("torch-sparse", marks=pytest.mark.slow)], indirect=True)
@pytest.mark.parametrize("name", ["ibm1", "ibm2", "absolute"])
def test_frequencies_of_links_match_the_enumerated_posterior(backend, name, monkeypatch):
    monkeypatch.setattr(ibm, "THETA", 0.3)  # at 0.0001 a chain this short would not move between modes
    model = new_model(name, backend, "explicit-gibbs", WORDS)
    model.expect_lengths(PAIRS.source.lengths, PAIRS.target.lengths)
    # One chunk, in which the collapsed sampler would not be exact.
    counted, chunks, first = model.directions[0], [backend.prepare(PAIRS)], [backend.array(np.zeros((5, 1), np.int16))]
    parameters = explicit.parameters(model, 0, counted, chunks, Ranks(), seed=0)
    chain = gibbs.sweeps(backend, counted, chunks, first, np.random.default_rng(0), parameters=parameters)
    samples = 4000 if backend.name == "numba" else 400
    seen = np.array([backend.host(links)[:, 0] for [links] in itertools.islice(chain, samples)])
    exact = exact_posterior(name, SOURCE, TARGET, 0.3, V=5)
    states, weights = np.array(list(exact)), np.array(list(exact.values()))
    for a, b in itertools.combinations_with_replacement(range(5), 2):  # marginals, and the coupling of two links
        for links in np.unique(states[:, [a, b]], axis=0):
            p, frequency = weights @ (states[:, [a, b]] == links).all(1), (seen[:, [a, b]] == links).all(1).mean()
            # Four standard errors of a chain that takes four sweeps to forget its state.
            assert abs(frequency - p) < 4 * np.sqrt(4 * p * (1 - p) / samples)


@pytest.mark.parametrize("alphas", [[1e-4, 1e-4, 2e-4], [1e-4, 0.5, 1.0001, 3]], ids=["all sparse", "mixed"])
def test_dirichlet_draws_have_the_right_moments(alphas):
    alphas, rows = np.array(alphas), 40_000
    drawn = explicit.dirichlet(np.random.default_rng(0), np.tile(alphas, rows), np.full(rows, len(alphas)))
    drawn, total = drawn.reshape(rows, -1), alphas.sum()
    np.testing.assert_allclose(drawn.sum(1), 1)
    # Four standard errors, for values whose deviation is at most a half.
    np.testing.assert_allclose(drawn.mean(0), alphas / total, atol=0.01)
    np.testing.assert_allclose((drawn**2).mean(0), alphas * (alphas + 1) / (total * (total + 1)), atol=0.01)


class Threads(Ranks):
    """One of two ranks in a process."""

    size = 2

    def __init__(self, rank, board, barrier):
        self.rank, self.board, self.barrier = rank, board, barrier

    def gather(self, data, everyone=True):
        self.board[self.rank] = data
        self.barrier.wait(60)
        return self.board


def test_ranks_with_different_pairs_draw_the_parameters_of_one_process(backend, monkeypatch):
    monkeypatch.setattr(ibm, "THETA", 0.3)
    model, board, barrier = new_model("ibm2", backend, words=WORDS), [None, None], threading.Barrier(2)
    backend.count(backend.prepare(PAIRS), Scorer(model.directions[0]), backend.array(np.zeros((5, 1), np.int16)), 1)

    def drawn(ranks, rows):
        chunks = [backend.prepare(PAIRS.take(np.array(rows)))]
        direction = next(explicit.parameters(model, 0, model.directions[0], chunks, ranks, seed=0))
        return {name: values.tolist() for name, values in model.arrays_of(0, direction).items()}

    alone = drawn(Ranks(), [0, 1, 2])
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(drawn, [Threads(n, board, barrier) for n in (0, 1)], [[0], [1, 2]])) == [alone] * 2


def test_the_seed_decides_the_model_and_threads_do_not():
    text = toy_corpus(2500, words=400)[0]  # enough for a chunk to be shared among threads
    one, three, other = (
        by_word(galign.fit(text, **EXPLICIT, init="random", iterations=4, device="cpu", threads=threads, seed=seed))
        for threads, seed in ((1, 0), (3, 0), (1, 1))
    )
    assert one == three != other


def test_the_trace_shows_a_slower_climb_from_random_links(tmp_path):
    text, ends = toy_corpus(120, words=30)[0], {}
    for how in ("gibbs", "explicit-gibbs"):
        files = {"trace": tmp_path / f"{how}.tsv", "write_samples": tmp_path / how}
        galign.fit(text, model="ibm1", inference=how, init="random", burn_in=16, samples=2, lag=2, **files)
        rows = [row for row in rows_of(files["trace"]) if row["direction"] == "forward"]
        assert [row["stage"] for row in rows] == [f"ibm1 {how}"] * 20
        assert [len(links_of(path)) for path in (tmp_path / how).iterdir()] == [len(text)] * 4
        ends[how] = float(rows[-1]["log_likelihood"])
    assert ends["explicit-gibbs"] < ends["gibbs"]


def test_a_dictionary_and_an_earlier_model_count_though_their_words_never_meet_in_the_text():
    text = toy_corpus(40)[0]
    first = galign.fit(text[:20], **EXPLICIT, iterations=2, dictionary=[("new", "neu", 3)])
    second = galign.fit(text[20:], **EXPLICIT, iterations=2, continue_from=first)
    assert by_word(second)["source.links.count", "new", "neu"] == by_word(first)["source.links.count", "new", "neu"] > 0
    assert [alignment.links for alignment in second.align([("new", "neu")])] == [[(0, 0)]]


@pytest.mark.parametrize("model", ["joint", "diagonal", "hmm", "hmm-fertility", "ibm3"])
def test_other_models_refuse_it(model):
    with pytest.raises(galign.GalignError, match=f"--model {model} cannot be learnt by --inference explicit-gibbs"):
        galign.fit([("a", "b")], model=model, inference="explicit-gibbs")


@pytest.mark.parametrize("name", ["ibm1", "ibm2"])
def test_the_benchmark_measures_the_joint_probability(name):
    corpus = Corpus(PAIRS, *WORDS, np.ones(3, bool), [])
    for links, log in log_joints(name, SOURCE, TARGET, ibm.THETA, V=5).items():
        assert mixing.log_joint(corpus, name, np.array(links)) == pytest.approx(log)
