"""The Triton kernels in the interpreter, on the CPU."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import parity
import pytest
import torch
from problems import random_pairs

import galign
from galign.kernels.select import choose, select

if torch.cuda.is_available():
    pytest.skip("the interpreter would replace the real kernels that `pytest -m gpu` runs", allow_module_level=True)
os.environ["TRITON_INTERPRET"] = "1"
pytest.importorskip("triton")

from galign.kernels.triton import chain, draw, independent, lexical, table

pytestmark = pytest.mark.filterwarnings("error::galign.GalignWarning", "ignore::RuntimeWarning")
# Lengths on both sides of each tile and of the band, in buckets that do not fill their last program.
SHAPES = [[(1, 1), (15, 2), (9, 3), (2, 2), (3, 1)], [(16, 2), (31, 3)], [(32, 2), (63, 1)], [(2, 9), (1, 4)]]
TEXT = [("a b", "x y"), ("a c", "x z"), ("b c", "y z")]
GUARD, PATTERN = 256, 0x7F


@pytest.fixture
def backend(monkeypatch):
    """Every tensor that a kernel gets lies between guard zones. Reading one spoils the result; writing one fails."""
    launch = lexical.launch

    def guarded(function, programs, *arguments, **constants):
        zones = {}
        for tensor in filter(torch.is_tensor, arguments):
            zone = torch.full((tensor.nbytes + 2 * GUARD,), PATTERN, dtype=torch.uint8)
            zones.setdefault(id(tensor), (tensor, zone, zone[GUARD:-GUARD].view(tensor.dtype).view(tensor.shape)))
            zones[id(tensor)][2].copy_(tensor)
        launch(function, programs, *(zones[id(a)][2] if id(a) in zones else a for a in arguments), **constants)
        for tensor, zone, inner in zones.values():
            assert (zone[:GUARD] == PATTERN).all() and (zone[-GUARD:] == PATTERN).all()
            if tensor.is_contiguous():
                tensor.copy_(inner)

    for module in (chain, draw, independent, lexical, table):
        monkeypatch.setattr(module, "launch", guarded)
    backend = select("cpu", "triton")
    yield backend
    assert backend.name == "triton" and backend.check.passed


@pytest.mark.parametrize("kind", parity.KINDS)
@pytest.mark.parametrize("lengths", SHAPES, ids=str)
def test_posteriors_match_torch(backend, kind, lengths):
    parity.check_posteriors(backend, kind, random_pairs(lengths))


@pytest.mark.parametrize("kind, draws, threshold", [(kind, 1, None) for kind in parity.KINDS] + [("joint", 2, 0.17)])
def test_draws_and_jumps_match_torch(backend, kind, draws, threshold):
    parity.check_draws(backend, kind, draws, threshold, random_pairs([(20, 6), (7, 5), (4, 4), (5, 6)]))


@pytest.mark.parametrize("kind", ["ibm2", "joint"])
def test_colliding_updates_match_torch(backend, kind):
    parity.check_counts(backend, kind)


@pytest.mark.parametrize("kind", ["ibm1", "ibm2", "diagonal", "hmm"])
def test_expected_counts_match_torch(backend, kind):
    parity.check_em(backend, kind, "vb" if kind == "diagonal" else "em", random_pairs(SHAPES[0]))


def test_likelihoods_match_torch(backend):
    parity.check_scores(backend, "joint", random_pairs(SHAPES[0]))


def test_sentences_beyond_the_largest_tile_take_the_torch_path(backend):
    parity.check_posteriors(backend, "joint", random_pairs([(64, 2)]))
    parity.check_draws(backend, "ibm2", pairs=random_pairs([(513, 9)]))
    assert {variant[:2] for variant in backend.check.passed if variant[0] in ("chain", "draw")} == {("chain", 16)}


def test_a_large_table_finds_every_pair(backend):
    rng, counts, expected = np.random.default_rng(0), backend.pair_counts(1, 90, 90), np.zeros((90, 90), np.int64)
    for _ in range(4):
        e, f = rng.integers(90, size=(2, 1500))
        counts.insert(0, e, f, e + f + 1)
        np.add.at(expected, (e, f), e + f + 1)
    for actual, wanted in zip(counts.items(), (*expected.nonzero(), expected[expected > 0]), strict=True):
        np.testing.assert_array_equal(actual, wanted)
    assert counts.keys_of(torch.tensor([-1])).abs() > 1 << 58  # no pair has the key that marks absent ones


def test_a_whole_fit_from_the_command_line(galign_cli):
    text = "".join(f"{source}\t{target}\n" for source, target in TEXT).encode()
    run = galign_cli("fit", "-", "--backend", "triton", "--device", "cpu", "--iterations", 1, stdin=text)
    assert run.stdout == b"0-0 1-1\n" * 3
    assert b"(triton back end)" in run.stderr and b"warning" not in run.stderr


def planted(monkeypatch, module, name, spoil, after=0):
    step, calls = getattr(module, name), []

    def faulty(*arguments, **constants):
        calls.append(None)
        result = step(*arguments, **constants)
        return spoil(result, *arguments) if len(calls) > after else result

    monkeypatch.setattr(module, name, faulty)


def no_compiler(*_):
    raise RuntimeError("Failed to find C compiler.")


@pytest.mark.parametrize(
    "module, name, spoil, message",
    [
        (lexical, "launch", no_compiler, "lexical kernel failed to compile or run .*C compiler"),
        (lexical, "launch", lambda _, *call: call[2].mul_(1.01), "lexical kernel disagrees"),
        (independent, "launch", lambda _, *call: call[2].fill_(torch.nan), "position kernel disagrees"),
        (chain, "launch", lambda _, *call: call[2].mul_(0.9), "chain kernel disagrees"),
        (draw, "launch", lambda _, *call: call[2].zero_(), "draw kernel disagrees"),
        (table, "launch", lambda _, *call: call[2].add_(1), "count kernel disagrees"),
    ],
)
def test_a_faulty_kernel_is_reported_and_torch_takes_over(monkeypatch, module, name, spoil, message):
    planted(monkeypatch, module, name, spoil)
    with pytest.warns(galign.GalignWarning) as caught:
        model = galign.fit(TEXT, device="cpu", backend="triton", iterations=1)
    assert re.search(f"{message}.* Going on with the torch back end", str(caught.pop(galign.GalignWarning).message))
    assert model.backend == "torch"
    assert [str(alignment) for alignment in model.align(TEXT)] == ["0-0 1-1"] * 3


def test_a_fault_that_shows_late_spoils_nothing(monkeypatch):
    def counts(after):
        with monkeypatch.context() as patch, pytest.warns(galign.GalignWarning) as caught:
            planted(patch, independent, "launch", lambda _, *call: call[2].mul_(0.5), after)
            model = galign.fit(TEXT, device="cpu", backend="triton", model="ibm1", inference="em")
        return model._model.arrays(), any("Training again" in str(warning.message) for warning in caught)

    (early, again_early), (late, again_late) = counts(after=0), counts(after=4)
    assert again_late and not again_early
    parity.assert_same_arrays(late, early)


def test_a_fault_that_shows_after_links_were_handed_out_is_an_error(monkeypatch, tmp_path):
    galign.fit(TEXT, device="cpu", backend="torch", iterations=1).save(tmp_path / "model")
    model = galign.load(tmp_path / "model", device="cpu", backend="triton")
    planted(monkeypatch, chain, "launch", lambda _, *call: call[2].mul_(0.5), after=5)
    assert str(next(model.align(TEXT))) == "0-0 1-1"
    with pytest.warns(galign.GalignWarning), pytest.raises(galign.GalignError, match="earlier results may be wrong"):
        list(model.align(TEXT))


def test_the_choice_of_back_end(monkeypatch):
    monkeypatch.setattr("galign.kernels.select.cuda_fault", lambda index: None)
    assert choose()[:2] == ("cuda", "triton")
    monkeypatch.delenv("TRITON_INTERPRET")
    with pytest.raises(galign.GalignError, match="TRITON_INTERPRET=1"):
        choose("cpu", "triton")
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    assert choose("cuda:1") == ("cuda:1", "torch", "Triton is not installed (pip install triton)")


@pytest.mark.parametrize("architecture", [80, 90])
def test_every_variant_compiles_without_spills(architecture):
    environment = {name: value for name, value in os.environ.items() if name != "TRITON_INTERPRET"}
    command = [sys.executable, Path(__file__).with_name("compile_triton.py"), str(architecture)]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
    assert {line.split()[0] for line in run.stdout.splitlines()} == {
        f"{name}_kernel" for name in ("add", "lexical", "independent", "chain", "draw")
    }
