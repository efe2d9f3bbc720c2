import itertools
import string
import sys

import numpy as np
import pytest
import torch
from problems import toy_corpus

import galign
from galign.errors import OptionError
from galign.models.encoder import Encoder
from galign.models.joint_constants import Constants
from galign.progress import Progress

transformers = pytest.importorskip("transformers")
SYNONYMS = {"kiwi": "obst", "plum": "zwetschge", "pear": "birne"}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A tiny random BERT that has no sense of position and gives translations one vector."""
    path, letters = tmp_path_factory.mktemp("encoder"), string.ascii_lowercase
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *SYNONYMS, *SYNONYMS.values(), *letters]
    pieces += [f"##{letter}" for letter in letters]
    (path / "vocab.txt").write_text("\n".join(pieces))
    transformers.BertTokenizerFast.from_pretrained(path).save_pretrained(path)
    torch.manual_seed(0)
    sizes = {"hidden_size": 64, "num_hidden_layers": 3, "num_attention_heads": 2, "intermediate_size": 8}
    bert = transformers.BertModel(transformers.BertConfig(vocab_size=len(pieces), max_position_embeddings=16, **sizes))
    with torch.no_grad():
        bert.embeddings.position_embeddings.weight.zero_()
        bert.embeddings.token_type_embeddings.weight.zero_()
        bert.embeddings.word_embeddings.weight[8:11] = bert.embeddings.word_embeddings.weight[5:8]
    bert.save_pretrained(path)
    return path


def test_factors_follow_the_formula(folder):
    tokenizer, bert = (kind.from_pretrained(folder) for kind in (transformers.AutoTokenizer, transformers.AutoModel))

    def vectors(words):
        encoded = tokenizer(words, is_split_into_words=True, return_tensors="pt")
        states = bert(**encoded, output_hidden_states=True).hidden_states[2][0].detach()
        means = [states[[w == k for w in encoded.word_ids()]].mean(0) for k in range(len(words))]
        return torch.nn.functional.normalize(torch.stack(means))

    pairs = [(["kiwi", "abc"], ["cab", "obst", "x"]), (["a"], ["abcdefg", "b"])]
    for (e, f), found in zip(pairs, Encoder(str(folder), "cpu").boosts(pairs, Progress()), strict=True):
        cosines = (vectors(f) @ vectors(e).T).clamp(min=0).numpy()
        centre = 0.22 + (cosines.max(0).mean() + cosines.max(1).mean()) / 4
        np.testing.assert_allclose(found, np.exp(40 * (cosines.ravel() - centre)), rtol=1e-3)
        [as_in_format_1] = Encoder(str(folder), "cpu", Constants()).boosts([(e, f)], Progress())
        np.testing.assert_allclose(as_in_format_1, np.exp(30 * (cosines.ravel() - 0.5)), rtol=1e-3)


@pytest.mark.parametrize("backend", ["numba", "torch"])
def test_the_encoder_decides_and_the_model_remembers_it(folder, tmp_path, backend):
    # The second pair is far over the encoder's 16 positions, and one of its words has no pieces.
    text = [("kiwi plum", "zwetschge obst"), ("pear \u200b " + "a " * 40 + "kiwi", "obst " + "b " * 40 + "birne")]
    assert str(next(galign.fit(text, device="cpu").align(text))) != "0-1 1-0"
    model = galign.fit(text, encoder=folder, device="cpu", backend=backend, iterations=1)
    short, long = model.align(text)
    assert str(short) == "0-1 1-0" and {(0, 41), (42, 0)} <= set(long.links)
    model.save(tmp_path / "model")
    assert [a.links for a in galign.load(tmp_path / "model").align(text)] == [short.links, long.links]


@pytest.mark.parametrize("backend", ["numba", "torch"])
def test_a_pretrained_model_needs_no_corpus(folder, tmp_path, backend):
    model = galign.pretrained(folder, tokenize=True, backend=backend)
    text = [("kiwi plum pear.", "birne obst zwetschge")]
    assert next(model.align(text)).links == [(0, 1), (1, 2), (2, 0)] and 0 <= next(model.score(text)) <= 1
    model.save(tmp_path / "model")
    for other in (galign.load(tmp_path / "model"), galign.fit(text, continue_from=model)):
        assert next(other.align(text)).links == next(model.align(text)).links


@pytest.mark.filterwarnings("error::galign.GalignWarning")
def test_no_language_is_foreign_to_a_pretrained_model(folder):
    text = toy_corpus(300)[0]
    assert len(list(galign.pretrained(folder).align(text))) == len(text)


@pytest.mark.parametrize("name", ["", None])
def test_a_pretrained_model_needs_an_encoder(name):
    with pytest.raises(galign.GalignError, match="The encoder cannot be"):
        galign.pretrained(name)


def test_a_corpus_is_too_small_only_without_other_knowledge(folder, recwarn):
    text = toy_corpus(200)[0]
    galign.fit(text[:3], continue_from=galign.fit(text, train_pairs=5))
    galign.fit(text[:3], encoder=folder)
    galign.fit(text[:3], model="ibm1", iterations=2)
    assert galign.GalignWarning not in [warning.category for warning in recwarn]
    with pytest.warns(galign.GalignWarning, match="only 199 usable pairs, too few to learn .* --encoder"):
        galign.fit([*text[1:], ("", "")])


def test_examples_are_learnt_over_the_encoder(folder):
    """They link what the encoder calls translations, but for one pair of words."""
    orders = list(itertools.permutations(SYNONYMS))
    text = [(e, [SYNONYMS[word] for word in f]) for e in orders for f in orders]
    gold = [[(i, f.index(SYNONYMS[word])) for i, word in enumerate(e) if word != "plum"] for e, f in text]
    model = galign.fit(text, encoder=folder, examples=gold[:24])
    assert [found.links for found in model.align(text[24:])] == gold[24:]
    assert model.examples["before"] == pytest.approx(20, abs=2)


def test_a_missing_model_or_extra_is_explained(tmp_path, monkeypatch):
    with pytest.raises(OptionError, match="Cannot load the encoder"):
        galign.fit([("a", "b")], encoder=tmp_path)
    monkeypatch.setitem(sys.modules, "transformers", None)
    with pytest.raises(OptionError, match="pip install transformers"):
        galign.fit([("a", "b")], encoder="any")
