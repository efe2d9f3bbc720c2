"""A chunk's tokens on the device, and the padded batches that are cut from them."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from galign.kernels.interface import NULL

MAX_PADDING = 0.15
# Padding that is taken to cost less than launching another batch.
FREE_CELLS_ON_CPU, FREE_CELLS_ON_GPU = 1 << 13, 1 << 21


class Bucket(NamedTuple):
    """Sentences `rows[start:stop]` of a chunk, padded to I source and J target words."""

    start: int
    stop: int
    I: int
    J: int

    @property
    def row_cells(self) -> int:
        """One sentence's memory: its cells, and the moves of `Jumps` in both directions."""
        return self.I * self.J + (self.I**2 + self.J**2) // 4 + 4 * (self.I + self.J)


def bucketed(source: np.ndarray, target: np.ndarray, free_cells: int) -> tuple[np.ndarray, list[Bucket]]:
    """An order of the sentences with these lengths, and its buckets: halve the wider range until little is padding."""

    def split(rows: np.ndarray) -> Iterator[np.ndarray]:
        I, J = source[rows], target[rows]
        padded = len(rows) * int(I.max()) * int(J.max())
        if padded - np.dot(I, J) <= max(MAX_PADDING * padded, free_cells):
            yield rows
            return
        lengths = I if I.mean() / I.max() < J.mean() / J.max() else J
        short = lengths <= np.sqrt(lengths.mean() * lengths.max())
        yield from split(rows[short])
        yield from split(rows[~short])

    parts = list(split(np.arange(len(source))))
    stops = np.cumsum([len(rows) for rows in parts]).tolist()
    return np.concatenate(parts), [
        Bucket(stop - len(rows), stop, int(source[rows].max()), int(target[rows].max()))
        for rows, stop in zip(parts, stops, strict=True)
    ]


class Flat(NamedTuple):
    """One side of a chunk."""

    words: Tensor  # [tokens] int32
    offsets: Tensor  # [sentences + 1] int64

    def sentence_of_tokens(self) -> Tensor:
        return torch.repeat_interleave(self.offsets.diff(), output_size=len(self.words))


class Padded:
    """One side of a batch: the first `width` places of these sentences.

    Its tensors are made when they are asked for. Kernels read `flat` and `rows` instead, so a batch costs no launch.
    """

    def __init__(self, flat: Flat, rows: Tensor, width: int) -> None:
        self.flat, self.rows, self.width = flat, rows, width

    @cached_property
    def _start(self) -> Tensor:
        return self.flat.offsets[self.rows]

    @cached_property
    def length(self) -> Tensor:
        """[B]"""
        return (self.flat.offsets[1:][self.rows] - self._start).clamp(max=self.width)

    @cached_property
    def positions(self) -> Tensor:
        """[width]"""
        return torch.arange(self.width, device=self.rows.device)

    @cached_property
    def real(self) -> Tensor:
        """[B, width] bool"""
        return self.positions < self.length[:, None]

    @cached_property
    def tokens(self) -> Tensor:
        """[B, width], the place in the chunk; padding points one past its last token."""
        return torch.where(self.real, self._start[:, None] + self.positions, len(self.flat.words))

    @cached_property
    def words(self) -> Tensor:
        """[B, width]; padding is word 0."""
        return self.of_tokens(self.flat.words, 0).long()

    def of_tokens(self, values: Tensor, padding: int) -> Tensor:
        """[B, width], from a value for each token of the chunk."""
        return torch.where(self.real, values[self.tokens.clamp(max=len(values) - 1)], padding)


class Batch(NamedTuple):
    rows: Tensor  # [B], the sentences' places in the chunk
    lengths: np.ndarray  # [2, B] on the host: source, then target
    given: Padded
    generated: Padded
    # Only the forward direction's batch has these:
    boost: Tensor | None = None  # [B, J, I]
    own: Tensor | None = None  # [the chunk's target tokens] int16, the links to leave out of the counts

    @property
    def shape(self) -> tuple[int, int, int]:
        """B, J, I"""
        return len(self.rows), self.generated.width, self.given.width

    @property
    def cells(self) -> int:
        """Without padding."""
        return int(np.dot(*self.lengths))

    def own_links(self) -> Tensor | None:
        """[B, J], NULL at padding."""
        return None if self.own is None else self.generated.of_tokens(self.own, NULL).long()

    def swapped(self) -> "Batch":
        return Batch(self.rows, self.lengths, self.generated, self.given)

    def cut(self, J: int) -> "Batch":
        """As if each generated sentence ended after J words."""
        return self._replace(generated=Padded(self.generated.flat, self.rows, J), boost=None)


class TorchChunk(NamedTuple):
    source: Flat
    target: Flat
    rows: Tensor
    lengths: np.ndarray  # [2, sentences] on the host, in the order of `rows`
    buckets: list[Bucket]
    boost: Tensor | None

    def moved(self, move: Callable[[Tensor], Tensor]) -> "TorchChunk":
        source, target = (Flat(move(side.words), move(side.offsets)) for side in (self.source, self.target))
        boost = None if self.boost is None else move(self.boost)
        return self._replace(source=source, target=target, rows=move(self.rows), boost=boost)

    def batch(self, bucket: Bucket) -> Batch:
        rows, lengths = self.rows[bucket.start : bucket.stop], self.lengths[:, bucket.start : bucket.stop]
        e, f = Padded(self.source, rows, bucket.I), Padded(self.target, rows, bucket.J)
        if self.boost is None:
            return Batch(rows, lengths, e, f)
        sizes = self.source.offsets.diff() * self.target.offsets.diff()
        firsts = (sizes.cumsum(0) - sizes)[rows][:, None, None]
        cells = firsts + f.positions[:, None] * e.length[:, None, None] + e.positions
        return Batch(rows, lengths, e, f, self.boost[cells.clamp(max=len(self.boost) - 1)])
