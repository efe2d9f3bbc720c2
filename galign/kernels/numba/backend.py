"""The `Backend` interface over the Numba kernels: buffers, threads and growing tables."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from galign.corpus.sentences import Pairs, offsets_of, take_runs
from galign.kernels.interface import (
    JUMP_BINS,
    UNIT,
    Agreement,
    Decoded,
    Direction,
    Distortion,
    Lexicon,
    Scorer,
    Uniform,
)
from galign.kernels.numba import readout, updates
from galign.kernels.numba.lanes import LANES
from galign.kernels.numba.layout import Work, view, workspace
from galign.kernels.numba.posteriors import Job
from galign.kernels.numba.table import HashCounts

# Below this many cells a chunk is done sooner than another thread wakes.
_THREADED_CELLS = 20_000
_NO_LINKS, _NO_FLOATS, _NO_COUNTS = np.zeros((0, 0), np.int16), np.zeros(0, np.float32), np.zeros(0, np.int64)
# A group takes about 640 bytes a cell. Beyond the usual size, fewer threads run, so that their buffers stay in bounds.
_USUAL_CELLS, _LARGE_CELLS_IN_ALL = 128 * 128, 1 << 21
_idle: tuple[list[Any], list[Any]] = [], []  # usual and large buffers


class NumbaChunk(NamedTuple):
    pairs: Pairs
    length: int  # of the longest sentence
    group_cells: int  # of the largest group
    cells: int
    boost: np.ndarray
    first_cells: np.ndarray


@functools.cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """Keyed by process, because threads do not survive a fork."""
    return ThreadPoolExecutor(threads, "galign")


@contextlib.contextmanager
def _works(chunk: NumbaChunk) -> Iterator[tuple[Work, Work]]:
    """Buffers that fit the chunk, lent to one thread. The directions share the staged sides."""
    idle = _idle[chunk.group_cells > _USUAL_CELLS]
    try:
        works = idle.pop()
    except IndexError:
        works = None
    length, cells = (len(works[0].base), len(works[0].emit)) if works else (256, _USUAL_CELLS)
    if not works or chunk.length > length or chunk.group_cells > cells:
        works, size = None, (max(chunk.length, length), max(chunk.group_cells, cells))  # frees the old ones first
        forward, reverse = workspace(*size), workspace(*size)
        works = forward, reverse._replace(given=forward.generated, generated=forward.given)
    yield works
    idle.append(works)


def _or_negative(threshold: float | None) -> float:
    return -1.0 if threshold is None else float(threshold)


class NumbaBackend:
    name, device, suspect = "numba", "cpu", False

    def __init__(self, threads: int) -> None:
        self.threads = threads

    def array(self, values: np.ndarray) -> np.ndarray:
        return np.require(values, requirements=("C", "A", "W"))

    def keep(self, values: np.ndarray) -> np.ndarray:
        return values

    def zeros(self, *shape: int) -> np.ndarray:
        return np.zeros(shape, np.int64)

    def host(self, values: np.ndarray) -> np.ndarray:
        return values

    def floats(self, values: np.ndarray) -> np.ndarray:
        return values.astype(np.float32)

    def pair_counts(self, levels: int, given: int, generated: int) -> HashCounts:
        return HashCounts(levels)

    def prepare(self, pairs: Pairs, boost: np.ndarray | None = None) -> NumbaChunk:
        lengths = pairs.source.lengths, pairs.target.lengths
        I, J = (np.maximum.reduceat(side, np.arange(0, pairs.size, LANES)) for side in lengths)
        factors = (_NO_FLOATS, _NO_COUNTS) if boost is None else (boost, offsets_of(lengths[0] * lengths[1]))
        return NumbaChunk(pairs, int(max(I.max(), J.max())), int((I * J).max()), int(np.dot(*lengths)), *factors)

    def _each(self, chunk: NumbaChunk, tasks: Sequence[Callable[[], Any]]) -> list[Any]:
        """Run the tasks on the threads, this one among them."""
        helpers = min(self.threads, len(tasks), 1 + chunk.cells // _THREADED_CELLS) - 1
        waiting = iter(tasks)

        def work() -> list[Any]:
            return [task() for task in waiting]

        others = [_pool(self.threads - 1, os.getpid()).submit(work) for _ in range(helpers)]
        return work() + [result for other in others for result in other.result()]

    def _run(
        self,
        kernel: Any,
        chunk: NumbaChunk,
        scorer: Scorer,
        *arguments: Any,
        own: np.ndarray | None = None,
        order_counts: Sequence[np.ndarray] = (),
    ) -> None:
        forward = view(chunk.pairs, scorer.forward)
        job = Job(
            views=(forward, view(chunk.pairs.swapped(), scorer.reverse) if scorer.reverse else forward),
            directions=2 if scorer.reverse else 1,
            shared=scorer.shared,
            passes=2 if scorer.agreement else 1,
            agreement=scorer.agreement or Agreement(0.0, 0.0),
            own=_NO_LINKS if own is None else own,
            boost=chunk.boost,
            first_cells=chunk.first_cells,
            cursor=np.zeros(1, np.int64),
        )

        def task() -> np.ndarray:
            local = np.zeros((2, max(map(len, order_counts), default=0), JUMP_BINS), np.int64)
            with _works(chunk) as works:
                kernel(job, works, local, *arguments)
            return local

        groups = -(-chunk.pairs.size // LANES)
        if chunk.group_cells > _USUAL_CELLS:
            groups = min(groups, max(_LARGE_CELLS_IN_ALL // chunk.group_cells, 1))
        for local in self._each(chunk, [task] * min(self.threads, groups, 1 + chunk.cells // _THREADED_CELLS)):
            for counts, more in zip(order_counts, local, strict=False):
                counts += more[: len(counts), : counts.shape[1]]

    def draw(
        self,
        chunk: NumbaChunk,
        scorer: Scorer,
        key: int,
        draws: int = 1,
        own: np.ndarray | None = None,
        jumps: tuple[np.ndarray, np.ndarray] | None = None,
        threshold: float | None = None,
        uniforms: np.ndarray | None = None,
    ) -> np.ndarray:
        links = np.empty((len(chunk.pairs.target.words), draws), np.int16)
        uniforms = _NO_FLOATS if uniforms is None else uniforms
        arguments = np.uint64(key), _or_negative(threshold), uniforms, links
        self._run(readout.draw, chunk, scorer, *arguments, own=own, order_counts=jumps or ())
        return links

    def best(self, chunk: NumbaChunk, direction: Direction) -> np.ndarray:
        links = np.empty((len(chunk.pairs.target.words), 1), np.int16)
        self._run(readout.best, chunk, Scorer(direction), links)
        return links

    def expect(self, chunk: NumbaChunk, direction: Direction, into: Direction) -> np.ndarray:
        likelihood = np.empty(chunk.pairs.size, np.float32)
        counts = [into.order.counts] if isinstance(into.order, Distortion) else []
        self._run(readout.expect, chunk, Scorer(direction), view(chunk.pairs, into), likelihood, order_counts=counts)
        return likelihood

    def likelihoods(self, chunk: NumbaChunk, scorer: Scorer) -> np.ndarray:
        out = np.empty((2, chunk.pairs.size), np.float32)
        self._run(readout.likelihoods, chunk, scorer._replace(agreement=None), out)
        return out

    def decode(self, chunk: NumbaChunk, scorer: Scorer, threshold: float | None) -> Decoded:
        I, J = chunk.pairs.source.lengths, chunk.pairs.target.lengths
        # Mean posteriors sum to at most (I + J) / 2, which bounds how many can pass.
        room = I + J if threshold is None else np.minimum(I * J, (I + J) / (2 * threshold + 1e-9) + 1).astype(np.int64)
        starts, found = offsets_of(room), np.zeros(len(room), np.int64)
        out = Decoded(starts, *(np.empty(starts[-1], kind) for kind in (np.int32, np.int32, np.float32, np.int32)))
        self._run(readout.decode, chunk, scorer, _or_negative(threshold), found, out)
        offsets = offsets_of(found)
        return Decoded(offsets, *(take_runs(column, starts[:-1], offsets) for column in out[1:]))

    def _count_level(
        self, chunk: NumbaChunk, direction: Direction, level: int, links: np.ndarray, weight: int, totals: np.ndarray
    ) -> None:
        table, first = direction.lexicon.pairs, 0
        assert isinstance(table, HashCounts)
        while True:
            seen = view(chunk.pairs, direction)
            first, added = updates.count_pairs(seen, level, links, weight, totals, first, table.room(level))
            table.used[level] += added
            if first == chunk.pairs.size:
                return
            table.rebuild(level, max(table.used[level] // 2, chunk.length * (links.shape[1] or chunk.length)))

    def count(self, chunk: NumbaChunk, scorer: Scorer, links: np.ndarray, sign: int) -> None:
        forward, reverse, weight = scorer.forward, scorer.reverse, sign * (UNIT // links.shape[1])
        tasks: list[Callable[[], None]] = []
        for level in range(len(forward.lexicon.totals)):
            totals = reverse.lexicon.totals[level] if reverse else _NO_COUNTS
            tasks.append(functools.partial(self._count_level, chunk, forward, level, links, weight, totals))
        unlinked, used = reverse.lexicon.unlinked if reverse else _NO_COUNTS, np.empty(chunk.length + 1, np.int64)
        tasks.append(functools.partial(updates.count_rest, view(chunk.pairs, forward), links, sign, unlinked, used))
        self._each(chunk, tasks)

    def count_cooccurrences(self, chunks: Sequence[NumbaChunk], lexicon: Lexicon) -> None:
        for chunk in chunks:
            self._count_level(chunk, Direction(lexicon, Uniform()), 0, _NO_LINKS, UNIT, _NO_COUNTS)
