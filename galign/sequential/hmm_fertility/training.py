"""Training `hmm-fertility`: independent chains that start in stages, and the mean of their conditionals."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from galign.corpus.sentences import Pairs, offsets_of
from galign.inference.gibbs import Schedule, schedule
from galign.inference.resuming import sweeps_left
from galign.inference.training_links import TrainingLinks
from galign.kernels.interface import UNIT, Scorer, Uniform
from galign.models.counts import Arrays
from galign.options import Training
from galign.runtime.job import Job
from galign.runtime.threads import on_threads
from galign.sequential.hmm_fertility.chain import Chain, Stage, counts_of, parts_of
from galign.sequential.hmm_fertility.marginals import Marginals
from galign.sequential.hmm_fertility.model import NULL_PROBABILITY, Counts, HmmFertilityModel, Stems

CHAINS = 3
_MOST_SWEEPS = 250
_HELD_CELLS = 1 << 27  # a direction with more marginals than these takes one sample, so that none need be held
_WAVE = 32  # parts between two meetings of the threads
_THREADED_TOKENS = 5000
_NAMES = {Stage.IBM1: ("ibm1", "Model 1"), Stage.HMM: ("hmm", "HMM"), Stage.FERTILITY: ("hmm-fertility", "Fertility")}


class Plan(NamedTuple):
    start: tuple[int, ...]  # the sweeps of each stage before the last; (4,) is 4 of Model 1, and ends with the HMM
    last: Schedule
    chains: int = CHAINS
    null: float = NULL_PROBABILITY
    seed: int = 0

    @property
    def stages(self) -> list[Stage]:
        """One for each sweep."""
        return [Stage(n) for n, sweeps in enumerate((*self.start, self.last.sweeps), 1) for _ in range(sweeps)]


def halved(pairs: Pairs, sweeps: int) -> Schedule:
    """So many sweeps, sampling every other one of the second half if memory allows, and otherwise the last."""
    samples = (sweeps + 3) // 4 if pairs.source.lengths @ pairs.target.lengths <= _HELD_CELLS else 1
    lag = min(samples, 2)
    return Schedule(sweeps - samples * lag, samples, lag)


def usual_sweeps(pairs: Pairs, length: float = 1.0) -> int:
    """eflomal's sweeps of the last stage. The cap binds under 400 pairs, where it takes up to 5,000."""
    return max(2, round(length * min(5000 / math.sqrt(pairs.size), _MOST_SWEEPS)))


