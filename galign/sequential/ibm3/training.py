"""Training IBM Models 3 to 6, each direction on its own, by schedules such as 1⁵ H⁵ 3³ 4³ 5³ (Och and Ney 2003)."""

from functools import partial

import numpy as np

from galign.corpus.sentences import Pairs
from galign.inference.ibm import DirectionTrainer
from galign.inference.resuming import sweeps_left
from galign.inference.training_links import TrainingLinks
from galign.options import Training
from galign.runtime.job import Job
from galign.sequential.ibm3 import neighbourhoods
from galign.sequential.ibm3.climbing import Counts
from galign.sequential.ibm3.model import Ibm3Model

SWEEPS = 3


class _Trainer(DirectionTrainer):
    model: Ibm3Model

    def _starts(self) -> np.ndarray:
        """The HMM's Viterbi links, under the current t(f | e)."""
        hmm = self.model.settled(self.k, self.model.directions[self.k])
        return np.concatenate([self.backend.best(chunk, hmm) for chunk in self.chunks]).ravel()

    def _sweep(self, text: Pairs, links: np.ndarray, number: int, counts: Counts, climbs: bool = True) -> np.ndarray:
        """Climb under Model `number` from `links`, which become the peaks, and count into `counts`.

        Unless it `climbs`, the links and t(f | e) stay as they are, but for surplus links to NULL.
        """
        model, k, threads = self.model, self.k, self.model.backend.threads
        into = model.initial(k, "em", model.directions[k].lexicon.pairs.blank()).lexicon
        likelihoods = neighbourhoods.expect(model.tables(k, number), text, links, into, counts, threads, climbs)
        model.counts[k] = counts
        if climbs:
            into.pairs.compact()
            model.directions[k] = model.directions[k]._replace(lexicon=into)
        return likelihoods

    def run(self) -> None:
        model, k, job, name = self.model, self.k, self.job, f"fertility-{self.name}"
        stages = [number for number in model.earlier for _ in range(SWEEPS)]
        stages += [model.number] * (self.options.iterations or SWEEPS)
        counted = [*stages[1:], model.number]  # a sweep counts for the model of the next one
        rows = np.concatenate(self.rows)
        text, (done, state) = self.pairs.take(rows), job.checkpoint.load(name)
        if done:
            model.resume(k, counted[done - 1], state)
            links = np.array(state["peaks"])
        else:
            model.resume(k, 3, model.arrays_of(k, self.estimate(model.iterations, label="hmm")))
            self._sweep(text, links := self._starts(), 3, model.first_counts(k, 3), climbs=False)
        for step in sweeps_left([f"Model {number}, {self.name}" for number in stages], done, text.size, job.progress):
            number = stages[step - 1]
            likelihoods = self._sweep(text, links, number, model.first_counts(k, counted[step - 1]))
            job.checkpoint.offer(name, step, lambda: model.state_of(k) | {"peaks": links}, step == len(stages))
            job.observer.sweep(
                f"ibm{number} em", k, likelihoods.sum, partial(TrainingLinks.of, self.pairs, rows, links)
            )
            job.progress.advance(text.size)


def train(model: Ibm3Model, pairs: Pairs, options: Training, job: Job) -> list[TrainingLinks]:
    for k in (0, 1):
        _Trainer(model, k, pairs, options, job).run()
    return []
