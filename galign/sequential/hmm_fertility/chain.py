"""One Markov chain of Östling and Tiedemann's sampler (2016)."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from galign.corpus.sentences import Pairs
from galign.kernels.interface import NULL, UNIT
from galign.kernels.numba.lanes import aligned
from galign.kernels.numba.table import HashCounts, entries
from galign.kernels.numba.vectors import LANES
from galign.sequential.hmm_fertility import single_site
from galign.sequential.hmm_fertility.counts import (
    FERTILITIES,
    FILTER,
    OrderWeights,
    State,
    WordCounts,
    count_order,
    count_words,
    mark_all,
)
from galign.sequential.hmm_fertility.marginals import Marginals
from galign.sequential.hmm_fertility.model import ALPHA, BETA, GAMMA, NULL_PROBABILITY, REACH, Counts, with_reach
from galign.sequential.hmm_fertility.scratch import scratch_for
from galign.sequential.hmm_fertility.single_site import Report

_PART_TOKENS = 1 << 15
_FREQUENT_CELLS = 1 << 23  # the most frequent generated words have dense rows of counts, as many as fit in these
_BEYOND = 1e-10  # the factor on a link past the greatest fertility; not 0, so that some link is always possible
_NO_MARGINALS, _NO_FLOATS = np.zeros(0, np.int64), np.zeros(0)


class Stage(IntEnum):
    IBM1 = 1
    HMM = 2
    FERTILITY = 3


def parts_of(pairs: Pairs) -> list[np.ndarray]:
    """The rows in the order of a sweep, cut into the parts that a kernel takes at once.

    Sorting by length lets the CPU predict where the loops end.
    """
    rows = pairs.by_length(np.arange(pairs.size))
    tokens = np.cumsum((pairs.source.lengths + pairs.target.lengths)[rows])
    return np.split(rows, np.flatnonzero(np.diff(tokens // _PART_TOKENS)) + 1)


def linked_words(pairs: Pairs, links: np.ndarray) -> np.ndarray:
    """The given word of each token's link, or NULL."""
    at = np.repeat(pairs.source.offsets[:-1], pairs.target.lengths) + links
    return np.where(links == NULL, NULL, pairs.source.words[at])


def _longest(parts: Sequence[Pairs]) -> int:
    return int(max(side.lengths.max() for part in parts for side in part))


def order_counts(
    parts: Sequence[Pairs], links: Sequence[np.ndarray], words: int, longest: int
) -> tuple[np.ndarray, np.ndarray]:
    """How often each jump and each word's fertilities occur."""
    jumps, fertility = np.zeros(2 * longest + 3, np.int64), np.zeros((words, FERTILITIES), np.int64)
    scratch = np.zeros(longest + 1, np.int64)
    for part, own in zip(parts, links, strict=True):
        count_order(part, own, scratch, jumps, fertility)
    return jumps, fertility


