import dataclasses
import json
import sys
from collections import Counter
from xml.etree import ElementTree

import pytest
from linked_text import consistent_spans, link_files, random_corpus

import galign
from galign.diagnostics.plot import plot_format
from galign.errors import GalignWarning, OptionError
from galign.links.block import LinkBlock
from galign.links.symmetrize import symmetrize
from galign_cli.linked import corpus_and_links

PAIRS = [("a b c", "x y z w"), ("a d", "x y")]
FORWARD, REVERSE = "0-0 1-1 1-2 1-3\n0-0 1-1\n", "0-0 1-1 2-3\n0-0 1-0\n"


def test_a_worked_example(write):
    (found,) = galign.stats(PAIRS, write("forward", FORWARD), reverse_links=write("reverse", REVERSE))
    assert dataclasses.astuple(found.source) == (5, 4, 3, [1, 3, 0, 1], 2, pytest.approx(100 / 3), None)
    assert dataclasses.astuple(found.target) == (6, 4, 2, [0, 6], 1, 0, None)
    assert (found.pairs, found.links, found.dictionary, found.dictionary_ratio) == (2, 6, 5, 1.25)
    assert (found.agreed_links, found.agreement, found.phrase_pairs) == (3, pytest.approx(300 / 5.5), None)


@pytest.mark.parametrize("length, both", [(1, False), (4, True)])
def test_measures_match_a_plain_loop_across_blocks(write, monkeypatch, length, both):
    monkeypatch.setattr("galign.corpus.formats.parts.PAIRS_PER_BLOCK", 7)
    pairs, alignments = random_corpus(0, files=4, words=[*map(str, range(90)), *"aA" * 30])
    paths = link_files(write, alignments)
    options = {"reverse_links": paths[2:] if both else None, "max_phrase_length": length, "sort_memory": 0.01}
    results = galign.stats(pairs, paths[:2], phrases=True, **options)
    for found, lines, reverse in zip(results, alignments[:2], alignments[2:], strict=True):
        linked = list(zip(pairs, lines, strict=True))
        assert found.dictionary == len({(s[i], t[j]) for (s, t), links in linked for i, j in links})
        assert found.agreed_links == (sum(map(len, map(set.intersection, lines, reverse))) if both else None)
        if both:
            lines = symmetrize(*map(LinkBlock.from_lists, (lines, reverse)), "grow-diag-final-and").to_lists()
        phrases = {
            (tuple(source[i] for i in s), tuple(target[j] for j in t))
            for (source, target), links in zip(pairs, lines, strict=True)
            for s, t in consistent_spans(source, target, links, length)
        }
        assert found.phrase_pairs == len(phrases)
        assert found.phrase_ratio == pytest.approx(2 * len(phrases) / sum(len(s + t) for s, t in pairs))
        for k, side in enumerate((found.source, found.target)):
            tokens = [(w, sum(x[k] == n for x in links)) for pair, links in linked for n, w in enumerate(pair[k])]
            frequency = Counter(word for word, _ in tokens)
            once = [fertility for word, fertility in tokens if frequency[word] == 1]
            assert +Counter(dict(enumerate(side.fertility))) == Counter(fertility for _, fertility in tokens)
            assert side.singleton_fertility == pytest.approx(sum(once) / (len(once) - once.count(0)))
            assert side.unaligned_singletons == pytest.approx(100 * once.count(0) / len(once))
            assert side.coverage == pytest.approx(100 * len({p[k] for p in phrases if len(p[k]) == 1}) / len(frequency))


def test_the_table_pools_high_fertilities_and_marks_what_is_undefined(write):
    paths = write("many", " ".join(f"0-{j}" for j in range(11))), write("none", "\n")
    rows = [line.split() for line in galign.format_stats(galign.stats([("a b", "x " * 11)], paths)).splitlines()]
    assert ["fertility", "9+,", "%", "of", "tokens", "50.00", "0.00"] in rows
    assert ["fertility", "of", "aligned", "singletons", "11.00", "-"] in rows
    assert not any("agreement," in row for row in rows)
    assert ["target:", "11", "tokens,", "1", "word,", "0", "singletons"] in rows


def test_a_corpus_of_empty_lines_has_no_ratios(write):
    results = galign.stats([("", "")], write("links", "\n"), phrases=True)
    assert (results[0].dictionary_ratio, results[0].phrase_pairs, results[0].source.coverage) == (None, 0, None)
    galign.plot_stats(results, picture := write("plot.png", ""))
    assert picture.read_bytes().startswith(b"\x89PNG")


def test_each_link_file_needs_its_reverse(write):
    path = write("links", FORWARD)
    with pytest.raises(OptionError, match="one for each"):
        galign.stats(PAIRS, [path, path], reverse_links=path)


def test_a_plot_needs_a_known_suffix_and_matplotlib(monkeypatch):
    with pytest.raises(OptionError, match="End the name"):
        plot_format("picture.txt")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(OptionError, match="pip install matplotlib"):
        plot_format("picture.png")


@pytest.mark.parametrize(
    "first, second, links",
    [
        ("a\tb\nc\n", "x y\nx\n", 1),
        ("a ||| b\nc\nd\n", "2-1\nx\ny\n", 1),
        ("a\tx\n", FORWARD, 2),
        ("a\tx\n", "\n", 2),
        ("a\tx\n", "0-0 1:1 2-2\n", 2),
        ("a ||| x\n", "0:0\n", 2),
    ],
)
def test_the_second_file_is_text_or_links(write, first, second, links):
    paths = [str(write(name, text)) for name, text in [("first", first), ("second", second), ("last", FORWARD)]]
    assert corpus_and_links(paths)[1] == paths[-links:]


def test_links_read_as_text_get_a_warning(write):
    with pytest.warns(GalignWarning, match="looks like links"):
        galign.stats([("a b ||| x y", "0-0 1-1")], write("links", "0-0\n"))


def test_command_writes_json_and_a_plot(galign_cli, write, tmp_path):
    sides = [write(name, "".join(f"{pair[k]}\n" for pair in PAIRS)) for k, name in enumerate("st")]
    forward, reverse, picture = write("$_forward$", FORWARD), write("reverse", REVERSE), tmp_path / "plot.svg"
    result = galign_cli("stats", *sides, forward, "--reverse-links", reverse, "--phrases", "--json", "--plot", picture)
    (expected,) = galign.stats(PAIRS, forward, reverse_links=reverse, phrases=True)
    assert json.loads(result.stdout) == [dataclasses.asdict(expected)]
    assert ElementTree.parse(picture).getroot().tag.endswith("svg")
    assert all(text in picture.read_text("utf-8") for text in ("$_forward$", "agreement", "54.55"))
    assert "mathdefault" not in picture.read_text("utf-8")
