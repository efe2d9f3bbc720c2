from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from problems import DEMO, toy_corpus

import galign
from galign.pipeline import score

TEXT, _ = toy_corpus(400)
# Every tenth pair is noise made of words that stand nowhere else, which a model can learn by heart.
NOISY = [(f"q{n}a r{n}b s{n}c", f"{n}й {n}ц {n}у"[::-1]) if n % 10 == 0 else pair for n, pair in enumerate(TEXT)]


@pytest.fixture(scope="module")
def model():
    return galign.fit(TEXT, device="cpu")


@pytest.mark.parametrize("options", [{}, {"model": "ibm2", "inference": "em"}], ids=str)
def test_swapped_targets_score_below_the_rest_though_trained_on(options):
    text = [(s, TEXT[n - 10][1] if n % 10 == 0 else t) for n, (s, t) in enumerate(TEXT)]
    scores = np.array(list(galign.fit(text, device="cpu", **options).score(text)))
    assert scores.min() >= 0 and scores[::10].max() < np.delete(scores, slice(0, None, 10)).min() and scores.max() <= 1


def test_a_pair_cannot_vouch_for_itself(monkeypatch):
    trained = galign.fit(NOISY, device="cpu")
    discounted = np.mean(list(trained.score(NOISY[::10])))
    monkeypatch.setattr(score, "DISCOUNT", 0.0)
    assert discounted < np.mean(list(trained.score(NOISY[::10]))) - 0.1


def test_a_score_depends_on_neither_neighbours_nor_length(model):
    assert list(model.score(TEXT[:40])) == [next(model.score([pair])) for pair in TEXT[:40]]
    once, tenfold = model.score([TEXT[0], tuple(" ".join(side) for side in zip(*TEXT[:10], strict=True))])
    assert abs(once - tenfold) < 0.05
    with pytest.warns(galign.GalignWarning):
        assert list(model.score([("", "a"), TEXT[0]])) == [0, once]


def test_the_suggested_threshold_parts_translations_from_shuffled_pairs(model):
    threshold = model.suggest_threshold(TEXT)
    shuffled = np.array(list(model.score([(TEXT[n][0], TEXT[n - 7][1]) for n in range(400)])))
    assert (shuffled > threshold).mean() < 0.1 and min(model.score(TEXT)) > threshold
    with pytest.raises(galign.GalignError, match="two different"):
        model.suggest_threshold([TEXT[0]] * 5)


def test_the_threshold_lies_above_the_last_shuffled_score_that_must_fail():
    scores = np.array([0.12345] * 96 + [0.9] * 4)
    assert score.threshold_of(np.bincount((scores * score._BINS).astype(int))) == 0.1235


def test_the_command_writes_one_number_a_pair(galign_cli, tmp_path):
    trained = galign.fit(galign.read(*DEMO), device="cpu")
    trained.save(tmp_path / "model")
    run = galign_cli("score", tmp_path / "model", *DEMO, "--suggest-threshold", "--device", "cpu")
    np.testing.assert_allclose(list(map(float, run.stdout.split())), list(trained.score(galign.read(*DEMO))), atol=1e-6)
    assert f"threshold: {trained.suggest_threshold(galign.read(*DEMO))}.".encode() in run.stderr


def test_threads_can_share_a_model(model):
    with ThreadPoolExecutor(4) as pool:
        shared = list(pool.map(lambda pair: next(model.align([pair])), TEXT))
    assert shared == list(model.align(TEXT))
