"""When `auto` takes a GPU, and which. The card is pretended: torch on the CPU stands in for it."""

import pickle
import subprocess
import sys

import pytest
from problems import DEMO, toy_corpus

import galign
from galign import api
from galign.kernels import select
from galign.kernels.torch import backend as torch_backend
from galign.runtime.ranks import Cluster

TEXT = toy_corpus(30)[0]
TORCHRUN = {"WORLD_SIZE": "4", "RANK": "2", "LOCAL_RANK": "2", "MASTER_ADDR": "127.0.0.1"}


@pytest.fixture
def probed(monkeypatch):
    """The cards that were looked at."""
    cards, real = [], torch_backend.TorchBackend
    monkeypatch.setattr(select, "cuda_fault", lambda index: cards.append(index))
    monkeypatch.setattr(select, "_triton_fault", lambda device: "Triton is not installed")
    monkeypatch.setattr(torch_backend, "TorchBackend", lambda device: real("cpu"))
    return cards


def test_a_small_job_does_not_look_for_a_gpu(probed, tmp_path):
    galign.fit(TEXT).save(tmp_path / "model")
    model = galign.load(tmp_path / "model")
    assert len(list(model.align(TEXT))) == 30 and model.backend == "numba" and not probed


def test_a_large_corpus_trains_on_the_gpu(probed, monkeypatch):
    size = sum(len(side) + 1 for pair in TEXT for side in pair)
    for least, backend in (size + 1, "numba"), (size, "torch"):
        monkeypatch.setattr(api.training, "LARGE_BYTES", least)
        assert galign.fit(iter(TEXT), iterations=1).backend == backend


def test_a_model_moves_to_the_gpu_for_its_first_large_job(probed, monkeypatch):
    monkeypatch.setattr(api.model, "LARGE_BYTES", 1000)
    model, fixed = pickle.loads(pickle.dumps(galign.fit(TEXT))), galign.fit(TEXT, device="cpu")
    expected = [alignment.links for alignment in model.align(TEXT[:2])]
    assert model.backend == "numba"
    for each, backend in (model, "torch"), (fixed, "numba"):
        list(each.score(galign.read(*DEMO)))
        assert each.backend == backend and [alignment.links for alignment in each.align(TEXT[:2])] == expected


def test_a_rank_looks_only_at_its_own_card(probed, monkeypatch):
    for name, value in TORCHRUN.items():
        monkeypatch.setenv(name, value)
    assert select.choose().device == "cuda:2" and probed == [2]


def test_a_model_for_the_cpu_stays_there_under_torchrun(probed, monkeypatch, tmp_path):
    from galign_cli.job import start_job

    galign.fit(TEXT, model="ibm3").save(tmp_path / "model")
    for name, value in TORCHRUN.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr("galign.runtime.ranks.Cluster", galign.runtime.ranks.Ranks)
    monkeypatch.setattr(api.model, "LARGE_BYTES", 0)
    model = galign.load(tmp_path / "model", device=start_job("auto", None)[1])
    assert len(list(model.align(TEXT))) == 30 and model.backend == "numba" and not probed


@pytest.mark.parametrize(
    "config, device", [("cuda:nccl", "cuda:2"), ("cpu:gloo,cuda:nccl", "cpu"), ("cpu:gloo,cuda:gloo", "cpu")]
)
def test_the_callers_group_gets_tensors_that_it_can_send(monkeypatch, config, device):
    monkeypatch.setenv("LOCAL_RANK", "2")
    answers = {
        "is_initialized": True,
        "get_backend": "undefined",
        "get_backend_config": config,
        "get_rank": 2,
        "get_world_size": 4,
    }
    for name, answer in answers.items():
        monkeypatch.setattr(f"torch.distributed.{name}", lambda answer=answer: answer)
    assert Cluster().device == device


def test_the_default_model_imports_neither_torch_nor_other_models():
    script = "import sys, galign; list(galign.fit([('a', 'b')]).align([('a', 'b')])); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "galign.models.joint" in modules and not {"torch", "galign.sequential", "galign.models.ibm"} & {*modules}
