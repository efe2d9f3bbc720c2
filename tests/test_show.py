"""`galign show` in the terminal and from Python, and its messages."""

import itertools
import json
import re
import subprocess
import sys
import warnings

import numpy as np
import pytest
import sentencepiece
from problems import DEMO
from rich.cells import cell_len

import galign
from galign.corpus.subwords import words
from galign.errors import GalignWarning, InputError, OptionError
from galign.links.excerpt import Excerpt, with_gold
from galign.links.grid import grid_text
from galign.links.line_ranges import line_ranges
from galign.links.page import alignment_html, page_html
from galign.links.picture import Context, Picture


@pytest.fixture
def show(galign_cli, write):
    def run(corpus, links, *options, status=0):
        result = galign_cli("show", write("corpus", corpus), write("links", links), *options)
        assert result.returncode == status, result.stderr
        return result.stdout.decode(), result.stderr.decode()

    return run


def jsonl(source, target, links, probabilities, **more):
    return json.dumps(dict(more, source=source, target=target, links=links, probabilities=probabilities)) + "\n"


def test_two_files_and_one_give_the_same_grid(show, galign_cli, write):
    expected = "line 1\n0 猫\n│ 1 だ\n· █  0 a\n█ ·  1 cat\n"
    assert show("a cat ||| 猫 だ\n", "0-1 1-0\n") == (expected, "")
    result = galign_cli("show", write("en", "a cat\n"), write("ja", "猫 だ\n"), "-", stdin=b"0-1 1-0\n")
    assert result.stdout.decode() == expected


def test_jsonl_brings_tokens_and_shades(show):
    out, _ = show("a,b ||| x\n", jsonl(["a", ",", "b"], ["x"], [[0, 0], [1, 0], [2, 0]], [0.95, 0.8, 0.5]))
    assert "█  0 a\n▓  1 ,\n▒  2 b\n" in out


def test_gold_marks_need_no_colour_and_may_end_early(show, write):
    out, err = show("a b ||| x y\n" * 2, "0-0 0-1\n" * 2, "--gold", write("gold", "0-0 1-0 1?1\n"))
    assert "line 1: 1 correct, 1 wrong, 1 missed\n0 x\n│ 1 y\n● ×  0 a\n○ ◇  1 b\n\nline 2\n" in out
    assert "covers only 1 line" in err


@pytest.mark.parametrize(
    "options, numbers",
    [((), range(1, 11)), (("--lines", "7"), [7]), (("--lines", "11-,1-3,9"), [1, 2, 3, 9, 11, 12])],
)
def test_line_ranges(show, options, numbers):
    out, err = show("a ||| x\n" * 12, "0-0\n" * 12, *options)
    assert [line for line in out.splitlines() if line.startswith("line")] == [f"line {n}" for n in numbers]
    assert ("--lines" in err) == (not options)


def test_reading_stops_after_the_range(show):
    # The last corpus line, megabytes further on, has no separator.
    out, _ = show("a ||| x\n" * 1_200_000 + "broken\n", "0-0\n0-0\nbroken\n", "--lines", "1-2")
    assert "line 2" in out


@pytest.mark.parametrize(
    "links, options, message",
    [
        ("0-0\n0-1\n", (), "links, line 2: the link 0-1 is out of range"),
        ("0-0\n0?0\n", (), "links, line 2: '0?0' is a possible link"),
        ("0-0\n", (), "Line 2 is in"),
        ("0-0\n" * 3, (), "Line 3 is in"),
        ('{"links": 1}\n\n', (), "is not galign's jsonl format"),
        (jsonl(["a"], ["x"], [[1, 0]], [1]) * 2, (), "links, line 1: the link 1-0 is out of range"),
        (jsonl(["a"], ["x"], [[-1, 0]], [1]) * 2, (), "counted from 0"),
        ("1 1 1 S 0.9\n2 1 1 S 0.9\n", (), "looks like the NAACL format"),
        ("\n\n", ("--lines", "3-4"), "links has 2 lines"),
        ("\n\n", ("--lines", "0-1"), "Count from 1"),
    ],
)
def test_faults_are_named(show, links, options, message):
    out, err = show("a ||| x\nb ||| y\n", links, *options, status=1)
    assert message in err
    assert not out


