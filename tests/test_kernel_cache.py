"""A kernel cache that is damaged, stale or full, in fresh processes."""

import os
import resource
import subprocess
import sys

import pytest

from galign.jit import _Files

SCRIPT = """
import logging; logging.basicConfig(level=logging.INFO)
from galign.corpus.characters import undecodable_lines
print(undecodable_lines(b"a\\n\\xff\\n", 2).tolist())
"""


def run(folder, limit=None, script=SCRIPT, **environment):
    return subprocess.run(
        [sys.executable, "-B", "-c", script],
        env=os.environ | {"NUMBA_CACHE_DIR": str(folder)} | environment,
        capture_output=True,
        text=True,
        preexec_fn=limit and (lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))),
    )


@pytest.mark.slow
@pytest.mark.parametrize("pattern, kept", [("*.nbc", 0), ("*.nbi", 40)])
def test_a_damaged_file_is_written_again(tmp_path, pattern, kept):
    run(tmp_path)
    [path] = tmp_path.rglob(pattern)
    os.truncate(path, kept)
    mended, after = run(tmp_path), run(tmp_path)
    assert mended.stdout == after.stdout == "[1]\n"
    assert "Compiling" in mended.stderr and "Compiling" not in after.stderr


def test_a_run_killed_while_saving_leaves_no_other_code_under_its_name(tmp_path):
    def die(*_):
        raise KeyboardInterrupt

    older, killed, later = (_Files(str(tmp_path), "kernel", stamp) for stamp in ("old", "new", "new"))
    older.save(("integers", "cpu"), "for integers")
    killed._save_data = die
    with pytest.raises(KeyboardInterrupt):
        killed.save(("floats", "cpu"), "for floats")
    assert later.load(("floats", "cpu")) is None
    later.save(("floats", "cpu"), "for floats")
    assert later.load(("floats", "cpu")) == "for floats"


def test_a_full_disk_costs_only_time(tmp_path):
    result = run(tmp_path, limit=4000)
    assert result.stdout == "[1]\n" and "set NUMBA_CACHE_DIR" in result.stderr and "Traceback" not in result.stderr
    assert not list(tmp_path.rglob("*.nbi"))


NO_FOLDER = """
from numba.core.caching import _CacheLocator
def refuse(_): raise PermissionError
_CacheLocator.ensure_cache_path = refuse
"""


@pytest.mark.slow
@pytest.mark.parametrize("start, limit, writable", [("", None, True), ("", 4000, False), (NO_FOLDER, None, False)])
def test_only_a_cache_that_can_be_written_calls_for_a_second_process(tmp_path, start, limit, writable):
    result = run(tmp_path, limit, start + SCRIPT + "from galign import jit; print(jit.is_filling_cache())")
    assert result.stdout == f"[1]\n{writable}\n"
    assert ("NUMBA_CACHE_DIR" in result.stderr) != writable


@pytest.mark.slow
def test_the_second_process_stops_when_the_first_is_gone(tmp_path):
    command = [sys.executable, "-m", "galign.inference.precompile"]
    subprocess.run(command, input=b"", env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True)
    assert not list(tmp_path.rglob("*classify*.nbi"))


def test_without_the_compiler_galign_imports_and_says_what_to_do(tmp_path, galign_cli, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    result = galign_cli("fit", "-", stdin=b"a\tb\n")
    assert result.returncode == 1 and b"NUMBA_DISABLE_JIT is set" in result.stderr and b"Traceback" not in result.stderr
    subprocess.run([sys.executable, "-c", "from galign import *"], check=True)


@pytest.mark.slow
def test_a_first_fit_finds_the_kernels_that_its_second_process_compiled(tmp_path):
    script = """
import os, threading, numba
numba.config.CACHE_DIR = os.environ["NUMBA_CACHE_DIR"] + "/chosen later"
import galign
from galign.inference import precompile
from galign.kernels.numba.updates import count
from galign.models.classifier import _classify

def start_and_wait(start=precompile.start):
    others = set(threading.enumerate())
    start()
    for waiter in set(threading.enumerate()) - others:
        waiter.join()

precompile.start, pairs = start_and_wait, [("a b", "x y"), ("a c", "x z")]
list(galign.fit(pairs, threads=2, device="cpu").align(pairs))
print([(len(each.stats.cache_hits), len(each.stats.cache_misses)) for each in (count, _classify)])
"""
    assert run(tmp_path, script=script).stdout == "[(1, 0), (1, 0)]\n"
