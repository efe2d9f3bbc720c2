"""Training an `IbmModel`: each direction on its own, by EM or by Gibbs sampling."""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial

import numpy as np

from galign.corpus.sentences import Pairs
from galign.inference import em, gibbs
from galign.inference.chunks import chunking
from galign.inference.resuming import sweeps_left
from galign.inference.synced import SyncedCounts
from galign.inference.training_links import TrainingLinks
from galign.kernels.interface import Array, Chunk, Direction, Fertility, Scorer, Uniform
from galign.models.counts import SIDES, Arrays
from galign.models.ibm import IbmModel
from galign.models.ibm1 import ExpectedFertilityIbm1
from galign.options import Training
from galign.registry import SAMPLERS
from galign.runtime.job import Job

_STAGES = {"em": "EM", "vb": "Variational Bayes", "viterbi": "Viterbi training"}
_FERTILITY_SWEEPS = 5  # between two estimates of the expected fertilities


class DirectionTrainer:
    def __init__(self, model: IbmModel, k: int, pairs: Pairs, options: Training, job: Job) -> None:
        self.model, self.backend, self.k, self.options, self.job = model, model.backend, k, options, job
        self.pairs, self.rng = pairs.swapped() if k else pairs, np.random.default_rng([options.seed, k, job.ranks.rank])
        sizes, self.name = chunking(self.backend.device), ("forward", "reverse")[k]
        count = sizes.count(len(self.pairs.target.words), sizes.published)
        self.rows = sizes.deal(self.pairs, self.rng.permutation(pairs.size), count)

    @cached_property
    def chunks(self) -> Sequence[Chunk]:
        return [self.backend.prepare(self.pairs.take(rows)) for rows in self.rows]

    def _steps(self, stage: str, done: int, last: int) -> Iterator[int]:
        for step in sweeps_left([f"{stage}, {self.name}"] * last, done, self.pairs.size, self.job.progress):
            yield step
            self.job.progress.advance(self.pairs.size)

    def _synced(self, direction: Direction) -> SyncedCounts:
        return SyncedCounts(
            self.job.ranks,
            partial(self.model.arrays_of, self.k, direction),
            partial(self.model.add_to, self.k, direction),
        )

    def _watched(self, links: Sequence[Array]) -> TrainingLinks:
        given = np.concatenate([self.backend.host(part)[:, 0] for part in links])
        return TrainingLinks.of(self.pairs, np.concatenate(self.rows), given)

    def _best(self, direction: Direction) -> TrainingLinks:
        return self._watched([self.backend.best(chunk, direction) for chunk in self.chunks])

    def _likelihood(self, direction: Direction) -> float:
        both = (self.backend.likelihoods(chunk, Scorer(direction)) for chunk in self.chunks)
        return float(sum(values[0].sum(dtype=np.float64) for values in both))

    def estimate(self, iterations: int, inference: str = "em", label: str | None = None) -> Direction:
        """The model's warm-up, and then so many sweeps, which a trace names by `label` or else by the model."""
        model, k, name = self.model, self.k, f"em-{self.name}"
        counted, last = model.empty(k, inference), model.warm_up + iterations
        done, state = self.job.checkpoint.load(name)
        if done:
            model.add_to(k, counted, state)
        estimates = em.sweeps(model, k, self.chunks, inference, self.job.ranks, (done, counted) if done else None)
        for step in self._steps(_STAGES[inference], done, last):
            counted, _ = next(estimates)
            self.job.checkpoint.offer(name, step, partial(model.arrays_of, k, counted), step == last)
            learnt = em.in_use(model, k, counted, step - 1)
            stage = f"{'ibm1' if step <= model.warm_up else label or model.settings['model']} {inference}"
            self.job.observer.sweep(stage, k, partial(self._likelihood, learnt), partial(self._best, learnt))
        counted.lexicon.pairs.compact()
        return model.settled(k, counted)

    def first_links(self) -> list[Array]:
        if self.options.init == "random":
            flat = Scorer(self.model.empty(self.k, "gibbs")._replace(order=Uniform()))
            return [self.backend.draw(chunk, flat, int(self.rng.integers(1 << 62))) for chunk in self.chunks]
        if self.options.init == "cooccurrence":
            # With no totals, t(f | e) is proportional to n(e, f).
            start = em.cooccurrences(self.model, self.k, self.chunks)._replace(order=Uniform())
        else:
            start = self.estimate(self.model.iterations)
        return [self.backend.best(chunk, start) for chunk in self.chunks]

    def _parameters(self, counted: Direction, done: int) -> Iterator[Direction] | None:
        if self.options.inference != "explicit-gibbs":
            return None
        from galign.inference import explicit

        return explicit.parameters(self.model, self.k, counted, self.chunks, self.job.ranks, self.options.seed, done)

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
            arrays = {f"{what}.{n}": backend.host(a) for what, parts in held.items() for n, a in enumerate(parts)}
            return arrays | (fertilities.state() if fertilities else {})

        direction = self.model.initial(self.k, "gibbs")
        fertilities = _Fertilities(self, direction, saved) if isinstance(direction.order, Fertility) else None
        exchange, parameters = self._synced(direction).exchange, self._parameters(direction, done)
        chain = gibbs.sweeps(backend, direction, self.chunks, links, rng, exchange, parameters)
        stage = f"{self.options.model} {self.options.inference}"
        for sweep in self._steps("Sampling", done, plan.sweeps):
            drawn = partial(self._watched, next(chain))
            self.job.observer.sweep(stage, self.k, partial(self._likelihood, direction), drawn)
            if plan.keeps(sweep):
                self.job.observer.sample(self.k, drawn)
                for ballot, part in zip(votes, links, strict=True):
                    ballot.add(part)
            if fertilities:
                fertilities.update(sweep)
            self.job.checkpoint.offer(name, sweep, state, sweep == plan.sweeps)
        modes, synced = [ballot.most_frequent() for ballot in votes], self._synced(self.model.directions[self.k])
        for chunk, (mode, _) in zip(self.chunks, modes, strict=True):
            backend.count(chunk, Scorer(self.model.directions[self.k]), backend.array(mode), 1)
        if isinstance(order := self.model.directions[self.k].order, Fertility):
            order.counts[:] += self.pairs.size
        synced.exchange()
        return modes

    def as_links(self, modes: list[tuple[np.ndarray, np.ndarray]]) -> TrainingLinks:
        given, probability = (np.concatenate(column).ravel() for column in zip(*modes, strict=True))
        return TrainingLinks.of(self.pairs, np.concatenate(self.rows), given, probability)


