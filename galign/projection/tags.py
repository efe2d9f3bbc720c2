"""Inline markup: from a marked source and its translation to a task, and back to a marked translation."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, cast

from galign.projection import markup, placeholders
from galign.projection.annotations import Affinity, Annotation, Projection, Task, descendants
from galign.projection.markup import Element
from galign.projection.reading import Sides
from galign.projection.twins import twins, with_foreign


class _Piece(NamedTuple):
    written: str
    seen: str = ""  # nothing for a tag
    placeholder: Annotation | None = None
    step: int = 0  # 1 for an opening tag and -1 for a closing one


class TaggedTask(Task):
    def __init__(self, line: int, sides: Sides) -> None:
        super().__init__(line, "tags", sides.source.text, sides.target.text, [], fault=sides.fault)
        self.sides, self.plain = sides, sides.source.text
        self.placeholders = placeholders.Matching(sides.source, sides.target)
        self.answer(lambda ours, theirs: 0.0)

    def question(self) -> Task | None:
        is_in_doubt = self.placeholders.is_in_doubt() or (self.forests and self.sides.target.tags)
        return Task(self.line, "spans", *self.placeholders.blanked(), []) if is_in_doubt else None

    def answer(self, affinity: Affinity) -> None:
        """A translation that has all of the source's markup, well formed, is kept as it came."""
        self.forest = markup.tree(self.sides.source.tags)
        found, self.foreign, is_whole = twins(self.forest, markup.tree(self.sides.target.tags), affinity)
        self.fixed, missing = self.placeholders.matched(affinity)
        is_whole &= not missing
        self.kept = self.sides.written if is_whole else None
        for each, twin in found.items():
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
            forest = with_foreign(forest, each)
        pieces = [piece for piece in self._pieces(forest, 0, len(self.target)) if piece.written]
        spaces = set(self._spaces(pieces))
        return "".join(" " * (k in spaces) + piece.written for k, piece in enumerate(pieces))

    def result(self) -> Projection:
        annotations = sorted([*descendants(self.forest), *self.fixed], key=lambda each: each.start)
        spans = [each.result() for each in annotations]
        return Projection(self.kept or self._written(), self.plain, self.target, spans)
