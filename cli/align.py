"""`galign align`."""

import galign
from galign.options import MAX_LENGTH, Decoding, Reading
from galign.outputs import publishing

from . import options
from .console import summarise
from .job import result_paths, start_job
from .progress import shown_progress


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
    symmetrize = symmetrize or "posterior"
    Reading(max_length, strict, join), Decoding(symmetrize, threshold)  # checked before the model is loaded
    bitext = galign.read(source, target, columns=columns, languages=languages)
    job, device = start_job(device, checkpoint)
    with publishing(
        result_paths([output, *(write_tokens or ())], job),
        [model_file, source, target, source_spm, target_spm, *job.checkpoint.paths],
    ):
        model = galign.load(model_file, device=device, backend=backend, threads=threads)
        with shown_progress(output, silent=job.ranks.rank > 0) as progress:
            model.write_links(
                bitext,
                output,
                symmetrize=symmetrize,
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
