"""The blocked sampler of the default model."""

import logging
from collections.abc import Sequence
from functools import partial

import numpy as np

from galign.corpus.repeats import repeats
from galign.corpus.sentences import Pairs
from galign.inference import format_1
from galign.inference.chunks import chunking
from galign.inference.schedule import Sweep, plan_for
from galign.inference.synced import SyncedCounts
from galign.inference.training_links import TrainingLinks
from galign.kernels.interface import Array, Chunk, Scorer
from galign.models import counts
from galign.models.counts import Arrays
from galign.models.joint import JointModel
from galign.options import THRESHOLD, Training
from galign.runtime.job import Job
from galign.runtime.threads import on_threads

log = logging.getLogger("galign")

ROUNDS = 16  # in a sweep; after each, ranks exchange their changes and a checkpoint may be saved


class _Sampler:
    """One rank's chunks and their links. The first `warm` chunks are the warm sample."""

    def __init__(
        self, model: JointModel, pairs: Pairs, options: Training, job: Job, boosts: Sequence[np.ndarray]
    ) -> None:
        self.model, self.backend, self.pairs, self.job, ranks = model, model.backend, pairs, job, job.ranks
        self.rng, self.boosts = np.random.default_rng([options.seed, ranks.rank]), boosts
        repeated = repeats(pairs) if model.classifier else np.zeros(pairs.size, bool)
        repeated_tokens = int(pairs.target.lengths[repeated].sum())
        tokens = sum(ranks.numbers(len(pairs.target.words) - repeated_tokens))
        shuffled = self.rng.permutation(np.flatnonzero(~repeated))
        words = len(model.vocabularies[1])
        plan = plan_for(tokens, words, options.effort) if model.classifier else format_1.plan_for(tokens)
        warm_tokens, sizes = int(plan.warm_tokens), chunking(self.backend.device)
        large = tokens > warm_tokens
        cut = max(len(shuffled) * warm_tokens // tokens, 1) if large else len(shuffled)
        self.rows = sizes.deal(pairs, shuffled[:cut], max(sizes.warm // ranks.size, 1))
        self.warm = len(self.rows)
        self.rows += sizes.deal(pairs, shuffled[cut:], sizes.count((tokens - warm_tokens) // ranks.size))
        distinct = len(self.rows)
        self.rows += sizes.deal(pairs, np.flatnonzero(repeated), -(-repeated_tokens // sizes.tokens))

        def prepare(part: np.ndarray) -> Chunk:
            return self.backend.prepare(pairs.take(part), self._boost(part))

        threads = self.backend.threads if large else 1
        self.chunks = on_threads([partial(prepare, part) for part in self.rows], threads)
        self.sweeps = plan.sweeps(self.warm, distinct, options.iterations, len(self.rows) - distinct)
        self.links: dict[int, Array] = {}
        self.jumps = model.no_jumps()  # of the sweep under way
        self.synced = SyncedCounts(ranks, model.link_arrays, model.add_links)

    def _boost(self, rows: np.ndarray) -> np.ndarray | None:
        return np.concatenate([self.boosts[n] for n in rows]) if self.boosts else None

    def _scorer(self, sweep: Sweep) -> Scorer:
        return self.model.soft_scorer() if sweep.soft else self.model.scorer()

    def resample(self, k: int, sweep: Sweep, key: int) -> None:
        backend, chunk, scorer = self.backend, self.chunks[k], self._scorer(sweep)
        if k in self.links:
            backend.count(chunk, scorer, self.links[k], -1)  # a pair never sees its own links
        jumps = self.jumps if k < self.warm and not sweep.soft else None  # a sample is enough for so few parameters
        self.links[k] = backend.draw(chunk, scorer, key, sweep.draws, jumps=jumps, threshold=sweep.threshold)
        backend.count(chunk, scorer, self.links[k], 1)

    def end_sweep(self, sweep: Sweep) -> None:
        self.model.pairs.compact()
        if sweep.soft:
            return
        if self.job.ranks.size > 1:
            total = counts.added(self.job.ranks.all_gather({"jumps": self._on_host(self.jumps)}))["jumps"]
            self.jumps = self._on_device(total)
        self.model.learn_jumps(self.jumps)
        self.jumps = self.model.no_jumps()

    def _likelihood(self, scorer: Scorer) -> float:
        return float(sum(self.backend.likelihoods(chunk, scorer).sum(dtype=np.float64) for chunk in self.chunks))

    def _decoded(self, sweep: Sweep) -> TrainingLinks:
        """After a soft sweep by its own posteriors, and otherwise as the model would align now."""
        rows, (source, target) = np.concatenate(self.rows), self.model.vocabularies
        if sweep.soft:
            parts = [self.backend.decode(chunk, self.model.soft_scorer(), THRESHOLD) for chunk in self.chunks]
        else:
            rows, words = self.pairs.by_length(rows), (source.packed, target.packed)
            parts = [self.model.decode(self.pairs.take(rows), words, self.model.threshold, self._boost(rows))]
        pair = np.repeat(rows, np.concatenate([np.diff(part.offsets) for part in parts]))
        return TrainingLinks(pair, *(np.concatenate([part[column] for part in parts]) for column in (1, 2, 3)))

    def _drawn(self, sweep: Sweep) -> TrainingLinks:
        """One of each token's draws, at random. Its partners are the columns at even steps from there."""

        def of(k: int, chunk: Chunk) -> Array:  # a chunk that no sweep has visited is drawn, but not counted
            return self.links[k] if k in self.links else self.backend.draw(chunk, self.model.scorer(), k, sweep.draws)

        links = np.concatenate([self.backend.host(of(*numbered)) for numbered in enumerate(self.chunks)])
        links, rows = links.reshape(len(links), self.model.joins.partners, -1), np.concatenate(self.rows)
        draw = np.random.default_rng(abs(int(links.sum()))).integers(links.shape[2], size=len(links))
        partners = (TrainingLinks.of(self.pairs, rows, chosen) for chosen in links[np.arange(len(links)), :, draw].T)
        return TrainingLinks(*map(np.concatenate, zip(*partners, strict=True)))

    def report(self, sweep: Sweep) -> None:
        scorer, stage = self._scorer(sweep), "soft" if sweep.soft else "read-out" if sweep.threshold else "gibbs"
        self.job.observer.sweep(
            f"joint {stage}", None, partial(self._likelihood, scorer), partial(self._decoded, sweep)
        )
        if sweep.sample:
            self.job.observer.sample(None, partial(self._drawn, sweep))

    def _on_host(self, jumps: tuple[Array, Array]) -> np.ndarray:
        return np.stack([self.backend.host(table) for table in jumps])

    def _on_device(self, jumps: np.ndarray) -> tuple[Array, Array]:
        return self.backend.array(jumps[0]), self.backend.array(jumps[1])

    def state(self) -> Arrays:
        """The counts are not part of it, since they follow exactly from the links."""
        links = {str(k): self.backend.host(links) for k, links in self.links.items()}
        return links | {"learnt": self._on_host(self.model.jumps), "learning": self._on_host(self.jumps)}

    def resume(self, state: Arrays) -> None:
        self.model.set_jumps(self._on_device(state.pop("learnt")))
        self.jumps = self._on_device(state.pop("learning"))
        for k, links in state.items():
            self.links[int(k)] = self.backend.keep(self.backend.array(links))
            self.backend.count(self.chunks[int(k)], self.model.scorer(), self.links[int(k)], 1)
        self.synced.exchange()


def train(model: JointModel, pairs: Pairs, options: Training, job: Job, boosts: Sequence[np.ndarray] = ()) -> None:
    """`boosts` are an encoder's factors for each pair."""
    sampler, step = _Sampler(model, pairs, options, job, boosts), 0
    done, state = job.checkpoint.load("joint")
    steps = len(sampler.sweeps) * ROUNDS
    if done:
        log.info(f"Going on from the checkpoint, after step {done} of {steps} of training.")
        sampler.resume(state)
    visited = (part for sweep in sampler.sweeps for part in sampler.rows[: sweep.chunks + sweep.repeats])
    job.progress.start("Training", sum(map(len, visited)))
    for sweep in sampler.sweeps:
        for chunks in np.array_split(sweep.order(sampler.rng), ROUNDS):
            step += 1
            for k in chunks.tolist():
                key = int(sampler.rng.integers(1 << 62))  # drawn for finished steps too, so that later ones get theirs
                if step > done:
                    sampler.resample(k, sweep, key)
                job.progress.advance(len(sampler.rows[k]))
            if step > done:
                sampler.synced.exchange()
                if step % ROUNDS == 0:
                    sampler.end_sweep(sweep)
                    sampler.report(sweep)
                job.checkpoint.offer("joint", step, sampler.state, last=step == steps)
