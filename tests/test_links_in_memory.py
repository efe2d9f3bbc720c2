"""Whatever takes a link file takes links in memory, with the same result."""

import dataclasses

import numpy as np
import pytest
from problems import DEMO

import galign

PAIRS = list(galign.read(*DEMO))
FORMS = {
    "alignments": list,
    "generator": iter,
    "lists": lambda lines: [each.links for each in lines],
    "strings": lambda lines: [str(each) for each in lines],
    "sets": lambda lines: (set(each.links) for each in lines),
    "arrays": lambda lines: [np.array(each.links) for each in lines],
}


@pytest.fixture(scope="module")
def model():
    return galign.fit(PAIRS, model="ibm1", device="cpu")


@pytest.fixture(scope="module")
def directions(model, tmp_path_factory):
    """The alignments of both directions, and their files."""
    folder = tmp_path_factory.mktemp("links")
    for name in "forward", "reverse":
        model.write_links(PAIRS, folder / name, symmetrize=name)
    return [list(model.align(PAIRS, symmetrize=name)) for name in ("forward", "reverse")], sorted(folder.iterdir())


def every_result(first, second, table):
    """Each argument makes the links of one direction."""
    galign.phrases(PAIRS, [first(), second()], table)
    measures = galign.stats(PAIRS, first(), reverse_links=second()) + galign.stats(PAIRS, [first(), second()])
    return [
        galign.evaluate(first(), second()),
        galign.check(PAIRS, first()),
        list(galign.symmetrize(first(), second())),
        list(galign.combine([first(), second()], method="union")),
        [dataclasses.astuple(each)[1:] for each in measures],
        table.read_bytes(),
    ]


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_memory_gives_what_files_give(form, directions, tmp_path):
    (forward, reverse), paths = directions
    expected = every_result(lambda: paths[0], lambda: paths[1], tmp_path / "table")
    assert 0 < expected[0].aer < 100
    assert every_result(lambda: form(forward), lambda: form(reverse), tmp_path / "table") == expected


def test_symmetrize_gives_what_the_model_gives(model, directions):
    expected = [each.links for each in model.align(PAIRS, symmetrize="grow-diag")]
    assert list(galign.symmetrize(*directions[0], method="grow-diag")) == expected


@pytest.mark.parametrize("format", ["pharaoh", "naacl", "jsonl"])
def test_files_are_written_and_read_back(format, model, tmp_path):
    found = list(model.align(PAIRS))
    model.write_links(PAIRS, direct := tmp_path / "direct", format=format)
    galign.write_links(iter(found), later := tmp_path / "later.gz", format=format)
    for path in direct, later:
        for read, own in zip(galign.read_links(path), found, strict=True):
            assert read.links == own.links
            weights = [1] * len(own.links) if format == "pharaoh" else own.probabilities
            assert read.probabilities == pytest.approx(weights, abs=1e-4)
            assert (read.source, read.target_spans) == (
                (own.source, own.target_spans) if format == "jsonl" else ([], [])
            )


def test_gold_keeps_its_possible_links(write):
    gold = galign.read_gold(path := write("gold", "0-0 1?1\n\n2p1 0-0\n"))
    assert gold[0] == galign.GoldAlignment([(0, 0)], [(0, 0), (1, 1)]) and list(map(str, gold[1:])) == ["", "0-0 2?1"]
    links = [[(0, 0), (1, 1)], [(0, 0)], []]
    assert galign.evaluate(gold, links) == galign.evaluate(path, links) == galign.Score(3, 3, 2, 4, 1, 2)


def test_last_lines_without_gold_links_count():
    assert galign.evaluate([[(0, 0)], []], [[(0, 0)], [(0, 0)], [(1, 1)]]).precision == 50


@pytest.mark.parametrize(
    "links, message",
    [
        ([[(0, 0)], [(0, -1)]], "links, line 2: .* is not a line of links"),
        ([[(0, 0)], [0.5]], "links, line 2: .* is not a line of links"),
        ([[(0, 0)], "0-0\n1-1"], "links, line 2"),
        ([[(0, 0)]], "links has 1 line but the corpus"),
        (7, "links cannot be 7"),
    ],
)
def test_faults_name_their_line(links, message):
    for job in galign.check, galign.stats:
        with pytest.raises(galign.GalignError, match=message):
            job(PAIRS[:2], links)


def test_gold_is_written_as_it_was_read_and_serves_a_trace(write, tmp_path):
    gold = galign.read_gold(path := write("gold", "0-0 1?1\n0-0\n"))
    galign.write_links(gold, tmp_path / "again")
    assert (tmp_path / "again").read_text() == path.read_text()
    for name, given in ("from file", path), ("from memory", gold):
        galign.fit([("a b", "x y"), ("a", "x")], model="ibm1", gold=given, trace=tmp_path / name)
    assert "aer" in (tmp_path / "from file").read_text() == (tmp_path / "from memory").read_text()


RAW = [(f"«{source}»!", f"{target}, ja.") for source, target in PAIRS]


@pytest.fixture(scope="module")
def tokenised():
    return list(galign.fit(RAW, model="ibm1", tokenize=True, device="cpu").align(RAW, write_tokens=True))


def test_the_tokens_that_alignments_carry_are_counted(tokenised, monkeypatch):
    monkeypatch.setattr("galign.corpus.formats.parts.PAIRS_PER_BLOCK", 7)
    tokens, links = [(each.source, each.target) for each in tokenised], [each.links for each in tokenised]
    assert tokens[0][0][0] == "«"
    assert galign.stats(RAW, iter(tokenised)) == galign.stats(tokens, links)
    assert list(galign.lexicon(RAW, links=tokenised)) == list(galign.lexicon(tokens, links=links))


def test_alignments_of_other_tokens_or_other_text_are_noticed(tokenised):
    with pytest.raises(galign.InputError, match="line 1: the alignments index different tokens"):
        galign.stats(RAW, [tokenised, ["0-0"] * len(RAW)])
    with pytest.warns(galign.GalignWarning, match="line 1: its Alignment has other text") as caught:
        galign.stats(RAW[::-1], tokenised)
    assert len(caught) == 1
