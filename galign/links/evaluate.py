"""Scoring links A against sure links S and possible links P. Counts are summed over the corpus, then divided once."""

import itertools
import logging
import operator
from collections.abc import Iterable, Iterator
from dataclasses import astuple, dataclass

from galign import files
from galign.errors import InputError, OptionError, counted, warn
from galign.links import naacl
from galign.links.block import Link, LinkBlock
from galign.links.detection import detected
from galign.links.given import Links, as_link_file
from galign.links.gold import Gold, LineLink, gold_parts, read_gold
from galign.links.mistakes import Convention, likeliest_convention, numbered, stray_blank_line
from galign.links.pharaoh import parse_links

_LINES = 5000  # scored at once


def _percent(part: int, whole: int) -> float:
    return 100 * part / whole if whole else 0.0


@dataclass(frozen=True)
class Score:
    """The measures are in percent. A ratio with nothing to divide by is 0, which makes AER 100.

    Attributes:
        lines: Those that were scored.
        links: |A|, the links found on them.
        sure: |S|, the sure gold links.
        possible: |P|, the possible ones, which include S.
        sure_matches: |A ∩ S|.
        possible_matches: |A ∩ P|.
    """

    lines: int
    links: int
    sure: int
    possible: int
    sure_matches: int
    possible_matches: int

    @property
    def precision(self) -> float:
        """|A ∩ P| / |A|."""
        return _percent(self.possible_matches, self.links)

    @property
    def recall(self) -> float:
        """|A ∩ S| / |S|."""
        return _percent(self.sure_matches, self.sure)

    @property
    def f(self) -> float:
        """The harmonic mean of those two."""
        total = self.precision + self.recall
        return 2 * self.precision * self.recall / total if total else 0.0

    @property
    def aer(self) -> float:
        """1 - (|A ∩ S| + |A ∩ P|) / (|A| + |S|)."""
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


def _naacl_links(text: Iterable[str], name: str, gold: Gold, gold_name: str, swap: bool) -> set[LineLink]:
    """Those that the gold covers. A sentence without links has no line, so the file's length is unknown."""
    links, last = set(), 0
    for entry in naacl.entries(text, name):
        last = max(last, entry.line + 1)
        if entry.is_link and entry.line < gold.lines:
            links.add((entry.line, entry.target, entry.source) if swap else entry[:3])
    if last < gold.lines:
        warn(
            f"{name} ends with sentence {last:,} but {gold_name} covers {gold.lines:,}, so the rest are scored as "
            "pairs without links. Check that the file is whole."
        )
    return links


def _lines_of(blocks: Iterable[LinkBlock]) -> Iterator[list[Link]]:
    for block in blocks:
        for at in range(0, block.lines, _LINES):
            yield from block.part(at, at + _LINES).to_lists()


def _blank_pairs(gold: Gold, rest: Iterator[list[Link]], gold_name: str, name: str) -> list[list[Link]]:
    """The links beside the gold's last blank lines, which count as pairs only if both files end there."""
    lines = list(itertools.islice(rest, gold.blank_lines + 1)) if gold.blank_lines else []
    if not any(lines[: gold.blank_lines]):
        return []
    if len(lines) != gold.blank_lines:
        logging.getLogger("galign").info(
            f"{gold_name} ends in {counted(gold.blank_lines, 'empty line')}, left unscored."
        )
        return []
    warn(
        f"{gold_name} ends in {counted(len(lines), 'empty line')} where {name} has its last links, so those count as "
        "wrong. Remove the empty lines if they are no pairs."
    )
    return lines


def evaluate(
    gold: Links,
    links: Links,
    *,
    gold_one_based: bool = False,
    links_one_based: bool = False,
    swap: bool = False,
) -> Score:
    """Score links against gold, on the lines that the gold covers.

    Args:
        gold: A file in Pharaoh, XL-WA or NAACL format, or each line's links. `0?1` is a possible link.
        links: A file in Pharaoh, NAACL, jsonl or A3 format, or each line's links.
        gold_one_based: The gold counts tokens from 1.
        links_one_based: The links count tokens from 1.
        swap: The links have the target index first.
    """
    given = Convention(swap, links_one_based, gold_one_based)
    return _evaluate(as_link_file(gold, "gold"), as_link_file(links), given)


def _evaluate(gold_path: files.Input, links_path: files.Input, given: Convention) -> Score:
    swap, links_one_based, gold_one_based = given
    if gold_path == links_path == "-":
        raise OptionError("Only one of GOLD and LINKS can be standard input. Give a file for the other.")
    gold_name, name = files.describe(gold_path), files.describe(links_path)
    kind, text = detected(links_path)
    if kind == "naacl":
        gold = read_gold(gold_path, gold_one_based)
        links = _naacl_links(files.lines_of(text), name, gold, gold_name, swap)
        _warn_of_mistakes(likeliest_convention(links, gold.possible), given._replace(one_based=True), gold_name, name)
        return _score(gold, links)
    link_lines, total = _lines_of(parse_links(text, name, swap)), Score(0, 0, 0, 0, 0, 0)
    parts = gold_parts(gold_path, gold_one_based, _LINES)
    for gold in parts:
        lines = list(itertools.islice(link_lines, gold.lines))
        if len(lines) < gold.lines:
            covered = total.lines + gold.lines + sum(part.lines for part in parts)
            raise _too_short(name, total.lines + len(lines), gold_name, covered)
        if isinstance(gold_path, files.Held):  # no editor has added its last empty lines
            lines += itertools.islice(link_lines, gold.blank_lines)
        else:
            lines += _blank_pairs(gold, link_lines, gold_name, name)
        gold.lines = len(lines)
        links = numbered(_from_one_based(lines, name, total.lines) if links_one_based else lines)
        if not total.lines:
            _warn_of_mistakes(likeliest_convention(links, gold.possible), given, gold_name, name)
            if (blank := stray_blank_line(links, gold.possible)) is not None:
                warn(f"{name}, line {blank + 1} is blank, and later lines match better without it. If so, remove it.")
        total = Score(*map(operator.add, astuple(total), astuple(_score(gold, links))))
    return total
