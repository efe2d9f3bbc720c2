"""A chunk's tokens on the device, and the padded batches that are cut from them."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

MAX_PADDING = 0.15
_FREE_CELLS = 8192  # padding that costs less than launching another batch


class Bucket(NamedTuple):
    """Sentences `rows[start:stop]` of a chunk, padded to I source and J target words."""

    start: int
    stop: int
    I: int
    J: int

    @property
    def row_cells(self) -> int:
        """One sentence's share of memory: its cells, and a chain's moves in both directions."""
        return self.I * self.J + (self.I**2 + self.J**2) // 4 + 4 * (self.I + self.J)


def bucketed(source: np.ndarray, target: np.ndarray) -> tuple[np.ndarray, list[Bucket]]:
    """An order of the sentences with these lengths, and its buckets: halve the wider range until little is padding."""

    def split(rows: np.ndarray) -> Iterator[np.ndarray]:
        I, J = source[rows], target[rows]
        padded = len(rows) * int(I.max()) * int(J.max())
        if padded - np.dot(I, J) <= max(MAX_PADDING * padded, _FREE_CELLS):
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


class Padded(NamedTuple):
    """One side of a batch."""

    words: Tensor  # [B, N]; padding repeats a word
    real: Tensor  # [B, N] bool
    length: Tensor  # [B]
    tokens: Tensor  # [B, N], the place in the chunk; padding points one past its last token


class Flat(NamedTuple):
    """One side of a chunk."""

    words: Tensor  # [tokens] int32
    offsets: Tensor  # [sentences + 1] int64

    def padded(self, rows: Tensor, width: int) -> Padded:
        start, stop = self.offsets[rows], self.offsets[rows + 1]
        tokens = start[:, None] + torch.arange(width, device=rows.device)
        real = tokens < stop[:, None]
        words = self.words[torch.where(real, tokens, 0)].long()
        return Padded(words, real, stop - start, torch.where(real, tokens, len(self.words)))

    def sentence_of_tokens(self) -> Tensor:
        return torch.repeat_interleave(self.offsets.diff(), output_size=len(self.words))


class Batch(NamedTuple):
    rows: Tensor  # [B], the sentences' places in the chunk
    given: Padded
    generated: Padded
    boost: Tensor | None  # [B, J, I], held by the forward direction's batch only

    def swapped(self) -> "Batch":
        return Batch(self.rows, self.generated, self.given, None)


class TorchChunk(NamedTuple):
    source: Flat
    target: Flat
    rows: Tensor
    buckets: list[Bucket]
    boost: Tensor | None

    def moved(self, move: Callable[[Tensor], Tensor]) -> "TorchChunk":
        source, target = (Flat(move(side.words), move(side.offsets)) for side in (self.source, self.target))
        return TorchChunk(
            source, target, move(self.rows), self.buckets, None if self.boost is None else move(self.boost)
        )

    def batch(self, bucket: Bucket) -> Batch:
        rows = self.rows[bucket.start : bucket.stop]
        e, f = self.source.padded(rows, bucket.I), self.target.padded(rows, bucket.J)
        if self.boost is None:
            return Batch(rows, e, f, None)
        sizes = self.source.offsets.diff() * self.target.offsets.diff()
        i, j = torch.arange(bucket.I, device=rows.device), torch.arange(bucket.J, device=rows.device)[:, None]
        cells = (sizes.cumsum(0) - sizes)[rows][:, None, None] + j * e.length[:, None, None] + i
        return Batch(rows, e, f, self.boost[cells.clamp(max=len(self.boost) - 1)])
