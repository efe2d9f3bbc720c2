"""Annotations that stand apart from the text: a BIO tag for each token, or spans of characters."""

import operator
import re
from collections.abc import Iterable, Sequence
from typing import Any

from galign.corpus.subwords import words
from galign.errors import InputError, counted
from galign.projection.annotations import MAX_DEPTH, Annotation, Projection, Task

_TAG = re.compile(r"O|([BIESLU])[-_](.+)|([BI])")
_GOES_ON, _ENDS = "IEL", "ELSU"
_SCHEMES = {"BIES": "ES", "BILU": "LU"}  # the letters for first, inner, last and only tokens; and those that show it


def tags_of(line: Any, where: str) -> list[str]:
    try:
        tags = line.split() if isinstance(line, str) else list(line)
    except TypeError:
        tags = [line]
    for tag in tags:
        if not (isinstance(tag, str) and _TAG.fullmatch(tag)):
            raise InputError(
                f"{where}: {tag!r:.40} is not a BIO tag. Give a sentence a line, with a tag such as O, B-PER or I-PER "
                "for each token, and nothing else."
            )
    return tags


def scheme_of(lines: Iterable[list[str]]) -> str:
    used = {tag[0] for line in lines for tag in line}
    return next((scheme for scheme, signs in _SCHEMES.items() if used.intersection(signs)), "BIIB")


class LabelledTask(Task):
    def __init__(self, line: int, source: str, target: str, tags: list[str], scheme: str, where: str) -> None:
        spans, entities, is_open = words(source).spans, list[Annotation](), False
        if len(tags) != len(spans):
            raise InputError(
                f"{where} has {counted(len(tags), 'tag')} but its source sentence has {counted(len(spans), 'token')}. "
                "Give a line for each sentence, with a tag for each of its tokens between spaces."
            )
        for tag, (start, end) in zip(tags, spans, strict=True):
            if is_open and tag[0] in _GOES_ON and entities[-1].label == tag[2:]:
                entities[-1].end = end
            elif tag != "O":
                entities.append(Annotation(tag[2:], start, end))
            is_open = tag != "O" and tag[0] not in _ENDS
        super().__init__(line, "labels", source, target, [entities] if entities else [])
        self.scheme, self.dash = scheme, next((tag[1:2] for tag in tags if tag != "O"), "-")

    def result(self) -> Projection:
        spans, entities = words(self.target).spans, [each.result() for forest in self.forests for each in forest]
        tags, (first, inner, last, only) = ["O"] * len(spans), tuple(self.scheme)
        for each in entities:
            start, end = each.target or (0, 0)
            own = [k for k, span in enumerate(spans) if span[0] < end and start < span[1]]
            letters = only if len(own) == 1 else first + inner * (len(own) - 2) + last
            for k, letter in zip(own, letters, strict=False):
                tags[k] = letter + self.dash + each.label
        return Projection(" ".join(tags), self.source, self.target, entities)


def _span(given: Any, length: int, where: str) -> Annotation:
    try:
        start, end, *label = given
        if 0 <= operator.index(start) <= operator.index(end) <= length and len(label) <= 1:
            return Annotation(label[0] if label else None, int(start), int(end))
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"{where}: {given!r:.60} is not a span of its source, which has {counted(length, 'character')}. "
        "Give a list of (start, end) or (start, end, label) for each pair."
    )


def _forests(annotations: Sequence[Annotation]) -> list[list[Annotation]]:
    """A span that crosses another goes into a forest of its own, and so is placed without regard to that one."""
    stacks: list[list[Annotation]] = []  # of each forest, its root and the spans that are still open
    for each in sorted(annotations, key=lambda span: (span.start, -span.end)):
        for stack in stacks:
            while len(stack) > 1 and stack[-1].end <= each.start:
                stack.pop()
            if len(stack) == 1 or (each.end <= stack[-1].end and len(stack) < MAX_DEPTH):
                break
        else:
            stacks.append(stack := [Annotation(None, 0, 0)])
        stack[-1].children.append(each)
        stack.append(each)
    return [stack[0].children for stack in stacks]


class SpannedTask(Task):
    def __init__(self, line: int, source: str, target: str, spans: Any, where: str) -> None:
        self.spans = [_span(span, len(source), where) for span in (spans if isinstance(spans, Iterable) else [spans])]
        super().__init__(line, "spans", source, target, _forests(self.spans))

    def result(self) -> Projection:
        return Projection(self.target, self.source, self.target, [each.result() for each in self.spans])
