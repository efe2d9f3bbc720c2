import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from problems import DEMO, toy_corpus

import galign
from galign.models import storage
from galign.runtime.checkpoint import INTERVAL_VARIABLE, Checkpoint

SMALL_BLOCKS = [sys.executable, str(Path(__file__).with_name("small_blocks.py"))]
rng = np.random.default_rng(0)  # noise keeps the sampler undecided, so a changed draw shows
TEXT = [(s, " ".join(rng.choice(t.split() + list("wxyz"), 6))) for s, t in toy_corpus(200)[0]]


@pytest.fixture(autouse=True)
def save_at_every_step(monkeypatch):
    monkeypatch.setenv(INTERVAL_VARIABLE, "0")


@pytest.fixture
def corpus(write):
    return write("corpus.tsv", "".join(f"{s}\t{t}\n" for s, t in [("", "skipped"), *TEXT]))


def saved(model):
    return storage.to_bytes(storage.stored(model._model))


@pytest.mark.parametrize(
    "options, period",
    [
        ({"iterations": 2, "dictionary": [("a", "w")]}, 23),
        ({"iterations": 1, "backend": "torch", "train_pairs": 20}, 37),
        ({"model": "ibm2", "inference": "em"}, 3),
        ({"model": "ibm2", "burn_in": 3, "samples": 3, "lag": 2}, 4),
        ({"model": "ibm1", "iterations": 6, "init": "random"}, 4),
        ({"model": "ibm2", "inference": "explicit-gibbs", "iterations": 6, "init": "random"}, 4),
    ],
    ids=str,
)
def test_training_that_dies_again_and_again_gives_the_same_model(tmp_path, monkeypatch, options, period):
    expected, offer, calls, deaths = saved(galign.fit(TEXT, device="cpu", **options)), Checkpoint.offer, [], 0

    def dying(*arguments, **named):
        calls.append(None)
        if len(calls) % period == 0:
            raise KeyboardInterrupt
        offer(*arguments, **named)

    monkeypatch.setattr(Checkpoint, "offer", dying)
    while deaths < 20:  # a run that started afresh each time would never end
        try:
            assert saved(galign.fit(TEXT, device="cpu", checkpoint=tmp_path, **options)) == expected
            break
        except KeyboardInterrupt:
            deaths += 1
    assert 2 <= deaths < 20


@pytest.mark.slow
@pytest.mark.parametrize("command", ["fit", "align"])
def test_a_killed_command_ends_with_the_same_bytes(tmp_path, corpus, command):
    galign.fit(TEXT, device="cpu").save(tmp_path / "model")
    out, folder = tmp_path / "out", tmp_path / "checkpoint"
    out.mkdir()
    start = ["fit", corpus, "--iterations", 1] if command == "fit" else ["align", tmp_path / "model", corpus]
    start = [*SMALL_BLOCKS, *map(str, [*start, "--device", "cpu", "--format", "naacl", "-o", out / "links.zst"])]
    subprocess.run(start, check=True, capture_output=True)
    expected = (out / "links.zst").read_bytes()
    (out / "links.zst").unlink()
    for step in (40, 61) if command == "fit" else (3, 3):  # `fit` dies first in training, then in aligning
        run = subprocess.run(
            [*start, "--checkpoint", folder], env=os.environ | {"DIE": f"0 {step}"}, capture_output=True
        )
        assert run.returncode == -signal.SIGKILL and not (out / "links.zst").exists()
    (folder / "journal").write_bytes((folder / "journal").read_bytes()[:-5])  # as if killed inside a write
    run = subprocess.run([*start, "--checkpoint", folder], capture_output=True, text=True, check=True)
    assert [path.read_bytes() for path in out.iterdir()] == [expected]
    assert "from the checkpoint" in run.stderr and "(line 1)" in run.stderr and "201 pairs" in run.stderr


