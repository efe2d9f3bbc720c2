import csv
import json
import random
import string

import numpy as np
import pytest
from typer.testing import CliRunner

import galign
from galign.errors import GalignWarning, InputError, OptionError, OutputError
from galign.sentences import clauses, lexicon, rough, spellings, training
from galign.sentences.anchors import anchors
from galign.sentences.documents import Side
from galign_cli.main import application


def translated(count, seed=0):
    """Sentences and their word-by-word translations, in languages that share no spelling."""
    draw = random.Random(0)
    words = ["".join(draw.choices("abcdefghijklm", k=draw.randint(3, 8))) for _ in range(150)]
    draw = random.Random(seed)
    source = [" ".join(draw.choices(words, k=draw.randint(3, 20))) for _ in range(count)]
    return source, [line.translate(str.maketrans("abcdefghijklm", "nopqrstuvwxyz")) for line in source]


def lines_of(beads):
    return [(bead.source, bead.target) for bead in beads]


def run(*args):
    return CliRunner().invoke(application(), list(map(str, args)), catch_exceptions=False).stdout


@pytest.fixture(scope="module")
def model():
    return galign.fit(list(zip(*translated(300, seed=9), strict=True)), device="cpu", iterations=1)


@pytest.fixture
def no_learning(monkeypatch):
    monkeypatch.setattr(training, "MOST_ROUNDS", 0)


def test_every_bead_type_is_found_from_a_flat_start():
    source, target, expected = [], [], []
    rare = [(1, 2), (1, 3), (1, 4), (1, 5), (2, 3), (1, 0)]
    rare += [(2, 2), *(shape[::-1] for shape in rare)]
    shapes = [shape for each in rare for shape in [(1, 1)] * 15 + [each]] + [(1, 1)] * 5
    for (a, b), *pair in zip(shapes, *translated(len(shapes)), strict=True):
        expected.append((tuple(range(len(source), len(source) + a)), tuple(range(len(target), len(target) + b))))
        if (a, b) != (1, 1):
            pair = [" ".join(side) for side in translated(max(a, b, 3) if a and b else 1, seed=len(expected))]
        for lines, text, parts, skew in ((source, pair[0], a, 0.5 * (a == b)), (target, pair[1], b, -0.5 * (a == b))):
            words = text.split()
            cuts = [0, *(round(len(words) * (k + skew) / parts) for k in range(1, parts)), len(words)]
            lines += [" ".join(words[cuts[k] : cuts[k + 1]]) for k in range(parts)]
    assert lines_of(galign.align_sentences(source, target)) == expected


@pytest.mark.parametrize("swapped", [False, True])
def test_the_band_widens_around_a_missing_chapter(monkeypatch, no_learning, model, swapped):
    monkeypatch.setattr(rough, "FIRST_CELLS", 0)
    monkeypatch.setattr(rough, "anchors", lambda e, f, _: np.array([[0, 0], [len(e.lengths), len(f.lengths)]]))
    source, target = translated(300)
    del (source if swapped else target)[60:140]
    found = {pair for bead in galign.align_sentences(source, target, word_model=model) for pair in bead.pairs}
    assert len(found & set(zip(*translated(300), strict=True))) == len(found) == 220


def test_anchors_pass_a_gap():
    source, target = Side.of([f"w{k}" for k in range(60)]), Side.of([f"w{k}" for k in range(60) if not 10 <= k < 40])
    vocabularies = source.vocabulary, target.vocabulary
    known = lexicon.spelling_tally(spellings.guesses([source, target], [[], []]), vocabularies)
    path = anchors(source, target, lexicon.build(known, vocabularies).sure)
    assert path[1:].tolist() == [[k, k] for k in range(10)] + [[k + 30, k] for k in range(10, 31)]


def test_lengths_alone_give_anchors():
    source, target = translated(900)
    path = anchors(Side.of(source), Side.of(target[:200] + target[500:]), np.zeros((2, 0), np.int64))
    assert len(path) > 30 and set(path[:, 0] - path[:, 1]) == {0, 300}


