import gzip
import io
import sys

import pytest

from galign import files
from galign.errors import InputError, OptionError
from galign_cli.compat import compat

A, B = "0-0 1-1 3-3 1-4\n\n", "0-0 2-1 3-4\n0-1\n"
ALTERNATING = "0-0 1-1 3-3 1-4\n0-0 2-1 3-4\n\n0-1\n"


@pytest.fixture
def atools(capsys, monkeypatch):
    def run(*arguments, stdin=b""):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(stdin))))
        compat("atools", list(map(str, arguments)))
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize(
    "command, expected",
    [
        ("intersect", "0-0\n\n"),
        ("union", "0-0 1-1 1-4 2-1 3-3 3-4\n0-1\n"),
        ("grow-diag", "0-0 1-1 2-1\n\n"),
        ("grow-diag-final", "0-0 1-1 1-4 2-1 3-3\n0-1\n"),
        ("grow-diag-final-and", "0-0 1-1 2-1 3-3\n0-1\n"),
    ],
)
def test_two_files_or_alternate_lines(atools, write, monkeypatch, command, expected):
    assert atools("-i", write("a", A), "-j", write("b", B), "-c", command) == expected
    monkeypatch.setattr(files, "READ_BYTES", 30)  # some blocks have an odd number of lines
    assert atools("--input_1=-", "--input_2", "-", f"-c{command}", stdin=ALTERNATING.encode() * 9) == expected * 9


def test_fmeasure(atools, write):
    output = atools("-c", "fmeasure", "-i", write("a", A), "-j", write("b", "0-0 1-1\n0-1\n"))
    assert output == "P: 0.5\nR: 0.666667\nF: 0.571429\n"


@pytest.mark.parametrize(
    "command, expected",
    [
        ("convert", "0-2 1-0\n\n"),
        ("invert", "0-1 2-0\n\n"),
        ("display", " 012\n0..*0\n1*..1\n 012\n\n0-2 1-0\n 0\n0.0\n 0\n\n\n"),
    ],
)
def test_one_file(atools, write, command, expected):
    assert atools("--command", command, "-i", write("a", "1-0 0-2 1-0\n\n")) == expected


@pytest.mark.parametrize("save", [str.encode, lambda text: text.encode("utf-16"), lambda t: gzip.compress(t.encode())])
def test_links_among_other_fields_in_a_pipe(atools, save):
    text = "a ||| x ||| 1-1 0-0\r\n0-1 ||| -2.5\r\na ||| x ||| 0-0 ||| -1e+06\r\n ||| -inf"
    assert atools("-c", "convert", "-i", "-", stdin=save(text)) == "0-0 1-1\n0-1\n0-0\n\n"


@pytest.mark.parametrize(
    "arguments, stdin, error, message",
    [
        ("-c union -i -", "", OptionError, "add -j"),
        ("-c invert -i - -j -", "", OptionError, "drop -j"),
        ("-c gdfa -i -", "", OptionError, "grow-diag-final-and"),
        ("-c union -i - -j -", "0-0\n0-0\n0-0\n", InputError, "has 3 lines, but"),
        ("-c union -i - -j -", "0-0\n0-0\n0-0\n1?1\n", InputError, "line 4: '1.1'"),
        ("-c display -i -", "\n0-999999999\n", InputError, "line 2: .* too large to draw"),
    ],
)
def test_mistakes(atools, arguments, stdin, error, message):
    with pytest.raises(error, match=message):
        atools(*arguments.split(), stdin=stdin.encode())


def test_an_unknown_tool_lists_the_known_ones():
    with pytest.raises(OptionError, match="fast_align, atools"):
        compat("giza", [])
