"""`galign project`."""

from typing import Annotated

import typer

import galign
from galign.errors import counted
from galign.options import MAX_LENGTH
from galign.outputs import publishing

from . import options
from .console import say
from .options import flag, option
from .progress import shown_progress


def project(
    model_file: options.ModelFile,
    source: Annotated[
        str, typer.Argument(metavar="SRC", help="Source text with its markup, or both sides, as in XLIFF or TMX.")
    ],
    target: Annotated[str | None, typer.Argument(metavar="[TGT]", help="Its plain translation, line by line.")] = None,
    output: options.Output = "-",
    labels: Annotated[
        str | None, option("Carry BIO tags instead: one for each token of SRC, a line each.", "FILE")
    ] = None,
    report: Annotated[str | None, option("Write every span's place and confidence as a table.", "FILE")] = None,
    escape: Annotated[
        bool | None,
        flag("--escape/--no-escape", "Write TGT's &, < and > as references.", show_default="as in SRC"),
    ] = None,
    columns: options.Columns = None,
    languages: options.Languages = None,
    max_length: options.MaxLength = MAX_LENGTH,
    device: options.Device = "auto",
    backend: options.Backend = "auto",
    threads: options.Threads = None,
) -> None:
    """Carry tags, placeholders or BIO labels from a source onto its translation."""
    with publishing([output, report], [model_file, source, target, labels]):
        bitext = galign.read(source, target, columns=columns, languages=languages)
        model = galign.load(model_file, device=device, backend=backend, threads=threads)
        with shown_progress(output) as progress:
            done = model.write_projection(
                bitext, output, labels=labels, report=report, escape=escape, max_length=max_length, progress=progress
            )
    say(
        f"Projected {counted(done.spans, 'span')} in {counted(done.pairs, 'pair')}; "
        f"{done.doubtful:,} doubtful and {done.unplaced:,} without a good place."
    )
