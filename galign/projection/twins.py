"""The tags that a translation has already: which are the source's, which are its own, and which are damage."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import replace
from typing import NamedTuple, cast

from galign.projection.annotations import Affinity, Annotation, descendants
from galign.projection.markup import Element

_MOST_COMPARED = 150  # pairs of tags that are alike; more are matched in order


class Twins(NamedTuple):
    of: dict[Element, Element]  # the translation's element for each of the source's that it has
    foreign: list[Element]  # sound, and only the translation's
    is_whole: bool  # it has each of the source's once, nested alike, and no damage


def elements(forest: Iterable[Annotation]) -> list[Element]:
    return cast(list[Element], list(descendants(forest)))


def _paired(ours: list[Element], theirs: list[Element], affinity: Affinity) -> Iterator[tuple[Element, Element]]:
    if len(ours) * len(theirs) > _MOST_COMPARED:
        yield from zip(ours, theirs, strict=False)
        return
    taken = set[Element]()
    for pair in sorted(itertools.product(ours, theirs), key=lambda two: -affinity(*((e.start, e.end) for e in two))):
        if taken.isdisjoint(pair):
            taken.update(pair)
            yield pair


def _named(element: Element) -> Hashable:
    name, number = element.identity
    return name.lower(), number, element.opening.startswith("</")


def _nesting(forest: list[Annotation], names: dict[Element, str], above: str = "") -> Iterator[tuple[str, str]]:
    """Of the named elements, each one's name and its nearest named ancestor's."""
    for each in cast(list[Element], forest):
        if each in names:
            yield names[each], above
        yield from _nesting(each.children, names, names.get(each, above))


def twins(source: list[Annotation], target: list[Annotation], affinity: Affinity) -> Twins:
    """A twin is spelt alike, or else has translated attributes."""
    ours, theirs, found = elements(source), elements(target), dict[Element, Element]()
    spellings = {written for each in ours for written in (each.opening, each.closing)}
    keys: list[Callable[[Element], Hashable]] = [lambda each: each.opening, _named]
    for key, offered in zip(keys, (theirs, [each for each in theirs if each.opening not in spellings]), strict=True):
        groups = defaultdict[Hashable, tuple[list[Element], list[Element]]](lambda: ([], []))
        for side, own in enumerate(([each for each in ours if each not in found], offered)):
            for each in own:
                groups[key(each), bool(each.closing)][side].append(each)
        for group in groups.values():
            found.update(_paired(*group, affinity))
    taken, ids = set(found.values()), {each.identity for each in ours if each.identity[1]}
    others = [each for each in theirs if each not in taken]
    foreign = [each for each in others if not (each.is_stray or each.opening in spellings or each.identity in ids)]
    here = sorted(_nesting(source, {each: twin.opening for each, twin in found.items()}))
    there = sorted(_nesting(target, {twin: twin.opening for twin in taken}))
    return Twins(found, foreign, len(found) == len(ours) and len(foreign) == len(others) and here == there)


def with_foreign(forest: list[Annotation], foreign: Element) -> list[Annotation]:
    """It grows to hold the placed elements that it would cross."""
    start, end = foreign.start, foreign.end
    touched = [each for each in forest if each.place[0] < end and start < each.place[1]]
    for around in touched:
        if around.place[0] <= start and end <= around.place[1] and around.place != (start, end):
            inner = replace(around, children=with_foreign(around.children, foreign))
            return [inner if each is around else each for each in forest]
    place = min([start, *(each.place[0] for each in touched)]), max([end, *(each.place[1] for each in touched)])
    grown = replace(foreign, children=touched, place=place, is_placeholder=False)
    return [*(each for each in forest if each not in touched), grown]
