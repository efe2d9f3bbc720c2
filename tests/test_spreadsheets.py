import csv
import io
import warnings

import pytest
from problems import DEMO

import galign
from galign.errors import GalignWarning, InputError
from galign.links.evaluate import evaluate
from galign.links.excerpt import read_pictures
from galign.links.linked import LinkedCorpus
from galign.links.pharaoh import read_links
from galign.progress import Progress

ROWS = [("well , yes", "nun , ja"), ("no , no", "nein , nein"), ("a house", "ein Haus"), ("oh , good", "oh , gut")]


def saved(rows, delimiter="\t", quoting=csv.QUOTE_MINIMAL):
    csv.writer(text := io.StringIO(), delimiter=delimiter, quoting=quoting).writerows(rows)
    return text.getvalue()


@pytest.mark.parametrize("quoting", [csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
@pytest.mark.parametrize("delimiter, name", [(",", "commas"), (";", "semicolons")])
def test_csv_is_named(write, delimiter, name, quoting):
    with pytest.raises(InputError, match=f"my corpus, line 1: this looks like CSV, with {name}"):
        list(galign.read(write("my corpus", saved(ROWS, delimiter, quoting))))


def test_one_side_alone_is_not_taken_for_csv(write):
    with pytest.raises(InputError, match="as two files") as error:
        list(galign.read(write("corpus", saved(row[:1] for row in ROWS))))
    assert "CSV" not in str(error.value)


@pytest.mark.parametrize(
    "text, message",
    [
        (saved([("source", "target"), *ROWS]), "header row"),
        (saved([("English", "de-DE"), *ROWS]), "header row"),
        (saved(ROWS, quoting=csv.QUOTE_ALL), "wrapped in quotes"),
        (saved([*ROWS, ('say " hi "', "sag hallo")]), "wrapped in quotes"),
        (saved(ROWS, ",").replace('","', '"\t"').replace("e,e", "e\te"), "wrapped in quotes"),  # as Excel does
    ],
)
def test_traces_are_named_once_and_kept(write, text, message):
    with pytest.warns(GalignWarning, match=message) as caught:
        pairs = list(galign.read(write("corpus", text)))
    assert len(caught) == 1
    assert pairs == [tuple(line.split("\t")) for line in text.splitlines()]


def test_real_text_gives_no_warning(write):
    speech = 'it\tihn\n"Yes."\t"Ja."\n"No."\t"Nein."\n"Go."\t"Geh."\n"So," he said.\t"So", sagte er.\n'
    with warnings.catch_warnings(action="error"):
        assert list(galign.read(write("speech", speech)))
        assert list(galign.read(*DEMO))


def test_a_header_in_one_of_two_files_is_named(write):
    with pytest.warns(GalignWarning, match="right, line 1 looks like a header"), pytest.raises(InputError):
        list(galign.read(write("left", "a\nb\n"), write("right", "target\nx\ny\n")))


@pytest.mark.parametrize(
    "text, remedy", [("x\n\ny\n", "right, line 2"), ("x\ny\n\n\n", "right, lines 3, 4"), ("x\ny\nz\n", "first")]
)
def test_surplus_blank_lines_are_named(write, text, remedy):
    paths = write("left", "a\nb\n"), write("right", text)
    for order in (paths, paths[::-1]):
        with pytest.raises(InputError, match=rf"{remedy}\.$"):
            list(galign.read(*order))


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
        read_pictures(galign.read(corpus), "corpus", (str.split, str.split), links, 1, None)
