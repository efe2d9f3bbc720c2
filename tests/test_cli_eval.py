import json

import pytest

GOLD, LINKS = "0-0 1-1 2?2\n0-0 1-2\n", b"0-0 2-1 2-2\n0-0 1-2\n5-5\n"


def test_report(galign_cli, write):
    result = galign_cli("eval", write("gold", GOLD), write("links", LINKS))
    assert result.returncode == 0
    assert b"warning" not in result.stderr
    assert [line.split()[:2] for line in result.stdout.decode().splitlines()] == [
        ["AER", "22.22"],
        ["precision", "80.00"],
        ["recall", "75.00"],
        ["F", "77.42"],
        ["lines", "2"],
    ]


def test_json_from_standard_input(galign_cli, write):
    report = json.loads(galign_cli("eval", write("gold", GOLD), "-", "--json", stdin=LINKS).stdout)
    measures = {"aer": 200 / 9, "precision": 80, "recall": 75, "f": 2400 / 31}
    counts = {"lines": 2, "links": 5, "sure": 4, "possible": 5, "sure_matches": 3, "possible_matches": 4}
    assert report == pytest.approx(measures | counts)


def test_warnings_lead_to_the_right_options(galign_cli, write, tmp_path):
    paths = write("gold", "1-1 2-3 3-4\n" * 3), write("links", "0-0 2-1 3-2\n" * 3)
    warned = galign_cli("eval", *paths)
    assert warned.returncode == 0
    assert b"add --gold-one-based" in warned.stderr
    assert b"add --swap" in warned.stderr
    fixed = galign_cli("eval", *paths, "--gold-one-based", "--swap", "--json", "-o", tmp_path / "score")
    assert b"warning" not in fixed.stderr
    assert json.loads((tmp_path / "score").read_bytes())["aer"] == 0


def test_files_in_the_wrong_order(galign_cli, write):
    result = galign_cli("eval", write("links", LINKS), write("gold", GOLD))
    assert (result.returncode, result.stdout) == (1, b"")
    assert b"Check the order of the files" in result.stderr
    assert b"Traceback" not in result.stderr


@pytest.mark.parametrize(
    "args, heavy",
    [
        ("--help", {"torch", "numba", "numpy"}),
        ("symmetrize --help", {"torch", "numba", "numpy"}),
        ("eval a a", {"torch"}),
        ("symmetrize a a", {"torch"}),
    ],
)
def test_light_commands_stay_light(galign_cli, write, monkeypatch, args, heavy):
    monkeypatch.chdir(write("a", "0-0\n").parent)
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    result = galign_cli(*args.split())
    imported = {line.split("|")[-1].strip() for line in result.stderr.decode().splitlines()}
    assert result.returncode == 0
    assert "typer" in imported
    assert not imported & heavy