class Chain:
    """Its links alone are its state: all counts follow from them, and a sweep's draws from the seed and its number."""

    def __init__(
        self,
        parts: Sequence[Pairs],
        prior: Counts,
        seed: Sequence[int],
        null: float = NULL_PROBABILITY,
        links: list[np.ndarray] | None = None,
    ) -> None:
        """Ids are those of `prior`, with the most frequent words first. Without `links`, they start uniform."""
        self.parts, self.prior, self.seed, self.null = parts, prior, seed, null
        self.longest, rng = _longest(parts), np.random.default_rng([*seed, 0])
        self.links = links or [
            rng.integers(NULL, np.repeat(part.source.lengths, part.target.lengths), dtype=np.int16) for part in parts
        ]
        cells = max(int(((e.lengths + LANES) * f.lengths).max()) for e, f in parts)
        self.scratch, E, F = scratch_for(self.longest, cells), len(prior.fertility), len(prior.unlinked)
        self.frequent, self.rare = np.zeros((min(F, _FREQUENT_CELLS // E), E), np.int64), HashCounts(1)
        self.seen, self.unlinked = aligned((F, FILTER), np.int64), np.zeros(F, np.int64)
        self.totals = np.full(E + 1, ALPHA * F * UNIT).round() / UNIT  # sums of such numbers are exact
        rare = sum(int((part.target.words >= len(self.frequent)).sum()) for part in parts)
        self._table(0 if links else rare * 2 // 3)  # most uniform links are new pairs
        self._add(prior.given, prior.generated, prior.links)
        self._add(np.full(F, NULL), np.arange(F), prior.unlinked)
        for part, own in zip(parts, self.links, strict=True):
            self._add(linked_words(part, own), part.target.words, np.full(len(own), UNIT))

    def _table(self, room: int) -> WordCounts:
        """The counts of words, able to take so many new pairs."""
        if self.rare.room(0) < room:
            self.rare.rebuild(0, room + self.rare.used[0] // 2)
        return WordCounts(self.frequent, self.rare.tables[0], self.seen, self.unlinked, self.totals)

    def _add(self, given: np.ndarray, generated: np.ndarray, counts: np.ndarray) -> None:
        table = self._table(len(counts))
        self.rare.used[0] += count_words(table, given.astype(np.int32), generated.astype(np.int32), counts)

    def begin(self, sweep: int, stage: Stage) -> None:
        """Make ready for the sweep of that number, from 1."""
        self.rng, prior = np.random.Generator(np.random.SFC64([*self.seed, sweep])), self.prior
        self.rare.compact()
        mark_all(table := self._table(0), entries(table.rare)[0])
        weights, total, ratios = np.ones(2 * self.longest + 3), 1.0, np.ones(prior.fertility.shape, np.float32)
        if stage > Stage.IBM1:
            jumps, fertility = order_counts(self.parts, self.links, len(ratios), self.longest)
            reach = max(self.longest + 1, abs(np.flatnonzero(prior.jumps) - REACH).max(initial=0))
            weights = with_reach(jumps, reach) + with_reach(prior.jumps, reach) / UNIT + BETA
            total = weights.sum()
        if stage == Stage.FERTILITY:
            # Östling (28), without the normaliser that a ratio cancels.
            pi = self.rng.standard_gamma(fertility + prior.fertility / UNIT + GAMMA).clip(min=1e-9)
            ratios[:, :-1], ratios[:, -1] = pi[:, 1:] / pi[:, :-1], _BEYOND
        weights = np.pad(weights, LANES)
        self.order = OrderWeights(
            weights, weights.astype(np.float32), np.array([total]), float(stage > Stage.IBM1), ratios
        )

    def _visit(self, n: int, uniforms: np.ndarray, report: Report) -> None:
        state = State(self._table(len(self.links[n])), self.order, ALPHA, float(self.null))
        self.rare.used[0] += single_site.sweep(self.parts[n], self.links[n], uniforms, state, self.scratch, report)

    def resample(self, n: int, marginals: Marginals | None = None) -> None:
        """Draw the links of part n again, and add their conditionals to any `marginals`."""
        sums, scale = (marginals.sums, marginals.scale) if marginals else (_NO_MARGINALS, 0.0)
        self._visit(n, self.rng.random(len(self.links[n])), Report(sums, scale, _NO_FLOATS))

    def best_weights(self, n: int) -> np.ndarray:
        """For each token of part n, the largest value of Östling (27) over the positions. No link changes."""
        best = np.empty(len(self.links[n]))
        self._visit(n, _NO_FLOATS, Report(_NO_MARGINALS, 0.0, best))
        return best


def counts_of(parts: Sequence[Pairs], links: Sequence[np.ndarray], given: int, generated: int, weight: int) -> Counts:
    """What one state of a chain counts, over so many words a side, with `weight` for each link, jump and fertility."""
    table, unlinked = HashCounts(1), np.zeros(generated, np.int64)
    for part, own in zip(parts, links, strict=True):
        linked = own != NULL
        table.insert(0, linked_words(part, own), part.target.words, linked * weight)
        np.add.at(unlinked, part.target.words[~linked], weight)
    jumps, fertility = order_counts(parts, links, given, _longest(parts))
    return Counts(*table.items(), unlinked, with_reach(jumps, REACH) * weight, fertility * weight)