def test_gold_out_of_range_suggests_the_option_that_mends_it(show, write):
    gold = write("gold", "1-1\n")
    assert "--gold-one-based" in show("a ||| x\n", "0-0\n", "--gold", gold, status=1)[1]
    assert "1 correct" in show("a ||| x\n", "0-0\n", "--gold", gold, "--gold-one-based")[0]


def test_text_cannot_steer_the_terminal(show):
    out, _ = show(b"\x1b[2J [bold]a[/bold] \xff \xe2\x80\xaeb ||| \xc2\x9b\n", "\n")
    assert [line.split()[-1] for line in out.splitlines()[1:]] == [
        r"\x9b",
        r"\x1b[2J",
        "[bold]a[/bold]",
        r"\xff",
        r"\u202eb",
    ]


def test_right_to_left_rows_are_held_left_to_right():
    [text] = grid_text([Picture(["שלום"], ["a", "b"], {(0, 0): None}, 1)])
    assert text.endswith("\n\u200e█ ·  0 שלום\n")


def test_a_long_pair_fits_the_width_and_keeps_every_link():
    [text] = grid_text([Picture(["語" * 50] * 150, ["w" * 99] * 150, {(k, k): None for k in range(150)}, 1)], width=60)
    assert max(map(cell_len, text.splitlines())) <= 60
    assert text.count("█") == 150


def test_pieces(show, tmp_path):
    with open(tmp_path / "en.spm", "wb") as model:
        sentencepiece.SentencePieceTrainer.train(input=DEMO[0], model_writer=model, vocab_size=50, minloglevel=2)
    pieces = sentencepiece.SentencePieceProcessor(str(tmp_path / "en.spm")).encode("bicycle", out_type=str)
    last = len(pieces) - 1
    out, _ = show("bicycle ||| Rad\n", f"{last}-0\n", "--source-spm", tmp_path / "en.spm")
    assert last > 0
    assert out.endswith(f"█  {last} {pieces[-1]}\n")


