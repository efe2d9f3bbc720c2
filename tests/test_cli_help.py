import re

import pytest


@pytest.fixture(autouse=True)
def terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def lines_of(run):
    return re.sub(r"\x1b\[[\d;]*m", "", run.stdout.decode()).splitlines()


def test_the_common_options_of_fit_are_on_the_first_screen(galign_cli):
    screen = lines_of(galign_cli("fit", "--help"))[:24]
    assert max(map(len, screen)) <= 80
    common = {"output", "save", "model", "dictionary", "encoder", "threshold", "tokenize", "device"}
    assert common <= set(re.findall(r"--([a-z]+)", "\n".join(screen)))


def test_every_command_is_in_a_named_group(galign_cli):
    titles = re.findall(r"^╭─ (.*?) ─", "\n".join(lines_of(galign_cli("--help"))), re.M)
    assert titles[:2] == ["Options", "Train and use a model"]
    assert "Commands" not in titles
