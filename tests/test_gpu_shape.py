"""The torch path as a GPU would see it, checked on the `meta` device and on the CPU."""

import collections
import itertools
import weakref

import numpy as np
import parity
import pytest
import torch
from gold_sets import DATA, EFLOMAL, aer, needs_data
from meta_guard import Guard
from problems import error_rate, new_model, random_pairs, toy_corpus, trained_model, vocabularies
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves

import galign
from galign.corpus.numbering import encode_corpus
from galign.inference import chunks, em, gibbs, joint
from galign.inference.ibm import DirectionTrainer
from galign.kernels.interface import Scorer
from galign.kernels.torch import memory
from galign.kernels.torch.backend import TorchBackend
from galign.kernels.torch.batches import FREE_CELLS_ON_GPU, bucketed
from galign.models.joint import JointModel, settings_for
from galign.options import Training
from galign.progress import Progress
from galign.runtime.job import Job

TEXT, GOLD = toy_corpus(120)


@pytest.fixture(params=["dense", "sparse"])
def meta(request):
    backend = TorchBackend("meta")
    if request.param == "sparse":
        backend.dense_cells = 0
    return backend


@pytest.mark.parametrize(
    "bug",
    [lambda x: x + torch.arange(3), lambda x: x[x > 0], lambda x: x.double(), lambda x: x.tolist()],
    ids=["host operand", "mask", "float64", "download"],
)
def test_the_guard_catches_planted_bugs(bug):
    with pytest.raises((AssertionError, NotImplementedError, RuntimeError)), Guard():
        bug(torch.ones(3, device="meta"))


def test_joint_trains_on_the_device(meta, monkeypatch):
    class Watch(Progress):
        """The guard starts with the sweeps, after the one upload."""

        def start(self, stage, pairs):
            self.guard, self.waits = Guard().__enter__(), [0]

        def advance(self, pairs):
            self.waits.append(self.guard.waits)

    watch, model = Watch(), JointModel(vocabularies(), meta, settings_for(100))
    monkeypatch.setattr(chunks, "GPU", chunks.GPU._replace(warm=2))
    try:
        joint.train(model, random_pairs([(2, 2), (3, 2)] * 3), Training(iterations=1), Job(watch))
    finally:
        watch.guard.__exit__(None, None, None)
    assert len(watch.waits) == 1 + 6 * 2
    assert np.diff([*watch.waits, watch.guard.waits]).max() <= 1


@pytest.mark.parametrize(
    "name, inference",
    [*itertools.product(["ibm1", "ibm2"], ["gibbs", "em"]), ("diagonal", "vb"), ("hmm", "em"), ("hmm", "viterbi")],
)
def test_ibm_sweeps_stay_on_the_device(meta, name, inference):
    if name == "diagonal":  # its tension is two sums, read once a sweep
        meta.host = lambda counts: np.ones(counts.shape, np.int64).reshape(1, 2)
    model, pairs = new_model(name, meta, inference), random_pairs([(3, 4)] * 8)
    model.warm_up = 0
    trainer = DirectionTrainer(model, 0, pairs, Training("ibm1", init="random"), Job())
    votes, chunks = gibbs.Votes(meta, pairs.take(trainer.rows[0]), 5), trainer.chunks
    with Guard(transfers=name == "hmm") as guard:  # each sweep uploads its 16 first weights
        sweeps = em.sweeps(model, 0, chunks, inference)
        if inference == "gibbs":
            sweeps = gibbs.sweeps(meta, model.directions[0], chunks, trainer.first_links(), trainer.rng)
        next(sweeps)
        before, state = guard.waits, next(sweeps)
        if inference == "gibbs":
            votes.add(state[0])
    assert guard.waits - before <= (len(chunks) if inference == "gibbs" else 0)


def test_operations_do_not_grow_with_the_sentences(meta):
    counted = []
    for size in (2, 500):
        scorer = JointModel(vocabularies(), meta, settings_for(100)).scorer()
        chunk = meta.prepare(random_pairs([(3, 4)] * size))
        with Guard() as guard:
            meta.count(chunk, scorer, meta.draw(chunk, scorer, 0), 1)
        counted.append(guard.operations)
    assert counted[0] == counted[1]


@needs_data
def test_padding_on_a_real_corpus():
    pairs = encode_corpus(galign.read(DATA / "en-fr/src.txt", DATA / "en-fr/tgt.txt"), 1024, False, 2, Progress()).pairs
    I, J, padded = pairs.source.lengths, pairs.target.lengths, 0
    for rows in chunks.GPU.deal(pairs, np.arange(pairs.size), chunks.GPU.count(J.sum())):
        padded += sum((b.stop - b.start) * b.I * b.J for b in bucketed(I[rows], J[rows], FREE_CELLS_ON_GPU)[1])
    assert padded < 1.5 * np.dot(I, J)


@needs_data
def test_gpu_sized_chunks_keep_the_accuracy(monkeypatch):
    def scores():
        return np.array([np.mean([aer(name, device="cpu") for name in EFLOMAL]), aer("en-fr", device="cpu")])

    usual = scores()
    monkeypatch.setattr(chunks, "CPU", chunks.GPU)
    assert (scores() - usual < 0.7).all()


@pytest.mark.parametrize("sizes", [chunks.CPU, chunks.GPU])
@pytest.mark.parametrize("count", [0, 1, 5, 3000])
def test_every_pair_is_in_one_chunk(sizes, count):
    pairs = random_pairs(np.random.default_rng(0).integers(1, 9, (count + 1, 2)))
    dealt = sizes.deal(pairs, np.arange(count), 8)
    assert sorted(itertools.chain(*dealt)) == list(range(count))
    assert len(dealt) == min(count, 8)


