"""`galign.translator`: from linked text to a tuned system."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from galign import files
from galign.corpus.bitext import Text, as_bitext
from galign.corpus.monolingual import Lines, lines_of
from galign.corpus.sentences import Sentences
from galign.corpus.splitting import Splitting
from galign.corpus.vocabulary import number
from galign.corpus.wordlists import WordList
from galign.errors import InputError, OptionError
from galign.files import FilePath
from galign.links.choices import PHRASE_LENGTH, SORT_MEMORY
from galign.links.given import SeveralLinks, as_link_files
from galign.links.linked import LinkedCorpus
from galign.ngrams.choices import ORDER
from galign.ngrams.model import LanguageModel, check_order, estimated, load_language_model, tokenized
from galign.options import check_choice
from galign.outputs import publishing
from galign.phrasing.extract import check_limits
from galign.phrasing.scores import Scored
from galign.phrasing.table import Table
from galign.progress import Progress
from galign.translating.categories import TARGET, Categories, Hidden
from galign.translating.choices import Pooling, Schedule, Search
from galign.translating.classes import Classes, read_members
from galign.translating.corpus import categorised, check_held_out, check_is_split, check_language_model
from galign.translating.decoder import Models
from galign.translating.features import Weights, as_vector, named, read_weights
from galign.translating.folder import Contents, Saved, kept_inputs
from galign.translating.pipeline import System
from galign.translating.system import Translator, thread_count
from galign.translating.tables import PhraseTable
from galign.translating.text import composed, split
from galign.translating.tuning import HeldOut, Tuner


def _target_text(
    corpus: LinkedCorpus, extra: Lines | None, categories: Categories, splitting: Splitting
) -> Iterator[tuple[Sentences, WordList]]:
    words = WordList.of(corpus.words[TARGET])
    yield from ((block.pairs.target, words) for block in corpus.blocks())
    if extra is not None and (categories or not splitting.plain):
        sentences = split(lines_of(extra), splitting)
        extra = (" ".join(Hidden.of(each, categories.instances(each, TARGET)).tokens) for each in sentences)
    yield from () if extra is None else tokenized(map(composed, filter(str.strip, lines_of(extra))))


def _start(weights: Weights | FilePath | None, tables: int) -> np.ndarray:
    if files.is_path(weights):
        return as_vector(read_weights(weights), tables, files.describe(weights))
    return as_vector({} if weights is None else weights, tables)  # type: ignore[arg-type]


def _check_language_options(model: LanguageModel | FilePath | None, order: int | None, extra: Lines | None) -> None:
    check_order(ORDER if order is None else order)
    if model is not None and (extra is not None or order is not None):
        raise OptionError("--extra and --order have no effect with --language-model. Drop them, or it.")
    if not (model is None or isinstance(model, LanguageModel) or files.is_path(model)):
        raise OptionError(f"language_model cannot be {model!r:.60}. Give a LanguageModel, or an ARPA file.")


def _phrase_table(batches: Iterator[Scored], paths: Sequence[files.Input]) -> PhraseTable:
    if (first := next(batches, None)) is None:
        names = ", ".join(map(files.describe, paths))
        raise InputError(f"{names}: the links give no phrase pair. Check them, and --max-phrase-length.")
    return PhraseTable.of(itertools.chain([first], batches))


def translator(
    pairs: Text,
    links: SeveralLinks,
    *,
    tune: Text | None = None,
    test: Text | None = None,
    save: FilePath | None = None,
    extra: Lines | None = None,
    order: int | None = None,
    language_model: LanguageModel | FilePath | None = None,
    pool: Pooling = "sum",
    max_phrase_length: int = PHRASE_LENGTH,
    categorize: bool = False,
    classes: Classes | None = None,
    tokenize: bool = False,
    weights: Weights | FilePath | None = None,
    runs: int = Schedule.runs,
    rounds: int = Schedule.rounds,
    restarts: int = Schedule.restarts,
    n_best: int = Schedule.n_best,
    seed: int = Schedule.seed,
    beam: int = Search.beam,
    distortion_limit: int = Search.distortion_limit,
    table_limit: int = Search.table_limit,
    threads: int | None = None,
    sort_memory: float = SORT_MEMORY,
    work_dir: FilePath | None = None,
    progress: Progress | None = None,
) -> Translator:
    """Train a phrase-based system, and tune it.

    Args:
        links: One alignment or a list of them, each a file or the links of each line.
        tune: Pairs to tune on. Without any, the first weights stay.
        test: Pairs to score the system on.
        save: Write the system into this folder.
        extra: More text in the target language, for the language model.
        order: That of the language model, 4 by default.
        language_model: One to use in place of training one, or its ARPA file.
        pool: A phrase pair that several alignments give at the same place counts for each (`sum`) or once (`union`),
            or each alignment gets a table and weights of its own (`separate`).
        categorize: Hide numbers and dates behind a token for their class, and put them back after translating.
        classes: Do so with these too: a file or a list of (class, source, target), or of (class, source) to copy.
        tokenize: All text but `pairs` is raw, now and later. `pairs` has the tokens that `fit` made of raw text.
        weights: The first weights, by name, or from a translator's folder or a moses.ini.
    """
    schedule, width = Schedule(runs, rounds, restarts, n_best, seed), Search(beam, distortion_limit, table_limit)
    threads, progress, paths = thread_count(threads), progress or Progress(), as_link_files(links)
    check_limits(max_phrase_length, sort_memory)
    check_choice("pool", pool, Pooling)
    _check_language_options(language_model, order, extra)
    if tune is None and schedule != Schedule(seed=seed):
        raise OptionError("--runs, --rounds, --restarts and --n-best are for tuning. Add --tune, or drop them.")
    text, *bitexts = as_bitext(pairs), *(None if each is None else as_bitext(each) for each in (tune, test))
    inputs = [*text.paths, *paths, *(path for each in bitexts if each is not None for path in each.paths)]
    inputs += [*filter(files.is_path, (extra, classes)), *kept_inputs(save, weights, language_model)]
    each_table = [slice(k, k + 1) for k in range(len(paths))] if pool == "separate" else [slice(None)]

    with publishing(() if save is None else Contents.of(save), inputs, folder=save):
        splitting = Splitting(tokenize=bool(tokenize), markup=bool(tokenize))
        start = _start(weights, len(each_table))
        categories = Categories(bool(categorize), [] if classes is None else read_members(classes, splitting), {})
        tune_set, test_set = (None if each is None else HeldOut.read(each, splitting) for each in bitexts)
        language = load_language_model(language_model) if files.is_path(language_model) else language_model

        corpus = LinkedCorpus(text, paths, work_dir, progress)
        corpus.words = [list(map(composed, words)) for words in corpus.words]
        if tokenize:
            check_is_split(corpus, splitting)
        if held_out := [each for each in (tune_set, test_set) if each]:
            check_held_out(corpus, held_out)
        if categories and corpus.lines:
            corpus, categories = categorised(corpus, categories, work_dir, progress)

        if isinstance(language, LanguageModel):
            name = files.describe(language_model) if files.is_path(language_model) else "The language model"
            check_language_model(corpus, language, name)
        else:
            progress.start("Training the language model", None)
            blocks = _target_text(corpus, extra, categories, splitting)
            language = estimated(blocks, order or ORDER, text.side_names[TARGET])
        source, target = dict[str, int](), dict[str, int]()  # two spellings of a word may have become one
        places, tables = [1 + number(*each) for each in zip(corpus.words, (source, target), strict=True)], []
        for own in each_table:
            table = Table(corpus, places, (0, 0), max_phrase_length, progress, own)
            tables.append(_phrase_table(table.scored(pool == "union", sort_memory, work_dir), paths[own]))

        models = Models(WordList.of(list(source)), WordList.of(list(target)), tables, language)
        system, tuning = System(models, categories, splitting), None
        if held_out:
            tuning = Tuner(system, width, tune_set, test_set, threads, progress).tuned(start, schedule)
        trained = Translator(Saved(system, tuning.kept.weights if tuning else named(start), width, tuning))
        if save is not None:
            progress.start("Saving", None)
            trained.save(save)
    return trained
