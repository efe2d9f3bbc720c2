import gzip
import re
import subprocess
import sys
from pathlib import Path

import pytest
import sentencepiece
from problems import DEMO

import galign
from galign.checking import check
from galign.corpus.lengths import line_lengths
from galign.corpus.subwords import load_sentencepiece, subwords, words
from galign.links.block import LinkBlock
from galign.links.pharaoh import format_links
from galign.links.spans import Spans, project

PAIRS = list(galign.read(*DEMO))
FAULTY = "a b\n\nc\nd e\nf\n", "A B\nX\nC\nD\nF G\n", "0-0 1-1\n\n\n0-0 1-1\n0-1\n"


@pytest.fixture(scope="module")
def own():
    return [alignment.links for alignment in galign.fit(PAIRS, device="cpu").align(PAIRS)]


@pytest.fixture(scope="module")
def spm(tmp_path_factory):
    paths = {name: tmp_path_factory.mktemp("spm") / name for name in ("source_spm", "target_spm")}
    for text, path in zip(DEMO, paths.values(), strict=True):
        with open(path, "wb") as model:
            sentencepiece.SentencePieceTrainer.train(input=text, model_writer=model, vocab_size=70, minloglevel=2)
    return paths


@pytest.fixture
def kinds(write):
    def found(links, pairs=PAIRS, **options):
        report = check(pairs, write("links", format_links(LinkBlock.from_lists(links))), **options)
        return [fault.kind for fault in report.faults]

    return found


def over_pieces(links, spm):
    processors = [load_sentencepiece(path) for path in spm.values()]
    old = [Spans.from_lists(words(pair[k]).spans for pair in PAIRS) for k in (0, 1)]
    new = [Spans.from_lists(subwords(processors[k], pair[k]).spans for pair in PAIRS) for k in (0, 1)]
    return project(LinkBlock.from_lists(links), tuple(old), tuple(new)).to_lists()


def swapped(links):
    return [[(j, i) for i, j in line] for line in links]


def test_sound_links_raise_no_alarm(own, spm, kinds):
    assert kinds(own) == []
    assert kinds(over_pieces(own, spm), **spm) == []


def test_faults_of_a_whole_file_are_told_apart(own, spm, kinds):
    assert kinds(swapped(own)) == ["swapped"]
    assert kinds(swapped(over_pieces(own, spm)), **spm) == ["swapped"]
    assert kinds([[(i + 1, j + 1) for i, j in line] for line in own]) == ["one-based"]
    assert kinds(over_pieces(own, spm)) == ["piece-links"]
    assert kinds(own, **spm) == kinds(swapped(own), **spm) == ["word-links"] * 2
    assert kinds(own, target_spm=spm["target_spm"]) == ["word-links"]


@pytest.mark.parametrize("text", ["un@@ like@@ ly end", "un ##like ##ly end", "▁un like ly ▁end"])
def test_word_links_for_segmented_text(text, kinds):
    assert kinds([[(0, 0), (1, 1)]] * 3, [(text, "a b")] * 3) == ["word-links"]
    assert kinds([[(0, 0), (3, 1)]] * 3, [(text, "a b")] * 3) == []


def test_stray_markers_are_not_segmentation(kinds):
    assert kinds([[(0, 0)]] * 100, [("a #### ####", "b")] * 4 + [("a", "b")] * 96) == []


