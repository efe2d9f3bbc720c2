"""Gold alignments in Pharaoh, XL-WA or NAACL format, told apart by their content."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from galign import files
from galign.errors import InputError, counted, warn
from galign.links.pharaoh import quoted

LineLink = tuple[int, int, int]  # (line, source, target), all 0-based

_VOTING_LINES = 1000
_LINK = re.compile(r"([0-9]{1,10})([-?pP])([0-9]{1,10})")
_NAACL = re.compile(
    r"\s*([0-9]{1,10})\s+([0-9]{1,10})\s+([0-9]{1,10})"  # sentence, source, target
    r"(?:\s+([SP]))?(?:\s+(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?)?\s*",  # kind, confidence
    re.IGNORECASE,
)


@dataclass
class Gold:
    """The links of a corpus's first `lines` lines. `possible` includes `sure`."""

    lines: int = 0
    sure: set[LineLink] = field(default_factory=set)
    possible: set[LineLink] = field(default_factory=set)

    def add(self, link: LineLink, sure: bool) -> None:
        self.possible.add(link)
        if sure:
            self.sure.add(link)


def _format_of(line: str) -> str:
    if _NAACL.fullmatch(line):
        return "naacl"
    # Tabs may also separate Pharaoh links.
    if "\t" in line.rstrip() and not all(map(_LINK.fullmatch, line.split()[:2])):
        return "xl-wa"
    return "pharaoh"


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
            match = _LINK.fullmatch(token)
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


def _read_naacl(lines: list[str], name: str) -> Gold:
    gold = Gold()
    for number, text in enumerate(lines, 1):
        if not text.strip():
            continue
        match = _NAACL.fullmatch(text)
        if not match or int(match[1]) == 0:
            raise InputError(
                f"{name}, line {number}: {quoted(text)} is not a NAACL link. Write the sentence number, source "
                "position and target position, each counted from 1, then optionally S or P and a confidence."
            )
        sentence, i, j = map(int, match.group(1, 2, 3))
        gold.lines = max(gold.lines, sentence)
        if i > 0 and j > 0:  # position 0 is NULL
            gold.add((sentence - 1, i - 1, j - 1), sure=match[4] not in ("P", "p"))
    linked = len({line for line, _, _ in gold.possible})
    if 0 < linked < gold.lines / 2:
        warn(
            f"{name} has links for only {linked:,} of sentences 1 to {gold.lines:,}; the others are scored as pairs "
            "without links. Sentence n must be line n of the link file: renumber the sentences if it is not."
        )
    return gold


def _without_last_blanks(lines: Iterator[str]) -> Iterator[str]:
    blanks = 0
    for line in lines:
        if line.strip():
            yield from itertools.chain(itertools.repeat("", blanks), [line])
        blanks = 0 if line.strip() else blanks + 1


def gold_parts(
    path: files.FilePath, one_based: bool = False, size: int | None = None, scored: bool = True
) -> Iterator[Gold]:
    """The file in parts of `size` lines, each numbered from 0. NAACL files have no order, and come as one part.

    `one_based` is for Pharaoh and XL-WA files; NAACL files are always 1-based. `scored` says that empty lines count.
    """
    name, lines = files.describe(path), files.read_lines(path)
    head = list(itertools.islice(lines, _VOTING_LINES))
    # A vote, so that one damaged line is reported as a fault in the file's real format.
    votes = Counter(_format_of(line) for line in head if line.strip())
    kind, linked = max(votes, key=votes.__getitem__, default="pharaoh"), False
    lines = itertools.chain(head, lines)
    if kind == "xl-wa":
        lines = _without_last_blanks(lines)  # a pair without links would still have its text
    start, last = 0, ""
    while part := list(itertools.islice(lines, None if kind == "naacl" else size)):
        if kind == "naacl":
            gold = _read_naacl(part, name)
        else:
            gold = parse_gold(_link_column(part, name, start) if kind == "xl-wa" else part, name, one_based, start)
        start, last, linked = start + len(part), part[-1], linked or bool(gold.possible)
        yield gold
    if not linked:
        raise InputError(f"{name} has no links. Give a gold file with links such as 0-0 1?2.")
    if scored and kind == "pharaoh" and not last.strip():
        warn(f"{name} ends in an empty line, which is scored as a pair without links. Remove it if it is not one.")


def read_gold(path: files.FilePath, one_based: bool = False) -> Gold:
    [gold] = gold_parts(path, one_based)
    return gold
