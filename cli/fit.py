"""`galign fit`."""

import contextlib
from collections.abc import Iterator
from typing import Annotated, Any

import galign
from galign.errors import GalignError
from galign.options import (
    MAX_LENGTH,
    TRAIN_PAIRS,
    Decoding,
    Effort,
    Inference,
    Init,
    ModelName,
    Positions,
    Reading,
    Readout,
    check_readout,
)
from galign.outputs import publishing

from . import options
from .console import say, summarise
from .job import result_paths, start_job
from .options import flag, one_of, option
from .progress import shown_progress

MODEL, SAMPLER = "Training", "Gibbs sampling of ibm1, ibm2 and hmm-fertility"
STUDY = "Watching training"
MODEL_NAMES = one_of(ModelName).replace("joint", "joint (default)")


def _count_or_word(value: str | None) -> Any:
    digits = (value or "").replace(",", "").replace("_", "")
    return int(digits) if digits.isdecimal() else value


@contextlib.contextmanager
def _telling_of_the_model() -> Iterator[list[str]]:
    saved: list[str] = []
    try:
        yield saved
    except GalignError:
        for path in saved:
            say(f"The model is saved as {path}, so `galign align` can make the links without training again.")
        raise


def fit(
    source: options.Source,
    target: options.Target = None,
    output: options.Output = "-",
    save: Annotated[str | None, option("Save the model, for `galign align`.", "MODEL")] = None,
    model: Annotated[ModelName, option(f"{MODEL_NAMES}.", "NAME", show_default=False)] = "joint",
    dictionary: Annotated[str | None, option("Known translations, in two columns.", "FILE")] = None,
    encoder: Annotated[str | None, option("A pretrained encoder. Better, but far slower.", "NAME")] = None,
    examples: Annotated[str | None, option("Learn from gold or corrected links.", "LINKS")] = None,
    effort: Annotated[Effort, option(f"{one_of(Effort)}.", "NAME")] = "normal",
    symmetrize: options.Symmetrize = None,
    threshold: options.Threshold = None,
    format: options.Format = "pharaoh",
    tokenize: options.Tokenize = False,
    write_tokens: options.WriteTokens = None,
    source_spm: options.SourceSpm = None,
    target_spm: options.TargetSpm = None,
    join: options.Join = None,
    word_links: options.WordLinks = None,
    columns: options.Columns = None,
    languages: options.Languages = None,
    max_length: options.MaxLength = MAX_LENGTH,
    strict: options.Strict = False,
    train_pairs: Annotated[
        str | None,
        option("Train on a sample of so many pairs, or `all`.", "N", options.LARGE, show_default=f"{TRAIN_PAIRS:,}"),
    ] = None,
    continue_from: Annotated[str | None, option("Add to this model's counts.", "MODEL", options.LARGE)] = None,
    checkpoint: options.Checkpoint = None,
    work_dir: Annotated[
        str | None, option("Where piped input is kept.", "DIR", options.LARGE, show_default="TMPDIR")
    ] = None,
    device: options.Device = "auto",
    backend: options.Backend = "auto",
    threads: options.Threads = None,
    seed: Annotated[int, option("The same seed gives the same links.", "N", MODEL)] = 0,
    inference: Annotated[
        Inference | None, option(f"{one_of(Inference)}.", "NAME", MODEL, show_default="by model")
    ] = None,
    iterations: Annotated[
        int | None, option("Sweeps over the corpus.", "N", MODEL, show_default="by corpus size")
    ] = None,
    distortion: Annotated[
        Positions | None,
        option(
            "ibm2: relative, or absolute for the full table d(i | j, I, J).", "NAME", MODEL, show_default="relative"
        ),
    ] = None,
    expected_fertility: Annotated[
        bool, flag("--expected-fertility", "ibm1: learn how many words each word generates.", MODEL)
    ] = False,
    prefix: Annotated[int | None, option("hmm-fertility: keep each word's first letters.", "N", MODEL)] = None,
    suffix: Annotated[int | None, option("hmm-fertility: keep each word's last letters.", "N", MODEL)] = None,
    chains: Annotated[int | None, option("hmm-fertility: independent chains.", "N", SAMPLER, show_default="3")] = None,
    burn_in: Annotated[int | None, option("Sweeps before sampling.", "N", SAMPLER, show_default="by model")] = None,
    samples: Annotated[int | None, option("Samples to collect.", "N", SAMPLER, show_default="by model")] = None,
    lag: Annotated[int | None, option("Sweeps for each sample.", "N", SAMPLER, show_default="by model")] = None,
    init: Annotated[Init | None, option(f"First links: {one_of(Init)}.", "NAME", SAMPLER, show_default="em")] = None,
    readout: Annotated[
        Readout, option("frozen decodes with the model; chain writes the most frequent samples.", "NAME", SAMPLER)
    ] = "frozen",
    trace: Annotated[str | None, option("Write each sweep's log-likelihood as a table.", "FILE", STUDY)] = None,
    gold: Annotated[str | None, option("Gold links, which add AER to the trace.", "FILE", STUDY)] = None,
    write_samples: Annotated[str | None, option("Write each sample of a chain as a link file.", "DIR", STUDY)] = None,
) -> None:
    """Train on a corpus, then write a line of 0-based `i-j` links for each pair."""
    from galign.pipeline.writing import link_writer, result_path

    reading = Reading(max_length, strict)
    decoding = Decoding(symmetrize or ("grow-diag-final-and" if readout == "chain" else "posterior"), threshold)
    check_readout(readout, decoding.symmetrize)
    bitext = galign.read(source, target, columns=columns, languages=languages)
    job, device = start_job(device, checkpoint)
    inputs = [source, target, dictionary, examples, continue_from, source_spm, target_spm, gold, encoder]
    with (
        _telling_of_the_model() as saved,
        publishing(
            result_paths([output, save, trace, *(write_tokens or ())], job),
            [*inputs, *job.checkpoint.paths],
            write_samples,
        ) as run,
    ):
        # It is made now, so that what would fail after training is refused before.
        writer = link_writer(format, write_tokens, source_spm, target_spm, word_links, reading, decoding, job)
        if job.checkpoint.begun("aligning") and not job.checkpoint.begun("training"):
            raise job.checkpoint.refusal("the command was align and is now fit")
        with shown_progress(silent=job.ranks.rank > 0) as progress:
            trained = galign.fit(
                bitext,
                tokenize=tokenize,
                join=join,
                dictionary=dictionary,
                encoder=encoder,
                examples=examples,
                effort=effort,
                model=model,
                inference=inference,
                iterations=iterations,
                burn_in=burn_in,
                samples=samples,
                lag=lag,
                init=init,
                readout=readout,
                chains=chains,
                prefix=prefix,
                suffix=suffix,
                distortion=distortion,
                expected_fertility=expected_fertility,
                trace=trace,
                gold=gold,
                write_samples=write_samples,
                seed=seed,
                train_pairs=_count_or_word(train_pairs),
                continue_from=continue_from,
                checkpoint=checkpoint,
                work_dir=work_dir,
                distributed=job.ranks.size > 1,
                max_length=max_length,
                strict=strict,
                device=device,
                backend=backend,
                threads=threads,
                progress=progress,
            )
        if save:
            trained.save(result_path(save, job))
            saved.append(save)
        run.check()
        with shown_progress(output, silent=job.ranks.rank > 0) as progress:
            trained._write_links(writer, bitext, [output, *(write_tokens or ())], readout, progress)
    summarise(trained, bitext)
