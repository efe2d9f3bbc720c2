"""`galign.stats`: the measures of section 3.5 of Mermer's thesis (2019). Shares are in percent."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from galign import files
from galign.corpus.bitext import Text
from galign.errors import OptionError
from galign.files import FilePath
from galign.kernels.numba.table import HashCounts
from galign.links.choices import PHRASE_LENGTH, SORT_MEMORY
from galign.links.given import SeveralLinks, as_link_files
from galign.links.linked import LinkedBlock, LinkedCorpus, link_tokens
from galign.links.symmetrize import symmetrize
from galign.phrasing.extract import check_limits, extract
from galign.phrasing.rows import Layout
from galign.phrasing.sorting import sort_rows
from galign.phrasing.weights import count_links
from galign.progress import Progress


@dataclass(frozen=True)
class SideStats:
    """A token's fertility is its number of links. A singleton is a word that occurs once.

    Attributes:
        tokens: Their number.
        words: The distinct ones.
        singletons: Their number.
        fertility: How many tokens have 0, 1, 2... links (Figure 3.14 of Mermer's thesis).
        singleton_fertility: The mean over linked singletons (Figure 3.16).
        unaligned_singletons: Their percentage of the singletons (Figure 3.17).
        coverage: The percentage of words that are a whole phrase of some phrase pair (Figure 3.19).
    """

    tokens: int
    words: int
    singletons: int
    fertility: list[int]
    singleton_fertility: float | None
    unaligned_singletons: float | None
    coverage: float | None


@dataclass(frozen=True)
class Stats:
    """One alignment's measures. A measure is None if it was not asked for, or has nothing to divide by.

    Attributes:
        name: That of the link file.
        pairs: Their number.
        links: Their number.
        source: The measures of that side.
        target: The same.
        dictionary: The distinct linked pairs of words.
        dictionary_ratio: That, over the mean of the two vocabulary sizes (Figure 3.15 of Mermer's thesis).
        agreed_links: Those that the reverse direction has too.
        agreement: Their percentage of the mean of the two token counts (Figure 3.18).
        phrase_pairs: The distinct ones.
        phrase_ratio: That, over the mean of the two token counts (Figure 3.21).
    """

    name: str
    pairs: int
    links: int
    source: SideStats
    target: SideStats
    dictionary: int
    dictionary_ratio: float | None
    agreed_links: int | None
    agreement: float | None
    phrase_pairs: int | None
    phrase_ratio: float | None


def _ratio(part: float | None, whole: float) -> float | None:
    return None if part is None or not whole else part / whole


def _percent(part: float | None, whole: float) -> float | None:
    return _ratio(None if part is None else 100 * part, whole)


class _SideTally:
    def __init__(self, words: int) -> None:
        self.frequency, self.links = np.zeros((2, words), np.int64)  # of each word
        self.fertility = np.zeros(1, np.int64)

    def add(self, words: np.ndarray, linked: np.ndarray) -> None:
        self.frequency += np.bincount(words, minlength=len(self.frequency))
        self.links += np.bincount(words[linked], minlength=len(self.links))
        found = np.bincount(np.bincount(linked, minlength=len(words)), minlength=len(self.fertility))
        found[: len(self.fertility)] += self.fertility
        self.fertility = found

    def result(self, covered: int | None) -> SideStats:
        singletons = self.links[self.frequency == 1]
        aligned = int(np.count_nonzero(singletons))
        return SideStats(
            tokens=int(self.frequency.sum()),
            words=len(self.frequency),
            singletons=len(singletons),
            fertility=self.fertility.tolist(),
            singleton_fertility=_ratio(int(singletons.sum()), aligned),
            unaligned_singletons=_percent(len(singletons) - aligned, len(singletons)),
            coverage=_percent(covered, len(self.frequency)),
        )


def _measure(
    name: str, corpus: LinkedCorpus, blocks: Iterator[LinkedBlock], phrases: tuple[int, int, int] | None
) -> Stats:
    """`blocks` hold one alignment, and perhaps its reverse. `phrases` is a result of `_count_phrases`."""
    tallies, dictionary, agreed = [_SideTally(len(words)) for words in corpus.words], HashCounts(1), []
    for pairs, (links, *reverse) in blocks:
        tokens = link_tokens(pairs, links)
        for tally, side, linked in zip(tallies, pairs, tokens, strict=True):
            tally.add(side.words, linked)
        count_links(dictionary, pairs.source.words[tokens[0]], pairs.target.words[tokens[1]])
        agreed += [len(symmetrize(links, other, "intersect").source) for other in reverse]
    phrase_pairs, *covered = phrases or (None, None, None)
    source, target = map(_SideTally.result, tallies, covered)
    mean_tokens, agreed_links = (source.tokens + target.tokens) / 2, sum(agreed) if agreed else None
    return Stats(
        name=name,
        pairs=corpus.lines,
        links=int(tallies[0].links.sum()),
        source=source,
        target=target,
        dictionary=dictionary.used[0],
        dictionary_ratio=_ratio(dictionary.used[0], (source.words + target.words) / 2),
        agreed_links=agreed_links,
        agreement=_percent(agreed_links, mean_tokens),
        phrase_pairs=phrase_pairs,
        phrase_ratio=_ratio(phrase_pairs, mean_tokens),
    )


def _count_phrases(
    corpus: LinkedCorpus, blocks: Iterator[LinkedBlock], length: int, megabytes: float, folder: FilePath | None
) -> tuple[int, int, int]:
    """The distinct phrase pairs, and how many source and target words are a whole phrase of one."""
    end = max(map(len, corpus.words))
    layout, covered, entries = Layout.fitting(end, length, (end, end)), np.zeros((2, end), bool), 0

    def extracted() -> Iterator[np.ndarray]:
        for pairs, (links, *reverse) in blocks:
            merged = symmetrize(links, reverse[0], "grow-diag-final-and") if reverse else links
            yield from (rows[:, : 2 * layout.phrase] for rows in extract(LinkedBlock(pairs, [merged]), layout))

    for rows in sort_rows(extracted(), 2 * layout.phrase, 2 * layout.phrase, megabytes, folder):
        entries += len(rows)
        for side in (0, 1):
            words = layout.unpack(rows, side)
            covered[side, words[(words[:, 1:2] == end).all(1), 0]] = True
    return entries, int(covered[0].sum()), int(covered[1].sum())


def stats(
    pairs: Text,
    links: SeveralLinks,
    *,
    reverse_links: SeveralLinks | None = None,
    phrases: bool = False,
    max_phrase_length: int = PHRASE_LENGTH,
    sort_memory: float = SORT_MEMORY,
    work_dir: FilePath | None = None,
    progress: Progress | None = None,
) -> list[Stats]:
    """The measures of each alignment of `pairs`. `format_stats` and `plot_stats` show them side by side.

    Args:
        links: One alignment or a list of them, each a file or the links of each line.
        reverse_links: The other direction of each, which adds their agreement.
        phrases: Add the size and coverage of the phrase table, which take far longer. Two directions are first merged
            by grow-diag-final-and.
    """
    forwards, reverses = (
        as_link_files(links),
        [] if reverse_links is None else as_link_files(reverse_links, "reverse_links"),
    )
    if reverses and len(reverses) != len(forwards):
        raise OptionError(
            f"Found {len(reverses)} of --reverse-links for {len(forwards)} of LINKS. "
            "Give one for each link file, in the same order."
        )
    check_limits(max_phrase_length, sort_memory)
    shown = progress or Progress()
    corpus = LinkedCorpus(pairs, forwards + reverses, work_dir, shown)

    def blocks(stage: str, file: int) -> Iterator[LinkedBlock]:
        shown.start(stage, corpus.lines)
        for block in corpus.blocks():
            yield block._replace(links=block.links[file :: len(forwards)])
            shown.advance(block.pairs.size)

    results, counts = [], None
    for file, name in enumerate(map(files.describe, forwards)):
        if phrases:
            extracting = blocks(f"Extracting phrases of {name}", file)
            counts = _count_phrases(corpus, extracting, max_phrase_length, sort_memory, work_dir)
        results.append(_measure(name, corpus, blocks(f"Measuring {name}", file), counts))
    return results
