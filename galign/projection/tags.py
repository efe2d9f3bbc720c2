"""Inline markup: from a marked source and its translation to a task, and back to a marked translation."""

from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, cast

from galign.projection import markup, placeholders
from galign.projection.annotations import Affinity, Annotation, Projection, Task, descendants
from galign.projection.markup import Element
from galign.projection.reading import Sides


class _Piece(NamedTuple):
    written: str
    seen: str = ""  # nothing for a tag
    placeholder: Annotation | None = None
    step: int = 0  # 1 for an opening tag and -1 for a closing one


def _elements(forest: Iterable[Annotation]) -> list[Element]:
    return cast(list[Element], list(descendants(forest)))


def _twins(ours: list[Element], theirs: list[Element]) -> dict[Element, Element]:
    """The translation's own element for each of the source's: one spelt alike, or else one with translated values."""
    spellings, twins = {each.opening for each in ours}, dict[Element, Element]()
    keys: list[Callable[[Element], Hashable]] = [lambda each: each.opening, lambda each: each.identity]
    for key, offered in zip(keys, (theirs, [each for each in theirs if each.opening not in spellings]), strict=True):
        waiting = defaultdict[Hashable, deque[Element]](deque)
        for each in offered:
            waiting[key(each), bool(each.closing)].append(each)
        for each in ours:
            if each not in twins and (same := waiting[key(each), bool(each.closing)]):
                twins[each] = same.popleft()
    return twins


def _with_foreign(forest: list[Annotation], foreign: Element) -> list[Annotation]:
    """With an element that only the translation has. It grows to hold the placed ones that it would cross."""
    start, end = foreign.start, foreign.end
    touched = [each for each in forest if each.place[0] < end and start < each.place[1]]
    for around in touched:
        if around.place[0] <= start and end <= around.place[1] and around.place != (start, end):
            inner = replace(around, children=_with_foreign(around.children, foreign))
            return [inner if each is around else each for each in forest]
    place = min([start, *(each.place[0] for each in touched)]), max([end, *(each.place[1] for each in touched)])
    return [*(each for each in forest if each not in touched), replace(foreign, children=touched, place=place)]


class TaggedTask(Task):
    def __init__(self, line: int, sides: Sides) -> None:
        super().__init__(line, "tags", sides.source.text, sides.target.text, [], fault=sides.fault)
        self.sides, self.plain = sides, sides.source.text
        self.placeholders = placeholders.Matching(sides.source, self.target)
        self.answer(lambda ours, theirs: 0.0)

    def question(self) -> Task | None:
        blanked = self.placeholders.blanked()
        return blanked and Task(self.line, "spans", *blanked, [])

    def answer(self, affinity: Affinity) -> None:
        """A translation that has all of the source's markup, well formed, is kept as it came."""
        self.forest, theirs = markup.tree(self.sides.source.tags), _elements(markup.tree(self.sides.target.tags))
        twins = _twins(ours := _elements(self.forest), theirs)
        taken, spellings = set(twins.values()), {each.opening for each in ours}
        others = [each for each in theirs if each not in taken]
        self.foreign = [each for each in others if not each.is_stray and each.opening not in spellings]
        self.fixed, missing = self.placeholders.matched(affinity)
        is_whole = len(twins) == len(ours) and not missing and not any(each.is_stray for each in others)
        self.kept = self.sides.written if is_whole and theirs else None
        for each, twin in twins.items():
            each.opening, each.closing, each.wish = twin.opening, twin.closing, (twin.start, twin.end)
            if is_whole:
                each.place, each.confidence = each.wish, 1.0
        for placeholder in missing:
            placeholders.insert(self.forest, placeholder)
        self.source = placeholders.without(self.plain, [(each.start, each.end) for each in missing])
        self.forests = [] if is_whole else [self.forest]

    def _pieces(self, children: Sequence[Annotation], start: int, end: int) -> Iterator[_Piece]:
        spelling = self.sides.target.spelling
        for each in cast(list[Element], sorted(children, key=lambda child: child.place)):
            yield _Piece("".join(spelling[start : each.place[0]]), self.target[start : each.place[0]])
            if each.is_placeholder:
                yield _Piece(each.opening, "x", each if each.confidence < 1 or not each.wish else None)  # as a word
            else:
                yield _Piece(each.opening, " " * each.is_block, step=bool(each.closing))
                yield from self._pieces(each.children, *each.place)
                yield _Piece(each.closing, " " * each.is_block, step=-1)
            start = each.place[1]
        yield _Piece("".join(spelling[start:end]), self.target[start:end])

    def _spaces(self, pieces: list[_Piece]) -> Iterator[int]:
        """The pieces before which a new placeholder needs one. That is outside the tags around it."""
        for k, piece in enumerate(pieces):
            if own := piece.placeholder:
                for way, ours in (-1, self.plain[own.start - 1 : own.start]), (1, self.plain[own.end : own.end + 1]):
                    beyond = range(k + way, len(pieces) if way > 0 else -1, way)
                    other = next((pieces[n] for n in beyond if pieces[n].seen), None)
                    if other is None or (other.placeholder and not ours.isspace()):
                        continue
                    if placeholders.needs_space(other.seen[-(way < 0)], ours, way < 0):
                        yield next(n for n in beyond if pieces[n].step != -way) + (way < 0)

    def _written(self) -> str:
        forest = self.forest
        for each in self.foreign:
            forest = _with_foreign(forest, replace(each, is_placeholder=False))
        pieces = [piece for piece in self._pieces(forest, 0, len(self.target)) if piece.written]
        spaces = set(self._spaces(pieces))
        return "".join(" " * (k in spaces) + piece.written for k, piece in enumerate(pieces))

    def result(self) -> Projection:
        annotations = sorted([*descendants(self.forest), *self.fixed], key=lambda each: each.start)
        spans = [each.result() for each in annotations]
        return Projection(self.kept or self._written(), self.plain, self.target, spans)
