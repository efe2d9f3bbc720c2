"""Links as Python gives them, in a file or in memory. Those in memory are spelt out, so one reader serves both."""

import itertools
import numbers
import operator
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import dataclass
from typing import Any

from galign import files
from galign.errors import InputError, OptionError
from galign.links.alignment import Alignment, GoldAlignment, pharaoh_line
from galign.links.block import Link

LinkLine = Alignment | GoldAlignment | Iterable[Link] | str
Links = files.FilePath | Iterable[LinkLine]
SeveralLinks = Links | Iterable[Links]

_LINES = 4096
_SPELT = re.compile(r"\s*+(?:[0-9]++-[0-9]++\s*+)*+")


@dataclass(frozen=True, eq=False)
class HeldLinks(files.Held):
    lines: Iterable[LinkLine]  # as they were given; reading `blocks` uses them up


def _spelt(line: Any, name: str, number: int) -> str:
    if isinstance(line, str) and "\n" not in (text := line.rstrip("\r\n")):
        return text
    if isinstance(line, Alignment | GoldAlignment):
        return str(line)
    try:
        pairs = [(operator.index(i), operator.index(j)) for i, j in line]
        if all(i >= 0 and j >= 0 for i, j in pairs):
            return pharaoh_line(pairs)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"{name}, line {number}: {repr(line)[:60]} is not a line of links. Give a list of (source, target) "
        "positions counted from 0, a string such as '0-0 1?2', or an Alignment for each line."
    )


def _blocks(lines: Iterable[Any], name: str) -> Iterator[bytes]:
    numbered = enumerate(lines, 1)
    while text := "".join(f"{_spelt(line, name, number)}\n" for number, line in itertools.islice(numbered, _LINES)):
        yield files.encode(text)


def as_link_file(links: Links | files.Held, name: str = "links") -> files.Input:
    """`name` stands in messages for links that have no file."""
    if files.is_path(links) or isinstance(links, files.Held):
        return links
    if not isinstance(links, Iterable) or isinstance(links, Mapping | bytes):
        raise OptionError(f"{name} cannot be {links!r:.60}. Give a link file, or a list with the links of each line.")
    return HeldLinks(name, _blocks(links, name), links)


def _is_line(item: Any) -> bool:
    """As against all the links of a corpus, or their file."""
    if isinstance(item, str):
        return _SPELT.fullmatch(item) is not None and not os.path.exists(item)
    if not isinstance(item, Iterable) or isinstance(item, Iterator):
        return isinstance(item, Alignment | GoldAlignment)
    return all(_is_link(link) for link in itertools.islice(item, 1))


def _is_link(item: Any) -> bool:
    return isinstance(item, Sized) and isinstance(item, Iterable) and isinstance(next(iter(item), ""), numbers.Number)


def as_link_files(given: SeveralLinks, name: str = "links") -> list[files.Input]:
    """One corpus's links, or a list of those. The first item tells which."""
    if files.is_path(given) or not isinstance(given, Iterable):
        return [as_link_file(given, name)]
    rest: Iterator[Any] = iter(given)
    if not (first := list(itertools.islice(rest, 1))):
        raise OptionError(f"{name} is empty. Give a link file, the links of each line, or a list of those.")
    if _is_line(first[0]):
        return [as_link_file(itertools.chain(first, rest), name)]
    return [as_link_file(each, f"{name}[{k}]") for k, each in enumerate([*first, *rest])]
