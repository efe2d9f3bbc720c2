"""`--examples`: gold lines seed a small corpus's counts and tune the classifier, as far as held-out lines bear out."""

import logging
from collections.abc import Callable

import numpy as np

from galign.corpus.encode import EncodedBlock
from galign.corpus.sentences import Pairs
from galign.errors import counted, warn
from galign.inference.lessons import Lesson, frequent_words, lesson, predicted, taught, with_vectors
from galign.kernels.interface import UNIT
from galign.links.examples import GoldLinks
from galign.links.gold import Gold
from galign.models.counts import SIDES, Arrays, table
from galign.models.joint import JointModel
from galign.runtime.job import Job

log = logging.getLogger("galign")

_SEED_COUNT = 3  # a gold link counts as so many of the sampler's
_SEEDED_CELLS = 4_000_000  # seeds cost a training for each fold, and hardly move a larger corpus's counts
_SEEDED_FOLDS = 3
_LEAST_LINES = 10  # fewer cannot show whether anything was learnt
_SUSPECT_ERROR = 75

Trainer = Callable[[list[Arrays], Job], JointModel]  # from the counts to start with


def _seeds(model: JointModel, text: EncodedBlock, lines: np.ndarray, gold: Gold) -> list[Arrays]:
    """These lines' sure links and unlinked words, as counts."""
    sure, possible = (np.array(sorted(kind)) for kind in (gold.sure, gold.possible))
    sure, seeds, ends = sure[np.isin(sure[:, 0], lines)], {}, []
    for k, (sentences, vocabulary) in enumerate(zip(text.pairs, model.vocabularies, strict=True)):
        ids = vocabulary.find(text.words[k])[sentences.words]
        unlinked = np.repeat(np.isin(np.arange(text.pairs.size), lines), sentences.lengths)
        unlinked[sentences.offsets[possible[:, 0]] + possible[:, 1 + k]] = False
        counts = np.bincount(ids[unlinked], minlength=len(vocabulary) + 1)[:-1]
        seeds[f"{SIDES[k]}.unlinked"] = counts * (_SEED_COUNT * UNIT)
        ends.append(ids[sentences.offsets[sure[:, 0]] + sure[:, 1 + k]])
    known = (ends[0] < len(model.vocabularies[0])) & (ends[1] < len(model.vocabularies[1]))
    return [seeds | table("links", [ends[0][known], ends[1][known], np.full(known.sum(), _SEED_COUNT * UNIT)])]


class _Course:
    def __init__(self, examples: GoldLinks, text: EncodedBlock, plain: JointModel) -> None:
        """`plain` has not seen the examples."""
        assert plain.classifier
        self.gold, self.text, self.lines, self.threshold = examples.gold, text, text.usable, plain.threshold
        self.sure = int(np.isin([line for line, _, _ in self.gold.sure], self.lines).sum())
        source, target = map(frequent_words, plain.vocabularies)
        self.untaught, self.start = plain.classifier, with_vectors(plain.classifier, (source, target))
        self.before = self._untaught_error(lesson(plain, text, self.lines, self.gold))
        self.lesson, self.unlearnt = self._lesson(plain, self.lines), self.before

    def _untaught_error(self, lesson: Lesson) -> float:
        return lesson.error(predicted(self.start, lesson.cells) > self.threshold, self.sure)

    def _lesson(self, model: JointModel, lines: np.ndarray) -> Lesson:
        model.set_classifier(self.start.saved())
        return lesson(model, self.text, lines, self.gold)

    def try_seeds(self, plain: JointModel, train: Trainer, job: Job) -> list[Arrays]:
        """The seeds, if they help. The lesson is then from models that were each seeded with the other lines."""
        folds = [self.lines[k::_SEEDED_FOLDS] for k in range(_SEEDED_FOLDS)]
        seeds = (_seeds(plain, self.text, np.setdiff1d(self.lines, fold), self.gold) for fold in folds)
        seeded = Lesson.joined([self._lesson(train(rest, job), fold) for rest, fold in zip(seeds, folds, strict=True)])
        if not job.ranks.numbers(self._untaught_error(seeded) < self._untaught_error(self.lesson))[0]:
            return []
        self.lesson, self.unlearnt = seeded, self._untaught_error(seeded)
        return _seeds(plain, self.text, self.lines, self.gold)

    def finish(self, model: JointModel) -> float:
        """Give the model the better classifier. Returns its estimated error."""
        classifier, error = taught(self.start, self.lesson, self.sure, self.threshold)
        model.set_classifier((classifier if error < self.unlearnt else self.untaught).saved())
        return min(error, self.unlearnt)


def teach(examples: GoldLinks, text: EncodedBlock, pairs: Pairs, train: Trainer, job: Job) -> JointModel:
    """The model of `pairs` that has learnt from the examples, whose lines `text` holds."""
    lines, trial = len(text.usable), Job(job.progress, job.ranks)
    if lines < _LEAST_LINES:
        warn(
            f"{examples.name} has links for only {counted(lines, 'line')}, too few to test what they teach, so they "
            f"only count as known translations. Give at least {_LEAST_LINES}, and better 100."
        )
        return train(_seeds(train([], trial), text, text.usable, examples.gold), job)
    if sum(job.ranks.numbers(int(np.dot(pairs.source.lengths, pairs.target.lengths)))) <= _SEEDED_CELLS:
        course = _Course(examples, text, plain := train([], trial))
        model = train(course.try_seeds(plain, train, trial), job)
    else:
        course = _Course(examples, text, model := train([], job))
    job.progress.start("Learning from the examples", None)
    after = course.finish(model)
    model.settings |= {"examples": {"lines": lines, "before": round(course.before, 2), "after": round(after, 2)}}
    log.info(
        f"On the {lines:,} lines of examples, the estimated AER is {course.before:.1f} before learning from them "
        f"and {after:.1f} after, by cross-validation."
    )
    if course.before > _SUSPECT_ERROR:
        warn(f"Few links of {examples.name} match the model's. Check that they are for the corpus's first lines.")
    return model
