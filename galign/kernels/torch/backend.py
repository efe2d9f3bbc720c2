"""The `Backend` interface in plain torch: a chunk is worked through in padded batches."""

import contextlib
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from galign.corpus.sentences import Pairs
from galign.kernels.interface import (
    JUMP_BINS,
    UNIT,
    Absolute,
    Decoded,
    Diagonal,
    Direction,
    Distortion,
    Jumps,
    Lexicon,
    Peaks,
    Scorer,
)
from galign.kernels.torch import decoding, forward_backward, independent, joins, lexical, readout, updates
from galign.kernels.torch.batches import FREE_CELLS_ON_CPU, FREE_CELLS_ON_GPU, Batch, Flat, TorchChunk, bucketed
from galign.kernels.torch.independent import Posteriors
from galign.kernels.torch.lexical import Emissions, Evidence, cell_keys, table_of, with_evidence
from galign.kernels.torch.memory import Memory
from galign.kernels.torch.table import DENSE_CELLS, DenseCounts, SortedCounts, TensorCounts, fixed
from galign.kernels.torch.transfer import Download, upload
from galign.kernels.torch.updates import Linked, Tallies

Result = TypeVar("Result")

# Held while a block's work is queued. There is one for all back ends, because the TF32 switch is the process's.
_LAUNCHING = threading.Lock()


@contextlib.contextmanager
def _full_precision(place: torch.device) -> Iterator[None]:
    """The caller may be a training loop that has switched on autocast or TF32."""
    matmul = torch.backends.cuda.matmul
    lowered = place.type == "cuda" and matmul.fp32_precision == "tf32"
    with torch.autocast("cuda" if place.type == "cuda" else "cpu", enabled=False):
        if lowered:
            matmul.fp32_precision = "ieee"
        try:
            yield
        finally:
            if lowered:
                matmul.fp32_precision = "tf32"


