"""Gold alignments, in any format that `detection` knows."""

import itertools
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from galign import files
from galign.errors import InputError, counted, warn
from galign.links import naacl
from galign.links.detection import GOLD_LINK, detected
from galign.links.pharaoh import quoted

LineLink = tuple[int, int, int]  # (line, source, target), all 0-based


@dataclass
class Gold:
    """The links of a corpus's first `lines` lines. `possible` includes `sure`."""

    lines: int = 0
    sure: set[LineLink] = field(default_factory=set)
    possible: set[LineLink] = field(default_factory=set)
    blank_lines: int = field(default=0, compare=False)  # at the file's end, if they may be pairs without links

    def add(self, link: LineLink, sure: bool) -> None:
        self.possible.add(link)
        if sure:
            self.sure.add(link)


def _link_column(lines: list[str], name: str, start: int) -> list[str]:
    """The links of XL-WA's `source<TAB>target<TAB>links` rows."""
    column = []
    for number, line in enumerate(lines, start + 1):
        fields = line.split("\t", 2)
        if len(fields) < 3 and line.strip():
            raise InputError(
                f"{name}, line {number}: {quoted(line)} has {counted(len(fields), 'column')}. "
                "Give the source, the target and the links, separated by tabs."
            )
        column.append(fields[2] if len(fields) == 3 else "")
    return column


def parse_gold(lines: list[str], name: str, base: int = 0, start: int = 0) -> Gold:
    """Lines in Pharaoh format, which follow `start` others in their file."""
    gold = Gold(len(lines))
    for line, text in enumerate(lines):
        for token in text.split():
            match = GOLD_LINK.fullmatch(token)
            if not match:
                raise InputError(
                    f"{name}, line {start + line + 1}: {quoted(token)} is not a gold link. "
                    "Write 0-1 for a sure link and 0?1 or 0p1 for a possible one, separated by spaces."
                )
            i, j = int(match[1]) - base, int(match[3]) - base
            if i < 0 or j < 0:
                raise InputError(
                    f"{name}, line {start + line + 1}: {quoted(token)} has the index 0, so the file is not 1-based. "
                    "Leave out --gold-one-based."
                )
            gold.add((line, i, j), sure=match[2] == "-")
    return gold


def _read_naacl(lines: Iterable[str], name: str) -> Gold:
    gold = Gold()
    for entry in naacl.entries(lines, name):
        gold.lines = max(gold.lines, entry.line + 1)
        if entry.is_link:
            gold.add(entry[:3], entry.sure)
    linked = len({line for line, _, _ in gold.possible})
    if 0 < linked < gold.lines / 2:
        warn(
            f"{name} has links for only {linked:,} of sentences 1 to {gold.lines:,}; the others are scored as pairs "
            "without links. Sentence n must be line n of the link file: renumber the sentences if it is not."
        )
    return gold


def _parts(lines: Iterable[str], name: str, has_text: bool, base: int, size: int | None) -> Iterator[Gold]:
    """Blank lines at the end are left out, as editors add them."""
    blanks = 0

    def up_to_last_filled() -> Iterator[str]:
        nonlocal blanks
        for line in lines:
            if line.strip():
                yield from itertools.chain(itertools.repeat("", blanks), [line])
            blanks = 0 if line.strip() else blanks + 1

    kept, start = up_to_last_filled(), 0
    following = list(itertools.islice(kept, size))
    while part := following:
        gold = parse_gold(_link_column(part, name, start) if has_text else part, name, base, start)
        start, following = start + len(part), list(itertools.islice(kept, size))
        gold.blank_lines = 0 if following or has_text else blanks
        yield gold


def gold_parts(path: files.Input, one_based: bool = False, size: int | None = None) -> Iterator[Gold]:
    """The file in parts of `size` lines, each numbered from 0. NAACL files have no order, and come as one part.

    `one_based` is for Pharaoh and XL-WA files; NAACL files are always 1-based.
    """
    name, (kind, blocks), linked = files.describe(path), detected(path), False
    lines = files.lines_of(blocks)
    for gold in (
        [_read_naacl(lines, name)] if kind == "naacl" else _parts(lines, name, kind == "xl-wa", one_based, size)
    ):
        linked = linked or bool(gold.possible)
        yield gold
    if not linked:
        raise InputError(f"{name} has no links. Give a gold file with links such as 0-0 1?2.")


def read_gold(path: files.Input, one_based: bool = False) -> Gold:
    [gold] = gold_parts(path, one_based)
    return gold
