import warnings

import pytest

import galign
from galign import files
from galign.errors import GalignWarning, InputError
from galign.links.evaluate import evaluate
from galign.links.linked import LinkedCorpus
from galign.links.pharaoh import read_links
from galign.progress import Progress


def test_a_header_in_one_of_two_files_is_named(write):
    with pytest.warns(GalignWarning, match="right, line 1 looks like a header"), pytest.raises(InputError):
        list(galign.read(write("left", "a\nb\n"), write("right", "target\nx\ny\n")))


@pytest.mark.parametrize(
    "text, remedy", [("x\n\ny\n", "right, line 2"), ("x\n\ny\n\n", "right, lines 2, 4"), ("x\ny\nz\n", "first")]
)
def test_surplus_blank_lines_are_named(write, text, remedy):
    paths = write("left", "a\nb\n"), write("right", text)
    for order in (paths, paths[::-1]):
        with pytest.raises(InputError, match=rf"{remedy}\.$"):
            list(galign.read(*order))


def test_a_surplus_blank_line_in_a_later_block_is_counted_from_the_start(write, monkeypatch):
    monkeypatch.setattr(files, "READ_BYTES", 16)
    with pytest.raises(InputError, match=r"right, line 31\.$"):
        list(galign.read(write("left", "a\n" * 50), write("right", "x\n" * 30 + "\n" + "x\n" * 20)))


@pytest.mark.parametrize("text, cause", [("links\n0-0\n", "header"), ('"0-0 1-1"\n', "CSV"), ("0-0;1-1\n", "CSV")])
def test_a_link_file_names_the_cause(write, text, cause):
    with pytest.raises(InputError, match=f"line 1.*{cause}"):
        list(read_links(write("links", text)))


def test_a_stray_blank_line_among_scored_links_is_named(write):
    lines = [f"0-{n} 1-{n + 1} 2-2\n" for n in range(20)]
    gold = write("gold", "".join(lines))
    with pytest.warns(GalignWarning, match="links, line 6 is blank"):
        evaluate(gold, write("links", "".join([lines[0], "\n", *lines[2:5], "\n", *lines[5:]])))
    with warnings.catch_warnings(action="error"):  # a skipped pair keeps its place
        evaluate(gold, write("links", "".join([*lines[:5], "\n", *lines[6:]])))


def test_latin_1_is_named_where_links_are_read_with_their_text(write):
    corpus, links = write("corpus", "a\tb\nfor\tfür\n".encode("latin-1")), write("links", "0-0\n0-0\n")
    with pytest.warns(GalignWarning, match="corpus, line 2: some bytes are not UTF-8"):
        LinkedCorpus(galign.read(corpus), [links], None, Progress())
    with pytest.warns(GalignWarning, match="corpus, line 2: some bytes are not UTF-8"):
        galign.show(galign.read(corpus), links)


def test_blank_lines_after_the_end_of_the_other_side_change_nothing(write):
    assert list(galign.read(write("left", "a\nb\n\n\n"), write("right", "x\ny"))) == [("a", "x"), ("b", "y")]
