"""A corpus's scored phrase pairs: extract, sort by target phrase to count those, sort by source phrase, and score."""

from collections.abc import Iterator, Sequence

import numpy as np

from galign.corpus.sentences import Pairs
from galign.files import FilePath
from galign.links.linked import LinkedBlock, LinkedCorpus
from galign.phrasing.extract import extract
from galign.phrasing.rows import Layout
from galign.phrasing.scores import Scored, first_phrase_counts, score
from galign.phrasing.sorting import sort_rows, whole_groups
from galign.phrasing.weights import WordTable
from galign.progress import Progress


class Table:
    """Each side's words are renumbered by its `places`, and its phrases filled up with its id in `ends`."""

    def __init__(
        self,
        corpus: LinkedCorpus,
        places: Sequence[np.ndarray],
        ends: Sequence[int],
        length: int,
        progress: Progress,
        link_files: slice = slice(None),
    ) -> None:
        self.corpus, self.places, self.progress, self.link_files = corpus, places, progress, link_files
        last = max(int(place.max(initial=end)) for place, end in zip(places, ends, strict=True))
        self.layout = Layout.fitting(last, length, (ends[0], ends[1]))
        self.word_table = WordTable(self._blocks(), last + 1)

    def _blocks(self) -> Iterator[LinkedBlock]:
        for pairs, links in self.corpus.blocks():
            sides = (side._replace(words=place[side.words]) for side, place in zip(pairs, self.places, strict=True))
            yield LinkedBlock(Pairs(*sides), links[self.link_files])

    def _target_first(self, once: bool) -> Iterator[np.ndarray]:
        self.progress.start("Extracting phrases", self.corpus.lines)
        for block in self._blocks():
            yield from map(self.layout.swap, extract(block, self.layout, once))
            self.progress.advance(block.pairs.size)
        self.progress.start("Sorting and scoring", None)

    def scored(self, once: bool, megabytes: float, folder: FilePath | None) -> Iterator[Scored]:
        """In the order of their source phrases, each of which is in one batch."""
        layout, keys = self.layout, self.layout.keys
        by_target = whole_groups(sort_rows(self._target_first(once), keys, keys + 1, megabytes, folder), layout.phrase)
        counted = (layout.swap(np.column_stack([rows, first_phrase_counts(rows, layout)])) for rows in by_target)
        for rows in whole_groups(sort_rows(counted, keys, keys + 2, megabytes, folder), layout.phrase):
            yield (batch := score(rows, layout, self.word_table))
            self.progress.advance(len(batch.counts))
