"""Scoring links A against sure links S and possible links P. Counts are summed over the corpus, then divided once."""

import itertools
import operator
from collections.abc import Iterable
from dataclasses import astuple, dataclass

from galign import files
from galign.errors import InputError, OptionError, counted, warn
from galign.links.block import Link
from galign.links.gold import Gold, LineLink, gold_parts
from galign.links.mistakes import Convention, likeliest_convention, numbered, stray_blank_line
from galign.links.pharaoh import read_links

_LINES = 5000  # scored at once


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


def _too_short(name: str, lines: int, gold_name: str, covered: int) -> InputError:
    return InputError(
        f"{name} has {counted(lines, 'line')} but {gold_name} covers {covered:,}. "
        "Give the gold first, and align a corpus that begins with its sentence pairs. A blank line is a pair too."
    )


def score_links(gold: Gold, links: Iterable[Iterable[Link]]) -> Score:
    """Score the lines that `gold` covers. `links` has the (source, target) links of each line, and may go on longer."""
    lines = list(itertools.islice(links, gold.lines))
    if len(lines) < gold.lines:
        raise _too_short("The list of links", len(lines), "the gold", gold.lines)
    return _score(gold, numbered(lines))


def _from_one_based(lines: list[list[Link]], name: str, start: int) -> list[list[Link]]:
    for number, links in enumerate(lines, start + 1):
        if any(0 in link for link in links):
            raise InputError(
                f"{name}, line {number}: a link has the index 0, so the file is not 1-based. "
                "Leave out --links-one-based."
            )
    return [[(i - 1, j - 1) for i, j in links] for links in lines]


def _warn_of_mistakes(convention: Convention, given: Convention, gold_name: str, name: str) -> None:
    reason = "looks 1-based: it has no index 0, and more links match when it is counted from 1."
    if convention.reference_one_based and not given.reference_one_based:
        warn(f"{gold_name} {reason} If so, add --gold-one-based.")
    if convention.one_based and not given.one_based:
        warn(f"{name} {reason} If so, add --links-one-based.")
    if convention.swap:
        warn(
            f"The sides look swapped: more links of {name} match {gold_name} with source and target exchanged. "
            f"If so, {'leave out' if given.swap else 'add'} --swap."
        )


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
    blocks, total = read_links(links_path, swap=swap), Score(0, 0, 0, 0, 0, 0)
    link_lines = (
        line
        for block in blocks
        for at in range(0, block.lines, _LINES)
        for line in block.part(at, at + _LINES).to_lists()
    )
    parts = gold_parts(gold_path, gold_one_based, _LINES)
    for gold in parts:
        lines = list(itertools.islice(link_lines, gold.lines))
        if len(lines) < gold.lines:
            covered = total.lines + gold.lines + sum(part.lines for part in parts)
            raise _too_short(name, total.lines + len(lines), gold_name, covered)
        links = numbered(_from_one_based(lines, name, total.lines) if links_one_based else lines)
        if not total.lines:
            _warn_of_mistakes(
                likeliest_convention(links, gold.possible),
                Convention(swap, links_one_based, gold_one_based),
                gold_name,
                name,
            )
            if (blank := stray_blank_line(links, gold.possible)) is not None:
                warn(f"{name}, line {blank + 1} is blank, and later lines match better without it. If so, remove it.")
        total = Score(*map(operator.add, astuple(total), astuple(_score(gold, links))))
    return total