@pytest.mark.parametrize("bad, kind", [(100, "out-of-range"), (200, "piece-links")])
def test_a_large_share_out_of_range_is_no_accident(bad, kind, kinds):
    assert kinds([[(0, 0 if n % (1000 // bad) else 5)] for n in range(1000)], [("a", "b")] * 1000) == [kind]


@pytest.mark.parametrize("start, block", [(1900, 30), (1900, 5000), (1000, 700)])
def test_a_late_shift_is_not_cleaned(start, block, write, tmp_path, monkeypatch):
    monkeypatch.setattr("galign.corpus.formats.parts.PAIRS_PER_BLOCK", block)
    pairs = [("a b", "x y"), ("a", "x")] * 1000
    lines = ["0-0 1-1\n", "0-0\n"] * 1000
    links = write("links", "".join([*lines[:start], *lines[start + 1 :], "0-0\n"]))
    assert [fault.kind for fault in check(pairs, links).faults] == ["out-of-step"]
    with pytest.raises(galign.GalignError, match=f"out of step from about line {start + 2}:"):
        check(pairs, links, write_clean=[tmp_path / name for name in "efa"])
    assert not (tmp_path / "a").exists()


def test_lengths_agree_with_the_tokenisers(spm):
    lines = ["", " \t", " a\tb  c ", "a\xa0b\x0bc\u2028d", "ab\udce2\udc82 c\udcffd", "ﬁn 日本語"]
    text, processor = galign.files.encode("\n".join([*lines, ""])), load_sentencepiece(spm["source_spm"])
    pieces, whole = line_lengths(text, len(lines), processor)
    assert pieces.tolist() == [len(subwords(processor, line).texts) for line in lines]
    assert whole.tolist() == [len(words(line).texts) for line in lines]


@pytest.mark.parametrize("block_bytes", [7, 50, 1 << 22])
def test_lines_stay_in_step_across_blocks(block_bytes, write, tmp_path, monkeypatch):
    monkeypatch.setattr("galign.files.READ_BYTES", block_bytes)
    source, target, links = (write(name, text * 4) for name, text in zip("stl", FAULTY, strict=True))
    clean = [tmp_path / name for name in ("s.out", "t.out", "l.out")]
    report = check(galign.read(source, target), links, write_clean=clean)
    assert (report.pairs, report.bad_pairs) == (20, 12)
    found = {fault.kind: fault.lines for fault in report.faults}
    assert found == {"empty-text": [2, 7, 12, 17], "empty-links": [3, 8, 13, 18], "out-of-range": [4, 9, 14, 19]}
    assert [path.read_text() for path in clean] == ["a b\nf\n" * 4, "A B\nF G\n" * 4, "0-0 1-1\n0-1\n" * 4]


def test_many_bad_lines_are_counted_not_listed(write):
    (fault,) = check([("a", "b")] * 100, write("links", "\n" * 100)).faults
    assert "lines 1, 2, 3, 4, 5, 6, 7, 8 and 92 more" in fault.message


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda links: links[:-1], "47 lines but the corpus"),
        (lambda links: [*links, []], "49 lines but the corpus"),
        (lambda links: [], "0 lines but the corpus"),
        (swapped, "swapped.*nothing was written"),
        (lambda links: [[]] * len(links), "empty.*nothing was written"),
    ],
)
def test_no_clean_copy_when_dropping_cannot_cure(change, message, own, kinds, tmp_path):
    with pytest.raises(galign.GalignError, match=message):
        kinds(change(own), write_clean=[tmp_path / name for name in "abc"])
    assert [path.name for path in tmp_path.iterdir()] == ["links"]


def test_no_clean_copy_of_word_links_or_over_an_input(own, spm, kinds, tmp_path):
    with pytest.raises(galign.GalignError, match="those of words"):
        kinds(own, write_clean=[tmp_path / name for name in "abc"], **spm)
    with pytest.raises(galign.GalignError, match="named twice"):
        kinds(own, write_clean=[tmp_path / name for name in ("a", "b", "links")])


def test_command_names_the_lines(galign_cli, write):
    run = galign_cli("check", *map(write, "stl", FAULTY))
    assert run.returncode == 1
    assert b"l, line 4: a link is out of range. Line 4 has target index 1, but that sentence has 1 token." in run.stdout
    assert b"s, line 2: the source sentence is empty" in run.stdout


def test_command_cleans_a_one_file_corpus(galign_cli, write, tmp_path):
    clean = [tmp_path / name for name in ("s", "t", "l.gz")]
    corpus = b"a b ||| A B\n ||| X\nf ||| F G\n"
    run = galign_cli("check", "-", write("links", "0-0  1-1\n\n0-1\n"), "--write-clean", *clean, stdin=corpus)
    assert run.returncode == 0 and b"Wrote 2 pairs and dropped 1." in run.stderr
    assert [path.read_text() for path in clean[:2]] == ["a b\nf\n", "A B\nF G\n"]
    assert gzip.decompress(clean[2].read_bytes()) == b"0-0 1-1\n0-1\n"
    assert galign_cli("check", *clean).returncode == 0


def test_checking_needs_no_torch(write):
    code = "import sys, galign.checking as c; c.check([('a', 'b')], sys.argv[1]); sys.exit('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code, write("links", "0-0\n")], timeout=300).returncode == 0


def test_every_space_at_which_fairseq_splits_is_found(kinds):
    for space in filter(str.isspace, map(chr, range(0x3001))):
        if space not in " \t\n":
            assert kinds([[(0, 0)]], [("a", f"x{space}y")]) == ["unicode-space"], repr(space)
    assert kinds([[(0, 0)]], [("\xa0a b\u3000 c\u200bd à\udca0 \udc85", "x")]) == []  # no index moves


def test_lines_that_fairseq_counts_otherwise_are_dropped(spm, kinds, write, tmp_path, monkeypatch):
    monkeypatch.setattr("galign.corpus.formats.parts.PAIRS_PER_BLOCK", 2)
    # The fourth has three tokens for both programs, but not the same three.
    pairs = [("a b", "x"), ("10\xa0000 €", "x"), ("a", "x \u3000 y"), ("a\u202fb \xa0 c", "x"), ("a \rb", "x")]
    clean = [tmp_path / name for name in "efa"]
    report = check(pairs, write("given", "0-0\n" * 5), write_clean=clean)
    assert [(fault.kind, fault.lines) for fault in report.faults] == [
        ("unicode-space", [2, 4, 5]),
        ("unicode-space", [3]),
    ]
    assert report.bad_pairs == 4 and clean[0].read_text() == "a b\n"
    assert kinds([[(0, 0)]], [("a\xa0b", "x")], source_spm=spm["source_spm"]) == []


def test_a_token_with_a_space_is_not_called_a_unicode_space():
    pairs = [(["New York", "is"], "x"), ("a\xa0b", ["x"]), (["a"], ["x", "", "y"]), (["a", "b"], ["x"])]
    report = check(pairs, ["0-0"] * 4)
    found = [(fault.kind, fault.lines) for fault in report.faults]
    assert found == [("unicode-space", [2]), ("spaced-token", [1]), ("spaced-token", [3])]
    assert report.bad_pairs == 3 and all(fault.curable for fault in report.faults)


def test_the_manuals_remedy_for_unicode_spaces(write, tmp_path):
    page = (Path(__file__).parent.parent / "docs" / "check.md").read_text("utf-8")
    (recipe,) = re.findall(r"^```python\n(.*?)^```", page, re.M | re.S)
    write("corpus.en", "10\xa0000 a\rb\n\u2028c\n")
    write("corpus.de", "x\u3000y\nz\n")
    subprocess.run([sys.executable, "-c", recipe], cwd=tmp_path, check=True)
    assert list(galign.read(tmp_path / "spaced.en", tmp_path / "spaced.de")) == [("10 000 a b", "x y"), ("c", "z")]
