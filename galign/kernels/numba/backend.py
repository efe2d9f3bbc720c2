"""The `Backend` interface over the Numba kernels: buffers, threads and growing tables."""

import threading
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from galign.corpus.sentences import Pairs, offsets_of, take_runs
from galign.kernels.interface import (
    JUMP_BINS,
    NULL,
    UNIT,
    Agreement,
    Decoded,
    Diagonal,
    Direction,
    Distortion,
    Jumps,
    Lexicon,
    Peaks,
    Scorer,
    Uniform,
)
from galign.kernels.numba import expect, listed, readout, updates
from galign.kernels.numba.groups import Part, buffers, grouped, new_buffers
from galign.kernels.numba.layout import View, view
from galign.kernels.numba.listed import ListedCounts
from galign.kernels.numba.posteriors import KernelInputs, read_groups
from galign.kernels.numba.table import HashCounts
from galign.pins import pin
from galign.runtime.crew import ALONE, crew_of
from galign.runtime.threads import together

# A thread's least share of cells to weigh, or of links to count. Less is done sooner than the thread wakes.
_THREADED_CELLS, _THREADED_LINKS = 2000, 500
_COMMON_PAIRS = 1 << 18
_NO_LINKS, _NO_FLOATS, _NO_COUNTS = np.zeros((0, 0), np.int16), np.zeros(0, np.float32), np.zeros(0, np.int64)
_NO_TOTALS, _NO_GROUPS = np.zeros((0, 0), np.int64), np.zeros((0, 5), np.int64)


class NumbaChunk(NamedTuple):
    pairs: Pairs
    parts: list[Part]
    cells: int
    padded_cells: int
    boost: np.ndarray
    first_cells: np.ndarray


def _view(chunk: NumbaChunk, direction: Direction, swapped: bool = False) -> View:
    pairs, table = chunk.pairs.swapped() if swapped else chunk.pairs, direction.lexicon.pairs
    if isinstance(table, HashCounts):
        return view(pairs, direction, table)
    assert isinstance(table, ListedCounts)
    seen = view(pairs, direction, table.index)._replace(listed=table.counts)
    if swapped or id(chunk) not in table.chunks:
        return seen
    return seen._replace(places=table.chunks[id(chunk)][1], remembered=True)


def _inputs(chunk: NumbaChunk, scorer: Scorer, own: np.ndarray | None = None) -> KernelInputs:
    forward = _view(chunk, scorer.forward)
    return KernelInputs(
        views=(forward, _view(chunk, scorer.reverse, swapped=True) if scorer.reverse else forward),
        directions=2 if scorer.reverse else 1,
        shared=scorer.shared,
        passes=2 if scorer.agreement else 1,
        expects_jumps=True,
        agreement=scorer.agreement or Agreement(0.0, 0.0),
        joins=scorer.joins,
        own=_NO_LINKS if own is None else own,
        boost=chunk.boost,
        first_cells=chunk.first_cells,
        groups=_NO_GROUPS,
        cursor=_NO_COUNTS,
    )


def _reader(read_out: Any, out: tuple) -> Callable[..., None]:
    return partial(read_groups, read_out, pin(out))


def _or_negative(threshold: float | None) -> float:
    return -1.0 if threshold is None else float(threshold)


def _add_order_counts(counts: Sequence[np.ndarray], local: np.ndarray) -> None:
    for table, more in zip(counts, local, strict=False):
        table += more[: len(table), : table.shape[1]]


