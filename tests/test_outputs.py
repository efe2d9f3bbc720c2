import os
import subprocess
import sys
import types
from pathlib import Path

import pytest

import galign
from galign import outputs
from galign.compat.eflomal import Aligner
from galign.errors import InputError, OutputError
from galign.outputs import open_output, publishing
from galign.runtime.checkpoint import Checkpoint

SOURCE, TARGET = "a b\nb c\nc a\n" * 4, "x y\ny z\nz x\n" * 4
needs_dev_full = pytest.mark.skipif(not os.path.exists("/dev/full"), reason="no /dev/full")


@pytest.fixture(autouse=True)
def corpus(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write("s", SOURCE), write("t", TARGET)


def contents():
    return {str(path): path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def shell(command):
    return subprocess.run(["bash", "-c", f"{sys.executable} -m galign {command}"], capture_output=True, text=True)


@pytest.mark.parametrize(
    "command",
    [
        "fit - t -o s < s",
        "fit /dev/stdin t --save s < s",
        "fit s t >> s",
        "fit s t -o hard",
        "fit s t --trace soft",
        "fit s t -o new --trace ./new",
        "fit s t --trace hard2 >> hard2",
        "fit s t --checkpoint ck -o ck/journal",
        "symmetrize - t -o s < s",
        "segment train - --save s < s",
    ],
)
def test_no_name_of_an_input_is_written_to(command, write):
    os.link("s", "hard")
    os.symlink("s", "soft")
    write("hard2", "kept")
    before = contents()
    result = shell(command)
    assert result.returncode == 1 and "named twice" in result.stderr
    assert {name: data for name, data in contents().items() if "lock" not in name} == before


def test_python_refuses_the_same(write):
    write("terms", "a\tx\n")
    model = galign.fit(galign.read("s", "t"), dictionary="terms")
    model.save("m")
    loaded, before = galign.load("m"), contents()
    with open("s") as source, open("t") as target:
        for attempt in (
            lambda: galign.fit(galign.read("s", "t"), trace="s"),
            lambda: galign.fit(galign.read("s", "t"), continue_from="m", trace="m"),
            lambda: model.save("t"),
            lambda: model.save("terms"),
            lambda: loaded.write_links([("a", "x")], "m"),
            lambda: loaded.write_scores([("a", "x")], "m"),
            lambda: Aligner().align(source, target, links_filename_fwd="s"),
        ):
            with pytest.raises(OutputError, match="named twice"):
                attempt()
    loaded.save("m")
    assert contents() == before


@pytest.mark.parametrize("name", ["loop", "missing/file", "folder", "new/", "x" * 300])
@pytest.mark.parametrize(
    "option", ["-o", *(pytest.param(name, marks=pytest.mark.slow) for name in ("--save", "--trace"))]
)
def test_outputs_are_checked_before_the_work(galign_cli, option, name):
    os.symlink("loop", "loop")
    os.mkdir("folder")
    said = galign_cli("fit", "s", "t", option, name).stderr.decode()
    assert said.startswith(f"galign: error: Cannot write {name}") and said.count("\n") == 1


@needs_dev_full
@pytest.mark.parametrize("failing", ["-o /dev/full --trace tr", "-o tr --trace /dev/full"])
def test_a_failed_run_replaces_nothing_and_keeps_its_model(write, failing):
    for name in ("a", "b", "tr"):
        write(name, "old")
    before = contents()
    result = shell(
        f"fit s t --model ibm1 --inference gibbs {failing} --write-tokens a b --write-samples x/y --save new"
    )
    assert result.returncode == 1 and "No space" in result.stderr and "saved as new" in result.stderr
    assert next(galign.load("new").align([("a", "x")])).links == [(0, 0)]
    os.remove("new")
    assert contents() == before and not os.path.exists("x")


@needs_dev_full
def test_a_trace_that_fails_still_gives_python_its_model():
    with pytest.warns(galign.GalignWarning, match="No space.*model is trained"):
        model = galign.fit(galign.read("s", "t"), trace="/dev/full")
    assert next(model.align([("a", "x")])).links == [(0, 0)]


@pytest.mark.parametrize("hard_links", [True, False])
def test_a_failed_renaming_takes_the_others_back(write, monkeypatch, hard_links):
    if not hard_links:
        monkeypatch.setattr(os, "link", lambda *_: os.stat("no such thing"))
    write("old", "old")
    before = contents()
    with pytest.raises(OutputError, match="Cannot write last"), publishing(["old", "new", "last"]):
        for name in ("old", "new", "last"):
            with open_output(name) as output:
                output.write(b"written")
        os.mkdir("last")
    assert contents() == before and not outputs._partial_files


@pytest.mark.parametrize("name", ["journal", "notes.rank0.1"])
def test_a_checkpoint_leaves_other_files_alone(write, name):
    model = galign.fit(galign.read("s", "t"))
    write(name, "dear diary")
    before = contents()
    with pytest.raises(OutputError, match=f"{name} is not galign's"):
        model.write_links(galign.read("s", "t"), "links", checkpoint=".")
    assert contents() == before


def test_a_checkpoint_is_locked_on_windows(monkeypatch):
    def locking(*_):
        raise PermissionError

    with monkeypatch.context() as windows, pytest.raises(InputError, match="in use"):
        windows.setitem(sys.modules, "msvcrt", types.SimpleNamespace(locking=locking, LK_NBLCK=2))
        windows.setattr(sys, "platform", "win32")
        Checkpoint("ck")