def test_long_pairs_are_split_even_where_clauses_swap(model):
    e, f = translated(3, seed=4)
    source, target = [f"{e[0]}, {e[1]}; {e[2]}"], [f"{f[0]}, {f[2]}; {f[1]}"]
    (bead,) = galign.align_sentences(source, target, word_model=model, split=5)
    assert bead.pairs == ((f"{e[0]},", f"{f[0]},"), (f"{e[1]};", f[1]), (e[2], f"{f[2]};"))
    assert len(galign.align_sentences(source, target, word_model=model, split=70)[0].pairs) == 1


def test_blank_empty_and_unrelated_documents():
    beads = galign.align_sentences(["", "Anna 12", " ", "Paris 1999 !"], ["Anna 12", "Paris 1999 !", ""])
    assert lines_of(beads) == [((0,), ()), ((1,), (0,)), ((2,), ()), ((3,), (1,)), ((), (2,))]
    with pytest.warns(GalignWarning, match="no text in the target"):
        assert lines_of(galign.align_sentences(["a"], [])) == [((0,), ())]
    with pytest.warns(GalignWarning, match="translate each other"):
        galign.align_sentences(translated(100)[0], translated(100, seed=5)[1])
    with pytest.raises(InputError, match="list of sentences"):
        galign.align_sentences("a.txt", "b.txt")


def test_the_encoder_finds_what_lengths_cannot(tmp_path, no_learning):
    transformers, torch = pytest.importorskip("transformers"), pytest.importorskip("torch")
    pieces = ["[PAD]", "[UNK]", "[CLS]", "[SEP]", "[MASK]", *string.ascii_lowercase]
    (tmp_path / "vocab.txt").write_text("\n".join(pieces))
    transformers.BertTokenizerFast.from_pretrained(tmp_path).save_pretrained(tmp_path)
    torch.manual_seed(0)
    sizes = {"hidden_size": 64, "num_hidden_layers": 1, "num_attention_heads": 2, "intermediate_size": 8}
    bert = transformers.BertModel(transformers.BertConfig(vocab_size=len(pieces), **sizes))
    with torch.no_grad():
        bert.embeddings.word_embeddings.weight[18:] = bert.embeddings.word_embeddings.weight[5:18]
    bert.save_pretrained(tmp_path)
    source, target = list("abcdefghi"), list("noqrstuv")
    expected = [((k,), () if k == 2 else (k - (k > 2),)) for k in range(9)]
    assert lines_of(galign.align_sentences(source, target)) != expected
    assert lines_of(galign.align_sentences(source, target, sentence_encoder=tmp_path, device="cpu")) == expected


@pytest.mark.parametrize("swapped", [False, True])
def test_names_are_matched_across_scripts(swapped):
    lines = [["陈清扬来了", "我们见陈清扬", "清。扬"], ["Qingyang came", "Women saw Qingyang", "the women"]]
    lines = lines[::-1] if swapped else lines
    sides = [Side.of(side) for side in lines]
    e, f, counts = spellings.guesses(sides, lines)
    found = {
        frozenset([sides[0].vocabulary.words[a], sides[1].vocabulary.words[b]]): count
        for a, b, count in zip(e, f, counts, strict=True)
    }
    assert found == {frozenset(["清", "qingy"]): 0.5, frozenset(["扬", "qingy"]): 0.5}


def test_splitting_a_long_pair_scores_all_cuts_of_a_piece_at_once(monkeypatch, model):
    calls, gains = [], clauses._Direction.gains
    monkeypatch.setattr(clauses._Direction, "gains", lambda *args: calls.append(1) or gains(*args))
    e, f = translated(220, seed=4)
    (bead,) = galign.align_sentences([", ".join(e)], [", ".join(f)], word_model=model, split=1)
    assert [(a.rstrip(","), b.rstrip(",")) for a, b in bead.pairs] == list(zip(e, f, strict=True))
    assert len(calls) == 2 * 219


