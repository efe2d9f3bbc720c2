"""Several runs of MERT, and their report."""

import logging
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from galign.corpus.bitext import Text, as_bitext
from galign.corpus.monolingual import tokens_of
from galign.corpus.splitting import Splitting
from galign.errors import InputError, counted, warn
from galign.progress import Progress
from galign.translating.bleu import corpus_bleu
from galign.translating.categories import SOURCE, TARGET, Categories, Hidden
from galign.translating.choices import LONGEST_PIECE, Schedule, Search
from galign.translating.decoder import Batch
from galign.translating.features import named
from galign.translating.line_search import normalised
from galign.translating.mert import Mert
from galign.translating.pipeline import System, translations
from galign.translating.signs import watched
from galign.translating.text import split

log = logging.getLogger("galign")

MOST_PAIRS = 20_000  # all their n-best lists are held in memory
_FEW_PAIRS = 100
_LITTLE_BLEU = 2.0  # lines that are out of step score less


class HeldOut(NamedTuple):
    name: str
    sources: list[list[str]]
    references: list[list[str]]

    @classmethod
    def read(cls, pairs: Text, splitting: Splitting) -> "HeldOut":
        bitext, lines = as_bitext(pairs), []
        for pair in bitext:
            lines.append(pair)
            if len(lines) > MOST_PAIRS:
                raise InputError(
                    f"{bitext.name}: over {MOST_PAIRS:,} pairs are too many to tune or test on. Give about 1,000 "
                    "that are not in the training corpus."
                )
        found = cls(bitext.name, *(list(split((pair[side] for pair in lines), splitting)) for side in (SOURCE, TARGET)))
        if not found.usable():
            raise InputError(f"{bitext.name}: no pair has 1 to {LONGEST_PIECE} tokens on each side. Give sentences.")
        return found

    def usable(self) -> list[tuple[list[str], list[str]]]:
        pairs = zip(self.sources, self.references, strict=True)
        return [pair for pair in pairs if all(0 < len(side) <= LONGEST_PIECE for side in pair)]


@dataclass(frozen=True)
class Trial:
    """Weights, and how well they translate.

    Attributes:
        weights: As in `Translator.weights`.
        tune_bleu: On the tuning set, if there is one.
        test_bleu: On the test set, if there is one.
    """

    weights: dict[str, list[float]]
    tune_bleu: float | None
    test_bleu: float | None


@dataclass(frozen=True)
class Tuning:
    """What tuning reached. `str` gives a table, with the mean and the sample standard deviation of the runs.

    Attributes:
        start: The weights before it.
        runs: Those that each run found.
        kept: The mean of those, or the best run's if the mean does worse on the tuning set than every run.
    """

    start: Trial
    runs: list[Trial]
    kept: Trial

    def __str__(self) -> str:
        def scores(trial: Trial) -> list[float]:
            return [score for score in (trial.tune_bleu, trial.test_bleu) if score is not None]

        rows = {"start": scores(self.start)} | {f"run {k}": scores(run) for k, run in enumerate(self.runs, 1)}
        if len(self.runs) > 1:
            columns = list(zip(*map(scores, self.runs), strict=True))
            rows |= {"mean": list(map(statistics.mean, columns)), "deviation": list(map(statistics.stdev, columns))}
            rows["kept"] = scores(self.kept)
        sets = [name for name in ("tune", "test") if getattr(self.start, f"{name}_bleu") is not None]
        lines = [f"{name:9}" + "".join(f"{score:7.2f}" for score in row) for name, row in rows.items()]
        return "\n".join([f"{'BLEU':9}" + "".join(f"{name:>7}" for name in sets), *lines])


def _hidden(pair: Sequence[list[str]], categories: Categories) -> tuple[list[str], list[str]]:
    """The source as the decoder sees it, and the reference as it would write it."""
    source, reference = pair
    translated = (target for _, target in categories.matches(pair, ()))
    return Hidden.of(source, categories.instances(source, SOURCE)).tokens, Hidden.of(reference, translated).tokens


class Tuner(NamedTuple):
    system: System
    width: Search
    tune: HeldOut | None
    test: HeldOut | None
    threads: int
    progress: Progress

    def _bleu(self, pairs: HeldOut, weights: np.ndarray, watch: bool) -> float:
        outputs, lists = [], translations(self.system, pairs.sources, weights, self.width, 1, self.threads)
        for (best,) in watched(lists, pairs.name) if watch else lists:
            outputs.append(best.target)
            self.progress.advance(1)
        score = corpus_bleu(outputs, [tokens_of(" ".join(each)) for each in pairs.references])
        if watch and score < _LITTLE_BLEU:
            warn(
                f"{pairs.name}: the first weights reach only {score:.2f} BLEU, too little to tune or to compare by. "
                "Check that line n of one side translates line n of the other, and that the source comes first."
            )
        return score

    def _trial(self, weights: np.ndarray, name: str, watch: bool = False) -> Trial:
        sets = self.tune, self.test
        self.progress.start(f"Scoring {name}", sum(len(each.sources) for each in sets if each))
        return Trial(named(weights), *(self._bleu(each, weights, watch) if each else None for each in sets))

    def _mert(self, tune: HeldOut, start: np.ndarray, schedule: Schedule) -> Mert:
        sources, references = zip(*(_hidden(pair, self.system.categories) for pair in tune.usable()), strict=True)
        if left_out := len(tune.sources) - len(sources):
            warn(f"{tune.name}: tuning skips {counted(left_out, 'pair')}, empty or of over {LONGEST_PIECE} tokens.")
        if len(sources) < _FEW_PAIRS:
            warn(f"{tune.name}: weights tuned on {counted(len(sources), 'pair')} may suit no others. Give about 1,000.")
        if self.test and self.test.sources == tune.sources:
            warn(f"{tune.name} is both tuned and tested on, so the test's BLEU is too high. Test on other pairs.")
        batch = Batch(self.system.models, sources)
        return Mert(batch, references, start, self.width, schedule, self.threads, self.progress)

    def tuned(self, start: np.ndarray, schedule: Schedule) -> Tuning:
        """With no tuning set, the first weights are only tested."""
        first = self._trial(start, "the first weights", watch=True)
        if self.tune is None:
            return Tuning(first, [], first)
        mert, found, runs = self._mert(self.tune, start, schedule), [], []
        for number in range(1, schedule.runs + 1):
            self.progress.start(f"Tuning, run {number} of {schedule.runs}", (schedule.rounds + 1) * mert.batch.size)
            found.append(mert.run(number))
            runs.append(self._trial(found[-1], f"run {number}"))
            log.info(
                f"Run {number} took BLEU on the tuning set from {first.tune_bleu:.2f} to {runs[-1].tune_bleu:.2f}."
            )
        mean = self._trial(normalised(np.mean(found, 0)), "the mean weights") if len(runs) > 1 else runs[0]
        return Tuning(first, runs, to_keep(mean, runs))


def to_keep(mean: Trial, runs: Sequence[Trial]) -> Trial:
    scores = [run.tune_bleu or 0.0 for run in runs]
    return mean if (mean.tune_bleu or 0.0) >= min(scores) else runs[int(np.argmax(scores))]
