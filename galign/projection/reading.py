"""What is markup in a source and its translation, and how the translation's signs are to be written."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from galign.corpus import inline
from galign.projection import markup
from galign.projection.markup import IsMarkup, Marked

_BRACKETED = re.compile(r"<([^\s<>/][^<>/=]*)>")
_MANY_LINES = 20


class Sides(NamedTuple):
    source: Marked
    target: Marked
    written: str  # the translation as it came
    fault: str  # of the source's markup


def holds_markup(sources: Iterable[str]) -> bool:
    """Whether these lines are XML or HTML, where & and < are escaped, rather than plain strings."""
    marked = bare = references = 0
    for line in sources:
        if "<" in line or "&" in line:
            found = markup.parse(line)
            is_bare = "&" in found.spelling or "<" in found.spelling or bool(markup.strays(found.tags))
            marked, bare = marked + (not is_bare), bare + is_bare
            references += "&amp;" in found.spelling or "&lt;" in found.spelling
    return marked > 10 * bare and (references > 0 or marked >= _MANY_LINES)


def _read(parse: Callable[[str, IsMarkup], Marked], given: tuple[str, str], bracketed: set[str]) -> Sides:
    """In the translation, only what the source has as markup is markup.

    If it has words in `bracketed` that are not the source's tags, as <Datei> for <file>, those are words too.
    """
    source = parse(given[0], bool)
    names, strays = {tag.identity[0] for tag in source.tags}, markup.strays(source.tags)
    if bracketed - names:
        lone = (tag for tag in markup.lone(source.tags) if tag.step > 0 and tag.identity[0] not in ("br", "hr"))
        words = {f"<{tag.identity[0]}>" for tag in lone}
        source = parse(given[0], lambda written: written not in words)
    fault = f"{strays[0].written:.40} is never {'closed' if strays[0].step > 0 else 'opened'}" if strays else ""

    def is_markup(written: str) -> bool:
        name = "!" if written[1] in "!?" else inline.tag_name(written)
        return written not in source.text and (written[0] == "&" or name in names)

    return Sides(source, parse(given[1], is_markup), given[1], fault)


def read_lines(source_line: str, target_line: str, escape: bool | None, is_markup: bool) -> Sides:
    """Left to itself, it escapes a line with tags or references, and any line of a file that `is_markup`."""
    sides = _read(markup.parse, (source_line, target_line), set(_BRACKETED.findall(target_line)))
    source, target = sides[:2]
    if not ((is_markup or source.text != source_line) if escape is None else escape):
        return sides
    # A sign that the source leaves bare stays bare, but no text may become a tag beside real ones.
    bare = set() if escape else {"&", ">", *([] if source.tags else ["<"])}.intersection(source.spelling)
    spelling = [each if len(each) != 1 or each in bare else markup.escaped(each) for each in target.spelling]
    return sides._replace(target=target._replace(spelling=spelling))


def read_segments(source_xml: str, target_xml: str) -> Sides:
    """An escaped <item> is no fault if the translation has such a thing too."""
    bracketed = _BRACKETED.findall(markup.parse_segment(target_xml, lambda _: False).text)
    sides = _read(markup.parse_segment, (source_xml, target_xml), {f"<{word}" for word in bracketed})
    return sides if markup.strays(sides.source.tags) else sides._replace(fault="")