def start_for(sweeps: int) -> tuple[int, int]:
    """The sweeps of Model 1 and of the HMM before so many of the last stage."""
    return max(2, sweeps // 4), max(1, sweeps // 4)


def plan_for(pairs: Pairs, options: Training) -> Plan:
    """By default eflomal's sweeps, its pass of reading out included."""
    usual = usual_sweeps(pairs)
    last = halved(pairs, usual + 1)
    if options.iterations:
        usual, last = options.iterations, schedule(options, pairs.size)
    elif given := {name: n for name in last._fields if (n := getattr(options, name)) is not None}:
        last = Schedule(last.burn_in, last.samples * last.lag, 1)._replace(**given)
    return Plan(start_for(usual), last, options.chains or CHAINS, seed=options.seed)


class Ensemble:
    """The chains of direction k. `prior` is by stem."""

    def __init__(self, pairs: Pairs, stems: Sequence[Stems], k: int, prior: Counts, plan: Plan) -> None:
        self.k, self.prior, self.plan, self.pairs = k, prior, plan, pairs.swapped() if k else pairs
        rows = parts_of(self.pairs)
        self.rows, self.by_word = np.concatenate(rows), [self.pairs.take(own) for own in rows]
        given, generated = stems[k].classes, stems[1 - k].classes
        self.parts = [
            Pairs(e._replace(words=given[e.words]), f._replace(words=generated[f.words])) for e, f in self.by_word
        ]
        self.chains: list[Chain] = []
        self.marginals: dict[int, Marginals] = {}
        self.read: list[tuple[np.ndarray, np.ndarray]] = []  # each part's `Marginals.most_probable`

    def chain(self, c: int, state: Arrays) -> Chain:
        links = [state[f"{self.k}.links.{c}.{n}"].copy() for n in range(len(self.parts))] if state else None
        return Chain(self.parts, self.prior, (self.plan.seed, self.k, c), self.plan.null, links)

    def marginals_of(self, n: int) -> Marginals:
        if n not in self.marginals:
            self.marginals[n] = Marginals(self.parts[n], self.plan.chains * self.plan.last.samples)
        return self.marginals[n]

    def state(self) -> Arrays:
        arrays = {f"links.{c}.{n}": own for c, chain in enumerate(self.chains) for n, own in enumerate(chain.links)}
        arrays |= {f"sums.{n}": marginals.sums for n, marginals in self.marginals.items()}
        for n, (links, probability) in enumerate(self.read):
            arrays |= {f"read.{n}": links, f"share.{n}": probability}
        return {f"{self.k}.{name}": values for name, values in arrays.items()}

    def resume(self, state: Arrays) -> None:
        for n in range(len(self.parts)):
            if f"{self.k}.sums.{n}" in state:
                self.marginals_of(n).sums[:] = state[f"{self.k}.sums.{n}"]
            if f"{self.k}.read.{n}" in state:
                self.read.append((state[f"{self.k}.read.{n}"], state[f"{self.k}.share.{n}"]))

    def current(self, c: int) -> TrainingLinks:
        return TrainingLinks.of(self.pairs, self.rows, np.concatenate(self.chains[c].links))

    def links(self) -> TrainingLinks:
        """The argmax of Östling (22), with its probability."""
        return TrainingLinks.of(self.pairs, self.rows, *map(np.concatenate, zip(*self.read, strict=True)))

    def scores(self, stage: Stage) -> np.ndarray:
        """[pairs] the mean of -ln(the weight of a token's best position), with the first chain's other links fixed."""
        chain, scores = self.chains[0], np.empty(self.pairs.size)
        chain.begin(len(self.plan.stages) + 1, stage)
        costs = -np.log(np.concatenate([chain.best_weights(n) for n in range(len(self.parts))]))
        lengths = self.pairs.target.lengths[self.rows]
        scores[self.rows] = np.add.reduceat(costs, offsets_of(lengths)[:-1]) / lengths
        return scores


def _sweep(ensembles: Sequence[Ensemble], sweep: int, run: Callable[..., list[Any]]) -> Iterator[int]:
    """Every chain's sweep of that number. Yields the pairs that are done, wave by wave."""
    plan = ensembles[0].plan
    stage, kept = plan.stages[sweep - 1], plan.last.keeps(sweep - sum(plan.start))

    def visit(chain: Chain, wave: range, sums: Sequence[Marginals | None]) -> None:
        if wave.start == 0:
            chain.begin(sweep, stage)
        for n, marginals in zip(wave, sums, strict=True):
            chain.resample(n, marginals)

    for first in range(0, max(len(each.parts) for each in ensembles), _WAVE):
        waves, tasks = [(each, range(first, min(first + _WAVE, len(each.parts)))) for each in ensembles], []
        for each, wave in waves:
            sums = [each.marginals_of(n) if kept else None for n in wave]
            tasks += [partial(visit, chain, wave, sums) for chain in each.chains]
        run(tasks)
        for each, wave in waves:
            if wave and sweep == len(plan.stages):
                each.read += run([each.marginals.pop(n).most_probable for n in wave])
            yield sum(each.parts[n].size for n in wave)


def sample(
    pairs: Pairs,
    stems: Sequence[Stems],
    priors: Mapping[int, Counts],
    plan: Plan,
    threads: int,
    job: Job,
    watch: Callable[[Ensemble, Stage], None] = lambda ensemble, stage: None,
) -> dict[int, Ensemble]:
    """Run the directions that `priors` names. A thread takes a whole chain, so their number changes nothing."""
    run = partial(on_threads, threads=threads if len(pairs.target.words) >= _THREADED_TOKENS else 1)
    ensembles: list[Ensemble] = run([partial(Ensemble, pairs, stems, k, prior, plan) for k, prior in priors.items()])
    (done, state), stages = job.checkpoint.load("chains"), plan.stages
    chains = iter(run([partial(each.chain, c, state) for each in ensembles for c in range(plan.chains)]))
    for each in ensembles:
        each.chains = [next(chains) for _ in range(plan.chains)]
        each.resume(state)
    state.clear()

    def states() -> Arrays:
        return {name: values for each in ensembles for name, values in each.state().items()}

    titles = [f"Sampling, {_NAMES[stage][1]}" for stage in stages]
    for sweep in sweeps_left(titles, done, len(ensembles) * pairs.size, job.progress):
        for finished in _sweep(ensembles, sweep, run):
            job.progress.advance(finished)
        for each in ensembles:
            watch(each, stages[sweep - 1])
            for c in range(plan.chains if plan.last.keeps(sweep - sum(plan.start)) else 0):
                job.observer.sample(each.k, partial(each.current, c))
        job.checkpoint.offer("chains", sweep, states, sweep == len(stages))
    return dict(zip(priors, ensembles, strict=True))


def _counted(model: HmmFertilityModel, ensemble: Ensemble, links: Sequence[np.ndarray]) -> Arrays:
    k, sizes = ensemble.k, [len(vocabulary) for vocabulary in model.vocabularies]
    return counts_of(ensemble.by_word, links, sizes[k], sizes[1 - k], UNIT).arrays(k)


def _likelihood(model: HmmFertilityModel, ensemble: Ensemble, stage: Stage) -> float:
    """Under the first chain's counts, without fertility."""
    now = HmmFertilityModel(model.vocabularies, model.backend, model.settings)
    now.restore(model.arrays(), _counted(model, ensemble, ensemble.chains[0].links))
    direction = now.directions[ensemble.k]
    scorer = Scorer(direction._replace(order=Uniform()) if stage == Stage.IBM1 else direction)
    values = (model.backend.likelihoods(model.backend.prepare(part), scorer)[0] for part in ensemble.by_word)
    return float(sum(own.sum(dtype=np.float64) for own in values))


def train(model: HmmFertilityModel, pairs: Pairs, options: Training, job: Job) -> list[TrainingLinks]:
    """Count the read-out into the model. Returns it too if the options ask for it."""

    def watch(ensemble: Ensemble, stage: Stage) -> None:
        likelihood = partial(_likelihood, model, ensemble, stage)
        job.observer.sweep(f"{_NAMES[stage][0]} gibbs", ensemble.k, likelihood, partial(ensemble.current, 0))

    priors, threads = dict(enumerate(model.counts)), model.backend.threads
    ensembles = sample(pairs, model.stems, priors, plan_for(pairs, options), threads, job, watch).values()
    for each in ensembles:
        each.chains.clear()
    tasks = [partial(_counted, model, each, [links for links, _ in each.read]) for each in ensembles]
    model.restore(*on_threads(tasks, threads))
    return [each.links() for each in ensembles] if options.readout == "chain" else []
