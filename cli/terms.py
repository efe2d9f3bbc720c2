"""`galign terms`."""

from typing import TYPE_CHECKING, Annotated

import galign
from galign.errors import OptionError, counted
from galign.options import MAX_LENGTH
from galign.outputs import publishing
from galign.terminology.formats import MIN_COUNT, FormatName, language_tags, write_terms

from . import options
from .console import summarise
from .options import option
from .progress import shown_progress

if TYPE_CHECKING:
    from galign.corpus.bitext import Bitext


def _corpus(
    source: str, target: str | None, columns: tuple[str, str] | None, languages: tuple[str, str] | None
) -> "Bitext":
    """`languages` choose the sides of one file that names its own. Of any other corpus they only say what it holds."""
    corpus = galign.read(source, target, columns=columns, languages=None if columns or target else languages)
    if corpus.languages:
        corpus.keep()
        try:
            next(corpus.blocks(), None)
        except OptionError:  # no columns have those names
            corpus.languages = None
            next(corpus.blocks(), None)
            if any(corpus.stated_languages):
                raise
    return corpus


def terms(
    model_file: options.ModelFile,
    source: options.Source,
    target: options.Target = None,
    output: options.Output = "-",
    format: Annotated[
        FormatName | None, option(f"{options.one_of(FormatName)}.", "NAME", show_default="tsv, or tbx for FILE.tbx")
    ] = None,
    top: Annotated[int | None, option("Keep the N best terms.", "N", show_default="all")] = None,
    min_count: Annotated[int, option("Drop terms that are linked less often.", "N")] = MIN_COUNT,
    columns: options.Columns = None,
    languages: Annotated[
        tuple[str, str] | None,
        option("The languages to read and to name in TBX, such as `de fr`.", "SRC TGT", options.INPUT),
    ] = None,
    max_length: options.MaxLength = MAX_LENGTH,
    strict: options.Strict = False,
    device: options.Device = "auto",
    backend: options.Backend = "auto",
    threads: options.Threads = None,
) -> None:
    """Rank a corpus's bilingual terms of one or more words, as TSV or TBX."""
    tags = languages and language_tags(languages)
    with publishing([output], [model_file, source, target]):
        corpus = _corpus(source, target, columns, languages)
        model = galign.load(model_file, device=device, backend=backend, threads=threads)
        with shown_progress() as progress:
            found = galign.terms(
                model, corpus, top=top, min_count=min_count, max_length=max_length, strict=strict, progress=progress
            )
        write_terms(found, output, format=format, languages=tags, corpus=corpus)
    summarise(model, corpus, f"Found {counted(len(found), 'term')} in")
