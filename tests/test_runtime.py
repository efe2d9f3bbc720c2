"""The pool, ordered streams, and the crew."""

import itertools
import os
import threading

import numpy as np
import pytest
from problems import new_model, random_links, random_pairs, trained_model

from galign.corpus.vocabulary import Vocabulary
from galign.kernels.interface import Scorer
from galign.kernels.numba import updates
from galign.kernels.numba.backend import NumbaBackend
from galign.kernels.numba.table import HashCounts
from galign.runtime.crew import crew_of
from galign.runtime.streams import in_order, read_ahead
from galign.runtime.threads import on_threads, together

PATIENCE = 60  # seconds; only a failing test waits so long


def test_results_keep_their_order_though_later_ones_finish_first():
    finished = [threading.Event() for _ in range(5)]
    finished[4].set()

    def work(n):
        assert finished[n + 1].wait(PATIENCE)
        finished[n].set()
        return n

    assert list(in_order(work, range(4), threads=4)) == [0, 1, 2, 3]


def test_an_endless_stream_is_read_only_a_little_ahead_and_on_the_callers_thread():
    readers = []
    items = (readers.append(threading.get_ident()) or n for n in itertools.count())
    for result in itertools.islice(in_order(lambda n: n, items, threads=3), 200):
        assert len(readers) <= result + 2 * 3
    assert set(readers) == {threading.get_ident()}


@pytest.mark.parametrize("good", [0, 1, 2, 30])
@pytest.mark.parametrize("stream", [lambda items: in_order(int, items, 4), read_ahead], ids=["in_order", "read_ahead"])
def test_a_fault_in_reading_comes_after_the_results_before_it(stream, good):
    def items():
        yield from range(good)
        raise KeyError

    found = []
    with pytest.raises(KeyError):
        found.extend(stream(items()))
    assert found == list(range(good))


def test_the_first_fault_in_the_work_is_the_one_raised():
    found = []
    with pytest.raises(ValueError, match="first"):
        found.extend(in_order(int, ["1", "2", "first", "3", "second"], 4))
    assert found == [1, 2]


def test_tasks_may_share_work_out_themselves():
    def task(n):
        return sum(on_threads([lambda k=k: n * k for k in range(5)], 2))

    assert list(in_order(task, range(40), 2)) == [10 * n for n in range(40)]


def test_every_thread_takes_part_and_a_helpers_fault_is_raised():
    meeting, leader = threading.Barrier(5, timeout=PATIENCE), threading.get_ident()
    assert sorted(together(meeting.wait, 5)) == [0, 1, 2, 3, 4]
    with pytest.raises(ZeroDivisionError):
        together(lambda: (meeting.wait(), 1 / (threading.get_ident() == leader)), 5)


def test_threads_that_race_to_add_the_same_keys_lose_nothing():
    keys = np.tile(np.random.default_rng(0).permutation(1 << 15), 24)
    table = HashCounts(1, threads=8)
    table.add_keys(0, keys, keys + 1, known=False)
    _, generated, counts = table.items()
    assert table.used == [1 << 15] and (counts == 24 * (generated + 1)).all()


def test_too_many_levels_are_refused():
    with pytest.raises(ValueError, match="1 to 5 levels"):
        NumbaBackend(1).pair_counts(6, 9, 9)


PAIRS = random_pairs(np.sort(np.random.default_rng(0).integers(1, 20, (6000, 2)), 0))


def sweeps(threads):
    backend = NumbaBackend(threads)
    model, chunk = trained_model("joint", backend, PAIRS), backend.prepare(PAIRS)
    jumps = model.no_jumps()
    for key in range(8):
        backend.count(chunk, model.scorer(), backend.draw(chunk, model.scorer(), key, 2, jumps=jumps), 1)
    return [values.tobytes() for values in (*model.arrays().values(), *jumps, model.lexicons[1].totals)]


def test_a_crew_draws_and_counts_as_one_thread_does():
    assert sweeps(7) == sweeps(1)
    _, *others = crew_of(7).buffers(updates.new_scratch).values
    assert any(scratch.amounts.any() for scratch in others), "no member but the leader counted anything"


def test_threads_that_find_the_crew_taken_work_without_it():
    with crew_of(3).led(3):
        assert sweeps(3) == sweeps(1)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_has_threads_of_its_own():
    expected = sweeps(3)
    if not (child := os.fork()):
        meeting = threading.Barrier(3, timeout=PATIENCE)
        try:
            os._exit(int(sweeps(3) != expected or len(together(meeting.wait, 3)) != 3))
        finally:
            os._exit(1)
    assert os.waitpid(child, 0)[1] == 0


def test_rare_words_are_counted_like_frequent_ones():
    """Ids from `COMMON` on take another path."""
    size, backend = updates.COMMON + 4, NumbaBackend(3)
    pairs = type(PAIRS)(*(side._replace(words=side.words + np.int32(size - 7)) for side in PAIRS))
    words = Vocabulary(list(map(str, range(size))), np.ones(size, np.int64))
    direction, links = new_model("ibm1", backend, words=(words, words)).directions[0], random_links(pairs)
    backend.count(backend.prepare(pairs), Scorer(direction), links, 1)
    linked = links[:, 0] >= 0
    given = pairs.source.words[np.repeat(pairs.source.offsets[:-1], pairs.target.lengths) + links[:, 0]]
    assert ((direction.lexicon.totals[0] >> 24) == np.bincount(given[linked], minlength=size + 1)).all()
    unlinked = np.bincount(pairs.target.words[~linked], minlength=size + 1)
    assert (direction.lexicon.unlinked >> 24).tolist() == [*unlinked, unlinked.sum()]


@pytest.mark.parametrize("threads", [1, 3])
def test_pairs_that_repeat_and_overflow_the_list_are_counted_exactly(threads):
    size, rng, backend = 200, np.random.default_rng(0), NumbaBackend(threads)
    pairs = type(PAIRS)(
        *(side._replace(words=rng.integers(size, size=len(side.words), dtype=np.int32)) for side in PAIRS)
    )
    words = Vocabulary(list(map(str, range(size))), np.ones(size, np.int64))
    direction, links = new_model("ibm1", backend, words=(words, words)).directions[0], random_links(pairs)
    backend.count(backend.prepare(pairs), Scorer(direction), links, 1)
    given = pairs.source.words[np.repeat(pairs.source.offsets[:-1], pairs.target.lengths) + links[:, 0]]
    keys, expected = np.unique((given * size + pairs.target.words)[links[:, 0] >= 0], return_counts=True)
    assert len(keys) > 3 * len(updates.new_scratch().listed) and expected.max() > 3
    e, f, counts = direction.lexicon.pairs.items()
    assert np.array_equal(e * size + f, keys) and np.array_equal(counts >> 24, expected)
