"""What is carried over, whatever form it came in, and what the caller gets back."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from galign.corpus.token_blocks import Span

MAX_DEPTH = 100
Affinity = Callable[[Span, Span], float]  # how well characters of the source fit some of the target
Kind = Literal["tags", "labels", "spans"]


@dataclass(frozen=True)
class ProjectedSpan:
    """One tag, placeholder, label or span, and where it went. Positions are half-open, in characters.

    Attributes:
        label: An element's name, a placeholder as it is written, a BIO type, or the label that a span was given.
        source: Where it stands in `Projection.source`.
        target: Where it stands in `Projection.target`, or None if it found no good place.
        confidence: The estimated probability that this place is exactly right, and 0 if there is none.
    """

    label: Any
    source: Span
    target: Span | None
    confidence: float


@dataclass(frozen=True)
class Projection:
    """One pair's result. `str` gives its `text`.

    Attributes:
        text: The line that `galign project` writes: the translation with the markup, or its BIO tags.
        source: The source sentence without its tags.
        target: The translation without any.
        spans: One for each annotation, in the source's order, or in that of the given spans.
    """

    text: str
    source: str
    target: str
    spans: list[ProjectedSpan]

    def __str__(self) -> str:
        return self.text


@dataclass(eq=False)
class Annotation:
    """Over characters `start:end` of the source. One that covers no text is a point."""

    label: Any
    start: int
    end: int
    children: list["Annotation"] = field(default_factory=list)
    is_block: bool = False  # it parts words, as <li> does
    is_placeholder: bool = False
    is_ordered: bool = False  # it must keep its order among the others so marked, as a bare %s must
    wish: Span | None = None  # where the translation has it already
    place: Span = (0, 0)  # in the target; a tag must stand somewhere, even if that is no good place
    confidence: float = 0.0

    def result(self) -> ProjectedSpan:
        return ProjectedSpan(
            self.label, (self.start, self.end), self.place if self.confidence else None, self.confidence
        )


def descendants(annotations: Iterable[Annotation]) -> Iterator[Annotation]:
    """In the source's order, and beginning with themselves."""
    for annotation in annotations:
        yield annotation
        yield from descendants(annotation.children)


@dataclass
class Task:
    """A pair of plain sentences. A subclass reads and writes one form of annotations."""

    line: int
    kind: Kind
    source: str
    target: str
    forests: list[list[Annotation]]  # in each, annotations nest or are apart, and must stay so
    fixed: list[Annotation] = field(default_factory=list)  # the placeholders that the target has already
    fault: str = ""  # what is wrong with the source's markup

    def annotations(self) -> Iterator[Annotation]:
        return (each for forest in self.forests for each in descendants(forest))

    def edges(self) -> set[int]:
        return {edge for each in self.annotations() for edge in (each.start, each.end)}

    def question(self) -> "Task | None":
        """A pair that must be aligned before this one can be, for `answer`."""
        return None

    def answer(self, affinity: Affinity) -> None:
        raise NotImplementedError

    def result(self) -> Projection:
        raise NotImplementedError