def test_tsv_holds_no_formula_and_reads_back(write, tmp_path):
    lines = ["=1+1 Anna", '"Oslo 22', '"Rom 3", "Bern"', "- Paris 1999", "@Otto 7", "+49 Kiel", "'=Lima 5"]
    document, output = write("de", "\n".join(lines)), tmp_path / "pairs.tsv"
    run("sentences", document, document, "--format", "tsv", "-o", output)
    with open(output, encoding="utf-8", newline="") as stream:
        rows = list(csv.reader(stream, delimiter="\t"))
    assert rows == [[line if line[0] == '"' else f"'{line}"] * 2 for line in lines]
    assert list(galign.read(output)) == [(line, line) for line in lines]


def test_formats_agree_and_are_read_back(write, tmp_path):
    source = write("de", "\ufeffAnna &\tOtto <3\r\nParis 1999, Berlin 2004\r\n")
    target = write("fr", "Anna & Otto <3\nParis 1999,\nBerlin 2004")
    for format in ("beads", "ladder", "tsv", "tmx"):
        run("sentences", source, target, "--format", format, "-o", tmp_path / format, "--languages", "de", "fr")
    assert (tmp_path / "beads").read_text() == "[0]:[0]\n[1]:[1, 2]\n"
    assert json.loads(run("eval", tmp_path / "beads", tmp_path / "ladder", "--json"))["strict"]["f"] == 100
    assert "strict" in run("eval", tmp_path / "ladder", tmp_path / "ladder")
    pairs = [("Anna & Otto <3",) * 2, ("Paris 1999, Berlin 2004",) * 2]
    assert list(galign.read(tmp_path / "tsv")) == list(galign.read(tmp_path / "tmx")) == pairs
    doubtful = write("e", "Anna 12\nOslo 7\naa\nbb\ncc"), write("f", "Anna 12\nOslo 7\nxx\nyy")
    rows = [row.rpartition(":") for row in run("sentences", *doubtful, "--write-confidence").splitlines()]
    sure = [bead for bead, _, confidence in rows if float(confidence) > 0.8]
    assert run("sentences", *doubtful, "--min-confidence", 0.8).splitlines() == sure and 0 < len(sure) < len(rows)
    with pytest.raises(OptionError, match="tsv or tmx"):
        run("sentences", source, target, "--split", 9)


def test_folders_pair_by_name(write, tmp_path):
    de, fr, out = (tmp_path / name for name in ("de", "fr", "out"))
    de.mkdir(), fr.mkdir()
    for name, text in {
        "de/a": "Anna 1\nOslo 22",
        "fr/a": "Anna 1\nOslo 22",
        "de/b": "x",
        "fr/b": "x",
        "de/c": "",
    }.items():
        write(name, text)
    with pytest.warns(GalignWarning, match=r"skipped 1 file .*\(c\)"):
        run("sentences", de, fr, "-o", out)
        with pytest.raises(OutputError, match="named twice"):
            run("sentences", de, fr, "-o", de)
    assert {path.name: path.read_text() for path in out.iterdir()} == {"a": "[0]:[0]\n[1]:[1]\n", "b": "[0]:[0]\n"}
    assert "100.00" in run("eval", out, out)


def test_strict_and_lax_scores(write):
    gold = write("gold", "[0]:[0, 1]\n")
    found = json.loads(run("eval", gold, write("found", "[0]:[0]:0.2\n[]:[1]\n[]:[]\n"), "--json"))
    assert found["strict"]["f"] == 0
    assert found["lax"] == pytest.approx({"precision": 50, "recall": 100, "f": 200 / 3})
    with pytest.raises(InputError, match="line 2"):
        run("eval", gold, write("bad", "[0]:[0]\n0-0\n"))


def test_bad_options_are_refused_before_aligning(write, tmp_path, monkeypatch):
    monkeypatch.setattr(training.Collection, "train", lambda *_: pytest.fail("aligned first"))
    document = write("de", "Anna\n")
    with pytest.raises(OutputError, match="Cannot write"):
        run("sentences", document, document, "-o", tmp_path / "missing" / "beads")
    with pytest.raises(OptionError, match="two different codes"):
        run("sentences", document, document, "--format", "tmx", "--languages", "de", "de")
