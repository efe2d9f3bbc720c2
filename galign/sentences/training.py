"""The flat start and self-training: align, learn from the probable beads, and align again."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import offsets_of
from galign.lexicons.counts import Counts
from galign.progress import Progress
from galign.sentences import lexicon as lexicons
from galign.sentences.documents import Side, span_sums
from galign.sentences.edges import Edges, crosses_mark
from galign.sentences.embedding import encoder_scores
from galign.sentences.lattice import PAIRED, SHAPES, Lattice, decode, log_priors, posteriors, uneven_priors
from galign.sentences.lengths import Lengths
from galign.sentences.paragraphs import Document
from galign.sentences.rough import RoughModel
from galign.sentences.scores import WORD_WEIGHT
from galign.sentences.spellings import guesses
from galign.sentences.wordlinks import Links, link_words
from galign.sentences.words import held_out, word_scores

FEWEST_ROUNDS, MOST_ROUNDS = 2, 4
_SENTENCES_IN_ROUNDS = 50_000  # a small collection needs more rounds, and can afford them
_LEARNT_FROM = 0.2  # the least probability of a bead
_DISCOUNT = 1.0  # taken from each learnt count in the rough search, which leaves no sentence out
_UNEVEN = 2.5  # sentences for each of the other side
_LONG_SENTENCE = 50  # tokens
_BEADS_AT_ONCE = 1 << 17


class Found(NamedTuple):
    path: np.ndarray  # [beads + 1, 2]
    confidence: np.ndarray  # [beads]
    evidence: float  # the summed scores of the paired beads


class Round(NamedTuple):
    """One alignment of all documents, whose sentences are numbered through."""

    lattice: Lattice
    scores: np.ndarray  # [beads]
    probabilities: np.ndarray  # [beads]
    shape_counts: np.ndarray
    weight: float  # of all paths, as a logarithm


class Collection:
    """Pairs of documents that share one model. None is empty."""

    def __init__(self, documents: Sequence[Sequence[Document]], known: Counts | None) -> None:
        self.lines = [[line for pair in documents for line in pair[k].sentences] for k in (0, 1)]
        self.starts = np.stack(
            [offsets_of(np.array([len(pair[k].sentences) for pair in documents])) for k in (0, 1)], 1
        )
        self.sides = [Side.of(self.lines[k], [after for pair in documents for after in pair[k].breaks]) for k in (0, 1)]
        self.vocabularies = self.sides[0].vocabulary, self.sides[1].vocabulary
        # A very long sentence costs as much as several.
        self.size = sum(max(len(side.lengths), len(side.stems.words) // _LONG_SENTENCE) for side in self.sides)
        self.known = lexicons.spelling_tally(guesses(self.sides, self.lines), self.vocabularies)
        if known is not None:
            self.known = self.known.plus(lexicons.model_tally(known, self.vocabularies))
        self.lengths = Lengths(*(float(side.lengths.mean()) for side in self.sides))
        self.edges, self.priors = Edges(self.lines, self.sides), log_priors(np.zeros((3, len(SHAPES))))
        self.alone = [np.zeros(len(lines)) for lines in self.lines]  # log ratios for leaving a sentence out
        self.finer: int | None = None  # the side with far more sentences in a bead
        self._set_words(Links.none(self.sides))

    def _set_words(self, links: Links) -> None:
        learnt = links.tally(self.sides)
        tally = self.known.plus(learnt)
        self.tables = [held_out(tally, links, self.sides, side) for side in (0, 1)]
        discounted = learnt._replace(counts=(learnt.counts - _DISCOUNT).clip(min=0))
        self.lexicon = lexicons.build(self.known.plus(discounted), self.vocabularies)

    def _candidates(self) -> Lattice:
        model = RoughModel(self.lengths, self.lexicon, self.priors, self.edges.bonus, self.size)
        return Lattice.through(
            [
                start + model.points([self.sides[k].part(start[k], stop[k]) for k in (0, 1)], self.finer)
                for start, stop in itertools.pairwise(self.starts)
            ]
        )

    def _flat_start(self) -> Round:
        """Either the sentences are about as long as their translations, or the documents are. The likelier wins."""
        first, ratio = self._align(), self.starts[-1, 1] / self.starts[-1, 0]
        if 0.9 < ratio < 1.1:
            return first
        before = self.lengths, self.priors, self.finer
        self.lengths = self.lengths._replace(target_unit=float(self.lengths.target_unit * ratio))
        self.priors = uneven_priors(ratio)
        self.finer = int(ratio > 1) if max(ratio, 1 / ratio) > _UNEVEN else None
        if (second := self._align()).weight > first.weight:
            return second
        self.lengths, self.priors, self.finer = before
        return first

    def _scores(self, beads: np.ndarray) -> np.ndarray:
        scores = self.lengths.log_ratios(beads, self.sides) + self.edges.log_ratios(beads)
        scores += WORD_WEIGHT * word_scores(beads, self.sides, self.tables)
        return np.where(crosses_mark(beads, self.sides), -np.inf, scores)

    def _align(self) -> Round:
        lattice = self._candidates()
        scores, paired = np.zeros(len(lattice.shapes)), np.flatnonzero(lattice.shapes < PAIRED)
        for start in range(0, len(paired), _BEADS_AT_ONCE):
            rows = paired[start : start + _BEADS_AT_ONCE]
            scores[rows] = self._scores(lattice.beads(rows))
        for side, ratios in enumerate(self.alone):
            rows, numbers = lattice.alone(side)
            scores[rows] = ratios[numbers]
        return Round(lattice, scores, *posteriors(lattice, scores, self.priors))

    def _with_encoder(self, last: Round, vectors: Sequence[np.ndarray]) -> Round:
        scores, paired = last.scores.copy(), np.flatnonzero(last.lattice.shapes < PAIRED)
        scores[paired] += encoder_scores(last.lattice.beads(paired), vectors)
        return Round(last.lattice, scores, *posteriors(last.lattice, scores, self.priors))

    def _learn(self, last: Round) -> None:
        rows = np.flatnonzero((last.probabilities > _LEARNT_FROM) & (last.lattice.shapes < PAIRED))
        beads, weights = last.lattice.beads(rows), last.probabilities[rows]
        self.priors = log_priors(last.shape_counts)
        source, target = (span_sums(self.sides[k].lengths, beads[:, k]) for k in (0, 1))
        self.lengths = self.lengths.refitted(source, target, weights)
        for side, lines in enumerate(self.lines):
            rows, numbers = last.lattice.alone(side)
            self.alone[side] = self.edges.alone(side, np.bincount(numbers, last.probabilities[rows], len(lines)))
        self.edges.learn(beads, weights)
        self._set_words(link_words(self.sides, beads, weights, self.known))

    def _by_document(self, last: Round) -> list[Found]:
        beads, confidence = decode(last.lattice, last.probabilities)
        path = last.lattice.points[np.append(0, last.lattice.ends[beads])]
        evidence = last.scores[beads] * (last.lattice.shapes[beads] < PAIRED)
        corners = np.searchsorted(path.sum(1), self.starts.sum(1))
        return [
            Found(path[first : stop + 1] - path[first], confidence[first:stop], evidence[first:stop].sum())
            for first, stop in itertools.pairwise(corners)
        ]

    def train(self, vectors: Sequence[np.ndarray], progress: Progress) -> list[Found]:
        rounds = min(max(_SENTENCES_IN_ROUNDS // self.size, FEWEST_ROUNDS), MOST_ROUNDS)
        progress.start("Aligning sentences", (rounds + 1) * len(self.lines[0]))
        last = self._flat_start()
        progress.advance(len(self.lines[0]))
        for _ in range(rounds):
            self._learn(last)
            del last  # or two lattices would be held at once
            last = self._align()
            progress.advance(len(self.lines[0]))
        if vectors:  # last, since its choices would count twice if the words were learnt from them
            last = self._with_encoder(last, vectors)
        return self._by_document(last)
