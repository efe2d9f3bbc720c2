"""The default model: one table of links for both directions, an informed prior, and an HMM for word order."""

from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from galign.corpus.sentences import Pairs
from galign.corpus.vocabulary import Vocabulary
from galign.kernels.interface import (
    JUMP_BINS,
    MIN_JUMP,
    UNIT,
    Agreement,
    Array,
    Backend,
    Decoded,
    Diagonal,
    Direction,
    Joins,
    Jumps,
    Prior,
    Scorer,
    Words,
)
from galign.models.base import AlignmentModel, WordLists
from galign.models.candidates import Side
from galign.models.classifier import Classifier, classify
from galign.models.counts import JUMP_ROWS, SIDES, Arrays, columns, table
from galign.models.joint_constants import Constants, settings_for
from galign.models.joint_words import JointWords
from galign.models.traits import Traits
from galign.registry import Description
from galign.runtime.threads import on_threads

TENSION = 2.0  # of the soft sweeps
PARTNERS = 2
_THREADED_WORDS = 50_000


class JointModel(AlignmentModel):
    def __init__(self, vocabularies: tuple[Vocabulary, Vocabulary], backend: Backend, settings: dict[str, Any]) -> None:
        super().__init__(vocabularies, backend, settings)
        self.constants = constants = Constants.of(settings)
        threads = backend.threads if sum(map(len, vocabularies)) > _THREADED_WORDS else 1
        sides = [partial(JointWords, each, settings["kinds"], constants, threads) for each in vocabularies]
        self.features = on_threads(sides, threads)
        self.set_classifier(settings.get("classifier"))
        self.joins = Joins(float(constants.join_rate), PARTNERS if constants.join_rate else 1)
        known = [side.known for side in self.features]
        self.levels = known[0].classes.shape[1]
        words, self.pairs = list(map(self._uploaded, known)), self._table(0)
        prior = Prior(settings["alpha"], constants.null_alpha, settings["floor"], settings["spelling"])
        prior = prior._replace(nested_from=self.nested_from(known), least_dice=constants.least_dice)
        self.lexicons = [self._lexicon(k, words, self.pairs, prior) for k in (0, 1)]
        jump_prior = (1.0 + abs(np.arange(JUMP_BINS) + MIN_JUMP - 1)) ** -constants.jump_decay
        jump_prior[[0, -1]] *= constants.outer_jumps
        self._jump_prior = backend.array(jump_prior.astype(np.float32))
        self._first_jumps = self.no_jumps()
        self.set_jumps(self._first_jumps)

    def set_classifier(self, saved: dict[str, Any] | None) -> None:
        """Models of format 1 have none, and give the mean posteriors."""
        self.classifier = None if saved is None else Classifier.of(saved)
        self.threshold = self.constants.threshold
        if self.classifier:
            self.settings = self.settings | {"classifier": saved}
            self.threshold = self.classifier.threshold or self.threshold
            self._vectors = self.vector_rows(self.classifier.words)

    def vector_rows(self, words: WordLists) -> list[np.ndarray]:
        """For each side's ids, the row among the vectors of these words."""
        rows = [np.zeros(len(vocabulary) + 1, np.int32) for vocabulary in self.vocabularies]
        for k, first in enumerate((1, 1 + len(words[0]))):
            if words[k]:
                rows[k][self.vocabularies[k].find(words[k])] = first + np.arange(len(words[k]))
            rows[k][-1] = 0
        return rows

    def no_jumps(self) -> tuple[Array, Array]:
        return self.backend.zeros(JUMP_ROWS, JUMP_BINS), self.backend.zeros(JUMP_ROWS, JUMP_BINS)

    def set_jumps(self, counts: tuple[Array, Array]) -> None:
        """Each class's jumps are smoothed towards those of all classes."""
        self.jumps, self.orders = counts, []
        for side in counts:
            pooled = self.backend.floats(side.sum(0)) / UNIT + self.constants.jump_alpha * self._jump_prior
            weights = self.backend.floats(side) / UNIT + self.constants.jump_alpha * pooled / pooled.sum()
            self.orders.append(Jumps(weights, self.constants.null_probability))

    def learn_jumps(self, expected: tuple[Array, Array]) -> None:
        """Take a sweep's expected jumps in place of the last one's."""
        self.set_jumps((self._first_jumps[0] + expected[0], self._first_jumps[1] + expected[1]))

    def describe(self, side: int, words: Sequence[str]) -> Words:
        return self.features[side].describe(words)

    def nested_from(self, words: Sequence[Words]) -> int:
        return max(side.nested_from(each) for side, each in zip(self.features, words, strict=True))

    def scorer(self) -> Scorer:
        forward, reverse = map(Direction, self.lexicons, self.orders)
        agreement = Agreement(self.settings["agreement"], self.constants.null_agreement)
        return Scorer(forward, reverse, agreement, self.joins)

    def soft_scorer(self) -> Scorer:
        """For the first sweeps, when the counts say too little to learn jumps from."""
        forward, reverse = (
            Direction(lexicon, Diagonal(TENSION, self.constants.null_probability)) for lexicon in self.lexicons
        )
        return Scorer(forward, reverse, None, self.joins)

    def _traits_now(self) -> list[Traits]:
        def side(k: int) -> Traits:
            links, unlinked = map(self.backend.host, (self.lexicons[k].totals[-1], self.lexicons[1 - k].unlinked))
            tokens = int(self.vocabularies[1 - k].frequency.sum())
            return Traits(self.vocabularies[k], links[:-1] / UNIT, unlinked[:-2] / UNIT, tokens)

        return [side(0), side(1)]

    _frozen_traits = cached_property(_traits_now)

    def sides(self, pairs: Pairs, words: WordLists, boost: np.ndarray | None) -> tuple[Side, Side]:
        """What the classifier sees of such pairs as `decode` takes."""
        described = self.describe(0, words[0]), self.describe(1, words[1])
        peaks = self.backend.peaks(self.backend.prepare(pairs, boost), self._scorer_over(described))
        traits, ids = self._frozen_traits if self.frozen else self._traits_now(), [d.classes[:, -1] for d in described]
        source, target = (
            Side(pairs[k], peaks[k], traits[k].of(words[k], ids[k]), described[k].signature, self._vectors[k][ids[k]])
            for k in (0, 1)
        )
        return source, target

    def decode(self, pairs: Pairs, words: WordLists, threshold: float | None, boost: np.ndarray | None) -> Decoded:
        if threshold is None or self.classifier is None:
            return super().decode(pairs, words, threshold, boost)
        return classify(self.classifier, self.sides(pairs, words, boost), threshold)

    def link_arrays(self) -> Arrays:
        """The counts that links make, which is all but the jumps."""
        unlinked = {f"{SIDES[1 - k]}.unlinked": self.backend.host(self.lexicons[k].unlinked)[:-2] for k in (0, 1)}
        return table("links", self.pairs.items()) | unlinked

    def arrays(self) -> Arrays:
        return self.link_arrays() | {f"{SIDES[k]}.jumps": self.backend.host(self.jumps[k]) for k in (0, 1)}

    def add_links(self, arrays: Arrays) -> None:
        source, target, counts = columns(arrays, "links")
        classes = [side.known.classes for side in self.features]

        def insert(level: int) -> None:
            self.pairs.insert(level, classes[0][:, level].take(source), classes[1][:, level].take(target), counts)

        def add_totals(k: int) -> None:
            self._add_totals(self.lexicons[k], (source, target)[k], counts, classes[k].T[:-1])
            self._add_unlinked(self.lexicons[k], arrays.get(f"{SIDES[1 - k]}.unlinked"))

        tasks = [partial(insert, level) for level in range(self.levels)]
        on_threads([*tasks, partial(add_totals, 0), partial(add_totals, 1)], self.backend.threads)

    def restore(self, arrays: Arrays) -> None:
        self.add_links(arrays)
        if "source.jumps" in arrays:
            source, target = (self.jumps[k] + self.backend.array(arrays[f"{SIDES[k]}.jumps"]) for k in (0, 1))
            self.set_jumps((source, target))

    def start_from(self, arrays: Arrays) -> None:
        self.restore(arrays)
        self._first_jumps = self.jumps

    def as_links(self, source: np.ndarray, target: np.ndarray, counts: np.ndarray) -> Arrays:
        return table("links", [source, target, counts])


DESCRIPTION = Description(
    ("gibbs",),
    lambda settings: JointModel,
    "galign.inference.joint:train",
    options=("encoder", "effort", "examples"),
    settings=settings_for,
)
