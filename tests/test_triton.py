"""The Triton kernels in the interpreter, on the CPU."""

import os
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import oracle
import parity
import pytest
import torch
from problems import JOINT, new_model, random_links, random_pairs, trained_model

import galign
from galign.kernels.interface import UNIT, Joins, Scorer
from galign.kernels.select import choose, select
from galign.kernels.torch.backend import TorchBackend
from galign.kernels.torch.transfer import Download

if torch.cuda.is_available():
    pytest.skip("the interpreter would replace the real kernels that `pytest -m gpu` runs", allow_module_level=True)
os.environ["TRITON_INTERPRET"] = "1"
pytest.importorskip("triton")

from triton.runtime.interpreter import InterpreterBuilder

from galign.kernels.triton import draw, forward_backward, independent, joins, lexical, table, updates

pytestmark = pytest.mark.filterwarnings("error::galign.GalignWarning", "ignore::RuntimeWarning")
SHORT = [(1, 1), (11, 2), (4, 3), (2, 2)]
# Lengths on both sides of a tile, with and without the start and end of `Jumps`, in one bucket.
AROUND_A_TILE = [(30, 2), (31, 2), (32, 1), (33, 3), (2, 4)]
TEXT = [("a b", "x y"), ("a c", "x z"), ("b c", "y z")]
GUARD, PATTERN = 256, 0x7F


@pytest.fixture(autouse=True)
def any_corpus_is_enough(monkeypatch):
    monkeypatch.setattr("galign.inference.train._FEW_PAIRS", 0)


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

    for module in (forward_backward, draw, independent, joins, lexical, table, updates):
        monkeypatch.setattr(module, "launch", guarded)
    backend = select("cpu", "triton")
    yield backend
    assert backend.name == "triton" and backend.check.passed


@pytest.mark.parametrize("kind", [*parity.SAMPLED, "diagonal", "hmm", "three-levels", "soft"])
def test_posteriors_match_numba(backend, kind):
    parity.check_posteriors(backend, kind, random_pairs(SHORT))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["ibm1", "ibm2", "diagonal", "hmm"])
def test_posteriors_around_a_tile_match_numba(backend, kind):
    parity.check_posteriors(backend, kind, random_pairs(AROUND_A_TILE))


@pytest.mark.slow
def test_joint_matches_the_oracle(backend):
    oracle.check(backend, "japanese", unseen=True)


@pytest.mark.slow
def test_loans_that_reach_their_limit_match_the_oracle(backend):
    oracle.check(backend, "three-levels", False, Joins(3.0, 2))


@pytest.mark.slow
@pytest.mark.parametrize("kind", JOINT)
def test_posteriors_of_unseen_words_match_numba(backend, kind):
    parity.check_posteriors(backend, kind, random_pairs([(9, 4)], seed=2), unseen=True)


@pytest.mark.parametrize(
    "kind, draws, threshold",
    [(kind, 1, None) for kind in (*parity.SAMPLED, "hmm", "soft")] + [("joint", 2, 0.17)],
)
def test_draws_and_jumps_match_numba(backend, kind, draws, threshold):
    parity.check_draws(backend, kind, draws, threshold, random_pairs([(12, 6), (7, 5), (5, 6)]))


@pytest.mark.parametrize("kind", ["ibm2", *JOINT])
def test_colliding_updates_match_numba(backend, kind):
    parity.check_counts(backend, kind)


@pytest.mark.parametrize("kind", ["ibm1", "ibm2", "diagonal", "hmm"])
def test_expected_counts_match_numba(backend, kind):
    parity.check_em(backend, kind, "vb" if kind == "diagonal" else "em", random_pairs(SHORT))


def test_likelihoods_match_numba(backend):
    parity.check_scores(backend, "joint", random_pairs([(4, 3), (2, 2)]))


@pytest.mark.slow
@pytest.mark.parametrize("kind, draws, length", [("ibm2", 4, 1100), ("soft", 16, 70), ("hmm", 1, 600)])
def test_long_sentences_are_drawn_from_by_kernels(backend, kind, draws, length):
    parity.check_draws(backend, kind, draws, pairs=random_pairs([(length, 5), (length - 9, 3)]))
    assert backend.summary() == "triton back end"


@pytest.mark.slow
def test_jumps_are_counted_across_tiles(backend):
    pairs, counted = random_pairs([(530, 3), (40, 2)]), []
    for each in parity.with_reference(backend):
        model = trained_model("joint", each, pairs)
        each.draw(each.prepare(pairs), Scorer(model.scorer().forward), 0, jumps=(jumps := model.no_jumps()))
        counted.append(each.host(jumps[0]) / UNIT)
    np.testing.assert_allclose(*counted, atol=1e-3)
    assert counted[0].sum() > 2 and {
        variant[1] for variant in backend.check.passed if variant[0] == "forward-backward"
    } == {256}


