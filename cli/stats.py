"""`galign stats`."""

import dataclasses
import json
from typing import Annotated

import galign
from galign import files
from galign.links.choices import PHRASE_LENGTH, SORT_MEMORY
from galign.outputs import open_output, publishing

from .linked import Paths, PhraseLength, SortMemory, WorkDir, corpus_and_links
from .options import Columns, Languages, Output, flag, option
from .progress import shown_progress


def stats(
    paths: Paths,
    reverse_links: Annotated[
        list[str] | None, option("The other direction, to measure agreement. Give it once for each of LINKS.", "FILE")
    ] = None,
    phrases: Annotated[
        bool, flag("--phrases", "Also measure the phrase table's size and coverage, which is slower.")
    ] = False,
    max_phrase_length: PhraseLength = PHRASE_LENGTH,
    as_json: Annotated[bool, flag("--json", "Print JSON, not a table.")] = False,
    plot: Annotated[str | None, option("Also draw the measures, as .png, .svg or .pdf.", "FILE")] = None,
    output: Output = "-",
    sort_memory: SortMemory = SORT_MEMORY,
    work_dir: WorkDir = None,
    columns: Columns = None,
    languages: Languages = None,
) -> None:
    """Compare link files without gold: fertilities, dictionary size, singletons, agreement and phrases."""
    from galign.diagnostics.plot import plot_format

    if plot is not None:
        plot_format(plot)
    with publishing([output, plot], [*paths, *(reverse_links or ())]), open_output(output) as out:
        corpus, links = corpus_and_links(paths, columns, languages)
        with shown_progress() as progress:
            results = galign.stats(
                corpus,
                links,
                reverse_links=reverse_links or None,
                phrases=phrases,
                max_phrase_length=max_phrase_length,
                sort_memory=sort_memory,
                work_dir=work_dir,
                progress=progress,
            )
        if plot:
            galign.plot_stats(results, plot)
        text = f"{json.dumps(list(map(dataclasses.asdict, results)))}\n" if as_json else galign.format_stats(results)
        out.write(files.encode(text))
