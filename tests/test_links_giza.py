import re
from pathlib import Path

import pytest
from plain_text import a3 as format_a3
from problems import DEMO

from galign import files
from galign.errors import GalignWarning, InputError, OptionError
from galign.links.alignment import Alignment
from galign.links.streams import symmetrize_files
from galign_cli.align import align
from galign_cli.fit import fit
from galign_cli.symmetrize import symmetrize

pytestmark = pytest.mark.filterwarnings("error::galign.errors.GalignWarning")

HOUSE = Alignment([(0, 0), (1, 2)], [0.5, 0.25], ["das", "haus"], ["the", "big", "house"])
FORWARD = (
    "# Sentence pair (1) source length 2 target length 3 alignment score : 0.125\n"
    "the big house \n"
    "NULL ({ 2 }) das ({ 1 }) haus ({ 3 }) \n"
)
REVERSE = (
    "# Sentence pair (1) source length 3 target length 2 alignment score : 0.125\n"
    "das haus \n"
    "NULL ({ }) the ({ 1 }) big ({ }) house ({ 2 }) \n"
)


def merged(forward, reverse, method="intersect"):
    return [line for block in symmetrize_files(forward, reverse, method) for line in block.to_lists()]


def numbered(numbers):
    """Pair n holds the link 0-(n - 1)."""
    return "".join(format_a3(n, Alignment([(0, n - 1)], [1.0], ["a"], ["x"] * n)) for n in numbers)


def test_writes_each_direction():
    assert (format_a3(1, HOUSE), format_a3(1, HOUSE, reverse=True)) == (FORWARD, REVERSE)


def test_a_word_keeps_only_its_most_probable_link():
    text = format_a3(1, Alignment([(0, 0), (1, 0), (2, 0)], [0.2, 0.7, 0.1], ["a", "b b", "c"], ["x"]))
    assert text.endswith("NULL ({ }) a ({ }) b\xa0b ({ 1 }) c ({ }) \n")


@pytest.mark.parametrize("save", [str.encode, lambda text: f"\n{text}\n".replace(" \n", "\r\n").encode("utf-16")])
def test_a_reverse_file_has_its_sides_swapped(write, save):
    assert merged(write("f", save(FORWARD)), write("r", save(REVERSE))) == [HOUSE.links]
    assert merged(write("f", "0-0 1-2\n"), write("r", save(REVERSE))) == [HOUSE.links]


def test_empty_sides_and_words_that_look_like_markup(write):
    words = ["({", "1", "})", "NULL", "#"]
    pairs = [Alignment([], [], [], []), Alignment([(0, 4), (2, 0)], [1, 1], words, words), Alignment([], [], ["a"], [])]
    forward, reverse = ("".join(format_a3(*pair, flip) for pair in enumerate(pairs, 1)) for flip in (False, True))
    assert merged(write("f", forward), write("r", reverse)) == [pair.links for pair in pairs]


def test_part_files_may_be_joined_in_any_order(write, monkeypatch):
    monkeypatch.setattr(files, "READ_BYTES", 100)
    forward = write("f", numbered([2, 5, 6, 1, 3, 4]))
    assert merged(forward, write("r", "\n" * 6), "forward") == [[(0, j)] for j in range(6)]


def test_a_pair_that_mgiza_left_out_keeps_its_line(write):
    forward = write("f", numbered(n for n in range(1, 41) if n != 7))
    with pytest.warns(GalignWarning, match="lacks 1 of the pairs 1 to 40, the first being pair 7"):
        assert merged(forward, write("r", "\n" * 40), "forward") == [[(0, j)] * (j != 6) for j in range(40)]


@pytest.mark.parametrize(
    "text, message",
    [
        (numbered([1, 3, 5]), r"lacks 2 of the pairs 1 to 5.*cat NAME.A3.final.part\*"),
        (numbered([1, 2, 1]), "line 7: pair 1 was already read"),
        (numbered([2, 2]), "line 4: pair 2 was already read"),
        (FORWARD + "the house\n", "line 4: expected `# Sentence pair"),
        (FORWARD[: FORWARD.index("NULL")], "line 2: pair 1 should list NULL and 2 words"),
        (FORWARD[:-8], "line 3: pair 1 should list"),
        (FORWARD.replace("({ 3 })", "({ 4 })"), "line 3: .* from 1 to 3"),
    ],
)
def test_damaged_files(write, text, message):
    with pytest.raises(InputError, match=message):
        merged(write("f", text), write("r", "\n" * 5))


def test_the_same_direction_twice_is_noticed(write):
    forward = write("f", numbered(range(1, 9)))
    with pytest.warns(GalignWarning, match="the run in the other direction"):
        merged(forward, forward)


def test_written_files_merge_to_the_links_of_align(tmp_path):
    model, forward, reverse, direct, out = (str(tmp_path / name) for name in "mfrdo")
    fit(*DEMO, forward, model, model="ibm1", inference="em", symmetrize="forward", format="giza", device="cpu")
    align(model, *DEMO, reverse, symmetrize="reverse", format="giza", device="cpu")
    align(model, *DEMO, direct, symmetrize="grow-diag-final-and", device="cpu")
    symmetrize(forward, reverse, output=out)
    assert list(files.read_lines(out)) == list(files.read_lines(direct))


def test_two_directions_are_refused_before_the_text_is_read(write, tmp_path):
    with pytest.raises(OptionError, match="--symmetrize forward or --symmetrize reverse"):
        fit(write("corpus", "no separator\n"), output=str(tmp_path / "out"), format="giza", device="cpu")
    assert not (tmp_path / "out").exists()


@pytest.mark.filterwarnings("default::galign.errors.GalignWarning")
def test_written_files_stay_within_the_limits_of_symal(write, tmp_path, recwarn):
    long = " ".join(["the cat"] * 200), " ".join(["die Katze"] * 200)
    pairs = [("", "Katze"), ("cat", ""), long, long, ("a\fb\vc cat", "x" + "ä" * 6000 + " Katze"), ("cat", "Katze")]
    corpus = [write(name, "".join(f"{pair[k]}\n" for pair in pairs)) for k, name in enumerate("st")]
    model, out, plain = (str(tmp_path / name) for name in "mop")
    fit(*DEMO, out, model, model="ibm2", inference="em", device="cpu")
    align(model, *corpus, plain, symmetrize="forward", device="cpu")
    align(model, *corpus, out, symmetrize="forward", format="giza", device="cpu")
    assert sum("Line 3 and any others like it" in str(each.message) for each in recwarn) == 1

    lines = Path(out).read_text("utf-8").encode().splitlines()
    assert [len(line.split()) for line in lines[1::3]] == [1, 1, 399, 399, 2, 1]
    assert [len(re.findall(rb"\S+ \(\{", line)) - 1 for line in lines[2::3]] == [1, 1, 399, 399, 2, 1]
    assert max(len(token) for line in lines for token in line.split()) < 9999 and b"\f" not in b"".join(lines)
    whole = merged(plain, plain)
    assert merged(out, plain, "forward") == [[link for link in line if max(link) < 399] for line in whole] != whole
