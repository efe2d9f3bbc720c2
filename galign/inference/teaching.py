"""`--examples`: gold lines seed a small corpus's counts and tune the classifier, as far as held-out lines bear out."""

import logging
import zlib
from collections.abc import Callable

import numpy as np

from galign import files
from galign.corpus.encode import EncodedBlock
from galign.corpus.sentences import Pairs
from galign.errors import counted, warn
from galign.inference.lessons import Lesson, frequent_words, lesson, predicted, taught, with_vectors
from galign.kernels.interface import UNIT
from galign.links.examples import ExampleLines
from galign.links.gold import Gold
from galign.models.classifier import Classifier
from galign.models.counts import SIDES, Arrays, table
from galign.models.joint import JointModel
from galign.models.merge import LEARNT_PAIRS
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
    def __init__(self, gold: Gold, text: EncodedBlock, plain: JointModel) -> None:
        """`plain` has not seen the examples."""
        assert plain.classifier
        self.gold, self.text, self.lines, self.threshold = gold, text, text.usable, plain.threshold
        self.sure = int(np.isin([line for line, _, _ in self.gold.sure], self.lines).sum())
        source, target = map(frequent_words, plain.vocabularies)
        self.untaught, self.start = plain.classifier, with_vectors(plain.classifier, (source, target))
        self.before = self._error(self.untaught, lesson(plain, text, self.lines, self.gold))
        self.lesson, self.unlearnt = self._lesson(plain, self.lines), self.before

    def _error(self, classifier: Classifier, lesson: Lesson) -> float:
        return lesson.error(predicted(classifier, lesson.cells) > self.threshold, self.sure)

    def _lesson(self, model: JointModel, lines: np.ndarray) -> Lesson:
        model.set_classifier(self.start.saved())
        return lesson(model, self.text, lines, self.gold)

    def try_seeds(self, plain: JointModel, train: Trainer, job: Job) -> list[Arrays]:
        """The seeds, if they help. The lesson is then from models that were each seeded with the other lines."""
        folds = [self.lines[k::_SEEDED_FOLDS] for k in range(_SEEDED_FOLDS)]
        seeds = (_seeds(plain, self.text, np.setdiff1d(self.lines, fold), self.gold) for fold in folds)
        seeded = Lesson.joined([self._lesson(train(rest, job), fold) for rest, fold in zip(seeds, folds, strict=True)])
        error = self._error(self.start, seeded)
        if not job.ranks.numbers(error < self._error(self.start, self.lesson))[0]:
            return []
        self.lesson, self.unlearnt = seeded, error
        return _seeds(plain, self.text, self.lines, self.gold)

    def finish(self, model: JointModel) -> float:
        """Give the model the better classifier. Returns its estimated error."""
        classifier, error = taught(self.start, self.lesson, self.sure, self.threshold)
        model.set_classifier((classifier if error < self.unlearnt else self.untaught).saved())
        return min(error, self.unlearnt)


def _unlearnt(examples: ExampleLines, learnt: list[int]) -> dict[int, int]:
    """A line for each new pair, by its checksum. A pair that is both learnt and held out would flatter the estimate."""
    lines, first = examples.text.usable, dict[int, int]()
    for line, pair in zip(lines.tolist(), examples.text.cased(lines), strict=True):
        first.setdefault(zlib.crc32(files.encode("\n".join(map(" ".join, pair)).casefold())), line)
    if known := first.keys() & learnt:
        warn(
            f"The model to continue from has already learnt {counted(len(known), 'pair')} of {examples.name}, and "
            "passes over those. To learn their links afresh, train without --continue-from."
        )
    return {code: line for code, line in first.items() if code not in known}


def _taught(examples: ExampleLines, pairs: Pairs, train: Trainer, job: Job) -> JointModel:
    name, gold, text = examples
    lines, trial = len(text.usable), Job(job.progress, job.ranks)
    if lines < _LEAST_LINES:
        warn(
            f"{name} has links for only {counted(lines, 'new pair')}, too few to test what they teach, so they "
            f"only count as known translations. Give at least {_LEAST_LINES}, and better 100."
        )
        return train(_seeds(train([], trial), text, text.usable, gold), job)
    if sum(job.ranks.numbers(int(np.dot(pairs.source.lengths, pairs.target.lengths)))) <= _SEEDED_CELLS:
        course = _Course(gold, text, plain := train([], trial))
        model = train(course.try_seeds(plain, train, trial), job)
    else:
        course = _Course(gold, text, model := train([], job))
    job.progress.start("Learning from the examples", None)
    after = course.finish(model)
    model.settings |= {"examples": {"lines": lines, "before": round(course.before, 2), "after": round(after, 2)}}
    log.info(
        f"On the {lines:,} lines of examples, the estimated AER is {course.before:.1f} before learning from them "
        f"and {after:.1f} after, by cross-validation."
    )
    if course.before > _SUSPECT_ERROR:
        warn(f"Few links of {name} match the model's. Unless these are the worst pairs, check the links' lines.")
    return model


def teach(examples: ExampleLines, learnt: list[int], pairs: Pairs, train: Trainer, job: Job) -> JointModel:
    """The model of `pairs` that has learnt from the examples. `learnt` has the checksums of earlier ones."""
    if not (new := _unlearnt(examples, learnt)):
        return train([], job)
    text = examples.text._replace(usable=np.array(list(new.values())))
    model = _taught(examples._replace(text=text), pairs, train, job)
    model.settings |= {LEARNT_PAIRS: sorted([*learnt, *new])}
    return model
