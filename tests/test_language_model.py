import math
import random
import shutil
import subprocess

import pytest
from plain_translation import arpa_entries, backed_off, kneser_ney

import galign
from galign import GalignWarning, InputError, OptionError

ARPA = (
    "\\data\\\nngram 1=5\nngram 2=3\nngram 3=1\n\n"
    "\\1-grams:\n-2\t<unk>\n-99\t<s>\t-0.5\n-1\t</s>\n-0.5\ta\t-0.25\n-0.75\tb\t0.125\n\n"
    "\\2-grams:\n-0.25\t<s> a\t-0.0625\n-0.5\ta b\n-0.125\tb </s>\n\n"
    "\\3-grams:\n-0.03125\t<s> a b\n\n\\end\\\n"
)


def zipf_lines(seed, lines, types=400):
    """Runs of words recur, as in real text, so that the longer grams have counts above 1 too."""
    rng = random.Random(seed)
    weights = [1 / rank for rank in range(1, types + 1)]
    runs = [" ".join(f"w{k}" for k in rng.choices(range(types), weights, k=rng.randint(1, 3))) for _ in weights]
    return [" ".join(rng.choices(runs, weights, k=rng.randint(0, 5))) for _ in range(lines)]


@pytest.mark.parametrize("order, lines, estimated", [(1, 100, True), (2, 300, True), (4, 600, True), (3, 3, False)])
def test_probabilities_are_kneser_neys(order, lines, estimated):
    text = zipf_lines(0, lines)
    p, found = kneser_ney([line.split() for line in text], order)
    assert all(found) == estimated
    queries = [*text[:20], *zipf_lines(0, lines + 20)[-20:], *zipf_lines(1, 20), "", "new w0 new"]
    padded = [("<s>", *line.split(), "</s>") for line in queries]
    expected = [sum(math.log10(p(s[k], s[:k])) for k in range(1, len(s))) for s in padded]
    model = galign.train_language_model(text, order=order)
    assert list(model.score(queries)) == pytest.approx(expected, rel=1e-6)  # float32
    assert model.perplexity(queries) == pytest.approx(10 ** (-sum(expected) / sum(len(s) - 1 for s in padded)), 1e-6)


@pytest.mark.skipif(not shutil.which("lmplz"), reason="KenLM's lmplz is not on PATH")
def test_every_entry_is_kenlms(tmp_path, write):
    text = write("text", "".join(f"{line}\n" for line in zipf_lines(0, 600)))
    peer = subprocess.run(["lmplz", "-o", "4", "-S", "50M", "--text", text], capture_output=True, text=True, check=True)
    galign.train_language_model(text).save(tmp_path / "arpa")
    ours, theirs = arpa_entries((tmp_path / "arpa").read_text()), arpa_entries(peer.stdout)
    theirs[("<s>",)] = -99, theirs[("<s>",)][1]  # it is never predicted, which lmplz writes as 0
    assert ours == {gram: pytest.approx(values, abs=1e-5) for gram, values in theirs.items()}


def test_each_history_of_the_file_has_a_distribution(tmp_path):
    galign.train_language_model(zipf_lines(2, 200, types=30), order=3).save(tmp_path / "arpa")
    entries = arpa_entries((tmp_path / "arpa").read_text())
    words = [gram for gram in entries if len(gram) == 1]

    def p(gram):
        return 10 ** entries[gram][0] if gram in entries else 10 ** entries.get(gram[:-1], (0, 0))[1] * p(gram[1:])

    for history in [(), *(gram for gram in entries if len(gram) < 3)]:
        assert sum(p(history + word) for word in words) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("name", ["model.arpa", "model.arpa.gz"])
def test_a_saved_model_scores_alike(name, tmp_path):
    text = [*zipf_lines(3, 200), "\\end\\ ngram 1=2 -0.5 nan é\xa0x \udcff a\r b"]
    model = galign.train_language_model(text, order=5)
    model.save(tmp_path / name)
    loaded, queries = galign.load_language_model(tmp_path / name), text + zipf_lines(4, 50)
    assert (loaded.order, list(loaded.score(queries))) == (5, list(model.score(queries)))


