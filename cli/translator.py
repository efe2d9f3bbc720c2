"""`galign translator`."""

import time
from typing import Annotated

import galign
from galign.links.choices import PHRASE_LENGTH, SORT_MEMORY
from galign.ngrams.choices import ORDER
from galign.outputs import open_output, publishing
from galign.translating.choices import Pooling, Schedule, Search

from .console import STARTED, say
from .linked import Paths, PhraseLength, SortMemory, WorkDir, corpus_and_links
from .options import Columns, Languages, Output, Threads, flag, option
from .progress import shown_progress
from .searching import BEAM, DISTORTION_LIMIT, SEARCH, TABLE_LIMIT

_MODELS, _TUNING = "Models", "Tuning"


def translator(
    paths: Paths,
    save: Annotated[str, option("Write the system into this folder.", "FOLDER")],
    tune: Annotated[tuple[str, str] | None, option("Tune on these pairs, about 1,000 held out.", "SRC TGT")] = None,
    test: Annotated[tuple[str, str] | None, option("Report BLEU on these other pairs.", "SRC TGT")] = None,
    output: Output = "-",
    tokenize: Annotated[
        bool, flag("--tokenize", "All text is raw, but for a corpus from `fit --write-tokens`.")
    ] = False,
    extra: Annotated[str | None, option("More target text for the language model.", "FILE", _MODELS)] = None,
    order: Annotated[int | None, option("Of the language model.", "N", _MODELS, show_default=str(ORDER))] = None,
    language_model: Annotated[str | None, option("Use this ARPA model, and train none.", "FILE", _MODELS)] = None,
    pool: Annotated[
        Pooling, option("Several link files give one table (sum, union) or one each (separate).", "NAME", _MODELS)
    ] = "sum",
    categorize: Annotated[
        bool, flag("--categorize", "Hide numbers and dates, and put them back afterwards.", _MODELS)
    ] = False,
    classes: Annotated[str | None, option("Do so with rows of class, source and target.", "FILE", _MODELS)] = None,
    max_phrase_length: PhraseLength = PHRASE_LENGTH,
    weights: Annotated[
        str | None, option("Start from those of a translator's folder or a moses.ini.", "PATH", _TUNING)
    ] = None,
    runs: Annotated[int, option("Tune so often, and keep the mean weights.", "N", _TUNING)] = Schedule.runs,
    rounds: Annotated[int, option("The most rounds of a run.", "N", _TUNING)] = Schedule.rounds,
    restarts: Annotated[int, option("Random starting points in each round.", "N", _TUNING)] = Schedule.restarts,
    n_best: Annotated[int, option("Translations of each sentence in each round.", "N", _TUNING)] = Schedule.n_best,
    seed: Annotated[int, option("Seed of all runs.", "N", _TUNING)] = Schedule.seed,
    beam: Annotated[int, option(BEAM, "N", SEARCH)] = Search.beam,
    distortion_limit: Annotated[int, option(DISTORTION_LIMIT, "N", SEARCH)] = Search.distortion_limit,
    table_limit: Annotated[int, option(TABLE_LIMIT, "N", SEARCH)] = Search.table_limit,
    threads: Threads = None,
    sort_memory: SortMemory = SORT_MEMORY,
    work_dir: WorkDir = None,
    columns: Columns = None,
    languages: Languages = None,
) -> None:
    """Train and tune a phrase-based translator on linked text, and report its BLEU."""
    from galign.translating.folder import Contents, kept_inputs

    corpus, links = corpus_and_links(paths, columns, languages)
    inputs = [*paths, *(tune or ()), *(test or ()), extra, classes, *kept_inputs(save, weights, language_model)]
    with (
        publishing([output, *Contents.of(save)], inputs, folder=save),
        open_output(output) as out,
    ):
        with shown_progress() as progress:
            system = galign.translator(
                corpus,
                links,
                tune=galign.read(*tune) if tune else None,
                test=galign.read(*test) if test else None,
                save=save,
                extra=extra,
                order=order,
                language_model=language_model,
                pool=pool,
                max_phrase_length=max_phrase_length,
                categorize=categorize,
                classes=classes,
                tokenize=tokenize,
                weights=weights,
                runs=runs,
                rounds=rounds,
                restarts=restarts,
                n_best=n_best,
                seed=seed,
                beam=beam,
                distortion_limit=distortion_limit,
                table_limit=table_limit,
                threads=threads,
                sort_memory=sort_memory,
                work_dir=work_dir,
                progress=progress,
            )
        if system.tuning:
            out.write(f"{system.tuning}\n".encode())
    untuned = "" if tune else " Its weights are not tuned; --tune SRC TGT does that."
    say(f"Saved the translator in {save} after {time.monotonic() - STARTED:.0f} s.{untuned}")
