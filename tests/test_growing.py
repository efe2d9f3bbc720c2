import numpy as np
import pytest
from problems import by_word, error_rate, toy_corpus

import galign
from galign.corpus.spelling import SHAPES, shapes
from galign.corpus.vocabulary import Vocabulary
from galign.errors import ModelError
from galign.kernels.interface import UNIT
from galign.models import counts, storage

TEXT, GOLD = toy_corpus(400, words=400)
MODELS = [{}, {"model": "ibm2", "inference": "em"}, {"model": "ibm1", "iterations": 20}]


@pytest.mark.parametrize("options", MODELS, ids=str)
def test_merging_adds_counts_word_by_word(options):
    first, second = (galign.fit(half, device="cpu", **options) for half in (TEXT[:200], TEXT[200:]))
    merged, a, b = galign.merge([first, second], device="cpu"), by_word(first), by_word(second)
    assert by_word(merged) == {key: a.get(key, 0) + b.get(key, 0) for key in a | b}
    assert error_rate(merged.align(TEXT), GOLD) < error_rate(first.align(TEXT), GOLD)


def test_jumps_follow_their_words(monkeypatch):
    monkeypatch.setattr(counts, "JUMP_WORDS", 2)
    old, new = Vocabulary(list("abc"), np.array([5, 9, 1])), Vocabulary(list("cab"), np.array([30, 20, 10]))
    shared = [1, *[2] * SHAPES]  # the rows of the start and of the shapes
    moved = counts.renumbered({"target.jumps": np.array([*shared, 10, 100])[:, None]}, (old, old), (new, new))
    shared[1 + shapes(["b"])[0]] += 10
    assert moved["target.jumps"].ravel().tolist() == [
        *shared,
        0,
        100,
    ]  # b lost its row, c has none yet, a keeps its own


@pytest.mark.parametrize("options", MODELS, ids=str)
def test_continuing_keeps_the_old_counts_and_learns_from_them(options):
    old, new = galign.fit(TEXT[:380], device="cpu", **options), [*TEXT[380:], ("brandnew", "nagelneu")]
    grown = galign.fit(new, continue_from=old, device="cpu", **options)
    before, after = by_word(old), by_word(grown)
    assert all(after[key] >= count for key, count in before.items()) and after[0, "brandnew"] == 1
    alone = galign.fit(new, device="cpu", **options)
    assert error_rate(grown.align(new[:-1]), GOLD[380:]) < error_rate(alone.align(new[:-1]), GOLD[380:]) / 2


def test_the_commands(galign_cli, tmp_path, write):
    for name in "ab":
        galign.fit([("Hello, you", "Hallo, du")], tokenize=True).save(tmp_path / name)
    assert galign_cli("merge", tmp_path / "a", tmp_path / "b", "--save", tmp_path / "ab").returncode == 0
    galign_cli("fit", write("new", "you!\tdu!\n"), "--continue-from", tmp_path / "ab", "--save", tmp_path / "abc")
    assert by_word(galign.load(tmp_path / "abc"))[0, "you"] == 3


def test_models_of_other_options_are_refused(tmp_path):
    galign.fit(TEXT[:5], model="ibm1", inference="em").save(tmp_path / "em")
    with pytest.raises(ModelError, match=r"em has --model ibm1 but model 2 has --model joint"):
        galign.merge([tmp_path / "em", galign.fit(TEXT[:5])])
    with pytest.raises(ModelError, match="--inference em but this run has --inference gibbs"):
        galign.fit(TEXT[:5], model="ibm1", continue_from=tmp_path / "em")


@pytest.mark.parametrize("backend", ["numba", "torch"])
def test_millions_of_types_and_billions_of_tokens_overflow_nothing(tmp_path, backend):
    size, many = 2_000_000, 3 << 31
    words = Vocabulary(list(map(str, range(size))), np.r_[np.ones(size - 2, np.int64), many, many])
    last = np.array([size - 2, size - 1], np.int32)
    arrays = counts.table("source.links", [last, last[::-1], np.full(2, many * UNIT)])
    arrays |= counts.table("target.links", [last, last[::-1], np.full(2, many * UNIT)])
    content = storage.packed({"model": "ibm1", "inference": "gibbs"}, (words, words), counts.added([arrays, arrays]))
    (tmp_path / "model").write_bytes(storage.to_bytes(content))
    model, pair = galign.load(tmp_path / "model", device="cpu", backend=backend), ("1999998 1999999",) * 2
    [alignment] = model.align([pair])
    assert alignment.links == [(0, 1), (1, 0)] and min(alignment.probabilities) > 0.99
    assert model._model.arrays()["source.links.count"].tolist() == [2 * many * UNIT] * 2
