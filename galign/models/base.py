"""What all models share: vocabularies, empty counts, and raw counts on their way to and from a file.

Here and in all models and kernels, an equation's number with no author is that of Mermer's thesis (2019).
"""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from galign.corpus.sentences import Pairs
from galign.corpus.spelling import SIGNATURE_WORDS
from galign.corpus.vocabulary import Vocabulary
from galign.kernels.interface import Backend, Decoded, Direction, Lexicon, PairCounts, Prior, Scorer, Words
from galign.models.counts import Arrays, table
from galign.models.encoder import Encoder

WordLists = tuple[Sequence[str], Sequence[str]]


def one_level(classes: np.ndarray, within_class: np.ndarray, count: int) -> Words:
    """Words in `count` classes that are equally likely beforehand. Spelling plays no part, and all words jump alike."""
    return Words(
        classes.astype(np.int32).reshape(-1, 1),
        within_class.astype(np.float32).reshape(-1, 1),
        base=(within_class / count).astype(np.float32),  # P(f | G_0) of (3.11)
        signature=np.zeros((0, SIGNATURE_WORDS), np.int32),
        jump_class=np.zeros(len(classes), np.int32),
    )


class AlignmentModel:
    """Counts on a back end. Side 0 is the source, and direction k is the one in which side k is given.

    Every side has one class more than it has words. Unseen words take that class, whose counts stay zero.
    """

    levels = 1
    threshold = 0.5001  # a link that one direction is sure of must not pass alone, even if rounding lifts it over 0.5
    encoder: Encoder | None = None  # the one that `settings` names, if any
    frozen: Scorer | None = None  # `scorer`, once the counts will not change; making it may wait for the device

    def __init__(self, vocabularies: tuple[Vocabulary, Vocabulary], backend: Backend, settings: dict[str, Any]) -> None:
        """`settings` holds the model's name and whatever else, beside counts, its probabilities depend on."""
        self.vocabularies, self.backend, self.settings = vocabularies, backend, settings

    def describe(self, side: int, words: Sequence[str]) -> Words:
        """Any folded words, seen or not, as host arrays."""
        raise NotImplementedError

    def nested_from(self, words: Sequence[Words]) -> int:
        """`Prior.nested_from` for these words of both sides."""
        return 0

    def scorer(self) -> Scorer:
        """Both directions, over the ids of the training vocabularies."""
        raise NotImplementedError

    def arrays(self) -> Arrays:
        """The raw counts, on the host."""
        raise NotImplementedError

    def restore(self, arrays: Arrays) -> None:
        """Add counts named as `arrays` names them. Some may be missing."""
        raise NotImplementedError

    def start_from(self, arrays: Arrays) -> None:
        """Begin with these counts, which training never takes out: the theta(e, f) of (3.6). They are saved."""
        raise NotImplementedError

    def as_links(self, source: np.ndarray, target: np.ndarray, counts: np.ndarray) -> Arrays:
        """Counts of word pairs, as links of both directions."""
        return table("source.links", [source, target, counts]) | table("target.links", [target, source, counts])

    def scorer_for(self, source: Sequence[str], target: Sequence[str], discount: float = 0.0) -> Scorer:
        """`scorer` over the ids of other word lists."""
        return self._scorer_over((self.describe(0, source), self.describe(1, target)), discount)

    def _scorer_over(self, described: tuple[Words, Words], discount: float = 0.0) -> Scorer:
        def over(direction: Direction, given: Words, generated: Words) -> Direction:
            prior = direction.lexicon.prior
            prior = prior._replace(discount=discount, nested_from=max(prior.nested_from, nested_from))
            return direction._replace(lexicon=direction.lexicon._replace(given=given, generated=generated, prior=prior))

        (e, f), nested_from = map(self._uploaded, described), self.nested_from(described)
        scorer = self.frozen or self.scorer()
        assert scorer.reverse
        return scorer._replace(forward=over(scorer.forward, e, f), reverse=over(scorer.reverse, f, e))

    def decode(self, pairs: Pairs, words: WordLists, threshold: float | None, boost: np.ndarray | None) -> Decoded:
        """`Backend.decode` for pairs whose ids index `words`. They are sorted by length and have no empty side."""
        return self.backend.decode(self.backend.prepare(pairs, boost), self.scorer_for(*words), threshold)

    def likelihoods(self, pairs: Pairs, words: WordLists, discount: float) -> np.ndarray:
        """`Backend.likelihoods` for such pairs."""
        return self.backend.likelihoods(self.backend.prepare(pairs), self.scorer_for(*words, discount))

    def _uploaded(self, words: Words) -> Words:
        return Words(*map(self.backend.array, words))

    def _table(self, k: int) -> PairCounts:
        return self.backend.pair_counts(self.levels, len(self.vocabularies[k]) + 1, len(self.vocabularies[1 - k]) + 1)

    def _lexicon(self, k: int, words: Sequence[Words], pairs: PairCounts, prior: Prior) -> Lexicon:
        totals = self.backend.zeros(self.levels, len(self.vocabularies[k]) + 1)
        return Lexicon(
            words[k], words[1 - k], pairs, totals, self.backend.zeros(len(self.vocabularies[1 - k]) + 2), prior
        )

    def _add_totals(
        self, lexicon: Lexicon, given: np.ndarray, counts: np.ndarray, coarser: Iterable[np.ndarray] = ()
    ) -> None:
        """Add n(e) for links from these words. `coarser` has the words' classes at each level before the last."""
        totals = np.zeros(tuple(lexicon.totals.shape), np.int64)
        np.add.at(totals[-1], given, counts)
        for level, classes in enumerate(coarser):
            np.add.at(totals[level], classes, totals[-1])
        lexicon.totals[:] += self.backend.array(totals)

    def _add_unlinked(self, lexicon: Lexicon, unlinked: np.ndarray | None) -> None:
        if unlinked is not None:
            lexicon.unlinked[:] += self.backend.array(np.append(unlinked, [0, unlinked.sum()]))