@pytest.mark.slow
def test_torch_checks_only_the_first_words_of_a_long_pair(backend, monkeypatch):
    weigh, widths = TorchBackend._weigh, set()
    monkeypatch.setattr("galign.kernels.triton.backend.CHECKED_WORDS", 3)
    monkeypatch.setattr(TorchBackend, "_weigh", lambda *a: (widths.add(a[4].generated.width), weigh(*a))[1])
    for kind in ("joint", "ibm2"):
        parity.check_draws(backend, kind, pairs=random_pairs([(7, 6), (4, 2)]))
    assert widths == {3}


class Races:
    """The interpreter runs a program's threads in step, which a GPU does only at barriers.

    This notes each address that is stored to and also used by another instruction before the next barrier, or by
    another program at any time.
    """

    def __init__(self, monkeypatch):
        self.found, self.barriers, self.owners, self.program = set(), 0, {}, 0
        self.loaded, self.stored = set(), set()
        for name in ("create_masked_load", "create_masked_store", "create_barrier", "set_grid_idx"):
            monkeypatch.setattr(
                InterpreterBuilder, name, self._watched(getattr(InterpreterBuilder, name), getattr(self, name))
            )

    @staticmethod
    def _watched(step, note):
        return lambda builder, *arguments: (note(*arguments), step(builder, *arguments))[1]

    def _addresses(self, pointers, mask):
        addresses = set(pointers.data[np.broadcast_to(mask.data, pointers.data.shape).astype(bool)].tolist())
        self.found |= addresses & self.stored
        self.found |= {address for address in addresses if self.owners.get(address, self.program) != self.program}
        return addresses

    def create_masked_load(self, pointers, mask, *_):
        self.loaded |= self._addresses(pointers, mask)

    def create_masked_store(self, pointers, values, mask, *_):
        addresses = self._addresses(pointers, mask)
        self.found |= addresses & self.loaded
        self.stored |= addresses
        self.owners |= dict.fromkeys(addresses, self.program)

    def create_barrier(self):
        self.loaded, self.stored, self.barriers = set(), set(), self.barriers + 1

    def set_grid_idx(self, program, *_):
        self.loaded, self.stored, self.program = set(), set(), program
        if program == 0:
            self.owners = {}


@pytest.mark.slow
def test_no_kernel_uses_a_stored_value_before_a_barrier(backend, monkeypatch):
    pairs = random_pairs([(40, 3), (5, 2)])
    chunk, joint, ibm2 = backend.prepare(pairs), *(trained_model(name, backend, pairs) for name in ("joint", "ibm2"))
    races = Races(monkeypatch)
    for jumps in (None, joint.no_jumps()):
        backend.count(chunk, joint.scorer(), backend.draw(chunk, Scorer(joint.scorer().forward), 0, 2, jumps=jumps), 1)
    backend.draw(chunk, Scorer(ibm2.directions[0]), 0, own=backend.array(random_links(pairs)))
    backend.decode(backend.prepare(random_pairs([(3, 2), (1, 3)])), joint.scorer(), 0.5)
    assert races.barriers and not races.found


def test_a_large_table_finds_every_pair(backend):
    rng, counts, expected = np.random.default_rng(0), backend.pair_counts(1, 90, 90), np.zeros((90, 90), np.int64)
    for _ in range(4):
        e, f = rng.integers(90, size=(2, 1500))
        counts.insert(0, e, f, e + f + 1)
        np.add.at(expected, (e, f), e + f + 1)
    for actual, wanted in zip(counts.items(), (*expected.nonzero(), expected[expected > 0]), strict=True):
        np.testing.assert_array_equal(actual, wanted)
    assert counts.keys_of(torch.tensor([-1])).abs() > 1 << 58  # no pair has the key that marks absent ones


@pytest.mark.slow
def test_a_whole_fit_from_the_command_line(galign_cli):
    text = "".join(f"{source}\t{target}\n" for source, target in TEXT).encode()
    run = galign_cli("fit", "-", "--backend", "triton", "--device", "cpu", "--iterations", 1, stdin=text)
    assert run.stdout == b"0-0 1-1\n" * 3
    assert b"(triton back end)" in run.stderr and b"torch" not in run.stderr


def summary(model):
    return model._model.backend.summary()


