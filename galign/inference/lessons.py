"""Gold lines as the classifier sees them under one model, and a classifier that has learnt from them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.encode import EncodedBlock
from galign.corpus.vocabulary import Vocabulary
from galign.inference.descent import Labelled, descend, probabilities
from galign.links.gold import Gold
from galign.models.candidates import CELL
from galign.models.classifier import UNITS, Classifier, Weights, candidates
from galign.models.joint import JointModel
from galign.progress import Progress

FOLDS = 5
_WORDS, _LONGEST_WORD = 200, 40  # so many of a side's frequent words get vectors
_STEPS, _RATE = 200, 0.02
_PULL = 24, 5, 64, 16  # of each of the `Weights` towards its start, in cells' worth of loss
_TRUSTS = (0.25, 0.5, 0.75, 1.0)


class Lesson(NamedTuple):
    """A row for each candidate."""

    cells: Labelled  # `linked` is for sure links
    possible: np.ndarray  # bool, sure ones included
    line: np.ndarray

    @classmethod
    def joined(cls, parts: Sequence["Lesson"]) -> "Lesson":
        cells, *others = zip(*parts, strict=True)
        return cls(Labelled.joined(cells), *map(np.concatenate, others))

    @property
    def decided(self) -> np.ndarray:
        """A link that is only possible is right whether it is made or not, and so teaches nothing."""
        return self.cells.linked == self.possible

    def error(self, chosen: np.ndarray, sure: int) -> float:
        """The AER of the chosen candidates, when these lines have so many sure links."""
        matches = self.cells.linked[chosen].sum() + self.possible[chosen].sum()
        return float(100 - 100 * matches / max(chosen.sum() + sure, 1))


def predicted(classifier: Classifier, cells: Labelled) -> np.ndarray:
    """The plain twin of `classify`."""
    learnt = probabilities(classifier.weights, cells.features, cells.vectors)
    return learnt + classifier.share * (cells.features[:, CELL] - learnt)


def frequent_words(vocabulary: Vocabulary) -> list[str]:
    words = vocabulary.packed.take(np.argsort(-vocabulary.frequency, kind="stable")[:_WORDS]).strings
    return [word for word in words if len(word) <= _LONGEST_WORD]


def with_vectors(classifier: Classifier, words: tuple[list[str], list[str]]) -> Classifier:
    """The same probabilities, for all the candidates and with room for what is special to these words."""
    old, sizes = classifier.weights.vectors, [len(side) for side in classifier.words]
    source, target = (list(dict.fromkeys([*classifier.words[k], *words[k]])) for k in (0, 1))
    vectors = np.zeros((1 + len(source) + len(target), UNITS), np.float32)
    vectors[1 : 1 + sizes[0]], vectors[1 + len(source) :][: sizes[1]] = np.split(old[1:], sizes[:1])
    return classifier._replace(weights=classifier.weights._replace(vectors=vectors), words=(source, target), wide=True)


def lesson(model: JointModel, text: EncodedBlock, lines: np.ndarray, gold: Gold) -> Lesson:
    """For some of the text's usable lines, with the candidates and vectors of the model's own classifier."""
    assert model.classifier
    lines = text.pairs.by_length(lines)
    boost = np.concatenate(model.encoder.boosts(text.cased(lines), Progress())) if model.encoder else None
    found = candidates(model.sides(text.pairs.take(lines), text.words, boost), model.classifier.wide)
    line = lines[found.cells[:, 0]]
    links = list(zip(line.tolist(), *found.cells[:, 1:].T.tolist(), strict=True))
    sure, possible = (np.array([link in kind for link in links]) for kind in (gold.sure, gold.possible))
    return Lesson(Labelled(found.features, found.vectors, sure), possible, line)


def _tuned(start: Weights, cells: Labelled) -> Weights:
    size = len(cells.linked)

    def penalty(weights: Weights) -> Weights:
        return Weights._make(pull / size * (a - b) for pull, a, b in zip(_PULL, weights, start, strict=True))

    return descend(start, cells, penalty, _STEPS + min(size // 200, 4 * _STEPS), _RATE) if size else start


def _choices(start: Classifier, cells: Labelled) -> list[Classifier]:
    """From the start, each of the `_TRUSTS` of the way to what these cells teach; with the posterior, and without."""
    tuned = _tuned(start.weights, cells)
    steps = (Weights._make(a + trust * (b - a) for a, b in zip(start.weights, tuned, strict=True)) for trust in _TRUSTS)
    return [start._replace(weights=weights, share=share) for weights in steps for share in (start.share, 0.0)]


def taught(start: Classifier, lesson: Lesson, sure: int, threshold: float) -> tuple[Classifier, float]:
    """The classifier, moved as far as held-out lines bear out, and its AER on those."""
    fold, decided = np.unique(lesson.line, return_inverse=True)[1] % FOLDS, lesson.decided
    choices = _choices(start, lesson.cells.take(decided))
    held_out = np.zeros((len(choices), len(fold)), np.float32)
    for k in range(FOLDS):
        learnt, tested = lesson.cells.take(decided & (fold != k)), lesson.cells.take(fold == k)
        held_out[:, fold == k] = [predicted(choice, tested) for choice in _choices(start, learnt)]
    best = ((held_out - lesson.cells.linked)[:, decided] ** 2).sum(1).argmin()  # the Brier score is steadier than AER
    # A link lowers the expected AER if its probability is over half of 1 - AER.
    threshold = round(max((100 - lesson.error(held_out[best] > threshold, sure)) / 200, 0.25), 2)
    return choices[best]._replace(threshold=threshold), lesson.error(held_out[best] > threshold, sure)
