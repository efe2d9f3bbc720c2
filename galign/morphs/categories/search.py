"""From a Baseline segmentation to tagged words: rounds of splitting, joining and resegmenting."""

import itertools
import math
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from galign.corpus.sentences import offsets_of
from galign.morphs import cost
from galign.morphs.categories import moves
from galign.morphs.categories.hmm import ALLOWED, INSIDE, PREFIX, SUFFIX, Tokens, estimate, new_lattice
from galign.morphs.categories.model import Tagged, tagged
from galign.morphs.forest import LONGEST, WHOLE, new_change, substrings
from galign.morphs.search import cheapest

FIRST_TAGGINGS = 5


def default_threshold(words: int) -> float:
    """An affix has more distinct neighbours the more distinct words there are, but so has a fragment."""
    return max(5.0, round(math.sqrt(words) / 10, 1))


class Refiner:
    def __init__(self, analyses: Mapping[str, tuple[str, ...]], counts: Mapping[str, int], threshold: float) -> None:
        self.spellings, self.threshold = list(analyses), threshold
        self.strings, roots = substrings(self.spellings)
        sizes = self.strings.length[roots]
        self.offsets = offsets_of(sizes)
        starts, letters = self.offsets[:-1], self.offsets[-1]
        rest, first = np.zeros(letters, np.int32), np.zeros(letters, bool)
        first[starts] = True
        while len(roots):
            rest[starts], tails = roots, self.strings.tail[roots]
            starts, roots = starts[tails != WHOLE] + 1, tails[tails != WHOLE]
        lengths = np.array([len(morph) for morphs in analyses.values() for morph in morphs])
        cuts, morphs = offsets_of(lengths)[:-1], np.full(letters, WHOLE, np.int32)
        morphs[cuts] = rest[cuts]
        while len(longer := cuts[self.strings.length[morphs[cuts]] > lengths]):
            morphs[longer] = self.strings.head[morphs[longer]]
        weights = np.repeat([counts[word] for word in analyses], sizes)
        self.words = moves.Words(rest, weights, first, np.full(letters, INSIDE, np.int8), morphs)
        self.text, self.lattice = "".join(analyses), new_lattice(LONGEST)
        self.room = moves.Room(new_change(), np.zeros(len(set(self.text)), np.int64), np.zeros(ALLOWED.shape))
        self.recompute()

    def recompute(self) -> None:
        """Estimate everything anew from the words' analyses, with its exact cost."""
        words, at = self.words, np.flatnonzero(self.words.morphs != WHOLE)
        nodes, example, morphs = np.unique(words.morphs[at], return_index=True, return_inverse=True)
        lengths = self.strings.length[nodes].astype(np.int64)
        found = estimate(Tokens(morphs, words.tags[at], words.weights[at], words.first[at]), lengths, self.threshold)
        names = [self.text[k : k + n] for k, n in zip(at[example].tolist(), lengths.tolist(), strict=True)]
        spelling = Counter("".join(names))
        sums = cost.sums(0, dict(zip(names, found.counts.tolist(), strict=True)))
        tally = cost.Tally(sums, np.array([spelling[letter] for letter in sorted(spelling)]))
        size = len(self.strings.length)
        lexicon = moves.Lexicon(np.zeros(size, np.int64), np.zeros((size, 2)), tally)
        lexicon.counts[nodes], lexicon.perplexities[nodes] = found.counts, found.perplexities
        self.state, self.cost = moves.State(self.strings, words, lexicon, found.hmm), cost.total(*sums) + found.cost

    def resegment(self, keep_cuts: bool) -> None:
        moves.resegment(self.state, self.lattice, keep_cuts)
        self.recompute()

    def _recut(self, at: np.ndarray, right: np.ndarray, position: np.ndarray, rank: np.ndarray) -> None:
        """Places with the same morphs and position (under 4) are decided together, in the order of their total rank."""
        left = self.words.morphs[at]
        keys = (left.astype(np.int64) * (len(self.strings.length) + 1) + right + 1) * 4 + position
        _, example, group = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(np.bincount(group, rank), kind="stable")
        places = at[np.argsort(np.argsort(order)[group], kind="stable")]
        groups = moves.Groups(
            left[example[order]], right[example[order]], offsets_of(np.bincount(group)[order]), places
        )
        moves.recut_groups(self.state, groups, self.room)
        self.recompute()
        self.resegment(keep_cuts=True)

    def split(self) -> None:
        """Each morph in all its places, the shortest first."""
        at = np.flatnonzero(self.words.morphs != WHOLE)
        nothing = np.zeros(len(at), np.int32)
        self._recut(at, nothing + WHOLE, nothing, nothing)  # nodes are numbered by length

    def join(self) -> None:
        """Each pair of morphs, the most frequent first, and apart by whether it starts and ends the word's stems."""
        words, at = self.words, np.flatnonzero(self.words.morphs != WHOLE)
        first, tags = words.first[at], words.tags[at]
        opens, closes = first | (np.roll(tags, 1) == PREFIX), np.roll(first | (tags == SUFFIX), -1)
        k = np.flatnonzero(~first) - 1
        self._recut(at[k], words.morphs[at[k + 1]], 2 * opens[k] + closes[k + 1], -words.weights[at[k]])

    def analyses(self, tags: np.ndarray) -> dict[str, Tagged]:
        spans = zip(self.spellings, itertools.pairwise(self.offsets.tolist()), strict=True)
        return {word: tagged(word, tags[start:end]) for word, (start, end) in spans}

    def _costs(self, rounds: int) -> Iterator[float]:
        """After the first tagging, and after each round."""
        for _ in range(FIRST_TAGGINGS):
            self.resegment(keep_cuts=True)
        yield self.cost
        for _ in range(rounds):
            self.split()
            self.join()
            self.resegment(keep_cuts=False)
            self.resegment(keep_cuts=True)
            yield self.cost

    def run(self, rounds: int) -> tuple[dict[str, Tagged], float]:
        """The cheapest analyses that ended a round, and their cost."""
        best, least = cheapest(self._costs(rounds), self.words.tags.copy)
        return self.analyses(best), least
