"""`python -m bench.gpu`, with the CPU in the card's place."""

import os
import re
import subprocess
import sys

import pytest

from bench import gpu
from bench.gpu_corpus import write_corpus
from bench.gpu_steps import CHECKOUT, Outcome, Steps


def rows(report):
    return [line.strip("| ").split(" | ") for line in report.splitlines() if line.startswith("| ")][2:]


@pytest.mark.slow
def test_the_whole_command_with_a_stand_in(tmp_path):
    options = [*"--stand-in torch --pairs 4 --threads 1 --seconds 3000 --report".split(), tmp_path / "report"]  # noqa: SIM905
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    run = subprocess.run(
        [sys.executable, "-m", "bench.gpu", *options], cwd=CHECKOUT, env=environment, capture_output=True
    )
    report = (tmp_path / "report").read_text("utf-8")
    assert run.returncode == 0, report
    assert report.startswith("# No GPU was used") and "on the GPU" not in report
    assert re.search(r"\d\d passed", report) and "Self-check on generated text" in report
    stand_in, cpu = rows(report)
    assert stand_in[:2] + stand_in[5:] == ["CPU stand-in", "1", *["cpu (torch back end)"] * 2]
    assert cpu[:2] + cpu[5:] == ["CPU", "1", *["cpu (numba back end)"] * 2]
    assert all(re.fullmatch(r"\d+\.\d", cell) for cell in stand_in[2:5] + cpu[2:5])


def scripted(monkeypatch, tmp_path, answer, *options):
    """The report and the verdict when each command takes 10 s of a made-up clock and gives `answer(its text)`."""
    now = [0]

    def run(command, stdout, timeout, **_):
        now[0] += min(10, timeout)
        if timeout < 10:
            raise subprocess.TimeoutExpired(command, timeout)
        status, output = answer(" ".join(command))
        stdout.write(output)
        return subprocess.CompletedProcess(command, status)

    monkeypatch.setattr(subprocess, "run", run)
    monkeypatch.setattr(gpu, "Steps", lambda work, seconds: Steps(work, seconds, lambda: now[0]))
    passed = gpu.main(gpu.parse(["--threads", "6", "--report", str(tmp_path / "report"), *options]), tmp_path)
    return (tmp_path / "report").read_text("utf-8"), passed, now[0]


def healthy(command):
    ran = "cuda (triton back end)" if "cuda" in command else "cpu (numba back end)"
    return 0, f"3 passed\nAligned 9 pairs on {ran} in 1.0 s; 0 skipped.\n"


def test_the_cpu_is_timed_at_each_thread_count_and_the_card_at_both_ends(monkeypatch, tmp_path):
    report, passed, _ = scripted(monkeypatch, tmp_path, healthy)
    assert passed
    plan = [("GPU", "6"), *(("CPU", threads) for threads in "6421"), ("GPU", "1")]
    assert [row[:4] for row in rows(report)] == [[*each, "10.0", "10.0"] for each in plan]
    assert rows(report)[0][-1] == "cuda (triton back end)"


@pytest.mark.parametrize("ran", ["torch back end", "triton back end; 2% of the work fell back to torch: a (b)"])
def test_a_fall_back_is_a_failure_whose_warning_is_kept(monkeypatch, tmp_path, ran):
    def answer(command):
        return (0, f"A kernel disagrees.\nAligned on cuda ({ran}) in 1 s") if "cuda" in command else healthy(command)

    report, passed, _ = scripted(monkeypatch, tmp_path, answer)
    assert not passed and rows(report)[0][5] == f"cuda ({ran})"
    assert "A kernel disagrees." in report.split("`galign fit` on the GPU: FAILED")[1]


def test_a_card_that_was_never_timed_is_no_success(monkeypatch, tmp_path):
    report, passed, _ = scripted(monkeypatch, tmp_path, healthy, "--seconds", "80")
    assert "FAILED" not in report.split("| setup")[0] and "lack of time" in rows(report)[0][2]
    assert not passed


def test_a_long_output_keeps_its_first_fault_and_its_summary(monkeypatch, tmp_path):
    output = "the cause\n" + "an effect\n" * 1000 + "3 failed\n"
    report, passed, _ = scripted(monkeypatch, tmp_path, lambda c: (1, output) if "-k triton" in c else healthy(c))
    assert not passed and "the cause" in report and "3 failed" in report and report.count("an effect") < 1000
    assert "`pytest -m gpu -k torch` on the GPU: ok" in report


def test_what_does_not_fit_the_budget_is_skipped(monkeypatch, tmp_path):
    report, _, seconds = scripted(monkeypatch, tmp_path, healthy, "--seconds", "130")
    assert seconds <= 130
    assert rows(report)[0][2] == "10.0" and rows(report)[-2][2] == "skipped for lack of time"


def test_a_failing_card_does_not_stop_the_rest(monkeypatch, tmp_path):
    report, passed, _ = scripted(monkeypatch, tmp_path, lambda c: (1, "no driver") if "cuda" in c else healthy(c))
    assert not passed and "`galign fit` on the GPU: FAILED" in report and "no driver" in report
    assert {(row[0], row[2]) for row in rows(report)} == {("GPU", "FAILED with status 1"), ("CPU", "10.0")}


def test_a_run_on_the_cpu_and_skipped_tests_never_count_as_the_gpus(monkeypatch, tmp_path):
    report, passed, _ = scripted(monkeypatch, tmp_path, lambda _: (0, "9 skipped\nAligned on cpu (numba back end)"))
    assert not passed and "FAILED, since no test ran" in report
    assert all(row[2].startswith("FAILED") for row in rows(report) if row[0] == "GPU")


def test_a_step_that_never_ends_is_stopped(tmp_path):
    command = [sys.executable, "-c", "import threading; threading.Event().wait()"]
    assert Steps(tmp_path, 0.1, lambda: 0).run(command) == Outcome("stopped for lack of time", 0, "")


def test_the_checkout_runs_in_place_of_an_installation(tmp_path):
    command = [sys.executable, "-c", "import galign, galign_cli; print(galign.__file__); print(galign_cli.__file__)"]
    library, command_line = Steps(tmp_path, 600).run(command).output.splitlines()
    assert library.startswith(str(CHECKOUT)) and command_line.startswith(str(tmp_path))


def test_a_folder_without_text_is_refused(tmp_path, capsys):
    with pytest.raises(SystemExit):
        gpu.parse([str(tmp_path)])
    assert "must hold src.txt" in capsys.readouterr().err


def test_copies_differ_in_their_rare_words(tmp_path):
    write_corpus(tmp_path, 250, generated=100)
    for name in ("src.txt", "tgt.txt"):
        lines = [line.split() for line in (tmp_path / name).read_text("ascii").splitlines()]
        first, second = ([word for line in part for word in line] for part in (lines[:100], lines[100:200]))
        renamed = [a for a, b in zip(first, second, strict=True) if a != b]
        assert len(lines) == 250 and 0 < len(renamed) < len(first) / 2 and not set(renamed) & set(second)
