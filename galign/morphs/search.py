"""Passes over the vocabulary until the cost stops falling."""

import logging
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import TypeVar

import numpy as np

from galign.corpus.sentences import Pairs
from galign.morphs import cost, moves, translation
from galign.morphs.choices import Search
from galign.morphs.forest import LONGEST, WHOLE, Forest, descendants, new_change, substrings, unsplit
from galign.runtime.threads import on_threads

log = logging.getLogger("galign")

State = TypeVar("State")

TOLERANCE = 3e-4  # a pass that saves a smaller share of the cost has stalled
PATIENCE = 2  # stalled passes in a row; a batch or a bilingual pass can lose what the next one wins back


def cheapest(costs: Iterator[float], snapshot: Callable[[], State], warm_up: int = 0) -> tuple[State, float]:
    """Run a search until it stalls. Returns the `snapshot` at its least cost, and that cost.

    `costs` gives the first cost, and then makes a pass for each further one. The first `warm_up` passes never stall.
    """
    least, best, stalled = next(costs), snapshot(), 0
    for number, reached in enumerate(costs, 1):
        log.debug("Pass %d: cost %.1f", number, reached)
        stalled = stalled + 1 if number > warm_up and reached > least * (1 - TOLERANCE) else 0
        if reached < least:
            least, best = reached, snapshot()
        if stalled == PATIENCE:
            break
    return best, least


class Searcher:
    def __init__(self, counts: Mapping[str, int], pairs: Pairs | None, seed: int, threads: int) -> None:
        self.words, self.pairs, self.random = list(counts), pairs, np.random.default_rng(seed)
        strings, self.roots = substrings(self.words)
        spelling = Counter("".join(counts))
        self.letters = spelling.total()
        tally = cost.Tally(cost.sums(sum(counts.values()), counts), np.array([spelling[c] for c in sorted(spelling)]))
        self.state = moves.State(strings, unsplit(len(strings.length), self.roots, list(counts.values())), tally)
        self.rooms = [
            moves.Room(new_change(), translation.new_row(pairs), tally.letters * 0, np.zeros(LONGEST, np.int32))
            for _ in range(threads)
        ]
        self.table: translation.Table | None = None
        self.recompute()

    def recompute(self) -> None:
        """Model 1 is estimated anew, so that the errors of (4.11) do not outlast a pass."""
        self.cost = cost.total(*self.state.tally.sums)  # (4.5)
        if self.pairs:
            self.table, more = translation.estimate(self.state.forest, self.roots, self.letters, self.pairs)
            self.cost += more  # (4.8)

    def sequential_pass(self, sample: bool) -> None:
        order, seen = self.random.permutation(self.roots), np.zeros(len(self.state.forest.times), bool)
        seed = int(self.random.integers(1 << 31))
        moves.sequential_pass(self.state, self.table, order, seen, sample, seed, self.rooms[0])
        self.recompute()

    def batch_pass(self) -> None:
        """Section 4.3.4: all cuts are chosen on the same state, and only then made."""
        nodes, threads = np.flatnonzero(self.state.forest.times), len(self.rooms)
        cuts = np.zeros(len(nodes), np.int64)

        def choose(k: int) -> None:
            moves.choose_cuts(self.state, self.table, nodes[k::threads], cuts[k::threads], self.rooms[k])

        on_threads([partial(choose, k) for k in range(threads)], threads)
        moves.apply_cuts(self.state, nodes, cuts, self.rooms[0])
        self.recompute()

    def analyses(self, forest: Forest) -> dict[str, tuple[str, ...]]:
        nodes, _ = descendants(forest, self.roots, self.letters)
        lengths = iter(self.state.strings.length[nodes[forest.left[nodes] == WHOLE]].tolist())
        found = {}
        for word in self.words:
            morphs, at = [], 0
            while at < len(word):
                morphs.append(word[at : at + next(lengths)])
                at += len(morphs[-1])
            found[word] = tuple(morphs)
        return found

    def run(self, search: Search, passes: int) -> tuple[dict[str, tuple[str, ...]], float]:
        """The cheapest segmentation that ended a pass, and its cost. Sampling is followed by greedy passes."""
        sampled = passes if search == "stochastic" else 0

        def costs() -> Iterator[float]:
            yield self.cost
            for done in range(sampled + passes):
                if search == "batch":
                    self.batch_pass()
                else:
                    self.sequential_pass(sample=done < sampled)
                yield self.cost

        best, least = cheapest(costs(), self.state.forest.copy, warm_up=sampled)
        return self.analyses(best), least
