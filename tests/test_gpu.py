"""`pytest -m gpu`: the checks that need a CUDA device. With `--stand-in BACKEND` they run on the CPU, made smaller."""

import importlib.util
from typing import NamedTuple

import oracle
import parity
import pytest
import torch
from problems import JOINT, error_rate, launch_every_variant, random_pairs, toy_corpus, trained_model

import galign
from galign.corpus.generated import generate
from galign.inference import chunks
from galign.kernels.select import select
from galign.kernels.torch.memory import Memory

pytestmark = [pytest.mark.gpu, pytest.mark.filterwarnings("error::galign.GalignWarning")]
MODELS = [{}, {"model": "ibm1", "inference": "em"}, {"model": "ibm2", "iterations": 10}]


class Card(NamedTuple):
    device: str
    name: str

    @property
    def real(self):
        return self.device == "cuda"

    def links(self, text, **options):
        model = galign.fit(text, device=self.device, backend=self.name, **options)
        found = list(model.align(text))
        assert model.backend == self.name
        return model, found


@pytest.fixture(scope="module", params=["triton", "torch"])
def card(request):
    stand_in = request.config.getoption("--stand-in")
    if stand_in not in (None, request.param):
        pytest.skip(f"{stand_in} on the CPU stands in for the card")
    if not stand_in and not torch.cuda.is_available():
        pytest.skip("needs a CUDA device")
    if importlib.util.find_spec(request.param) is None:
        pytest.skip("Triton is not installed")
    return Card("cpu" if stand_in else "cuda", request.param)


@pytest.fixture
def backend(card):
    backend = select(card.device, card.name, threads=None if card.real else 1)
    yield backend
    assert backend.name == card.name


@pytest.fixture
def corpus(card, monkeypatch):
    """Text, true links, and the points of AER by which two samplers may differ on so much text."""
    if card.real:
        return *generate(3000), 0.7
    monkeypatch.setattr(chunks, "CPU", chunks.GPU._replace(warm=4))
    monkeypatch.setattr("galign.inference.train._FEW_PAIRS", 0)
    return *toy_corpus(40, words=12, longest=5), 5


def test_every_variant_passes_the_self_check(backend):
    launch_every_variant(backend)
    assert backend.summary() == f"{backend.name} back end"


@pytest.mark.parametrize("kind", JOINT)
def test_joint_matches_the_oracle(backend, kind):
    oracle.check(backend, kind, unseen=kind.startswith("japanese"))


@pytest.mark.parametrize("kind", parity.KINDS)
def test_kernels_match_numba(backend, kind):
    parity.check_posteriors(backend, kind)
    parity.check_draws(backend, kind, draws=4 if kind == "soft" else 1)
    parity.check_scores(backend, kind)
    if kind != "soft":
        parity.check_counts(backend, kind)
    if kind in JOINT:
        parity.check_posteriors(backend, kind, unseen=True)
    if kind in ("ibm1", "ibm2", "diagonal", "hmm"):
        parity.check_em(backend, kind, "vb" if kind == "diagonal" else "em")


def test_read_outs_match_numba(backend):
    parity.check_draws(backend, "joint", 2, threshold=0.17)
    for threshold in (None, 0.2):
        parity.check_decoding(backend, "joint", threshold)


@pytest.mark.parametrize("kind", ["ibm2", "soft", "three-levels"])
def test_long_pairs_match_numba(card, backend, kind):
    for length in (30, 31, 32, 33, 254, 255, 256, 257, 513) if card.real else (257,):
        parity.check_posteriors(backend, kind, random_pairs([(length, 3), (length - 5, 2)]))
    parity.check_draws(backend, kind, pairs=random_pairs([(300, 9), (40, 30)]))
    parity.check_scores(backend, kind, random_pairs([(1024, 1000), (4000, 3)] if card.real else [(140, 9)]))


def test_many_programs_at_once_repeat_to_the_last_bit(card, backend):
    """A race would show as a difference between runs. The self-check compares the first two with torch."""
    pairs = random_pairs(
        [(20, 25), (45, 40), (9, 7)] * (5000 if card.real else 1) + [(300, 4)] * (300 if card.real else 1)
    )
    model, chunk = trained_model("three-levels", backend, pairs), backend.prepare(pairs)

    def results():
        links = backend.draw(chunk, model.scorer(), 0, 2, jumps=(jumps := model.no_jumps()))
        found = *map(backend.host, (links, *jumps)), *backend.decode(chunk, model.scorer(), 0.05)
        return tuple(column.tobytes() for column in found)

    assert len({results() for _ in range(4)}) == 1


def test_results_do_not_depend_on_the_host_threads(card, backend):
    lengths = [(9, 7), (3, 12), (40, 22)] * (1000 if card.real else 1)
    parity.check_threads(backend, "joint", [random_pairs(lengths, seed) for seed in range(16 if card.real else 2)], 8)


@pytest.mark.parametrize("options", MODELS, ids=str)
def test_fit_is_as_good_as_on_the_cpu_and_repeats_from_pinned_memory(card, options, corpus, tmp_path, monkeypatch):
    text, gold, margin = corpus
    model, found = card.links(text, **options)
    assert error_rate(found, gold) < error_rate(galign.fit(text, device="cpu", **options).align(text), gold) + margin
    model.save(tmp_path / "model")
    loaded = galign.load(tmp_path / "model", device=card.device, backend=card.name).align(text)
    assert list(map(str, loaded)) == list(map(str, found))
    monkeypatch.setattr(Memory, "full", lambda self: card.real)  # without a GPU nothing can be pinned
    assert list(map(str, card.links(text, **options)[1])) == list(map(str, found))


def test_a_run_goes_on_when_memory_runs_out(card, backend):
    if not card.real:
        pytest.skip("only CUDA's allocator can be given a limit")
    pairs = random_pairs([(40, 40)] * 20_000)
    model, before = trained_model("joint", backend, pairs), backend.memory.batch_cells
    torch.cuda.empty_cache()
    torch.cuda.set_per_process_memory_fraction((torch.cuda.memory_reserved() + 300e6) / torch.cuda.mem_get_info()[1])
    try:
        links = backend.draw(backend.prepare(pairs), model.scorer(), 0)
    finally:
        torch.cuda.set_per_process_memory_fraction(1.0)
    assert len(links) == 800_000 and backend.memory.batch_cells < before
