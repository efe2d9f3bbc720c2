"""`galign filter`."""

import logging
from typing import Annotated

import galign
from galign.errors import OptionError, counted
from galign.filtering.reasons import Check, checks_without
from galign.options import MAX_LENGTH, Reading
from galign.outputs import publishing

from . import options
from .options import option
from .progress import shown_progress


def filter(
    model_file: options.ModelFile,
    source: options.Source,
    target: options.Target = None,
    output: options.Output = "-",
    write_sides: Annotated[
        tuple[str, str] | None, option("Write the kept pairs as two files instead.", "SRC_OUT TGT_OUT")
    ] = None,
    rejected: Annotated[str | None, option("Write each dropped pair's line number and reasons here.", "FILE")] = None,
    skip: Annotated[
        list[str] | None, option(f"Turn checks off, with commas between them: {options.one_of(Check)}.", "CHECKS")
    ] = None,
    columns: options.Columns = None,
    languages: options.Languages = None,
    max_length: options.MaxLength = MAX_LENGTH,
    strict: options.Strict = False,
    threads: options.Threads = None,
) -> None:
    """Keep the pairs that are translations, and say why each other one is not.

    Kept pairs are `source ||| target` lines, unless the output's name ends in .tsv or .jsonl.
    """
    Reading(max_length, strict), checks_without(skip or ())  # checked before the model is loaded
    if write_sides and output != "-":
        raise OptionError("-o and --write-sides both name files for the kept pairs. Drop one of them.")
    outputs = [*(write_sides or [output]), rejected]
    with publishing(outputs, [model_file, source, target]):
        bitext = galign.read(source, target, columns=columns, languages=languages)
        model = galign.load(model_file, device="cpu", threads=threads)  # reading counts needs no GPU
        with shown_progress("-" if "-" in outputs else None) as progress:
            kept, dropped, reasons = model.write_filtered(
                bitext,
                write_sides or output,
                rejected=rejected,
                skip=skip or (),
                max_length=max_length,
                strict=strict,
                progress=progress,
            )
    share = f" and dropped {dropped:,} ({dropped / (kept + dropped):.1%}):" if dropped else " and dropped none."
    rows = (f"{count:>{len(f'{dropped:,}') + 2},}  {reason}" for reason, count in reasons.items())
    logging.getLogger("galign").info("\n".join([f"Kept {counted(kept, 'pair')}{share}", *rows]))
