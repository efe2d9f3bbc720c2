"""`galign phrases`."""

import sys
from typing import Annotated

import galign
from galign.errors import counted
from galign.links.choices import PHRASE_LENGTH, SORT_MEMORY, Pool

from .console import say
from .linked import Paths, PhraseLength, SortMemory, WorkDir, corpus_and_links
from .options import Columns, Languages, Output, option
from .progress import shown_progress


def phrases(
    paths: Paths,
    output: Output = "-",
    reordering: Annotated[str | None, option("Write the reordering table here.", "FILE")] = None,
    max_phrase_length: PhraseLength = PHRASE_LENGTH,
    pool: Annotated[
        Pool, option("A phrase pair found under several link files counts each time (sum) or once (union).", "NAME")
    ] = "sum",
    sort_memory: SortMemory = SORT_MEMORY,
    work_dir: WorkDir = None,
    columns: Columns = None,
    languages: Languages = None,
) -> None:
    """Write the phrase pairs that are consistent with the links as a Moses phrase table."""
    corpus, links = corpus_and_links(paths, columns, languages)
    with shown_progress(silent="-" in (output, reordering) and sys.stdout.isatty()) as progress:
        written = galign.phrases(
            corpus,
            links,
            output,
            reordering=reordering,
            max_phrase_length=max_phrase_length,
            pool=pool,
            sort_memory=sort_memory,
            work_dir=work_dir,
            progress=progress,
        )
    say(f"Wrote {counted(written.entries, 'phrase pair')}, from {counted(written.extracted, 'occurrence')}.")