@pytest.mark.parametrize("lengths", [(3, 3), (30, 33), (100, 2), (140, 2)])
def test_a_batch_allocates_no_more_than_it_is_sized_for(lengths):
    class Peak(TorchDispatchMode):
        peak, live = 0, weakref.WeakSet()

        def __torch_dispatch__(self, op, types, args=(), kwargs=None):
            result = op(*args, **(kwargs or {}))
            self.live.update(tensor.untyped_storage() for tensor in filter(torch.is_tensor, tree_leaves(result)))
            self.peak = max(self.peak, sum(storage.nbytes() for storage in self.live))
            return result

    backend, pairs = TorchBackend("cpu"), random_pairs([lengths] * 200)
    model, chunk = trained_model("joint", backend, pairs), backend.prepare(pairs)
    with Peak() as watched:
        backend.draw(chunk, model.scorer(), 0, jumps=model.no_jumps())
    assert watched.peak < 200 * chunk.buckets[0].row_cells * memory.BYTES_PER_CELL


def test_torch_needs_memory_in_proportion_to_a_long_sentence():
    class Largest(TorchDispatchMode):
        elements = 0

        def __torch_dispatch__(self, op, types, args=(), kwargs=None):
            result = op(*args, **(kwargs or {}))
            storages = (tensor.untyped_storage() for tensor in filter(torch.is_tensor, tree_leaves(result)))
            self.elements = max(self.elements, *(storage.nbytes() // 4 for storage in storages), 0)
            return result

    backend, pairs = TorchBackend("cpu"), random_pairs([(32_000, 3)])
    model = trained_model("joint", backend, pairs)
    with Largest() as largest:
        backend.draw(backend.prepare(pairs), Scorer(model.scorer().forward), 0, jumps=model.no_jumps())
    assert largest.elements < 200 * 32_000  # the spelling signatures have 128 bits


def out_of_memory_above(monkeypatch, rows):
    """Fail late in a batch's work, as a real allocation may."""
    posteriors, sizes = TorchBackend.posteriors, collections.Counter()

    def limited(self, batch, *arguments, **named):
        result = posteriors(self, batch, *arguments, **named)
        sizes[len(batch.rows) > rows] += 1
        if len(batch.rows) > rows:
            raise torch.OutOfMemoryError
        return result

    monkeypatch.setattr(TorchBackend, "posteriors", limited)
    return sizes


@pytest.mark.parametrize("model", ["ibm2", "joint"])
def test_running_out_of_memory_shrinks_the_batch_and_not_the_chunk(monkeypatch, model):
    count, updates = TorchBackend.count, []
    monkeypatch.setattr(chunks, "CPU", chunks.GPU._replace(warm=8))
    monkeypatch.setattr(TorchBackend, "count", lambda *a: (updates.append(len(a[1].rows)), count(*a)))
    galign.fit(TEXT, device="cpu", backend="torch", model=model, iterations=2)
    usual, updates[:] = list(updates), []
    sizes = out_of_memory_above(monkeypatch, 8)
    trained = galign.fit(TEXT, device="cpu", backend="torch", model=model, iterations=2)
    assert sizes[True] and updates == usual
    assert error_rate(trained.align(TEXT), GOLD) < 8


def test_a_repeated_batch_is_counted_once(monkeypatch):
    backend, posteriors, failures = TorchBackend("cpu"), TorchBackend.posteriors, []

    def limited(batch, *arguments, **named):
        if len(batch.rows) > 2:
            failures.append(batch)
            raise torch.OutOfMemoryError
        return posteriors(backend, batch, *arguments, **named)

    backend.posteriors = limited
    parity.check_em(backend, "ibm2")
    parity.check_draws(backend, "joint")
    assert failures


def test_a_merge_that_does_not_fit_is_made_in_parts(monkeypatch):
    monkeypatch.setattr("galign.kernels.torch.backend.DENSE_CELLS", 0)
    table = TorchBackend("cpu").pair_counts(1, 50, 50)
    merge = table._merge

    def limited(keys, *arguments):
        if len(keys) > 10:
            raise torch.OutOfMemoryError
        merge(keys, *arguments)

    table._merge = limited
    table.insert(0, np.arange(50), np.arange(50), np.arange(1, 51))
    assert [column.tolist() for column in table.items()] == [[*range(50)], [*range(50)], [*range(1, 51)]]


@pytest.mark.parametrize("options", [{}, {"model": "ibm2"}, {"model": "ibm1", "inference": "em"}], ids=str)
def test_a_corpus_larger_than_the_card_gives_the_same_links(monkeypatch, options):
    class Parked:
        """Anything but copying it back fails."""

        copies = 0

        def __init__(self, values):
            self._values = values.clone()

        def to(self, place, non_blocking):
            Parked.copies += 1
            return self._values.clone()

    def links():
        return list(galign.fit(TEXT, device="cpu", backend="torch", iterations=2, **options).align(TEXT))

    monkeypatch.setattr(chunks, "CPU", chunks.GPU._replace(warm=4))
    resident = links()
    monkeypatch.setattr(memory.Memory, "full", lambda self: True)
    monkeypatch.setattr(memory.Memory, "parked", lambda self, values: Parked(values))
    assert links() == resident and Parked.copies