def test_a_checkpoint_of_another_job_is_refused_by_name(galign_cli, tmp_path, corpus, write):
    other, model = write("other.tsv", corpus.read_text().replace("w", "v")), tmp_path / "model"
    assert galign_cli("fit", corpus, "--save", model, "--checkpoint", tmp_path / "fit").returncode == 0
    assert galign_cli("align", model, corpus, "--checkpoint", tmp_path / "align").returncode == 0
    galign.fit(TEXT[:50]).save(tmp_path / "another")
    for arguments, difference in [
        (["fit", corpus, "--seed", 1], "--seed was 0 and is now 1"),
        (["fit", corpus, "--threshold", 0.3], "--threshold was"),
        (["fit", other], "the input was 201 lines"),
        (["align", model, other], "other.tsv, differs"),
        (["align", tmp_path / "another", corpus], "the model was"),
    ]:
        run = galign_cli(*arguments, "--checkpoint", tmp_path / arguments[0])
        assert run.returncode == 1 and not run.stdout and b"Training" not in run.stderr
        assert f"{tmp_path / arguments[0]} is from another job" in run.stderr.decode()
        assert difference in run.stderr.decode()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_nothing_and_prints_no_traceback(tmp_path, number):
    options = ["--model", "ibm1", "--iterations", "100000000", "-o", tmp_path / "links", "--save", tmp_path / "model"]
    command = [sys.executable, "-m", "galign", "fit", *DEMO, *options, "--trace", tmp_path / "trace"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    ) as run:
        while b"Sampling" not in (line := run.stderr.readline()):
            assert line
        time.sleep(0.1)
        assert len(list(tmp_path.iterdir())) == 1
        run.send_signal(number)
        assert run.wait(60) == 128 + number and b"Traceback" not in run.stderr.read()
    assert not list(tmp_path.iterdir())


def test_a_checkpoint_serves_one_job_and_one_command(galign_cli, tmp_path, corpus):
    galign.fit(TEXT[:20]).save(tmp_path / "model")
    held = Checkpoint(tmp_path / "job")
    assert b"is in use" in galign_cli("align", tmp_path / "model", corpus, "--checkpoint", held.folder).stderr
    del held
    assert galign_cli("align", tmp_path / "model", corpus, "--checkpoint", tmp_path / "job").returncode == 0
    run = galign_cli("fit", corpus, "--checkpoint", tmp_path / "job")
    assert b"the command was align" in run.stderr and b"Training" not in run.stderr


def test_a_tainted_state_is_not_kept(tmp_path):
    checkpoint = Checkpoint(tmp_path)
    checkpoint.offer("stage", 1, lambda: {"a": np.ones(1)}, last=False)
    assert checkpoint.load("stage")[0] == 1
    checkpoint.tainted = lambda: True
    checkpoint.offer("stage", 2, lambda: {"a": np.ones(1)}, last=True)
    assert checkpoint.load("stage") == (0, {})


@pytest.mark.parametrize("damage", [lambda record: record[:-1], lambda record: record[:-4] + bytes(4)])
def test_a_journal_goes_on_after_a_damaged_record(tmp_path, damage):
    checkpoint = Checkpoint(tmp_path)
    checkpoint.append(checkpoint.sealed(b"first"))
    checkpoint.append(damage(checkpoint.sealed(b"lost")))
    assert list(checkpoint.records()) == [b"first"]
    checkpoint.append(checkpoint.sealed(b"second"))
    assert list(checkpoint.records()) == [b"first", b"second"]


def test_a_closed_pipe_is_quiet_and_keeps_the_model(tmp_path, corpus):
    command = [sys.executable, "-m", "galign", "fit", corpus, "--save", tmp_path / "model"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as run:
        run.stdout.close()
        errors = run.stderr.read()
    assert b"Traceback" not in errors and b"rror" not in errors
    assert galign.load(tmp_path / "model").backend


@pytest.mark.parametrize("where", ["-o", "--checkpoint", "--work-dir"])
def test_a_full_disk_is_named(tmp_path, corpus, where):
    galign.fit(TEXT, device="cpu")  # fills the kernel cache, which the limit below would stop
    place = tmp_path if where == "--work-dir" else tmp_path / "place"
    run = subprocess.run(
        [sys.executable, "-m", "galign", "fit", "-" if where == "--work-dir" else corpus, where, place],
        input=corpus.read_bytes(),
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
    )
    last = run.stderr.decode().splitlines()[-1]
    assert run.returncode == 1 and str(place) in last and "Free some space" in last
