"""The `Backend` interface in plain torch: a chunk is worked through in padded batches."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import pad

from galign.corpus.sentences import Pairs, offsets_of
from galign.kernels.interface import NULL, UNIT, Decoded, Direction, Distortion, Jumps, Lexicon, Scorer
from galign.kernels.torch import chain, independent, lexical, readout
from galign.kernels.torch.batches import Batch, Flat, TorchChunk, bucketed
from galign.kernels.torch.independent import Posteriors
from galign.kernels.torch.lexical import Emissions, cell_keys, table_of
from galign.kernels.torch.table import DENSE_CELLS, DenseCounts, SortedCounts, TensorCounts

Result = TypeVar("Result")


def _fixed(values: Tensor) -> Tensor:
    return (values * UNIT).round().long()


def _add_unlinked(lexicon: Lexicon, words: Tensor, amounts: Tensor) -> None:
    lexicon.unlinked.index_add_(0, lexicon.generated.classes[:, -1][words].flatten(), amounts.flatten())
    lexicon.unlinked[-1:] += amounts.sum()


class TorchBackend:
    name = "torch"

    def __init__(self, device: str) -> None:
        self.device, self.place = device, torch.device(device)
        self.batch_cells = 1 << 20

    def array(self, values: np.ndarray) -> Tensor:
        return torch.tensor(values, device=self.place)

    def host(self, values: Tensor) -> np.ndarray:
        return values.cpu().numpy()

    def floats(self, values: Tensor) -> Tensor:
        return values.float()

    def pair_counts(self, levels: int, given: int, generated: int) -> TensorCounts:
        kind = DenseCounts if levels * given * generated <= DENSE_CELLS else SortedCounts
        return kind(levels, given, generated, self.place)

    def prepare(self, pairs: Pairs) -> TorchChunk:
        rows, buckets = bucketed(pairs.source.lengths, pairs.target.lengths)
        source, target = (Flat(self.array(side.words), self.array(side.offsets)) for side in pairs)
        return TorchChunk(source, target, self.array(rows), buckets)

    def _batches(self, chunk: TorchChunk, work: Callable[[Batch], Result]) -> Iterator[Result]:
        for bucket in chunk.buckets:
            step = max(self.batch_cells // bucket.row_cells, 1)
            for start in range(bucket.start, bucket.stop, step):
                yield work(chunk.batch(bucket._replace(start=start, stop=min(start + step, bucket.stop))))

    def _weigh(
        self, emit: Emissions, direction: Direction, batch: Batch, own: Tensor | None, with_jumps: bool
    ) -> Posteriors:
        if isinstance(direction.order, Jumps):
            classes = chain.state_classes(direction, batch)
            return chain.chain_posteriors(emit, direction.order, classes, batch, with_jumps)
        prior = independent.position_prior(direction.order, batch, own)
        return independent.independent_posteriors(emit, *prior, batch.generated.real)

    def posteriors(
        self, batch: Batch, scorer: Scorer, own: Tensor | None = None, with_jumps: bool = False
    ) -> list[Posteriors]:
        """Each direction's posteriors: look counts up, weigh by position, normalise, agree."""
        views = [(scorer.forward, batch), *([(scorer.reverse, batch.swapped())] if scorer.reverse else [])]
        emits = lexical.emissions(scorer, batch, own)
        if scorer.agreement:
            floor, null = scorer.agreement
            first = [self._weigh(emit, *view, own, False).words for emit, view in zip(emits, views, strict=True)]
            emits = [
                Emissions(e.words * (p.mT + floor), e.null * null) for e, p in zip(emits, first[::-1], strict=True)
            ]
        return [self._weigh(emit, *view, own, with_jumps) for emit, view in zip(emits, views, strict=True)]

    def _choose(self, weights: Tensor, draws: int, generator: torch.Generator | None, given: Tensor | None) -> Tensor:
        if given is None and draws == 1:
            return torch.multinomial(weights.flatten(0, 1), 1, generator=generator).view(*weights.shape[:2], 1)
        if given is None:
            given = torch.rand(weights.shape[:2], dtype=torch.float32, device=self.place, generator=generator)
        return readout.spaced_choices(weights, given, draws)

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
        links, generator = self._no_links(chunk, draws), torch.Generator(self.place).manual_seed(key)
        own = None if own is None else pad(own[:, 0], (0, 1), value=NULL).long()
        uniforms = None if uniforms is None else pad(uniforms, (0, 1))

        def work(batch: Batch) -> list[tuple[Tensor, Tensor]]:
            tokens = batch.generated.tokens
            found = self.posteriors(batch, scorer, None if own is None else own[tokens], jumps is not None)
            weights = readout.link_weights(found, threshold)
            choices = self._choose(weights, draws, generator, None if uniforms is None else uniforms[tokens])
            links[tokens] = readout.as_links(choices, batch.given.length)
            return [
                (chain.state_classes(direction, seen).flatten(), _fixed(result.jumps).flatten(0, 1))
                for result, direction, seen in zip(found, scorer[:2], (batch, batch.swapped()), strict=False)
                if result.jumps is not None and direction
            ]

        for expected in self._batches(chunk, work):
            for table, (classes, amounts) in zip(jumps or (), expected, strict=False):
                table.index_add_(0, classes, amounts)
        return links[:-1]

    def best(self, chunk: TorchChunk, direction: Direction) -> Tensor:
        def work(batch: Batch) -> tuple[Tensor, Tensor]:
            return batch.generated.tokens, readout.best_links(*self.posteriors(batch, Scorer(direction))).short()

        links = self._no_links(chunk, 1)
        for tokens, chosen in self._batches(chunk, work):
            links[tokens] = chosen[:, :, None]
        return links[:-1]

    def count(self, chunk: TorchChunk, scorer: Scorer, links: Tensor, sign: int) -> None:
        (source, target), lexicon, links = chunk[:2], scorer.forward.lexicon, links.long()
        sentence, table = target.sentence_of_tokens(), table_of(lexicon)
        linked = source.offsets[sentence][:, None] + links.clamp(min=0)  # [tokens, draws], the source token
        amounts = (links != NULL) * (UNIT // links.shape[1])
        of_target = amounts.sum(1)
        of_source = amounts.new_zeros(len(source.words)).index_add_(0, linked.flatten(), amounts.flatten())

        e, f = lexicon.given.classes[source.words], lexicon.generated.classes[target.words]  # [tokens, levels]
        keys = table.key(torch.arange(table.levels, device=self.place), e[linked], f[:, None, :])
        (table.add if sign > 0 else table.add_known)(keys, (sign * amounts)[:, :, None].expand_as(keys))
        sides = [(lexicon, e, of_source, target, of_target)]
        if scorer.reverse:
            sides.append((scorer.reverse.lexicon, f, of_target, source, of_source))
        for counts, classes, of_given, generated, of_generated in sides:
            counts.totals.scatter_add_(1, classes.T.long(), (sign * of_given).expand(table.levels, -1))
            _add_unlinked(counts, generated.words, sign * (UNIT - of_generated).clamp(min=0))
        if isinstance(scorer.forward.order, Distortion):
            j = torch.arange(len(sentence), device=self.place) - target.offsets[sentence]
            I, J = source.offsets.diff()[sentence], target.offsets.diff()[sentence]
            bins = independent.distortion_bins(links, j[:, None], I[:, None], J[:, None]).flatten()
            scorer.forward.order.counts[0].index_add_(0, bins, torch.full_like(bins, sign * (UNIT // links.shape[1])))

    def count_cooccurrences(self, chunk: TorchChunk, lexicon: Lexicon) -> None:
        def work(batch: Batch) -> tuple[Tensor, Tensor]:
            real = batch.generated.real[:, :, None] & batch.given.real[:, None, :]
            return cell_keys(lexicon, batch, 0).flatten(), real.flatten() * UNIT

        keys, amounts = zip(*self._batches(chunk, work), strict=True)
        table_of(lexicon).add(torch.cat(keys), torch.cat(amounts))

    def expect(self, chunk: TorchChunk, direction: Direction, into: Direction) -> Tensor:
        lexicon, table = into.lexicon, table_of(into.lexicon)
        likelihood = torch.empty(len(chunk.rows), dtype=torch.float32, device=self.place)

        def work(batch: Batch) -> list[tuple[Tensor, Tensor, Tensor]]:
            [found] = self.posteriors(batch, Scorer(direction))
            likelihood[batch.rows] = found.likelihood
            amounts, null = _fixed(found.words), _fixed(found.null) * batch.generated.real
            unlinked = lexicon.generated.classes[:, 0][batch.generated.words]
            additions = [
                (table.values, table.slots(cell_keys(lexicon, batch, 0)), amounts),
                (lexicon.totals[0], lexicon.given.classes[:, 0][batch.given.words], amounts.sum(1)),
                (lexicon.unlinked, unlinked, null),
                (lexicon.unlinked, unlinked.new_full((1,), len(lexicon.unlinked) - 1), null.sum()),
            ]
            if isinstance(into.order, Distortion):
                bins = independent.cell_bins(batch)
                additions.append((into.order.counts[0], bins, torch.cat([amounts, null[:, :, None]], 2)))
            return [(counts, index.flatten(), more.flatten()) for counts, index, more in additions]

        for additions in self._batches(chunk, work):
            for counts, index, more in additions:
                counts.index_add_(0, index, more)
        return likelihood

    def decode(self, chunk: TorchChunk, scorer: Scorer, threshold: float | None) -> Decoded:
        def work(batch: Batch) -> list[Tensor]:
            found = self.posteriors(batch, scorer)
            mean = readout.mean_posteriors(*found).mT
            chosen = readout.best_cells(*found) if threshold is None else mean > threshold
            row, i, j = chosen.nonzero().unbind(1)
            best = chosen[row, i, j] if threshold is None else torch.zeros_like(row)
            return [batch.rows[row], i.int(), j.int(), mean[row, i, j].clamp(max=1), best.int()]

        rows, *columns = (torch.cat(column) for column in zip(*self._batches(chunk, work), strict=True))
        order = rows.argsort(stable=True)
        offsets = offsets_of(self.host(rows.bincount(minlength=len(chunk.rows))))
        return Decoded(offsets, *(self.host(column[order]) for column in columns))
