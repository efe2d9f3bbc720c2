import csv
import io
import math
from collections import Counter, defaultdict

import numpy as np
import pytest
import sentencepiece
from problems import DEMO

import galign
from galign.corpus.dictionary import read_terms
from galign.lexicons.build import lexicon
from galign.lexicons.counts import corpus_counts
from galign.lexicons.entries import entries, lower_bound
from galign.lexicons.formats import FORMATS, LexiconEntry, format_entry
from galign.links.block import LinkBlock
from galign_cli.lexicon import lexicon as command

PAIRS = list(galign.read(*DEMO))


@pytest.fixture(scope="module")
def model():
    return galign.fit(PAIRS, device="cpu")


def counts_of(*lines):
    """One block a line, so that counts are merged."""
    return corpus_counts(([e.split()], [f.split()], LinkBlock.from_lists([links])) for e, f, links in lines)


def written(counts, name, top=None):
    form = FORMATS[name]._replace(confidence=0)
    return "".join(format_entry(entry, name) for entry in entries(counts, form, top, 0))


def test_the_bound_is_wilsons():
    k, n, z = np.array([1, 1, 81, 900.0]), np.array([1, 50, 263, 900.0]), 1.959964
    p = lower_bound(k, n, 0.95)
    np.testing.assert_allclose((k - n * p) / np.sqrt(n * p * (1 - p)), z, rtol=1e-6)
    np.testing.assert_allclose(lower_bound(k, n, 0), k / n)
    assert lower_bound(np.array([2.0**-24]), np.array([1e9]), 0.95) > 0


def test_chance_links_of_rare_words_stay_low():
    # 500 words are each seen once or twice, with links at random. One is seen 40 times, and is right in 60% of them.
    rng = np.random.default_rng(0)
    rare = [(f"r{k % 500}", f"x{rng.integers(5)}", [(0, 0)]) for k in range(800)]
    counts = counts_of(*rare, *[("cat", "chat", [(0, 0)])] * 24, *[("cat", "le", [(0, 0)])] * 16)
    assert [entry[:2] for entry in entries(counts, FORMATS["tsv"], None, 0.4)] == [("cat", "chat")]
    assert sum(entry.probability == 1 for entry in entries(counts, FORMATS["moses"], None, 0.4)) > 200


def test_a_tie_goes_to_the_commoner_translation():
    counts = counts_of(("a", "rare common", [(0, 0), (0, 1)]), ("b", "common", [(0, 0)]))
    assert written(counts, "tsv", top=1) == "a\tcommon\t0.5\t1\nb\tcommon\t1\t1\n"


def test_each_format_treats_null_as_its_consumer_does():
    counts = counts_of(*[("haus", "house", [(0, 0)])] * 3, ("haus da", "there so", [(1, 0)]), ("haus", "", []))
    assert written(counts, "tsv") == "haus\thouse\t0.75\t3\nda\tthere\t1\t1\n"
    assert written(counts, "marian") == "house haus 0.7500000\nthere da 1.0000000\n"
    assert written(counts, "fast_align") == "haus\thouse\t0\nda\tthere\t0\n<eps>\tso\t0\n"
    assert written(counts, "moses") == (
        "house haus 0.7500000\nNULL haus 0.2500000\nthere da 1.0000000\nso NULL 1.0000000\n"
    )
    assert written(counts.reversed(), "moses") == (
        "haus house 1.0000000\nda there 1.0000000\nNULL so 1.0000000\nhaus NULL 1.0000000\n"
    )
    assert format_entry(LexiconEntry("a", "b", 2e-9, 1.0), "moses") == "b a 2.0e-09\n"
    assert written(counts_of(), "moses") == written(counts_of(("a", "b", [])), "tsv", top=1) == ""


@pytest.mark.parametrize("options", [{}, {"model": "ibm1", "inference": "em"}, {"model": "ibm2", "iterations": 10}])
@pytest.mark.parametrize("reverse", [False, True])
def test_every_model_gives_both_directions(options, reverse):
    model = galign.fit(PAIRS, device="cpu", **options)
    word, translation = ("katze", "cat") if reverse else ("cat", "katze")
    best = list(lexicon(model, reverse=reverse, top=1))
    assert len(best) == len({entry.word for entry in best})
    assert (word, translation) in {entry[:2] for entry in best}
    totals = defaultdict(float)
    for entry in lexicon(model, format="moses", reverse=reverse):
        totals[entry.word] += entry.probability
    assert list(totals.values()) == pytest.approx([1] * len(totals))


def test_a_corpus_gives_its_own_cased_tokens(model, monkeypatch):
    monkeypatch.setattr("galign.lexicons.build._PAIRS", 7)
    expected = Counter(
        (e.split()[i], f.split()[j])
        for (e, f), alignment in zip(PAIRS, model.align(PAIRS), strict=True)
        for i, j in alignment.links
    )
    assert ("cat", "Katze") in expected
    assert {entry[:2]: entry.links for entry in lexicon(model, iter(PAIRS))} == expected
    assert {entry[1::-1]: entry.links for entry in lexicon(model, PAIRS, reverse=True)} == expected


@pytest.mark.parametrize(
    "options, message",
    [
        ({"top": 0}, "--top"),
        ({"min_probability": math.nan}, "--min-probability"),
        ({"confidence": 95}, "--confidence"),
        ({"format": "csv"}, "not a lexicon format"),
        ({"source_spm": "source.spm"}, "Give SRC and TGT"),
        ({"links": "corpus.links"}, "or a corpus and its links"),
    ],
)
def test_impossible_options(model, options, message):
    with pytest.raises(galign.GalignError, match=message):
        lexicon(model, **options)


