"""Where torch has no wheel, the CPU path works and the rest says what is missing."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from problems import DEMO

import galign
from galign.errors import OptionError
from galign.kernels import select

ROOT = Path(__file__).parent.parent
COMMANDS = [
    "fit s t -o l --save m",
    "align m s t",
    "score m s t",
    "filter m s t",
    "lexicon m s t",
    "project m s t",
    "terms m s t",
    "merge m m --save both",
    "eval l l",
    "show s t l",
    "check s t l",
    "stats s t l",
    "symmetrize l l",
    "combine l l",
    "phrases s t l",
    "translator s t l --tune s t --runs 1 --rounds 1 --save system",
    "translate system s",
    "sentences s t",
    "segment train s --save morphs",
    "segment apply morphs s",
    "compat atools -c invert -i l",
    "doctor",
]
# One process serves them all, which saves loading the kernels for each.
PROGRAM = """
import sys
sys.modules["torch"] = None
from galign_cli.main import application
for command in sys.argv[1:]:
    assert not application()(command.split(), standalone_mode=False), command
"""


@pytest.mark.slow
def test_every_command_runs(tmp_path):
    from galign_cli.main import application

    app = application()
    assert {each.name for each in app.registered_commands + app.registered_groups} == {c.split()[0] for c in COMMANDS}
    for name, path in zip("st", DEMO, strict=True):
        shutil.copy(path, tmp_path / name)
    run = subprocess.run([sys.executable, "-c", PROGRAM, *COMMANDS], cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.fixture
def no_torch(monkeypatch):
    """On a machine with an NVIDIA driver, where galign would look further."""
    monkeypatch.setitem(sys.modules, "torch", None)
    monkeypatch.setattr(select, "_has_cuda_driver", lambda: True)


@pytest.mark.parametrize(
    "options",
    [{"backend": "torch"}, {"backend": "triton"}, {"device": "cuda"}, {"encoder": "bert"}, {"distributed": True}],
    ids=str,
)
def test_what_needs_torch_says_so(no_torch, options):
    with pytest.raises(OptionError, match=r"needs PyTorch, but torch is not installed\. Run `pip install torch`"):
        galign.fit(galign.read(*DEMO), **options)


def test_auto_stays_on_the_cpu(no_torch):
    assert select.choose() == ("cpu", "numba", "torch is not installed")


def test_the_nmt_package_cannot_be_imported(no_torch, monkeypatch):
    monkeypatch.delitem(sys.modules, "galign.nmt", raising=False)
    with pytest.raises(ImportError, match=r"galign\.nmt needs PyTorch") as caught:
        __import__("galign.nmt")
    assert isinstance(caught.value, galign.GalignError)


def test_a_broken_installation_is_explained(galign_cli, write, monkeypatch):
    folder = write("torch.py", "raise OSError('libtorch.so is missing')").parent
    monkeypatch.setenv("PYTHONPATH", str(folder), prepend=os.pathsep)
    run = galign_cli("fit", *DEMO, "--backend", "torch")
    assert run.returncode == 1
    assert b"galign: error: --backend torch needs PyTorch, but torch cannot be imported (libtorch" in run.stderr


@pytest.mark.parametrize(
    "system, machine, has_torch",
    [
        ("darwin", "x86_64", False),
        ("win32", "ARM64", False),
        ("darwin", "arm64", True),
        ("win32", "AMD64", True),
        ("linux", "x86_64", True),
        ("linux", "aarch64", True),
    ],
)
def test_torch_is_required_wherever_it_has_a_wheel(system, machine, has_torch):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["dependencies"]
    [torch] = (each for each in map(Requirement, listed) if each.name == "torch")
    assert torch.marker.evaluate({"sys_platform": system, "platform_machine": machine}) == has_torch
