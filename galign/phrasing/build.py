"""`galign.phrases`: extract, sort by target phrase to count those, sort by source phrase, score and write."""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple, get_args

import numpy as np

from galign.corpus.bitext import Text, as_bitext
from galign.corpus.sentences import Pairs
from galign.errors import OptionError, warn
from galign.files import FilePath
from galign.links.choices import PHRASE_LENGTH, SORT_MEMORY, Pool
from galign.links.given import SeveralLinks, as_link_files
from galign.links.linked import LinkedBlock, LinkedCorpus
from galign.outputs import open_output, publishing
from galign.phrasing.extract import check_limits, extract
from galign.phrasing.moses import Writer, spell
from galign.phrasing.rows import Layout
from galign.phrasing.scores import Scored, first_phrase_counts, score
from galign.phrasing.sorting import sort_rows, whole_groups
from galign.phrasing.weights import WordTable
from galign.progress import Progress


class Written(NamedTuple):
    """What `phrases` wrote.

    Attributes:
        entries: The lines of the table.
        extracted: The occurrences of its phrase pairs.
    """

    entries: int
    extracted: int


class _Table:
    def __init__(self, corpus: LinkedCorpus, length: int, progress: Progress) -> None:
        self.corpus, self.progress = corpus, progress
        (source, target), self.places, ends = zip(*map(spell, corpus.words, corpus.side_names), strict=True)
        words = max(len(source.offsets), len(target.offsets)) - 1
        self.layout = Layout.fitting(words - 1, length, ends)
        self.writer = Writer(source, target, self.layout.ends, length)
        self.word_table = WordTable(self._blocks(), words)

    def _blocks(self) -> Iterator[LinkedBlock]:
        for pairs, links in self.corpus.blocks():
            sides = (side._replace(words=place[side.words]) for side, place in zip(pairs, self.places, strict=True))
            yield LinkedBlock(Pairs(*sides), links)

    def _target_first(self, once: bool) -> Iterator[np.ndarray]:
        self.progress.start("Extracting phrases", self.corpus.lines)
        for block in self._blocks():
            yield from map(self.layout.swap, extract(block, self.layout, once))
            self.progress.advance(block.pairs.size)
        self.progress.start("Sorting and scoring", None)

    def scored(self, once: bool, megabytes: float, folder: FilePath | None) -> Iterator[Scored]:
        layout, keys = self.layout, self.layout.keys
        by_target = whole_groups(sort_rows(self._target_first(once), keys, keys + 1, megabytes, folder), layout.phrase)
        counted = (layout.swap(np.column_stack([rows, first_phrase_counts(rows, layout)])) for rows in by_target)
        for rows in whole_groups(sort_rows(counted, keys, keys + 2, megabytes, folder), layout.phrase):
            yield score(rows, layout, self.word_table)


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
) -> Written:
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
        table = _Table(LinkedCorpus(pairs, paths, work_dir, progress), max_phrase_length, progress)
        for scored in table.scored(pool == "union", sort_memory, work_dir):
            for number, out in enumerate(outputs):
                for text in table.writer.lines(scored, reordering=number == 1):
                    out.write(text)
            entries, extracted = entries + len(scored.counts), extracted + int(scored.counts[:, 2].sum())
            progress.advance(len(scored.counts))
    if not entries:
        warn("The links give no phrase pair, so the table is empty. Check the link file and --max-phrase-length.")
    return Written(entries, extracted)