def test_command_writes_a_dictionary_and_a_shortlist(model, galign_cli, tmp_path):
    model.save(tmp_path / "model")
    run = galign_cli("lexicon", tmp_path / "model", "--top", 1, "--min-probability", 0.3)
    rows = [line.split("\t") for line in run.stdout.decode().splitlines()]
    assert ["cat", "katze"] in [row[:2] for row in rows] and min(float(row[2]) for row in rows) >= 0.3

    processors = []
    for text, name in zip(DEMO, "st", strict=True):
        with open(tmp_path / name, "wb") as spm:
            sentencepiece.SentencePieceTrainer.train(input=text, model_writer=spm, vocab_size=70, minloglevel=2)
        processors.append(sentencepiece.SentencePieceProcessor(model_file=str(tmp_path / name)))
    corpus = "".join(f"{e} ||| {f}\n" for e, f in [*PAIRS, ("the cat 猫", "die Katze 猫"), ("", "")]).encode()
    spms = "--source-spm", tmp_path / "s", "--target-spm", tmp_path / "t"
    run = galign_cli("lexicon", tmp_path / "model", "-", *spms, stdin=corpus)
    rows = {tuple(line.split(" ")[:2]) for line in run.stdout.decode().splitlines()}
    source, target = (set(p.id_to_piece(list(range(p.get_piece_size())))) for p in processors)
    assert rows and all(f in target and e in source for f, e in rows)
    cat, katze = (p.encode(word, out_type=str) for p, word in zip(processors, ("cat", "Katze"), strict=True))
    assert {(f, e) for e in cat for f in katze} <= rows


def test_a_corpus_is_counted_in_the_models_own_tokens():
    raw = [(e.replace(" .", "."), f.replace(" .", ".")) for e, f in PAIRS]
    found = {entry[:2] for entry in lexicon(galign.fit(raw, tokenize=True, device="cpu"), raw)}
    assert {word for pair in found for word in pair if word.endswith(".")} == {"."}


AWKWARD = [
    "a\rb",
    "a\r",
    "a\u2028b",
    "a\x0cb",
    "\x85",
    '"',
    '"a"',
    'a"\x0b',
    "=1+1",
    "'=x",
    "@sum",
    "-er",
    "-",
    "-3",
    ",",
]


def test_a_table_has_one_row_an_entry_and_no_formula():
    text = "".join(format_entry(LexiconEntry(word, word, 0.5, 3.0), "tsv") for word in AWKWARD)
    for lines in (io.StringIO(text, newline=""), text.splitlines(keepends=True)):
        rows = list(csv.reader(lines, delimiter="\t"))
        assert [len(row) for row in rows] == [4] * len(AWKWARD)
        assert {cell for row in rows for cell in row if cell[0] in "=+-@"} == {"-", "-3"}
    assert format_entry(LexiconEntry("=a", '"', 0.5, 3.0), "marian") == '" =a 0.5000000\n'


def test_a_table_serves_as_a_dictionary(write):
    text = "".join(format_entry(LexiconEntry(word, word, 0.5, 3.0), "tsv") for word in AWKWARD)
    assert read_terms(write("table", text)) == [(word, word, 3) for word in AWKWARD]


def test_a_link_file_is_counted_as_moses_counts_it(write):
    pairs = [("a | b", "x y"), ("a &#124; NULL", "x y [z]"), ("a", "x"), ("b", "")]
    links = write("links", "0-0 1-1\n0-0 1-1 2-2\n\n\n")
    with pytest.warns(galign.GalignWarning, match="Moses reserves"):
        f2e, e2f = (
            {entry[:2]: entry.probability for entry in lexicon(pairs, links=links, format="moses", reverse=reverse)}
            for reverse in (False, True)
        )
    z = "&#91;z&#93;"
    expected = {("a", "x"): 2 / 3, ("a", "NULL"): 1 / 3, ("&#124;", "y"): 1, ("b", "NULL"): 1}
    assert f2e == expected | {("NULL", z): 1 / 2, ("NULL", "x"): 1 / 2}
    expected = {("x", "a"): 2 / 3, ("x", "NULL"): 1 / 3, ("y", "&#124;"): 1, (z, "NULL"): 1}
    assert e2f == expected | {("NULL", "b"): 2 / 3, ("NULL", "a"): 1 / 3}
    assert {entry[:2]: entry.links for entry in lexicon(pairs, links=[links, links])}["|", "y"] == 2


@pytest.mark.filterwarnings("ignore:.*looks like links")
def test_the_command_tells_links_from_a_model(model, write, tmp_path, capsys, galign_cli):
    source, target, both = write("s", "a b\n"), write("t", "1-1 2-0\n"), write("both", "a b ||| 1-1 2-0\n")
    links, options = write("l", "0-1 1-0\n"), {"format": "moses", "device": "cpu"}
    table = "2-0 a 1.0000000\n1-1 b 1.0000000\n"
    for paths in (source, target, links), (both, links):
        command(*map(str, paths), **options)
        assert capsys.readouterr().out == table
    assert galign_cli("lexicon", both, "-", "--format", "moses", stdin=b"0-1 1-0\n").stdout.decode() == table

    model.save(tmp_path / "model")
    command(str(tmp_path / "model"), str(source), str(target), **options)  # a target that looks like links
    with pytest.raises(galign.GalignError, match="not a galign model"):
        command(*map(str, DEMO), **options)
    with pytest.raises(galign.GalignError, match="has 0 lines"):
        command(str(both), str(write("empty", "")), **options)
    with pytest.raises(galign.GalignError, match="out of range"):
        command(str(both), str(write("far", "0-2\n")), **options)
    with pytest.raises(galign.GalignError, match="text in pieces"):
        command(str(both), str(links), source_spm=str(source), **options)
