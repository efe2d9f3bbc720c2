"""`galign.phrases`, which writes a corpus's phrase pairs as Moses's tables."""

import contextlib
from typing import NamedTuple, get_args

from galign.corpus.bitext import Text, as_bitext
from galign.errors import OptionError, warn
from galign.files import FilePath
from galign.links.choices import PHRASE_LENGTH, SORT_MEMORY, Pool
from galign.links.given import SeveralLinks, as_link_files
from galign.links.linked import LinkedCorpus
from galign.outputs import open_output, publishing
from galign.phrasing.extract import check_limits
from galign.phrasing.moses import Writer, spell
from galign.phrasing.table import Table
from galign.progress import Progress


class PhraseCounts(NamedTuple):
    """What `phrases` wrote.

    Attributes:
        entries: The lines of the table.
        extracted: The occurrences of its phrase pairs.
    """

    entries: int
    extracted: int


def phrases(
    pairs: Text,
    links: SeveralLinks,
    output: FilePath,
    *,
    reordering: FilePath | None = None,
    max_phrase_length: int = PHRASE_LENGTH,
    pool: Pool = "sum",
    sort_memory: float = SORT_MEMORY,
    work_dir: FilePath | None = None,
    progress: Progress | None = None,
) -> PhraseCounts:
    """Write the Moses phrase table of `pairs`.

    Args:
        links: One alignment or a list of them, each a file or the links of each line.
        reordering: Also write the lexicalised reordering table, to this file.
        pool: A phrase pair that several alignments give at the same place counts for each (`sum`), or once (`union`).
    """
    paths, progress = as_link_files(links), progress or Progress()
    check_limits(max_phrase_length, sort_memory)
    if pool not in get_args(Pool):
        raise OptionError(f"{pool!r} is not a way to pool phrases. Choose from {', '.join(get_args(Pool))}.")

    entries = extracted = 0
    with publishing([output, reordering], [*as_bitext(pairs).paths, *paths]), contextlib.ExitStack() as stack:
        outputs = [stack.enter_context(open_output(path)) for path in (output, reordering) if path is not None]
        corpus = LinkedCorpus(pairs, paths, work_dir, progress)
        (source, target), places, ends = zip(*map(spell, corpus.words, corpus.side_names), strict=True)
        table = Table(corpus, places, ends, max_phrase_length, progress)
        writer = Writer(source, target, table.layout.ends, max_phrase_length)
        for scored in table.scored(pool == "union", sort_memory, work_dir):
            for number, out in enumerate(outputs):
                for text in writer.lines(scored, reordering=number == 1):
                    out.write(text)
            entries, extracted = entries + len(scored.counts), extracted + int(scored.counts[:, 2].sum())
    if not entries:
        warn("The links give no phrase pair, so the table is empty. Check the link file and --max-phrase-length.")
    return PhraseCounts(entries, extracted)