class NumbaBackend:
    name, device, suspect = "numba", "cpu", False

    def __init__(self, threads: int) -> None:
        self.threads = threads

    def summary(self) -> str:
        return "numba back end"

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
        return HashCounts(levels, self.threads)

    def prepare(self, pairs: Pairs, boost: np.ndarray | None = None) -> NumbaChunk:
        lengths = pairs.source.lengths, pairs.target.lengths
        parts, padded = grouped(*lengths)
        factors = (_NO_FLOATS, _NO_COUNTS) if boost is None else (boost, offsets_of(lengths[0] * lengths[1]))
        return NumbaChunk(pairs, parts, int(np.dot(*lengths)), padded, *factors)

    def _members(self, chunk: NumbaChunk) -> int:
        """The threads that can weigh the chunk's cells."""
        return min(self.threads, sum(len(part.groups) for part in chunk.parts), 1 + chunk.cells // _THREADED_CELLS)

    def _run(
        self, work: Callable[..., None], chunk: NumbaChunk, inputs: KernelInputs, counts: Sequence[np.ndarray] = ()
    ) -> None:
        """Call `work(inputs, works, jumps)` on each thread. `counts` receive each direction's counts of word order."""
        parts = [
            (part, cursor := np.zeros(1, np.int64), pin(inputs._replace(groups=part.groups, cursor=cursor)))
            for part in chunk.parts
        ]
        shape = 2, max(map(len, counts), default=0), JUMP_BINS

        def task() -> np.ndarray:
            local = np.zeros(shape, np.int64)
            for part, cursor, own in parts:
                if cursor[0] < len(part.groups):
                    with buffers(part) as works:
                        work(own, works, local)
            return local

        for local in together(task, self.threads, self._members(chunk)):
            _add_order_counts(counts, local)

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
        links = np.full((len(chunk.pairs.target.words), draws * scorer.joins.partners), NULL, np.int16)
        uniforms = _NO_FLOATS if uniforms is None else uniforms
        work = _reader(readout.draw, readout.Draws(np.uint64(key), _or_negative(threshold), uniforms, links))
        inputs, crew, (part, *others) = _inputs(chunk, scorer, own), crew_of(self.threads), chunk.parts
        if part.usual and not others:  # the crew's buffers are of the usual size
            with crew.led(self._members(chunk)) as state:
                if state is not None:
                    local = np.zeros((len(state), 2, len(jumps[0]) if jumps else 0, JUMP_BINS), np.int64)
                    inputs = inputs._replace(groups=part.groups, cursor=np.zeros(1, np.int64))
                    work(pin(inputs), crew.buffers(new_buffers), local[0], state)
                    _add_order_counts(jumps or (), local.sum(0))
                    return links
        self._run(work, chunk, inputs, jumps or ())
        return links

    def best(self, chunk: NumbaChunk, direction: Direction) -> np.ndarray:
        links = np.empty((len(chunk.pairs.target.words), 1), np.int16)
        self._run(_reader(readout.best, (links,)), chunk, _inputs(chunk, Scorer(direction)))
        return links

    def expect(self, chunk: NumbaChunk, direction: Direction, into: Direction, hard: bool = False) -> np.ndarray:
        likelihood, shared, lock = np.empty(chunk.pairs.size, np.float32), _view(chunk, into), threading.Lock()
        sums = shared.totals, shared.unlinked, shared.listed[:_COMMON_PAIRS]

        def work(*arguments: Any) -> None:
            totals, unlinked, common = own = [np.zeros(counts.size + 1, np.int64) for counts in sums]
            private = shared._replace(totals=totals[None, :-1], unlinked=unlinked[:-1])
            _reader(expect.expect, expect.Expected(private, common, bool(hard), likelihood))(*arguments)
            with lock:  # only rarer pairs are being added to meanwhile
                for counts, more in zip(sums, own, strict=True):
                    counts += more[:-1]

        counts = [into.order.counts] if isinstance(into.order, Diagonal | Distortion | Jumps) else []
        self._run(work, chunk, _inputs(chunk, Scorer(direction))._replace(expects_jumps=not hard), counts)
        return likelihood

    def likelihoods(self, chunk: NumbaChunk, scorer: Scorer) -> np.ndarray:
        out = np.empty((1 + bool(scorer.reverse), chunk.pairs.size), np.float32)
        self._run(_reader(readout.likelihoods, (out,)), chunk, _inputs(chunk, Scorer(*scorer[:2])))
        return out

    def decode(self, chunk: NumbaChunk, scorer: Scorer, threshold: float | None) -> Decoded:
        I, J = chunk.pairs.source.lengths, chunk.pairs.target.lengths
        mass = scorer.joins.growth * (I + J) / 2  # of the mean posteriors at most, which bounds how many can pass
        room = I + J if threshold is None else np.minimum(I * J, mass / (threshold + 1e-9) + 1).astype(np.int64)
        starts, found = offsets_of(room), np.zeros(len(room), np.int64)
        out = Decoded(starts, *(np.empty(starts[-1], kind) for kind in (np.int32, np.int32, np.float32, np.int32)))
        self._run(
            _reader(readout.decode, readout.Found(_or_negative(threshold), found, out)), chunk, _inputs(chunk, scorer)
        )
        offsets = offsets_of(found)
        return Decoded(offsets, *(take_runs(column, starts[:-1], offsets) for column in out[1:]))

    def peaks(self, chunk: NumbaChunk, scorer: Scorer) -> tuple[Peaks, Peaks]:
        dtypes = np.int32, np.float32, np.float32
        source, target = (Peaks(*(np.empty(len(side.words), dtype) for dtype in dtypes)) for side in chunk.pairs)
        self._run(_reader(readout.peaks, (source, target)), chunk, _inputs(chunk, scorer))
        return source, target

    def count(
        self, chunk: NumbaChunk, scorer: Scorer, links: np.ndarray, sign: int, unchanged: np.ndarray = _NO_LINKS
    ) -> None:
        table, reverse = scorer.forward.lexicon.pairs, scorer.reverse and scorer.reverse.lexicon
        assert isinstance(table, HashCounts)
        draws, pairs = links.shape[1] // scorer.joins.partners, np.count_nonzero(links != NULL)
        if draws > 1:
            pairs = min(pairs, len(links) + np.count_nonzero(links[:, 1:] != links[:, :-1]))
        for level in range(len(table.tables)):
            table.reserve(level, int(pairs))
        totals, unlinked = (reverse.totals, reverse.unlinked) if reverse else (_NO_TOTALS, _NO_COUNTS)
        cursor, added = np.zeros(1, np.int64), np.zeros(len(table.tables), np.int64)
        seen = _view(chunk, scorer.forward)
        update = pin(updates.Update(seen, totals, unlinked, links, draws, sign, unchanged, cursor, added))
        crew, members = crew_of(self.threads), 1 + min(int(pairs) // _THREADED_LINKS, chunk.pairs.size // updates.RUN)
        with crew.led(min(members, self.threads)) as state:
            if state is None:
                updates.count(update, pin(updates.new_scratch()), ALONE)
            else:
                updates.count(update, crew.buffers(updates.new_scratch), state)
        table.used[:] = np.add(table.used, added).tolist()

    def recount(self, chunk: NumbaChunk, direction: Direction, old: np.ndarray, new: np.ndarray) -> None:
        self.count(chunk, Scorer(direction), old, -1, unchanged=new)
        self.count(chunk, Scorer(direction), new, 1, unchanged=old)

    def _places(self, chunk: NumbaChunk, lexicon: Lexicon, index: HashCounts) -> np.ndarray:
        """All threads look the chunk's pairs up, and then one adds the new ones."""
        places = np.empty(chunk.padded_cells, np.int32)

        def inputs() -> KernelInputs:
            plain = _inputs(chunk, Scorer(Direction(lexicon._replace(pairs=index), Uniform())))
            seen = plain.views[0]._replace(places=places)
            return plain._replace(views=(seen, seen))

        self._run(listed.find_places, chunk, inputs())
        for part in chunk.parts:
            cursor, groups = np.zeros(1, np.int64), part.groups[::-1].copy()  # short pairs have the frequent words
            with buffers(part) as works:
                while True:
                    step = pin(inputs()._replace(groups=groups, cursor=cursor))
                    index.used[0] = listed.give_places(step, works, index.used[0] + 1, index.room(0)) - 1
                    if cursor[0] >= len(groups):
                        break
                    index.rebuild(0, max(index.used[0] + 1, part.cells * part.width))
        return places

    def cooccurrences(self, chunks: Sequence[NumbaChunk], lexicon: Lexicon, counted: bool) -> ListedCounts:
        given, generated, start = lexicon.pairs.items()
        table, cells = ListedCounts(HashCounts(1, self.threads), np.append(0, start), {}), 0
        table.index.insert(0, given, generated, np.arange(1, len(start) + 1))
        for chunk in chunks:
            places = self._places(chunk, lexicon, table.index)
            if (cells := cells + places.size) <= listed.REMEMBERED_CELLS:
                table.chunks[id(chunk)] = chunk, places
            if counted:
                table.counts = np.pad(table.counts, (0, table.index.used[0] + 1 - len(table.counts)))
                np.add.at(table.counts, places.ravel(), UNIT)
                table.counts[0] = 0
        table.counts = np.pad(table.counts, (0, table.index.used[0] + 1 - len(table.counts)))
        return table
