"""Inline markup: from a marked source and its translation to a task, and back to a marked translation."""

import re
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Self, cast

from galign.corpus import inline
from galign.projection import markup, placeholders
from galign.projection.annotations import Annotation, Projection, Task, descendants
from galign.projection.markup import Element, Marked

_BRACKETED = re.compile(r"<([^\s<>/][^<>/=]*)>")


class _Piece(NamedTuple):
    written: str
    seen: str = ""  # nothing for a tag
    placeholder: Annotation | None = None
    step: int = 0  # 1 for an opening tag and -1 for a closing one


def _elements(forest: Iterable[Annotation]) -> list[Element]:
    return cast(list[Element], list(descendants(forest)))


def holds_markup(sources: Iterable[str]) -> bool:
    """Whether these lines are XML or HTML, where & and < are escaped, rather than plain strings."""
    marked = bare = 0
    for line in sources:
        if "<" in line or "&" in line:
            found = markup.parse(line, False)
            is_bare = "&" in found.spelling or "<" in found.spelling or any(markup.strays(found.tags))
            marked, bare = marked + (not is_bare), bare + is_bare
    return marked > 10 * bare


def _read_lines(source_line: str, target_line: str) -> tuple[Marked, Marked, str]:
    """Both sides, and any fault. In the translation, only what the source has as markup is markup."""
    source = markup.parse(source_line, False)
    names, lone = {inline.tag_name(tag.written) for tag in source.tags}, list(markup.strays(source.tags))
    fault = f"{lone[0].written:.40} is never {'closed' if lone[0].step > 0 else 'opened'}" if lone else ""
    if lone and set(_BRACKETED.findall(target_line)).difference(names):  # <file> and <Datei> are words
        words = {tag.written for tag in lone if tag.step > 0}
        source = markup.parse(source_line, False, lambda written: written not in words)

    def is_markup(written: str) -> bool:
        return written not in source.text and (written[0] == "&" or inline.tag_name(written) in names)

    return source, markup.parse(target_line, False, is_markup), fault


def _escaped(target: Marked, source: Marked) -> list[str]:
    """A sign that the source leaves bare stays bare, but no text may become a tag beside real ones."""
    bare = {"&", ">", *([] if source.tags else ["<"])}.intersection(source.spelling)
    return [each if len(each) != 1 or each in bare else markup.escaped(each) for each in target.spelling]


class TaggedTask(Task):
    def __init__(self, line: int, source: Marked, target: Marked, written: str, fault: str = "") -> None:
        """`written` is the translation as it came, and stays so if it has all the source's tags, or any others."""
        fixed, missing = placeholders.matched(source, target.text)
        forest, text = markup.tree(source.tags), list(source.text)
        for each in missing:
            placeholders.insert(forest, each)
            text[each.start : each.end] = " " * (each.end - each.start)  # it has no partner to be aligned with
        self.plain, self.spelling, self.forest = source.text, target.spelling, forest
        ours, theirs = (Counter(tag.identity for tag in side.tags if tag.step >= 0) for side in (source, target))
        self.kept = written if target.tags and not theirs < ours else None
        super().__init__(
            line, "tags", "".join(text), target.text, [forest] if forest and not self.kept else [], fixed, fault
        )
        if self.kept:
            self._find_in(markup.tree(target.tags))

    @classmethod
    def of_lines(cls, line: int, source_line: str, target_line: str, escape: bool | None, is_markup: bool) -> Self:
        """Left to itself, it escapes a line with tags or references, and any line of a file that `is_markup`."""
        source, target, fault = _read_lines(source_line, target_line)
        if (is_markup or source.text != source_line) if escape is None else escape:
            target = target._replace(spelling=_escaped(target, source))
        return cls(line, source, target, target_line, fault)

    def _find_in(self, forest: Sequence[Annotation]) -> None:
        theirs = defaultdict[tuple[str, str], deque[Element]](deque)
        for each in _elements(forest):
            theirs[each.identity].append(each)
        for each in _elements(self.forest):
            if same := theirs[each.identity]:
                each.place, each.confidence = ((found := same.popleft()).start, found.end), 1.0

    def _pieces(self, children: Sequence[Annotation], start: int, end: int) -> Iterator[_Piece]:
        for each in cast(list[Element], sorted(children, key=lambda child: child.place)):
            yield _Piece("".join(self.spelling[start : each.place[0]]), self.target[start : each.place[0]])
            if each.is_placeholder:
                yield _Piece(each.opening, "x", each)  # it reads as a word
            else:
                yield _Piece(each.opening, " " * each.is_block, step=bool(each.closing))
                yield from self._pieces(each.children, *each.place)
                yield _Piece(each.closing, " " * each.is_block, step=-1)
            start = each.place[1]
        yield _Piece("".join(self.spelling[start:end]), self.target[start:end])

    def _written(self) -> str:
        pieces = [piece for piece in self._pieces(self.forest, 0, len(self.target)) if piece.written]
        spaces = set()  # before these pieces, which puts them outside the tags around a placeholder
        for k, piece in enumerate(pieces):
            if own := piece.placeholder:
                for way, ours in (-1, self.plain[own.start - 1 : own.start]), (1, self.plain[own.end : own.end + 1]):
                    beyond = range(k + way, len(pieces) if way > 0 else -1, way)
                    at = next((n for n in beyond if pieces[n].seen), None)
                    is_joined = at is not None and pieces[at].placeholder and not ours.isspace()
                    if (
                        at is not None
                        and not is_joined
                        and placeholders.needs_space(pieces[at].seen[-(way < 0)], ours, way < 0)
                    ):
                        spaces.add(next(n for n in beyond if pieces[n].step != -way) + (way < 0))
        return "".join(" " * (k in spaces) + piece.written for k, piece in enumerate(pieces))

    def result(self) -> Projection:
        annotations = sorted([*descendants(self.forest), *self.fixed], key=lambda each: each.start)
        return Projection(
            self.kept or self._written(), self.plain, self.target, [each.result() for each in annotations]
        )
