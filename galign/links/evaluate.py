"""Scoring links A against sure links S and possible links P. Counts are summed over the corpus, then divided once."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass

from galign import files
from galign.errors import InputError, OptionError, counted, warn
from galign.links.block import Link
from galign.links.gold import Gold, LineLink, read_gold
from galign.links.mistakes import likeliest_reading, numbered
from galign.links.pharaoh import read_links


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else 0.0


@dataclass(frozen=True)
class Score:
    """The measures are in percent. A ratio with nothing to divide by is 0, which makes AER 100."""

    lines: int
    links: int  # |A|
    sure: int  # |S|
    possible: int  # |P|, which includes S
    sure_matches: int  # |A ∩ S|
    possible_matches: int  # |A ∩ P|

    @property
    def precision(self) -> float:
        return _percent(self.possible_matches, self.links)

    @property
    def recall(self) -> float:
        return _percent(self.sure_matches, self.sure)

    @property
    def f(self) -> float:
        total = self.precision + self.recall
        return 2 * self.precision * self.recall / total if total else 0.0

    @property
    def aer(self) -> float:
        return 100 - _percent(self.sure_matches + self.possible_matches, self.links + self.sure)


def _score(gold: Gold, links: set[LineLink]) -> Score:
    return Score(
        gold.lines, len(links), len(gold.sure), len(gold.possible), len(links & gold.sure), len(links & gold.possible)
    )


def _too_short(name: str, lines: int, gold_name: str, gold: Gold) -> InputError:
    return InputError(
        f"{name} has {counted(lines, 'line')} but {gold_name} covers {gold.lines:,}. "
        "Give the gold first, and align a corpus that begins with its sentence pairs."
    )


def score_links(gold: Gold, links: Iterable[Iterable[Link]]) -> Score:
    """Score the lines that `gold` covers. `links` has the (source, target) links of each line, and may go on longer."""
    lines = list(itertools.islice(links, gold.lines))
    if len(lines) < gold.lines:
        raise _too_short("The list of links", len(lines), "the gold", gold)
    return _score(gold, numbered(lines))


def _from_one_based(lines: list[list[Link]], name: str) -> list[list[Link]]:
    for number, links in enumerate(lines, 1):
        if any(0 in link for link in links):
            raise InputError(
                f"{name}, line {number}: a link has the index 0, so the file is not 1-based. "
                "Leave out --links-one-based."
            )
    return [[(i - 1, j - 1) for i, j in links] for links in lines]


def evaluate(
    gold_path: files.FilePath,
    links_path: files.FilePath,
    *,
    gold_one_based: bool = False,
    links_one_based: bool = False,
    swap: bool = False,
) -> Score:
    """Score the lines of a link file that a gold file covers. `swap` exchanges the sides of the link file."""
    if gold_path == links_path == "-":
        raise OptionError("Only one of GOLD and LINKS can be standard input. Give a file for the other.")
    gold_name, name = files.describe(gold_path), files.describe(links_path)
    gold = read_gold(gold_path, gold_one_based)
    lines = [line for block in read_links(links_path, gold.lines, swap) for line in block.to_lists()]
    if len(lines) < gold.lines:
        raise _too_short(name, len(lines), gold_name, gold)
    links = numbered(_from_one_based(lines, name) if links_one_based else lines)

    reading = likeliest_reading(links, gold.possible)
    reason = "looks 1-based: it has no index 0, and more links match when it is counted from 1."
    if reading.reference_one_based and not gold_one_based:
        warn(f"{gold_name} {reason} If so, add --gold-one-based.")
    if reading.one_based and not links_one_based:
        warn(f"{name} {reason} If so, add --links-one-based.")
    if reading.swap:
        warn(
            f"The sides look swapped: more links of {name} match {gold_name} with source and target exchanged. "
            f"If so, {'leave out' if swap else 'add'} --swap."
        )
    return _score(gold, links)
