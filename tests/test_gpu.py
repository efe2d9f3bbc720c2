"""`pytest -m gpu`: the checks that need a CUDA device."""

import importlib.util

import parity
import pytest
import torch
from problems import error_rate, random_pairs

import galign
from galign.corpus.generated import generate
from galign.kernels.select import select
from galign.kernels.torch.memory import Memory

pytestmark = [
    pytest.mark.gpu,
    pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device"),
    pytest.mark.filterwarnings("error::galign.GalignWarning"),
]
MODELS = [{}, {"model": "ibm1", "inference": "em"}, {"model": "ibm2", "iterations": 10}]


@pytest.fixture(params=["torch", "triton"])
def name(request):
    if importlib.util.find_spec(request.param) is None:
        pytest.skip("Triton is not installed")
    return request.param


@pytest.fixture(scope="module")
def corpus():
    return generate(3000)


@pytest.mark.parametrize("kind", parity.KINDS)
def test_kernels_match_the_cpu(name, kind):
    backend = select("cuda", name)
    for length in (15, 16, 63, 64, 200, 513):
        parity.check_posteriors(backend, kind, random_pairs([(length, 3), (length - 5, 2)]))
    parity.check_draws(backend, kind)
    parity.check_scores(backend, kind)
    if kind != "soft":
        parity.check_counts(backend, kind)
    if kind in ("ibm1", "ibm2", "diagonal", "hmm"):
        parity.check_em(backend, kind)
    assert backend.name == name


@pytest.mark.parametrize("options", MODELS, ids=str)
def test_fit_is_as_good_as_on_the_cpu_and_repeats(name, options, corpus, tmp_path):
    model = galign.fit(corpus.pairs, device="cuda", backend=name, **options)
    found, on_cpu = list(model.align(corpus.pairs)), galign.fit(corpus.pairs, device="cpu", **options)
    assert model.backend == name
    assert error_rate(found, corpus.links) < error_rate(on_cpu.align(corpus.pairs), corpus.links) + 0.7
    galign.fit(corpus.pairs, device="cuda", backend=name, **options).save(tmp_path / "model")
    again = galign.load(tmp_path / "model", device="cuda", backend=name).align(corpus.pairs)
    assert list(map(str, again)) == list(map(str, found))


@pytest.mark.parametrize("options", MODELS, ids=str)
def test_streaming_through_pinned_memory_changes_nothing(name, options, corpus, monkeypatch):
    def links():
        return list(map(str, galign.fit(corpus.pairs, device="cuda", backend=name, **options).align(corpus.pairs)))

    resident = links()
    monkeypatch.setattr(Memory, "full", lambda self: True)
    assert links() == resident


def test_a_run_goes_on_when_memory_runs_out(name):
    pairs = random_pairs([(40, 40)] * 20_000)
    backend = select("cuda", name)
    model, before = parity.trained_model("joint", backend, pairs), backend.memory.batch_cells
    torch.cuda.empty_cache()
    torch.cuda.set_per_process_memory_fraction(300e6 / torch.cuda.mem_get_info()[1])
    try:
        links = backend.draw(backend.prepare(pairs), model.scorer(), 0)
    finally:
        torch.cuda.set_per_process_memory_fraction(1.0)
    assert len(links) == 800_000 and backend.memory.batch_cells < before
