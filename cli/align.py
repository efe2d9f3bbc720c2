"""`galign align`, and the summary that other commands share."""

import logging
import time
from typing import TYPE_CHECKING

import galign
from galign.errors import counted
from galign.options import MAX_LENGTH, Decoding, Reading
from galign.outputs import publishing

from . import options
from .console import STARTED
from .output import result_paths, start_job
from .progress import shown_progress

if TYPE_CHECKING:
    from galign.corpus.bitext import Bitext


def summarise(model: "galign.Model", bitext: "Bitext", verb: str = "Aligned") -> None:
    linkless = f", and {counted(bitext.linkless, 'other pair')} got no links" if bitext.linkless else ""
    logging.getLogger("galign").info(
        f"{verb} {counted(bitext.lines or 0, 'pair')} on {model.summary} "
        f"in {time.monotonic() - STARTED:.1f} s; {bitext.skipped:,} skipped{linkless}."
    )


def align(
    model_file: options.ModelFile,
    source: options.Source,
    target: options.Target = None,
    output: options.Output = "-",
    symmetrize: options.Symmetrize = None,
    threshold: options.Threshold = None,
    format: options.Format = "pharaoh",
    write_tokens: options.WriteTokens = None,
    source_spm: options.SourceSpm = None,
    target_spm: options.TargetSpm = None,
    join: options.Join = None,
    word_links: options.WordLinks = None,
    columns: options.Columns = None,
    languages: options.Languages = None,
    max_length: options.MaxLength = MAX_LENGTH,
    strict: options.Strict = False,
    checkpoint: options.Checkpoint = None,
    device: options.Device = "auto",
    backend: options.Backend = "auto",
    threads: options.Threads = None,
) -> None:
    """Align any text with a saved model, as a stream."""
    from galign.pipeline.writing import link_writer

    reading, decoding = Reading(max_length, strict, join), Decoding(symmetrize or "posterior", threshold)
    bitext = galign.read(source, target, columns=columns, languages=languages)
    job, device = start_job(device, checkpoint)
    with publishing(
        result_paths([output, *(write_tokens or ())], job),
        [model_file, source, target, source_spm, target_spm, *job.checkpoint.paths],
    ):
        link_writer(format, write_tokens, source_spm, target_spm, word_links, reading, decoding, job)  # refuses early
        model = galign.load(model_file, device=device, backend=backend, threads=threads)
        with shown_progress(output, silent=job.ranks.rank > 0) as progress:
            model.write_links(
                bitext,
                output,
                symmetrize=decoding.symmetrize,
                threshold=threshold,
                format=format,
                max_length=max_length,
                strict=strict,
                join=join,
                source_spm=source_spm,
                target_spm=target_spm,
                word_links=word_links,
                write_tokens=write_tokens,
                checkpoint=checkpoint,
                distributed=job.ranks.size > 1,
                progress=progress,
            )
    summarise(model, bitext)
