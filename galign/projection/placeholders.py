"""Placeholders such as %s and {0}: those that the translation has stay where they are, and the others are put in."""

import bisect
import re
from collections import defaultdict, deque
from collections.abc import Iterator

import regex  # type: ignore[import-untyped, unused-ignore]

from galign.corpus import inline
from galign.projection.annotations import Annotation
from galign.projection.markup import Element, Marked

_POSITION = re.compile(r"(?<=[%*])[0-9]+\$")
_BY_ORDER = re.compile(r"%(?![0-9]+\$|\(|L?[1-9]$|\w{3,}%$).*|\{(?:[:!].*)?\}")  # its turn decides its argument
_SPACED_LETTER = regex.compile(
    r"(?V1)[[\p{L}\p{M}\p{N}]--[\p{Han}\p{Hiragana}\p{Katakana}ー\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]]"
)


def _found(text: str) -> Iterator[re.Match[str]]:
    return (found for found in inline.INLINE.finditer(text) if found.lastgroup == "placeholder" and found[0] != "%%")


def _likeness(placeholder: str) -> str:
    """A translator who reorders arguments writes %2$s for %s."""
    return _POSITION.sub("", placeholder).replace(" ", "")


def matched(source: Marked, target: str) -> tuple[list[Annotation], list[Element]]:
    """The source's placeholders that the target has, with their places; and those that it lacks."""
    edges = {tag.at for tag in source.tags}
    own = [
        Element(each[0], *each.span(), is_placeholder=True, is_ordered=bool(_BY_ORDER.fullmatch(each[0])))
        for each in _found(source.text)
        if edges.isdisjoint(range(each.start() + 1, each.end()))
    ]
    by_order, theirs = [each for each in own if each.is_ordered], []
    for each in _found(target):
        number = int(position[0][:-1][:9]) if (position := _POSITION.search(each[0])) else 0
        if 0 < number <= len(by_order) and _likeness(each[0]) == (meant := by_order[number - 1]).label:
            meant.place, meant.confidence, meant.is_ordered = each.span(), 1.0, False
        else:
            theirs.append(each)
    for key in str, _likeness:
        waiting = defaultdict[str, deque[re.Match[str]]](deque)
        for each in theirs:
            waiting[key(each[0])].append(each)
        for placeholder in own:
            if not placeholder.confidence and (same := waiting[key(placeholder.label)]):
                placeholder.place, placeholder.confidence = same.popleft().span(), 1.0
        theirs = [each for same in waiting.values() for each in same]
    for placeholder in own:
        placeholder.opening = "".join(source.spelling[placeholder.start : placeholder.end])
    return [each for each in own if each.confidence], [each for each in own if not each.confidence]


def insert(forest: list[Annotation], placeholder: Annotation) -> None:
    """Under the innermost element that holds it."""
    while at := bisect.bisect(forest, placeholder.start, key=lambda each: each.start):
        if forest[at - 1].end < placeholder.end:
            break
        forest = forest[at - 1].children
    forest.insert(at, placeholder)


def needs_space(theirs: str, ours: str, is_before: bool) -> bool:
    """Beside an inserted placeholder, where the translation has the character `theirs` and the source had `ours`."""
    if _SPACED_LETTER.match(theirs):
        return not _SPACED_LETTER.match(ours)
    return is_before and ours.isspace() and theirs != "" and theirs in ",.:;!?"
