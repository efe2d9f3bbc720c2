"""`galign score`."""

from typing import Annotated

import galign
from galign.options import MAX_LENGTH, Reading
from galign.outputs import publishing

from . import options
from .console import say, summarise
from .progress import shown_progress


def score(
    model_file: options.ModelFile,
    source: options.Source,
    target: options.Target = None,
    output: options.Output = "-",
    suggest_threshold: Annotated[
        bool, options.flag("--suggest-threshold", "Also score shuffled pairs, and suggest a cut-off.")
    ] = False,
    columns: options.Columns = None,
    languages: options.Languages = None,
    max_length: options.MaxLength = MAX_LENGTH,
    strict: options.Strict = False,
    device: options.Device = "auto",
    backend: options.Backend = "auto",
    threads: options.Threads = None,
) -> None:
    """Write one number a pair, from 0 to 1. Higher means more likely a translation."""
    from galign.pipeline.score import SHUFFLED_PASSING

    Reading(max_length, strict)  # checked before the model is loaded
    with publishing([output], [model_file, source, target]):
        bitext = galign.read(source, target, columns=columns, languages=languages)
        model = galign.load(model_file, device=device, backend=backend, threads=threads)
        with shown_progress(output) as progress:
            threshold = model.write_scores(
                bitext,
                output,
                suggest_threshold=suggest_threshold,
                max_length=max_length,
                strict=strict,
                progress=progress,
            )
    if suggest_threshold:
        say(f"Suggested threshold: {threshold}. Of shuffled pairs, {SHUFFLED_PASSING:.0%} would pass it.")
    summarise(model, bitext, "Scored")
