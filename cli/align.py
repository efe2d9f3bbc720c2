"""`galign align`, whose second half is also that of `galign fit`."""

import time
from collections.abc import Iterable
from typing import TYPE_CHECKING

import galign
from galign import files
from galign.errors import counted
from galign.options import MAX_LENGTH, Decoding, Reading

from . import options
from .console import STARTED, say
from .progress import shown_progress

if TYPE_CHECKING:
    from galign.corpus.bitext import Bitext
    from galign.links.block import LinkBlock


def write_links(blocks: Iterable["LinkBlock"], pairs: int | None, output: files.Output) -> None:
    from galign.links.pharaoh import format_links

    with shown_progress(output) as progress:
        progress.start("Aligning", pairs)
        for block in blocks:
            output.write(format_links(block))
            progress.advance(block.lines)


def summarise(model: "galign.Model", bitext: "Bitext", verb: str = "Aligned") -> None:
    say(
        f"{verb} {counted(bitext.lines or 0, 'pair')} on {model.device} ({model.backend} back end) "
        f"in {time.monotonic() - STARTED:.1f} s; {bitext.skipped:,} skipped."
    )


def align(
    model_file: options.ModelFile,
    source: options.Source,
    target: options.Target = None,
    output: options.Output = "-",
    symmetrize: options.Symmetrize = None,
    threshold: options.Threshold = None,
    max_length: options.MaxLength = MAX_LENGTH,
    strict: options.Strict = False,
    device: options.Device = "auto",
    backend: options.Backend = "auto",
    threads: options.Threads = None,
) -> None:
    """Align any text with a saved model, as a stream."""
    reading, decoding = Reading(max_length, strict), Decoding(symmetrize or "posterior", threshold)
    files.refuse_overwrite([output], [model_file, source, target])
    bitext = galign.read(source, target)
    with files.open_output(output) as out:
        model = galign.load(model_file, device=device, backend=backend, threads=threads)
        write_links(model._link_blocks(bitext, reading, decoding), None, out)
    summarise(model, bitext)
