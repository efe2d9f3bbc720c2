"""The flat start and self-training: align, learn from the confident beads, and align again."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.api import fit
from galign.corpus.sentences import offsets_of
from galign.errors import GalignWarning
from galign.lexicons.counts import Counts, model_counts
from galign.progress import Progress
from galign.sentences import lexicon as lexicons
from galign.sentences.anchors import anchors
from galign.sentences.band import around, stretches
from galign.sentences.documents import Side
from galign.sentences.embedding import encoder_scores
from galign.sentences.scores import Lengths, bead_scores
from galign.sentences.search import PAIRED, best_path, confidences

ROUNDS, SWEEPS = 2, 2  # of self-training, and of the word model in each round
CONFIDENT = 0.5
RADIUS, FIRST_CELLS, MOST_CELLS = 10, 1 << 21, 1 << 23
_NEAR = 4  # the radius around the best path in which posteriors are summed
_REACH = 8  # radii: how far to each side of a touch the path may change
_TRAINING_BEADS, _TRAINING_TOKENS = 20_000, 150


class Found(NamedTuple):
    path: np.ndarray  # [beads + 1, 3]: i, j and the shape that ends there
    confidence: np.ndarray  # [beads]
    weight: float  # the path's, as a logarithm
    evidence: float  # the part of it that the paired beads' scores make up


class Collection:
    """Pairs of documents that share one model. None is empty, and no line is blank."""

    def __init__(self, documents: Sequence[Sequence[list[str]]], known: Counts | None, threads: int | None) -> None:
        self.lines = [[line for pair in documents for line in pair[k]] for k in (0, 1)]
        self.starts = np.stack([offsets_of(np.array([len(pair[k]) for pair in documents])) for k in (0, 1)], 1)
        self.sides = [Side.of(lines) for lines in self.lines]
        self.vocabularies = self.sides[0].vocabulary, self.sides[1].vocabulary
        self.known, self.threads = [] if known is None else [(known, 0.0)], threads
        self.lexicon = lexicons.build(*self.vocabularies, self.known)
        self.lengths = Lengths(*(float(side.lengths.mean()) for side in self.sides))
        self.radius = max(RADIUS, FIRST_CELLS // (2 * int(self.starts[-1].sum())))

    def _best(self, source: Side, target: Side, guide: np.ndarray, radius: int) -> tuple[np.ndarray, np.ndarray]:
        """The best path [points, 2] near `guide`, between its ends; and the rows where it touches the band's edge."""
        start, band = guide[0], around(guide - guide[0], radius)
        source, target = source.part(start[0], guide[-1, 0]), target.part(start[1], guide[-1, 1])
        path = best_path(band, bead_scores(band, source, target, self.lengths, self.lexicon))[0][:, :2]
        return path + start, band.touched(path, _NEAR) + start[0]

    def _search(self, source: Side, target: Side) -> np.ndarray:
        """Each stretch where the path touches the band is searched again, with twice the radius."""
        radius, cells = self.radius, 0
        path, touched = self._best(source, target, anchors(source, target, self.lexicon.sure), radius)
        while len(touched):
            radius *= 2
            pieces, rows, done = [], [], 0
            parts = stretches(path, touched, _REACH * radius)
            cells += sum(around(path[first : last + 1] - path[first], radius).size for first, last in parts)
            if cells > MOST_CELLS:  # in unrelated text the path would wander for ever
                break
            for first, last in parts:
                piece, again = self._best(source, target, path[first : last + 1], radius)
                pieces += [path[done:first], piece]
                rows.append(again)
                done = last + 1
            path, touched = np.concatenate([*pieces, path[done:]]), np.concatenate(rows)
        return path

    def _align(self, document: int, vectors: Sequence[np.ndarray]) -> Found:
        spans = self.starts[document : document + 2].T
        source, target = (side.part(*span) for side, span in zip(self.sides, spans, strict=True))
        path = self._search(source, target)
        band = around(path, _NEAR)
        scores = bead_scores(band, source, target, self.lengths, self.lexicon)
        if vectors:
            scores += encoder_scores(band, *(side[slice(*span)] for side, span in zip(vectors, spans, strict=True)))
        path, weight = best_path(band, scores)
        i, j, shape = path[1:][path[1:, 2] < PAIRED].T
        evidence = float(scores[band.number(i, j), shape].sum())
        return Found(path, confidences(band, scores, path), weight, evidence)

    def align(self, vectors: Sequence[np.ndarray] = ()) -> list[Found]:
        return [self._align(document, vectors) for document in range(len(self.starts) - 1)]

    def _flat_start(self) -> list[Found]:
        """Either the sentences are about as long as their translations, or the documents are. The better path tells."""
        tried = [(self.align(), self.lengths)]
        ratio = self.starts[-1, 1] / self.starts[-1, 0]
        if not 0.9 < ratio < 1.1:
            self.lengths = self.lengths._replace(target_unit=float(self.lengths.target_unit * ratio))
            tried.append((self.align(), self.lengths))
        found, self.lengths = max(tried, key=lambda trial: sum(each.weight for each in trial[0]))
        return found

    def _learn(self, found: list[Found]) -> None:
        parts = []
        for start, (path, confidence, *_) in zip(self.starts[:-1], found, strict=True):
            sure = (confidence > CONFIDENT) & (path[1:, 2] < PAIRED)
            parts.append(np.stack([path[:-1, :2] + start, path[1:, :2] + start], 2)[sure])
        beads = np.concatenate(parts)  # [beads, side, first and last]
        beads = beads[:: len(beads) // _TRAINING_BEADS + 1]
        totals = [np.append(0, side.lengths.cumsum()) for side in self.sides]
        self.lengths = self.lengths.refitted(*(np.diff(totals[k][beads[:, k]])[:, 0] for k in (0, 1)))
        tokens = np.maximum(*(np.diff(self.sides[k].stems.offsets[beads[:, k]])[:, 0] for k in (0, 1)))
        pairs = [
            (" ".join(self.lines[0][slice(*e)]), " ".join(self.lines[1][slice(*f)]))
            for e, f in beads[tokens <= _TRAINING_TOKENS].tolist()
        ]
        if pairs:
            with warnings.catch_warnings():  # they would be about pairs that the user never gave
                warnings.simplefilter("ignore", GalignWarning)
                model = fit(pairs, tokenize=True, iterations=SWEEPS, device="cpu", threads=self.threads)
            learnt = model_counts(model._model, False), lexicons.DISCOUNT
            self.lexicon = lexicons.build(*self.vocabularies, [*self.known, learnt])

    def train(self, vectors: Sequence[np.ndarray], progress: Progress) -> list[Found]:
        progress.start("Aligning sentences", (ROUNDS + 1) * len(self.lines[0]))
        found = self._flat_start()
        progress.advance(len(self.lines[0]))
        for _ in range(ROUNDS):
            self._learn(found)
            found = self.align()
            progress.advance(len(self.lines[0]))
        # The encoder comes last: if the word model learnt from its choices, they would count twice.
        return self.align(vectors) if vectors else found