def test_torch_is_not_imported(write, tmp_path):
    arguments = write("corpus", "a ||| x\n"), write("links", "0-0\n"), "-o", tmp_path / "page.html"
    command = [sys.executable, "-X", "importtime", "-m", "galign", "show", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr.split()
    assert "galign.links.page" in imports
    assert "torch" not in imports


def test_a_long_pair_makes_a_small_fragment():
    assert len(alignment_html(["a"] * 1500, ["x"] * 1500, [(k, k) for k in range(1500)], [1.0] * 1500)) < 600_000


def test_a_fragment_without_tokens_numbers_them():
    assert "<bdi>2</bdi>" in alignment_html([], [], [(0, 2)], [1.0])


def excerpt(pairs, path):
    return Excerpt(pairs, "corpus", (words, words), path, line_ranges("1-"), Context("links"))


@pytest.mark.parametrize(
    "pair, remedy",
    [
        (("a dog", "eine Katze"), "this corpus's links"),
        (("a cat", "ein Hund"), "'ein Hund'"),
        (("eine Katze", "a cat"), "swapped"),
    ],
)
def test_jsonl_of_another_corpus_is_named_once(write, pair, remedy):
    links = write("links", jsonl(["a", "cat"], ["eine", "Katze"], [[0, 0]], [1]) * 3)
    with pytest.warns(GalignWarning, match=f"links, line 2 has .*{remedy}") as caught:
        list(excerpt([("a cat", "eine Katze"), pair, pair], links))
    assert len(caught) == 1


@pytest.mark.parametrize(
    "sentence, tokens",
    [
        ("Café, ﬁne!", ["▁Ca", "fé", ",", "▁fi", "ne", "!"]),
        ("Café fine", ["cafe", "fi", "##ne"]),
        ("<b>salt</b> &amp; oil", ["salt", "&", "oil"]),
        ("rain@@ bow", ["rainbow"]),
        ("猫 x", ["<0xE7>", "<0x8C>", "<0xAB>", "▁x"]),
    ],
)
def test_other_tokens_of_the_same_text_are_no_fault(write, sentence, tokens):
    with warnings.catch_warnings(action="error"):
        [picture] = excerpt([(sentence, "x")], write("links", jsonl(tokens, ["x"], [[0, 0]], [1], id="unit-7")))
    assert picture.source == tokens


@pytest.mark.parametrize(
    "draw", [grid_text, lambda pictures: page_html(pictures, Context("links"))], ids=["grid", "page"]
)
def test_pictures_are_drawn_as_they_are_read(write, draw):
    pairs = iter([("a", "x")] * 5000)
    pictures = with_gold(excerpt(pairs, write("links", "0-0\n" * 5000)), write("gold", "0-0\n" * 4999 + "?"), False)
    assert re.search(r"line\W+299", "".join(itertools.islice(draw(pictures), 300)))
    assert len(list(pairs)) >= 4700


def test_gold_stays_in_step_over_its_parts(write):
    gold = write("gold", "".join(f"0-{n % 3}\n" for n in range(2500)))
    pictures = with_gold(excerpt([("a", "x y z")] * 2500, write("links", "\n" * 2500)), gold, False)
    assert [picture.gold for picture in pictures] == [{(0, n % 3): True} for n in range(2500)]


def test_a_huge_pair_is_refused(write):
    with pytest.raises(InputError, match="line 1: over 32,000 tokens"):
        list(excerpt([("a " * 32_001, "x")], write("links", "\n")))


def drawn_lines(lines):
    return [int(n) for n in re.findall(r"line (\d+)", galign.show([("a", "x")] * 12, ["0-0"] * 12, lines=lines).grid())]


@pytest.mark.parametrize(
    "lines, numbers",
    [
        (None, range(1, 11)),
        ("12, 2", [2, 12]),
        ("1-4,2-3,4-5,5", range(1, 6)),
        ("1-", range(1, 13)),
        (np.int64(3), [3]),
        (range(11, 10**12), [11, 12]),
        (np.array([9, 2, 9]), [2, 9]),
    ],
)
def test_ways_to_choose_lines(lines, numbers):
    assert drawn_lines(lines) == list(numbers)


@pytest.mark.parametrize("lines", ["", "1,,2", "5-3", "1,000", "-3", "a", [], [0], 1.5, ["1"], range(3)])
def test_what_chooses_no_lines_is_refused(lines):
    with pytest.raises(OptionError, match="Count from 1"):
        drawn_lines(lines)


def test_a_line_past_the_end_is_named():
    with pytest.warns(GalignWarning, match="has 12 lines, so there is no line 87"):
        assert drawn_lines("12,87") == [12]


def test_python_draws_what_the_command_does(galign_cli, write, tmp_path):
    corpus, links, gold = galign.read(*DEMO), tmp_path / "links", write("gold", "0-0 1?1\n\n0-1\n")
    (model := galign.fit(corpus)).write_links(corpus, links, format="jsonl")
    options = "--gold", gold, "--lines", "1-3"
    galign_cli("show", *DEMO, links, *options, "-o", tmp_path / "page.html")
    page, grid = (tmp_path / "page.html").read_text("utf-8"), galign_cli("show", *DEMO, links, *options).stdout.decode()
    for given in [(corpus, links), (model.align(corpus),), (list(corpus), galign.read_links(links))]:
        drawing = galign.show(*given, gold=galign.read_gold(gold), lines="1-3")
        assert (drawing.page(), str(drawing)) == (page, grid)
    assert galign.show(model.align(corpus), gold=gold, lines="1-3", output=tmp_path / "own.html") is None
    assert (tmp_path / "own.html").read_text("utf-8") == page


def test_links_in_memory_without_probabilities_get_none(write):
    for links in ([[(0, 0)]], ["0-0"], galign.read_links(write("links", "0-0\n")), [np.zeros((1, 2), int)]):
        assert galign.show([("a", "x")], links).grid() == "line 1\n0 x\n█  0 a\n"
    assert "▒  0 a" in galign.show([("a", "x")], [galign.Alignment([(0, 0)], [np.float32(0.5)])]).grid()


def test_gold_in_memory_may_end_with_a_pair_without_links():
    assert "line 2: 0 correct, 1 wrong" in galign.show([("a", "x")] * 2, ["0-0"] * 2, gold=["0-0", ""]).grid()


@pytest.mark.parametrize("given", [[("a", "x")], [galign.Alignment([(0, 0)], [1.0])], "links.jsonl", 7])
def test_what_has_no_tokens_needs_a_corpus_and_links(given):
    with pytest.raises(InputError, match=r"show\("):
        galign.show(given)


def test_python_does_not_write_over_its_input(write):
    with pytest.raises(galign.GalignError):
        galign.show([("a", "x")], ["0-0"], gold=(gold := write("gold", "0-0\n")), output=gold)
    assert gold.read_text() == "0-0\n"
