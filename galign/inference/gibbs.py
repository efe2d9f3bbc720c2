"""Gibbs sampling for one direction. Collapsed, it is Table 3.3 of the thesis: counts change between chunks."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Pairs, offsets_of
from galign.kernels.interface import Array, Backend, Chunk, Direction, Scorer
from galign.options import Training


class Schedule(NamedTuple):
    burn_in: int
    samples: int
    lag: int

    @property
    def sweeps(self) -> int:
        return self.burn_in + self.samples * self.lag

    def keeps(self, sweep: int) -> bool:
        """Whether the state after so many sweeps is a sample."""
        return sweep > self.burn_in and (sweep - self.burn_in) % self.lag == 0


def schedule(options: Training, tokens: int) -> Schedule:
    if options.iterations:
        return Schedule(options.iterations // 2, options.iterations - options.iterations // 2, 1)
    usual = min(max(50_000_000 // tokens, 20), 100)
    return Schedule(usual if options.burn_in is None else options.burn_in, options.samples or usual, options.lag or 1)


def sweeps(
    backend: Backend,
    direction: Direction,
    chunks: Sequence[Chunk],
    links: list[Array],
    rng: np.random.Generator,
    exchange: Callable[[], None] = lambda: None,
    parameters: Iterator[Direction] | None = None,
) -> Iterator[list[Array]]:
    """Count the first links of each chunk, then resample without end. `links` is changed in place and yielded.

    `exchange` brings in the other ranks' counts before each sweep. With `parameters` the sampler is explicit:
    a sweep draws every link under the next of them, and not under the counts of the other links.
    """
    scorer = Scorer(direction)
    for chunk, first in zip(chunks, links, strict=True):
        backend.count(chunk, scorer, first, 1)
    while True:
        exchange()
        weights = Scorer(next(parameters)) if parameters else scorer
        for k, chunk in enumerate(chunks):
            # (3.6) or (3.21); with `parameters`, Östling (6)
            drawn = backend.draw(chunk, weights, int(rng.integers(1 << 62)), own=None if parameters else links[k])
            backend.recount(chunk, direction, links[k], drawn)
            links[k] = drawn
        direction.lexicon.pairs.compact()
        yield links


class Votes:
    """How often each token of a chunk had each link."""

    def __init__(self, backend: Backend, pairs: Pairs, samples: int) -> None:
        self.backend, self.samples = backend, samples
        self.offsets = offsets_of(np.repeat(pairs.source.lengths + 1, pairs.target.lengths))  # NULL comes first
        self.zero = backend.keep(backend.array(self.offsets[:-1] + 1))
        self.votes = backend.keep(backend.array(np.zeros(self.offsets[-1], np.uint8 if samples < 256 else np.int32)))

    def add(self, links: Array) -> None:
        votes, zero, links = map(self.backend.array, (self.votes, self.zero, links))
        votes[zero + links[:, 0]] += 1
        self.votes = self.backend.keep(votes)

    def most_frequent(self) -> tuple[np.ndarray, np.ndarray]:
        """Each token's most frequent link, [tokens, 1], and its fraction of the samples. Ties go to the lowest."""
        votes, starts = self.backend.host(self.votes), self.offsets[:-1]
        top = np.maximum.reduceat(votes, starts)  # the largest of Östling (20)
        winners = np.flatnonzero(votes == np.repeat(top, np.diff(self.offsets)))
        links = winners[np.searchsorted(winners, starts)] - starts - 1
        return links.astype(np.int16)[:, None], (top / self.samples).astype(np.float32)
