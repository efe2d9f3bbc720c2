import re

import pytest
import typer
from typer.testing import CliRunner

import galign
from galign_cli.main import application

COMMANDS = typer.main.get_command(application()).commands


@pytest.fixture(autouse=True)
def terminal(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")


def help_of(command):
    return CliRunner().invoke(application(command.split()[0]), [*command.split(), "--help"]).stdout


def test_all_commands_fit_one_screen_with_fit_and_align_first(galign_cli):
    lines = galign_cli("--help").stdout.decode().splitlines()
    assert len(lines) < 24 and max(map(len, lines)) < 80  # the prompt needs a line too
    rows = [re.fullmatch(r"([A-Z][a-z ]+?)? {2,}([a-z]+) {2,}[A-Z].{20,}", line) for line in lines[1:-1]]
    assert [row.groups() for row in rows[:2]] == [("Align", "fit"), (None, "align")]
    assert sorted(row[2] for row in rows) == sorted(COMMANDS)


def test_the_common_options_of_fit_are_on_the_first_screen(galign_cli):
    screen = galign_cli("fit", "--help").stdout.decode().splitlines()[:24]
    assert max(map(len, screen)) <= 80
    common = {"output", "save", "model", "dictionary", "encoder", "threshold", "tokenize", "device"}
    assert common <= set(re.findall(r"--([a-z]+)", "\n".join(screen)))


@pytest.mark.parametrize("command", [*COMMANDS, "segment train", "segment apply"])
def test_help_has_every_flag_and_no_python(command):
    name, *below = command.split()
    parameters = (COMMANDS[name].commands[below[0]] if below else COMMANDS[name]).params
    flags = {flag for each in parameters for flag in [*each.opts, *each.secondary_opts] if flag.startswith("--")}
    text = help_of(command)
    assert text.startswith(f"Usage: galign {command} [OPTIONS]")
    assert flags <= set(re.findall(r"(?:^  |, )(--[a-z-]+)", text, re.M))
    assert not re.search(r"<\w+>|[{}]|\b(None|False|True)\b", text)


def test_help_gives_values_and_defaults():
    text = " ".join(help_of("fit").split())
    assert "--effort NAME fast, normal or best. Default: normal. --threshold P " in text
    assert "--tokenize The text is raw: split it into tokens. --device" in text and "Default: 0. " in text


@pytest.mark.parametrize(
    "command, fault, remedy",
    [
        ("score model s t", MemoryError(), "input, or a lower --max-length, or --device cpu instead of a GPU."),
        ("translator s t links --save x", MemoryError(), "input, or a lower --sort-memory, or a lower --beam."),
        ("show s t links", MemoryError(), "Out of memory. Try a smaller input."),
        ("score model s t", RuntimeError("CUDA error\nmore"), "(CUDA error). Try --backend torch or --device cpu."),
    ],
)
def test_a_fault_of_the_machine_names_only_the_commands_own_options(monkeypatch, tmp_path, command, fault, remedy):
    def fail(*_, **__):
        raise fault

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("galign.corpus.bitext.read", fail)
    with pytest.raises(galign.GalignError, match=f"{re.escape(remedy)}$"):
        CliRunner().invoke(application(command.split()[0]), command.split(), catch_exceptions=False)


def test_a_forgotten_link_file_is_asked_for(galign_cli, write):
    text = write("en", "a b\n"), write("de", "x y\n")
    assert b"The link file comes after them" in galign_cli("check", *text).stderr
    assert b"link file" not in galign_cli("fit", text[0]).stderr
