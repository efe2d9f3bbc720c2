"""`galign lexicon`."""

import os
from typing import Annotated

import typer

import galign
from galign.errors import counted
from galign.lexicons.formats import CONFIDENCE, FormatName
from galign.options import MAX_LENGTH
from galign.outputs import publishing

from . import options
from .console import say
from .linked import holds_links
from .options import flag, option
from .progress import shown_progress

_CORPUS = "Counting in a corpus"


def _ends_with_links(paths: list[str]) -> bool:
    """Whether these are SRC [TGT] LINKS, not MODEL SRC [TGT]. A pipe or an empty file gives no sign."""
    from galign.models.storage import is_model_file

    first, last = os.path.isfile(paths[0]), os.path.isfile(paths[-1])
    if len(paths) < 2 or (first and is_model_file(paths[0])):
        return False
    return holds_links(paths[-1]) if last and os.path.getsize(paths[-1]) else first


def lexicon(
    model_file: options.ModelFile,
    source: Annotated[
        str | None, typer.Argument(metavar="[SRC]", help="Count the links of this corpus, as MODEL aligns it.")
    ] = None,
    target: options.Target = None,
    output: options.Output = "-",
    format: Annotated[
        FormatName | None,
        option(f"{options.one_of(FormatName)}.", "NAME", show_default="tsv, or marian for pieces"),
    ] = None,
    reverse: Annotated[bool, flag("--reverse", "Translate target words, not source words.")] = False,
    top: Annotated[int | None, option("Keep each word's N best translations.", "N", show_default="all")] = None,
    min_probability: Annotated[float, option("Drop less probable translations.", "P")] = 0.0,
    confidence: Annotated[
        float | None,
        option(
            "Give probabilities as lower bounds at this confidence, which holds rare words back. "
            "0 gives relative frequencies.",
            "C",
            show_default=f"{CONFIDENCE}, or 0 for moses",
        ),
    ] = None,
    source_spm: Annotated[
        str | None, option("Count this SentencePiece model's pieces of SRC.", "MODEL", _CORPUS)
    ] = None,
    target_spm: Annotated[str | None, option("The same for TGT.", "MODEL", _CORPUS)] = None,
    columns: options.Columns = None,
    languages: options.Languages = None,
    max_length: options.MaxLength = MAX_LENGTH,
    device: options.Device = "auto",
    backend: options.Backend = "auto",
    threads: options.Threads = None,
) -> None:
    """Write a bilingual dictionary, a Moses or fast_align table, or a Marian shortlist.

    `galign lexicon SRC [TGT] LINKS` counts the links of a file, and needs no model.
    """
    paths = [path for path in (model_file, source, target) if path is not None]
    links = paths[-1] if _ends_with_links(paths) else None
    corpus = paths[:-1] if links else paths[1:]
    bitext = galign.read(*corpus, columns=columns, languages=languages) if corpus else None
    name = format or ("marian" if source_spm or target_spm else "tsv")
    if bitext is None and device == "auto":
        device = "cpu"  # reading counts needs no GPU
    with publishing([output], [*paths, source_spm, target_spm]):
        given = (
            [bitext] if links else [galign.load(model_file, device=device, backend=backend, threads=threads), bitext]
        )
        with shown_progress() as progress:
            entries = galign.lexicon(
                *given,
                links=links,
                format=name,
                reverse=reverse,
                top=top,
                min_probability=min_probability,
                confidence=confidence,
                source_spm=source_spm,
                target_spm=target_spm,
                max_length=max_length,
                progress=progress,
            )
        written = galign.write_lexicon(entries, output, format=name)
    say(f"Wrote {counted(written, 'translation')} ({name}).")