class _Fertilities:
    """Monte Carlo EM: the expected fertilities follow the mean counts of every few sweeps."""

    def __init__(self, trainer: DirectionTrainer, direction: Direction, saved: Arrays) -> None:
        assert isinstance(trainer.model, ExpectedFertilityIbm1) and isinstance(direction.order, Fertility)
        self.model, self.k, self.direction, self.weights = trainer.model, trainer.k, direction, direction.order.weights
        earlier = int(self.model.backend.host(direction.order.counts)[0])
        self.sentences = earlier + sum(trainer.job.ranks.numbers(trainer.pairs.size))
        self.generated = saved.get("generated", np.zeros(len(self.weights)))
        if saved:
            self.weights[:] = self.model.backend.array(saved["fertilities"])

    def update(self, sweep: int) -> None:
        self.generated = self.generated + self.model.generated(self.direction) / _FERTILITY_SWEEPS
        if sweep % _FERTILITY_SWEEPS == 0:
            self.weights[:] = self.model.weights(self.k, self.generated, self.sentences)
            self.generated = 0 * self.generated

    def state(self) -> Arrays:
        return {"generated": self.generated, "fertilities": self.model.backend.host(self.weights)}


def train(model: IbmModel, pairs: Pairs, options: Training, job: Job) -> list[TrainingLinks]:
    """Returns both directions' read-outs if the options ask for them."""
    readouts, lengths = [], job.ranks.all_gather({"source": pairs.source.lengths, "target": pairs.target.lengths})
    model.expect_lengths(*(np.concatenate([theirs[side] for theirs in lengths]) for side in SIDES))
    for k in (0, 1):
        trainer = DirectionTrainer(model, k, pairs, options, job)
        if options.inference not in SAMPLERS:
            model.directions[k] = trainer.estimate(options.iterations or model.iterations, str(options.inference))
            continue
        modes = trainer.sample()
        if options.readout == "chain":
            readouts.append(trainer.as_links(modes))
    return readouts
