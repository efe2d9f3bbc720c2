"""Training IBM Models 1 and 2: each direction on its own, by EM or by Gibbs sampling."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Pairs
from galign.inference import em, gibbs
from galign.inference.chunks import chunking
from galign.kernels.interface import NULL, Array, Chunk, Direction, Scorer, Uniform
from galign.models.ibm import IbmModel
from galign.options import Training
from galign.progress import Progress


class ChainLinks(NamedTuple):
    """A sampler's read-out, one entry a link, in no order."""

    pair: np.ndarray
    given: np.ndarray
    generated: np.ndarray
    share: np.ndarray  # of the samples


class DirectionTrainer:
    def __init__(self, model: IbmModel, k: int, pairs: Pairs, options: Training, progress: Progress) -> None:
        self.model, self.backend, self.k, self.options, self.progress = model, model.backend, k, options, progress
        self.pairs, self.rng = pairs.swapped() if k else pairs, np.random.default_rng([options.seed, k])
        sizes = chunking(self.backend.device)
        self.rows = sizes.deal(self.pairs, self.rng.permutation(pairs.size), sizes.count(len(self.pairs.target.words)))
        self.chunks: Sequence[Chunk] = [self.backend.prepare(self.pairs.take(rows)) for rows in self.rows]

    def _start(self, stage: str, sweeps: int) -> None:
        self.progress.start(f"{stage}, {('forward', 'reverse')[self.k]}", sweeps * self.pairs.size)

    def estimate(self, iterations: int) -> Direction:
        self._start("EM", iterations)
        estimates = em.sweeps(self.model, self.k, self.chunks)
        for _ in range(iterations):
            direction, _ = next(estimates)
            self.progress.advance(self.pairs.size)
        return direction

    def first_links(self) -> list[Array]:
        if self.options.init == "random":
            flat = Scorer(self.model.empty(self.k, "gibbs")._replace(order=Uniform()))
            return [self.backend.draw(chunk, flat, int(self.rng.integers(1 << 62))) for chunk in self.chunks]
        if self.options.init == "cooccurrence":
            # With no totals, t(f | e) is proportional to n(e, f).
            start = em.cooccurrences(self.model, self.k, self.chunks)._replace(order=Uniform())
        else:
            start = self.estimate(em.ITERATIONS)
        return [self.backend.best(chunk, start) for chunk in self.chunks]

    def sample(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Run the chain, count each token's most frequent link into the model, and return those of each chunk."""
        plan = gibbs.schedule(self.options, len(self.pairs.target.words))
        chain = gibbs.sweeps(self.backend, self.model.empty(self.k, "gibbs"), self.chunks, self.first_links(), self.rng)
        votes = [gibbs.Votes(self.backend, self.pairs.take(rows), plan.samples) for rows in self.rows]
        self._start("Sampling", plan.sweeps)
        for sweep, links in zip(range(1, plan.sweeps + 1), chain, strict=False):
            if plan.keeps(sweep):
                for ballot, drawn in zip(votes, links, strict=True):
                    ballot.add(drawn)
            self.progress.advance(self.pairs.size)
        modes = [ballot.most_frequent() for ballot in votes]
        for chunk, (mode, _) in zip(self.chunks, modes, strict=True):
            self.backend.count(chunk, Scorer(self.model.directions[self.k]), self.backend.array(mode), 1)
        return modes

    def as_links(self, modes: list[tuple[np.ndarray, np.ndarray]]) -> ChainLinks:
        rows = np.concatenate(self.rows)
        target = self.pairs.target.take(rows)
        given, share = (np.concatenate(column).ravel() for column in zip(*modes, strict=True))
        generated = np.arange(len(given)) - np.repeat(target.offsets[:-1], target.lengths)
        return ChainLinks(*(a[given != NULL] for a in (np.repeat(rows, target.lengths), given, generated, share)))


def train(model: IbmModel, pairs: Pairs, options: Training, progress: Progress) -> list[ChainLinks]:
    """Returns both directions' read-outs if the options ask for them."""
    readouts = []
    for k in (0, 1):
        trainer = DirectionTrainer(model, k, pairs, options, progress)
        if options.inference == "em":
            model.directions[k] = trainer.estimate(options.iterations or em.ITERATIONS)
            continue
        modes = trainer.sample()
        if options.readout == "chain":
            readouts.append(trainer.as_links(modes))
    return readouts
