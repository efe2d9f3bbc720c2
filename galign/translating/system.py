"""`Translator`, a trained phrase-based system."""

import copy
import dataclasses
import os
from collections.abc import Iterator

from galign.corpus.bitext import Text
from galign.corpus.monolingual import Lines, lines_of, name_of
from galign.errors import InputError
from galign.files import FilePath
from galign.ngrams.model import LanguageModel
from galign.options import check_count, require_count
from galign.progress import Progress
from galign.runtime.threads import available_threads
from galign.translating import folder as storage
from galign.translating.choices import MAX_LIST, Schedule
from galign.translating.features import as_vector, named
from galign.translating.pipeline import translations
from galign.translating.signs import watched
from galign.translating.text import split
from galign.translating.translation import Translation
from galign.translating.tuning import HeldOut, Tuner, Tuning


def thread_count(threads: int | None) -> int:
    check_count("threads", threads, 1)
    return int(threads or available_threads())


class Translator:
    """A phrase-based system, from `translator` or `load_translator`.

    Attributes:
        weights: The weights of each feature, under Moses's names. They may be changed.
        tuning: The scores of the last tuning or test, if there was one.
        language_model: That of the target language.
    """

    def __init__(self, saved: storage.Saved) -> None:
        self._system, self._width, self._tables = saved.system, saved.width, len(saved.system.models.tables)
        self.weights: dict[str, list[float]] = named(as_vector(saved.weights, self._tables))
        self.tuning: Tuning | None = saved.tuning
        self.language_model: LanguageModel = saved.system.models.language

    def n_best(
        self,
        text: Lines,
        n: int,
        *,
        beam: int | None = None,
        distortion_limit: int | None = None,
        table_limit: int | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Iterator[list[Translation]]:
        """For each line, its best distinct translations, the best first.

        Args:
            text: A file or a list of lines.
            n: The most for each line.
        """
        if isinstance(text, str) and " " in text.strip() and not os.path.exists(text):
            raise InputError(f"There is no file {text!r:.60}. To translate one sentence, give it in a list.")
        require_count("n-best", n, 1, MAX_LIST)
        given = {"beam": beam, "distortion_limit": distortion_limit, "table_limit": table_limit}
        width = dataclasses.replace(self._width, **{name: value for name, value in given.items() if value is not None})
        weights = as_vector(self.weights, self._tables)
        sentences = split(lines_of(text), self._system.splitting)
        lists = translations(self._system, sentences, weights, width, int(n), thread_count(threads))
        return _reported(watched(lists, name_of(text)), progress or Progress())

    def translate(
        self,
        text: Lines,
        *,
        beam: int | None = None,
        distortion_limit: int | None = None,
        table_limit: int | None = None,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Iterator[Translation]:
        """One translation for each line.

        Args:
            text: A file or a list of lines.
        """
        lists = self.n_best(
            text,
            1,
            beam=beam,
            distortion_limit=distortion_limit,
            table_limit=table_limit,
            threads=threads,
            progress=progress,
        )
        return (best for (best,) in lists)

    def tune(
        self,
        pairs: Text,
        *,
        test: Text | None = None,
        runs: int = Schedule.runs,
        rounds: int = Schedule.rounds,
        restarts: int = Schedule.restarts,
        n_best: int = Schedule.n_best,
        seed: int = Schedule.seed,
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Tuning:
        """Change `weights` by minimum error rate training, starting from the present ones.

        Args:
            pairs: About 1,000 that the system was not trained on.
            test: Others to score each run on. They have no say in the weights.
        """
        schedule, splitting = Schedule(runs, rounds, restarts, n_best, seed), self._system.splitting
        sets = HeldOut.read(pairs, splitting), None if test is None else HeldOut.read(test, splitting)
        tuner = Tuner(self._system, self._width, *sets, thread_count(threads), progress or Progress())
        self.tuning = tuner.tuned(as_vector(self.weights, self._tables), schedule)
        self.weights = copy.deepcopy(self.tuning.kept.weights)
        return self.tuning

    def save(self, folder: FilePath) -> None:
        """Write its three files.

        Args:
            folder: It is made if need be. Other files in it stay.
        """
        weights = named(as_vector(self.weights, self._tables))
        storage.write(storage.Saved(self._system, weights, self._width, self.tuning), folder)


def _reported(lists: Iterator[list[Translation]], progress: Progress) -> Iterator[list[Translation]]:
    progress.start("Translating", None)
    for found in lists:
        yield found
        progress.advance(1)


def load_translator(folder: FilePath) -> Translator:
    """Read a saved system.

    Args:
        folder: What `galign translator --save` or `Translator.save` wrote.
    """
    return Translator(storage.read(folder))


def translate(
    system: Translator | FilePath,
    text: Lines,
    *,
    beam: int | None = None,
    distortion_limit: int | None = None,
    table_limit: int | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Iterator[Translation]:
    """One translation for each line.

    Args:
        system: A translator, or its folder.
        text: A file or a list of lines.
    """
    return (system if isinstance(system, Translator) else load_translator(system)).translate(
        text, beam=beam, distortion_limit=distortion_limit, table_limit=table_limit, threads=threads, progress=progress
    )