def test_a_model_of_text_with_a_nul_can_be_read_again(tmp_path):
    model = galign.train_language_model(["a b\0c", "a d"])
    model.save(tmp_path / "odd.arpa")
    assert galign.load_language_model(tmp_path / "odd.arpa").perplexity(["a b\0c"]) == pytest.approx(
        model.perplexity(["a b\0c"]), rel=1e-5
    )


def test_a_pruned_model_backs_off_as_the_format_says(tmp_path, write):
    """Grams are dropped at random, so some lack their context and some their ending."""
    galign.train_language_model(text := zipf_lines(5, 200, types=20), order=4).save(tmp_path / "whole")
    rng, whole = random.Random(0), arpa_entries((tmp_path / "whole").read_text())
    entries = {gram: each for gram, each in whole.items() if len(gram) == 1 or rng.random() < 0.6}
    orders = [[f"{p}\t{' '.join(g)}\t{b}\n" for g, (p, b) in entries.items() if len(g) == n] for n in range(1, 5)]
    for lines in orders:
        rng.shuffle(lines)
    header = "".join(f"ngram {n}={len(lines)}\n" for n, lines in enumerate(orders, 1))
    body = "".join(f"\\{n}-grams:\n{''.join(lines)}" for n, lines in enumerate(orders, 1))
    model = galign.load_language_model(write("pruned", f"\\data\\\n{header}{body}\\end\\\n"))
    assert list(model.score(text)) == pytest.approx([backed_off(entries, line.split()) for line in text], rel=1e-6)


@pytest.mark.parametrize(
    "content",
    [ARPA, ARPA.replace("\t", " "), "\ufeff" + ARPA.replace("\n", "\r\n"), f"A comment\n\n{ARPA}Another", ARPA[:-1]],
    ids=["plain", "spaces", "windows", "comments", "unended"],
)
def test_files_as_others_write_them(content, write):
    scores = galign.load_language_model(write("arpa", content)).score(["a b", "b x"])
    assert list(scores) == [-0.25 - 0.03125 - 0.125, (-0.5 - 0.75) + (0.125 - 2) - 1]


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("\\data\\", "", "not a language model in ARPA format"),
        ("\\end\\\n", "", "cut short"),
        ("ngram 2=3", "ngram 2=4", "other n-grams than its header counts"),
        ("-0.5\ta b", "-0.5\ta", "line 15: this is not a 2-gram"),
        ("-0.5\ta b", "0.5\ta b", "line 15: a value is not the logarithm"),
        ("-0.5\ta b", "nan\ta b", "line 15: a value is not the logarithm"),
        ("-0.5\ta b", "-0.5\ta c", "line 15: a word is not among the 1-grams"),
    ],
)
def test_a_bad_file_is_refused(old, new, message, write):
    with pytest.raises(InputError, match=message):
        galign.load_language_model(write("arpa", ARPA.replace(old, new)))


def test_a_model_without_unknown_words_says_so(write):
    with pytest.warns(GalignWarning, match="has no <unk>"):
        model = galign.load_language_model(write("arpa", ARPA.replace("-2\t<unk>\n", "").replace("1=5", "1=4")))
    assert next(model.score(["x"])) == -0.5 - 99 - 1


def test_a_texts_own_marks_are_left_out():
    with pytest.warns(GalignWarning, match="leaves out the text's own"):
        marked = galign.train_language_model(["<s> a b </s>", "b <unk> a"])
    assert list(marked.score(["a b a"])) == list(galign.train_language_model(["a b", "b a"]).score(["a b a"]))


def test_what_cannot_be_learnt_is_refused():
    with pytest.raises(InputError, match="has no words"):
        galign.train_language_model(["", " "])
    with pytest.raises(OptionError, match="order"):
        galign.train_language_model(["a"], order=11)
    with pytest.raises(InputError, match="is empty"):
        galign.train_language_model(["a"]).perplexity([])
