"""Training IBM Models 1 and 2: each direction on its own, by EM or by Gibbs sampling."""

import logging
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from galign.corpus.sentences import Pairs
from galign.inference import em, gibbs
from galign.inference.chunks import chunking
from galign.inference.job import Job
from galign.inference.observer import ChainLinks
from galign.inference.ranks import Ledger
from galign.kernels.interface import Array, Chunk, Direction, Scorer, Uniform
from galign.models.counts import Arrays
from galign.models.ibm import IbmModel
from galign.options import Training

log = logging.getLogger("galign")


class DirectionTrainer:
    def __init__(self, model: IbmModel, k: int, pairs: Pairs, options: Training, job: Job) -> None:
        self.model, self.backend, self.k, self.options, self.job = model, model.backend, k, options, job
        self.pairs, self.rng = pairs.swapped() if k else pairs, np.random.default_rng([options.seed, k, job.ranks.rank])
        sizes, self.name = chunking(self.backend.device), ("forward", "reverse")[k]
        self.rows = sizes.deal(self.pairs, self.rng.permutation(pairs.size), sizes.count(len(self.pairs.target.words)))
        self.chunks: Sequence[Chunk] = [self.backend.prepare(self.pairs.take(rows)) for rows in self.rows]

    def _steps(self, stage: str, done: int, last: int) -> Iterator[int]:
        self.job.progress.start(f"{stage}, {self.name}", (last - done) * self.pairs.size)
        if done:
            log.info(f"Going on from the checkpoint, after sweep {done} of {last}.")
        for step in range(done + 1, last + 1):
            yield step
            self.job.progress.advance(self.pairs.size)

    def _ledger(self, direction: Direction) -> Ledger:
        return Ledger(
            self.job.ranks,
            partial(self.model.arrays_of, self.k, direction),
            partial(self.model.add_to, self.k, direction),
        )

    def estimate(self, iterations: int) -> Direction:
        name, direction = f"em-{self.name}", self.model.empty(self.k, "em")
        done, state = self.job.checkpoint.load(name)
        if done:
            self.model.add_to(self.k, direction, state)
        estimates = em.sweeps(self.model, self.k, self.chunks, self.job.ranks, direction if done else None)
        for step in self._steps("EM", done, iterations):
            direction, _ = next(estimates)
            self.job.checkpoint.offer(name, step, partial(self.model.arrays_of, self.k, direction), step == iterations)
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
        backend, name, [rng] = self.backend, f"gibbs-{self.name}", self.rng.spawn(1)
        plan = gibbs.schedule(self.options, sum(self.job.ranks.numbers(len(self.pairs.target.words))))
        votes = [gibbs.Votes(backend, self.pairs.take(rows), plan.samples) for rows in self.rows]
        done, saved = self.job.checkpoint.load(name)
        links = [] if done else self.first_links()
        for n, ballot in enumerate(votes if done else ()):
            links.append(backend.keep(backend.array(saved[f"links.{n}"])))
            ballot.votes = backend.keep(backend.array(saved[f"votes.{n}"]))
        rng.integers(1 << 62, size=done * len(self.chunks))  # the keys of the finished sweeps

        def state() -> Arrays:
            held = {"links": links, "votes": [ballot.votes for ballot in votes]}
            return {f"{kind}.{n}": backend.host(part) for kind, parts in held.items() for n, part in enumerate(parts)}

        direction = self.model.initial(self.k, "gibbs")
        chain = gibbs.sweeps(backend, direction, self.chunks, links, rng, self._ledger(direction).exchange)
        for sweep in self._steps("Sampling", done, plan.sweeps):
            for ballot, drawn in zip(votes, next(chain), strict=True):
                if plan.keeps(sweep):
                    ballot.add(drawn)
            self.job.checkpoint.offer(name, sweep, state, sweep == plan.sweeps)
        modes, ledger = [ballot.most_frequent() for ballot in votes], self._ledger(self.model.directions[self.k])
        for chunk, (mode, _) in zip(self.chunks, modes, strict=True):
            backend.count(chunk, Scorer(self.model.directions[self.k]), backend.array(mode), 1)
        ledger.exchange()
        return modes

    def as_links(self, modes: list[tuple[np.ndarray, np.ndarray]]) -> ChainLinks:
        given, share = (np.concatenate(column).ravel() for column in zip(*modes, strict=True))
        return ChainLinks.of(self.pairs, np.concatenate(self.rows), given, share)


def train(model: IbmModel, pairs: Pairs, options: Training, job: Job) -> list[ChainLinks]:
    """Returns both directions' read-outs if the options ask for them."""
    readouts = []
    for k in (0, 1):
        trainer = DirectionTrainer(model, k, pairs, options, job)
        if options.inference == "em":
            model.directions[k] = trainer.estimate(options.iterations or em.ITERATIONS)
            continue
        modes = trainer.sample()
        if options.readout == "chain":
            readouts.append(trainer.as_links(modes))
    return readouts
