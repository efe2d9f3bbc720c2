"""What is markup in a source and its translation, and how the translation's signs are to be written."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable
from typing import NamedTuple

from galign.corpus import inline
from galign.projection import markup
from galign.projection.markup import IsMarkup, Marked, Tag

_BRACKETED = re.compile(r"<([^\s<>/][^<>/=]*)>")
_NEVER_WORDS = {"b", "i", "u", "p", "li", "td", "tr", "br", "hr", "wbr", "img"}
_MANY_LINES = 20


class Sides(NamedTuple):
    source: Marked
    target: Marked
    written: str  # the translation with the markup that it has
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


def _unclosed(text: str) -> set[str]:
    """What stands in angle brackets, and may be a word."""
    return {word for word in _BRACKETED.findall(text) if f"</{word}>" not in text}


def _read(parse: Callable[[str, IsMarkup], Marked], given: tuple[str, str], bracketed: set[str]) -> Sides:
    """In the translation, markup is what the source has as markup, and any whole element unless it has a < as text.

    If it has words in `bracketed` that are not the source's tags, as <Datei> for <file>, those are words too.
    """
    source = parse(given[0], bool)
    strays = markup.strays(source.tags)
    if bracketed.difference(tag.identity[0] for tag in source.tags):
        lone = {tag.identity[0] for tag in markup.lone(source.tags) if tag.step > 0}
        words = {f"<{name}>" for name in lone - _NEVER_WORDS}
        source = parse(given[0], lambda written: written not in words)
    names = {tag.identity[0].lower() for tag in source.tags}
    if source.tags and "<" not in source.text:
        theirs = parse(given[1], bool).tags
        closed = {tag.key for tag in theirs if tag.step < 0}.difference(tag.key for tag in markup.lone(theirs))
        names.update(key[0] for key in closed)

    def is_markup(written: str) -> bool:
        name = "!" if written[1] in "!?" else inline.tag_name(written).lower()
        return written not in source.text and (written[0] == "&" or name in names)

    fault = f"{strays[0].written:.40} is never {'closed' if strays[0].step > 0 else 'opened'}" if strays else ""
    return Sides(source, parse(given[1], is_markup), given[1], fault)


def read_lines(source_line: str, target_line: str, escape: bool | None, is_markup: bool) -> Sides:
    """Left to itself, it escapes a line with tags or references, and any line of a file that `is_markup`."""
    sides = _read(markup.parse, (source_line, target_line), _unclosed(target_line))
    source, target = sides[:2]
    if not ((is_markup or source.text != source_line) if escape is None else escape):
        return sides
    # A sign that the source leaves bare stays bare, but no text may become a tag beside real ones.
    bare = set() if escape else {"&", ">", *([] if source.tags else ["<"])}.intersection(source.spelling)
    spelling = [each if len(each) != 1 or each in bare else markup.escaped(each) for each in target.spelling]
    target = target._replace(spelling=spelling)
    return sides._replace(target=target, written=markup.joined(target))


def _with_stand_ins(source: Marked, target: Marked) -> Marked:
    """A %s that the translation has as text becomes the source's <ph>%s</ph>, if it lacks that."""
    had, waiting = {tag.identity for tag in target.tags if tag.identity[1]}, defaultdict[str, deque[Tag]](deque)
    had_as = Counter(tag.written for tag in target.tags)
    for tag in source.tags:
        had_as[tag.written] -= 1
        if tag.code and tag.identity not in had and had_as[tag.written] < 0 and tag.code not in source.text:
            waiting[tag.code].append(tag)
    found = [
        (each.span(), same.popleft()) for each in markup.unbroken(target, "placeholder") if (same := waiting[each[0]])
    ]
    return markup.with_tags(target, found)


def read_segments(source_xml: str, target_xml: str) -> Sides:
    """An escaped <item> is text if the translation has such a thing too, even in the same spelling."""
    bracketed = _unclosed(markup.parse_segment(target_xml, lambda _: False).text)
    sides = _read(markup.parse_segment, (source_xml, target_xml), {f"<{word}" for word in bracketed})
    if not markup.strays(sides.source.tags):
        sides = sides._replace(fault="")
    target = _with_stand_ins(sides.source, sides.target)
    return sides if target == sides.target else sides._replace(target=target, written=markup.joined(target))