class TorchBackend:
    """Many threads may call `array`, `prepare`, `decode`, `peaks` and `likelihoods` at once, but only one may train."""

    name, suspect, threads = "torch", False, 1

    def __init__(self, device: str) -> None:
        self.device, self.place = device, torch.device(device)
        self.memory, self.dense_cells = Memory(self.place), DENSE_CELLS

    def summary(self) -> str:
        """What has done the work so far."""
        return "torch back end"

    def array(self, values: np.ndarray | Tensor) -> Tensor:
        if isinstance(values, np.ndarray):
            return upload(values, self.place)
        return values.to(self.place, non_blocking=True)

    def keep(self, values: Tensor) -> Tensor:
        return self.memory.parked(values) if self.memory.full() else values

    def zeros(self, *shape: int) -> Tensor:
        return torch.zeros(shape, dtype=torch.int64, device=self.place)

    def host(self, values: Tensor) -> np.ndarray:
        return self.array(values).cpu().numpy()

    def floats(self, values: Tensor) -> Tensor:
        return values.float()

    def _range(self, stop: int) -> Tensor:
        return torch.arange(stop, device=self.place)

    def pair_counts(self, levels: int, given: int, generated: int) -> TensorCounts:
        table = DenseCounts if levels * given * generated <= self.dense_cells else SortedCounts
        return table(levels, given, generated, self.place)

    def prepare(self, pairs: Pairs, boost: np.ndarray | None = None) -> TorchChunk:
        lengths = np.stack([side.lengths for side in pairs])
        rows, buckets = bucketed(
            lengths[0], lengths[1], FREE_CELLS_ON_CPU if self.place.type == "cpu" else FREE_CELLS_ON_GPU
        )
        source, target = (Flat(self.array(side.words), self.array(side.offsets)) for side in pairs)
        factors = None if boost is None else self.array(boost)
        return TorchChunk(source, target, self.array(rows), lengths[:, rows], buckets, factors).moved(self.keep)

    def _batches(self, chunk: TorchChunk, work: Callable[[Batch], Result]) -> Iterator[Result]:
        """`work` is repeated on a smaller batch if memory runs out, so only its last step may change counts."""
        for bucket in chunk.buckets:
            start = bucket.start
            while start < bucket.stop:
                size = min(max(self.memory.batch_cells // bucket.row_cells, 1), bucket.stop - start)
                try:
                    with _full_precision(self.place):
                        result = work(chunk.batch(bucket._replace(start=start, stop=start + size)))
                except torch.OutOfMemoryError:
                    if size == 1:
                        raise
                else:
                    start += size
                    yield result
                    continue
                self.memory.shrink(size * bucket.row_cells)  # outside `except`, whose traceback holds the tensors

    def _emissions(self, scorer: Scorer, batch: Batch) -> list[Emissions]:
        return lexical.emissions(scorer, batch)

    def _weigh(
        self, emit: Emissions, evidence: Evidence | None, direction: Direction, batch: Batch, with_jumps: bool
    ) -> Posteriors:
        emit = with_evidence(emit, evidence)
        if isinstance(direction.order, Jumps):
            classes = forward_backward.state_classes(direction, batch)
            return forward_backward.jump_posteriors(emit, direction.order, classes, batch, with_jumps)
        prior = independent.position_prior(direction, batch)
        return independent.independent_posteriors(emit, *prior, batch.generated.real)

    def _joined(self, found: list[Posteriors], rate: float, final: bool) -> list[Posteriors]:
        if not rate:
            return found
        cells = self._join(found[0].words, found[1].words, rate, final)
        return [direction._replace(words=words) for direction, words in zip(found, cells, strict=True)]

    def _join(self, forward: Tensor, reverse: Tensor, rate: float, final: bool) -> tuple[Tensor, Tensor]:
        return joins.joined(forward, reverse, rate, final)

    def posteriors(self, batch: Batch, scorer: Scorer, with_jumps: bool = False) -> list[Posteriors]:
        """Each direction's posteriors: look counts up, weigh by position, normalise, agree, join."""
        views = [(scorer.forward, batch), *([(scorer.reverse, batch.swapped())] if scorer.reverse else [])]
        emits = self._emissions(scorer, batch)
        if batch.boost is not None:
            boosts = batch.boost, batch.boost.mT
            emits = [emit._replace(words=emit.words * boost) for emit, boost in zip(emits, boosts, strict=False)]
        evidence: list[Evidence | None] = [None] * len(views)
        if scorer.agreement:
            first = [self._weigh(emit, None, *view, False) for emit, view in zip(emits, views, strict=True)]
            first = self._joined(first, scorer.joins.rate, final=False)
            evidence = [Evidence(other.words, scorer.agreement) for other in first[::-1]]
        last = [self._weigh(e, other, *view, with_jumps) for e, other, view in zip(emits, evidence, views, strict=True)]
        return self._joined(last, scorer.joins.rate, final=True)

    def _best_path(self, batch: Batch, direction: Direction, order: Jumps) -> Tensor:
        [emit] = self._emissions(Scorer(direction), batch)
        return forward_backward.best_path(emit, order, forward_backward.state_classes(direction, batch), batch)

    def _best(self, batch: Batch, direction: Direction, found: Posteriors) -> Tensor:
        if isinstance(direction.order, Jumps) and direction.order.viterbi:
            return self._best_path(batch, direction, direction.order)
        return readout.best_links(found)

    def _uniforms(self, tokens: int, draws: int, generator: torch.Generator | None) -> Tensor | None:
        """None leaves single draws to `torch.multinomial`."""
        return None if draws == 1 else torch.rand(tokens, dtype=torch.float32, device=self.place, generator=generator)

    def _choose(
        self, links: Tensor, found: list[Posteriors], batch: Batch, uniforms: Tensor, rule: readout.Rule
    ) -> None:
        """Fill the batch's rows of the chunk's `links`."""
        tokens = batch.generated.tokens
        choices = readout.spaced_choices(readout.link_weights(found, rule), uniforms[tokens], links.shape[1])
        links[tokens] = readout.as_links(choices, batch.given.length)

    def _no_links(self, chunk: TorchChunk, draws: int) -> Tensor:
        """With one more row, for padding to write to."""
        return torch.empty(len(chunk.target.words) + 1, draws, dtype=torch.int16, device=self.place)

    def draw(
        self,
        chunk: TorchChunk,
        scorer: Scorer,
        key: int,
        draws: int = 1,
        own: Tensor | None = None,
        jumps: tuple[Tensor, Tensor] | None = None,
        threshold: float | None = None,
        uniforms: Tensor | None = None,
    ) -> Tensor:
        chunk = chunk.moved(self.array)
        rule = readout.Rule(threshold, scorer.joins.partners)
        links = self._no_links(chunk, draws * rule.partners)
        generator = None if self.place.type == "meta" else torch.Generator(self.place).manual_seed(key)
        own = None if own is None else self.array(own)[:, 0]
        uniforms = self._uniforms(len(links), links.shape[1], generator) if uniforms is None else pad(uniforms, (0, 1))

        def work(batch: Batch) -> list[Tensor]:
            found = self.posteriors(batch._replace(own=own), scorer, jumps is not None)
            if uniforms is None:
                tokens, weights = batch.generated.tokens, readout.link_weights(found, rule)
                choices = torch.multinomial(weights.flatten(0, 1), 1, generator=generator)
                links[tokens] = readout.as_links(choices.view(*tokens.shape, 1), batch.given.length)
            else:
                self._choose(links, found, batch, uniforms, rule)
            return [direction.jumps for direction in found if direction.jumps is not None]

        for expected in self._batches(chunk, work):
            for table, amounts in zip(jumps or (), expected, strict=False):
                table.add_(amounts)
        return self.keep(links[:-1])

    def best(self, chunk: TorchChunk, direction: Direction) -> Tensor:
        def work(batch: Batch) -> tuple[Tensor, Tensor]:
            return batch.generated.tokens, self._best(
                batch, direction, *self.posteriors(batch, Scorer(direction))
            ).short()

        chunk = chunk.moved(self.array)
        links = self._no_links(chunk, 1)
        for tokens, chosen in self._batches(chunk, work):
            links[tokens] = chosen[:, :, None]
        return self.keep(links[:-1])

    def _tally_links(self, chunk: TorchChunk, lexicon: Lexicon, links: Tensor, weight: int, sign: int) -> Tallies:
        return updates.tally_links(chunk, lexicon, links, weight, sign)

    def _count_words(self, lexicon: Lexicon, given: Linked, generated: Linked, sign: int) -> None:
        updates.count_words(lexicon, given, generated, sign)

    def count(self, chunk: TorchChunk, scorer: Scorer, links: Tensor, sign: int) -> None:
        chunk, lexicon, links = chunk.moved(self.array), scorer.forward.lexicon, self.array(links)
        source, target, table = chunk.source, chunk.target, table_of(lexicon)
        weight = UNIT // (links.shape[1] // scorer.joins.partners)
        tallies = self._tally_links(chunk, lexicon, links, weight, sign)
        (table.add if sign > 0 else table.add_known)(tallies.keys, tallies.amounts)
        e, f = Linked(source.words, tallies.source), Linked(target.words, tallies.target)
        self._count_words(lexicon, e, f, sign)
        if scorer.reverse:
            self._count_words(scorer.reverse.lexicon, f, e, sign)
        if isinstance(scorer.forward.order, Distortion | Absolute):
            sentence, links = target.sentence_of_tokens(), links.long()
            j = self._range(len(sentence)) - target.offsets[sentence]
            I, J = source.offsets.diff()[sentence], target.offsets.diff()[sentence]
            bins, at = independent.position_counts(scorer.forward.order, links, j[:, None], I[:, None], J[:, None])
            bins.index_add_(0, at.flatten(), torch.full_like(at.flatten(), sign * weight))

    def recount(self, chunk: TorchChunk, direction: Direction, old: Tensor, new: Tensor) -> None:
        self.count(chunk, Scorer(direction), old, -1)
        self.count(chunk, Scorer(direction), new, 1)

    def cooccurrences(self, chunks: Sequence[TorchChunk], lexicon: Lexicon, counted: bool) -> TensorCounts:
        def work(batch: Batch) -> tuple[Tensor, Tensor]:
            real = batch.generated.real[:, :, None] & batch.given.real[:, None, :]
            return cell_keys(lexicon, batch, 0).flatten(), real.flatten() * UNIT

        table, waiting, cells = table_of(lexicon), [], 0
        for chunk in chunks:
            for batch in self._batches(chunk.moved(self.array), work):
                waiting.append(batch)
                cells += len(batch[0])
                if cells > max(self.memory.batch_cells, len(table.values)):  # adding sorts the whole table
                    table.add(*map(torch.cat, zip(*waiting, strict=True)))
                    waiting, cells = [], 0
        if waiting:
            table.add(*map(torch.cat, zip(*waiting, strict=True)))
        if isinstance(table, SortedCounts):  # EM copies this table at every sweep, so it should have no spare places
            table.merge(table.keys[:0], table.values[:0])
        return table

    def expect(self, chunk: TorchChunk, direction: Direction, into: Direction, hard: bool = False) -> Tensor:
        chunk, lexicon = chunk.moved(self.array), into.lexicon
        likelihood = torch.empty(len(chunk.rows), dtype=torch.float32, device=self.place)

        def work(batch: Batch) -> list[tuple[Tensor, Tensor, Tensor]]:
            [found] = self.posteriors(batch, Scorer(direction), with_jumps=isinstance(into.order, Jumps) and not hard)
            if hard:
                found = readout.hardened(found, links := self._best(batch, direction, found))
            likelihood[batch.rows] = found.likelihood
            amounts, null = fixed(found.words), fixed(found.null) * batch.generated.real
            unlinked = lexicon.generated.classes[:, 0][batch.generated.words]
            additions = [
                (lexicon.totals[0], lexicon.given.classes[:, 0][batch.given.words], amounts.sum(1)),
                (lexicon.unlinked, unlinked, null),
                (lexicon.unlinked, unlinked.new_full((1,), len(lexicon.unlinked) - 1), null.sum()),
            ]
            if isinstance(order := into.order, Distortion | Absolute):
                places = independent.position_counts(order, *independent.cell_links(batch))
                additions.append((*places, torch.cat([amounts, null[:, :, None]], 2)))
            elif isinstance(order, Jumps) and hard:
                additions.append((order.counts[0], *forward_backward.path_jumps(links, batch.given.length)))
            elif isinstance(order, Jumps) and found.jumps is not None:
                additions.append((order.counts[0], self._range(JUMP_BINS), found.jumps.sum(0)))
            elif isinstance(order, Diagonal) and isinstance(direction.order, Diagonal):
                more = independent.tension_counts(direction.order, batch, found.words)
                additions.append((order.counts[0], self._range(2), more))
            additions = [(counts, index.flatten(), more.flatten()) for counts, index, more in additions]
            table_of(lexicon).add_known(cell_keys(lexicon, batch, 0), amounts)
            return additions

        for additions in self._batches(chunk, work):
            for counts, index, more in additions:
                counts.index_add_(0, index, more)
        return likelihood

    def _fetch(
        self, chunk: TorchChunk, work: Callable[[Batch], Result], join: Callable[[list[Result]], Tensor]
    ) -> np.ndarray:
        """Queue a block's work and the copy of its results, then wait for them while other threads queue theirs."""
        with _LAUNCHING:
            download = Download(join(list(self._batches(chunk.moved(self.array), work))))
        return download.wait()

    def likelihoods(self, chunk: TorchChunk, scorer: Scorer) -> np.ndarray:
        def work(batch: Batch) -> Tensor:
            found = self.posteriors(batch, Scorer(*scorer[:2]))
            return torch.stack([direction.likelihood for direction in found])

        def in_order(batches: list[Tensor]) -> Tensor:
            values = torch.cat(batches, 1)
            return torch.empty_like(values).index_copy_(1, self.array(chunk.rows), values)

        return self._fetch(chunk, work, in_order).copy()

    def decode(self, chunk: TorchChunk, scorer: Scorer, threshold: float | None) -> Decoded:
        def work(batch: Batch) -> Tensor:
            found = self.posteriors(batch, scorer)
            mean = readout.mean_posteriors(*found).mT
            if threshold is None and scorer.reverse:
                reverse = self._best(batch.swapped(), scorer.reverse, found[1])
                chosen = readout.best_cells(self._best(batch, scorer.forward, found[0]), reverse)
            else:
                chosen = mean > (threshold or 0)
            return decoding.chosen_cells(batch, chosen, mean, threshold and threshold / scorer.joins.growth)

        sentences = chunk.lengths.shape[1]
        return decoding.unpacked(self._fetch(chunk, work, lambda cells: decoding.packed(cells, sentences)), sentences)

    def peaks(self, chunk: TorchChunk, scorer: Scorer) -> tuple[Peaks, Peaks]:
        tokens = chunk.lengths.sum(1).tolist()

        def work(batch: Batch) -> tuple[Tensor, Tensor]:
            return decoding.batch_peaks(batch, readout.mean_posteriors(*self.posteriors(batch, scorer)))

        return decoding.unpacked_peaks(self._fetch(chunk, work, lambda all: decoding.packed_peaks(all, tokens)), tokens)