@pytest.mark.parametrize(
    "kind, inference, ending",
    [
        ("ibm1", "em", "triton back end"),
        ("ibm1", "vb", "; 50% of the work fell back to torch: variational Bayes"),
        ("absolute", "em", "; 50% of the work fell back to torch: absolute distortion"),
        ("hmm", "em", "; 25% of the work fell back to torch: Viterbi paths"),
    ],
)
def test_the_summary_says_what_ran(kind, inference, ending):
    """The steps are look-up and weighing, and for a path look-up again and the search."""
    backend, pairs = select("cpu", "triton"), random_pairs(SHORT)
    model = new_model(kind, backend, inference)
    model.expect_lengths(pairs.source.lengths, pairs.target.lengths)
    backend.best(backend.prepare(pairs), model.scorer().forward)
    assert backend.summary().endswith(ending)
    assert select("cpu", "torch").summary() == "torch back end"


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
        (forward_backward, "launch", lambda _, *call: call[2].mul_(0.9), "forward-backward kernel disagrees"),
        (draw, "launch", lambda _, *call: call[2].zero_(), "draw kernel disagrees"),
        (table, "launch", lambda _, *call: call[2].add_(1), "count kernel disagrees"),
        (
            updates,
            "tally_links",
            lambda tallies, *_: tallies._replace(source=tallies.source + 1),
            "tally kernel disagrees",
        ),
        (updates, "count_words", lambda _, lexicon, *rest: lexicon.unlinked.add_(1), "word count kernel disagrees"),
    ],
)
def test_a_faulty_kernel_is_reported_and_torch_takes_over(monkeypatch, module, name, spoil, message):
    planted(monkeypatch, module, name, spoil)
    with pytest.warns(galign.GalignWarning) as caught:
        model = galign.fit(TEXT, device="cpu", backend="triton", iterations=1)
    assert re.search(f"{message}.* Going on with the torch back end", str(caught.pop(galign.GalignWarning).message))
    assert model.backend == "torch"
    assert re.fullmatch(f"triton back end; .*% of the work fell back to torch: the Triton {message}.*", summary(model))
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


@pytest.mark.slow
def test_a_fault_that_shows_after_links_were_handed_out_is_an_error(monkeypatch, tmp_path):
    galign.fit(TEXT, device="cpu", backend="torch", iterations=1).save(tmp_path / "model")
    model = galign.load(tmp_path / "model", device="cpu", backend="triton")
    planted(monkeypatch, forward_backward, "launch", lambda _, *call: call[2].mul_(0.5), after=5)
    assert str(next(model.align(TEXT))) == "0-0 1-1"
    with pytest.warns(galign.GalignWarning), pytest.raises(galign.GalignError, match="earlier results may be wrong"):
        list(model.align(TEXT))


@pytest.mark.slow
def test_results_do_not_depend_on_the_host_threads():
    backend = select("cpu", "triton")
    parity.check_threads(backend, "ibm2", [random_pairs([(4, n), (2, 5)]) for n in range(1, 5)])
    assert backend.summary() == "triton back end"


def test_a_fault_fails_the_block_of_another_thread_that_is_under_way(monkeypatch):
    backend, pairs = select("cpu", "triton"), random_pairs([(2, 2)])
    scorer, chunk = Scorer(trained_model("ibm1", backend, pairs).directions[0]), backend.prepare(pairs)
    planted(monkeypatch, independent, "launch", lambda _, *call: call[2].mul_(0.5), after=2)
    for _ in range(2):
        backend.likelihoods(chunk, scorer)
    wait, waiting, found = Download.wait, threading.Event(), threading.Event()

    def slow_wait(download):
        if not waiting.is_set():
            waiting.set()
            assert found.wait(60)
        return wait(download)

    monkeypatch.setattr(Download, "wait", slow_wait)
    with ThreadPoolExecutor(1) as pool:
        unchecked = pool.submit(backend.likelihoods, chunk, scorer)
        assert waiting.wait(60)
        with pytest.warns(galign.GalignWarning), pytest.raises(galign.GalignError, match="earlier results"):
            backend.likelihoods(chunk, scorer)
        found.set()
        with pytest.raises(galign.GalignError, match="earlier results"):
            unchecked.result()


def test_the_choice_of_back_end(monkeypatch):
    monkeypatch.setattr("galign.kernels.select.cuda_fault", lambda index: None)
    assert choose()[:2] == ("cuda", "triton")
    monkeypatch.delenv("TRITON_INTERPRET")
    with pytest.raises(galign.GalignError, match="TRITON_INTERPRET=1"):
        choose("cpu", "triton")
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    assert choose("cuda:1") == ("cuda:1", "torch", "Triton is not installed (pip install triton)")


@pytest.mark.slow
@pytest.mark.parametrize("architecture", [80, 90])
def test_every_variant_compiles_without_spills(architecture):
    environment = {name: value for name, value in os.environ.items() if name != "TRITON_INTERPRET"}
    command = [sys.executable, Path(__file__).with_name("compile_triton.py"), str(architecture)]
    run = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    assert run.returncode == 0, run.stdout + run.stderr
    assert {line.split()[0] for line in run.stdout.splitlines()} == {
        f"{name}_kernel"
        for name in ("add", "lexical", "independent", "forward_backward", "join", "draw", "tally", "words")
    }
    assert {int(levels) for levels in re.findall(r"lexical_kernel .'LEVELS': (\d)", run.stdout)} == {1, 3, 5}
