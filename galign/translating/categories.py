"""Categorisation: a number, a date or a member of a listed class is hidden behind one token for its class.

In training, an instance is hidden only together with its translation, and the two tokens are linked to each other
alone. So a phrase pair has both or neither, and its links say which instance each token of the output stands for.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from galign.links.block import Link
from galign.translating.classes import Member
from galign.translating.numerals import DATE, DATE_TOKENS, Formats, numeral_class, rewritten, value_of

SOURCE, TARGET = range(2)


class Instance(NamedTuple):
    start: int
    stop: int
    class_name: str
    text: str


def is_class_token(word: str) -> bool:
    return word[0] + word[-1] == "⟦⟧"


class Hidden(NamedTuple):
    """A sentence with tokens for its instances."""

    tokens: list[str]
    starts: list[int]  # [tokens + 1], where each began in the sentence

    @classmethod
    def of(cls, tokens: Sequence[str], instances: Iterable[Instance]) -> "Hidden":
        hidden, starts, at = list[str](), list[int](), 0
        for start, stop, class_name, _ in sorted(instances):
            hidden += [*tokens[at:start], f"⟦{class_name}⟧"]
            starts += range(at, start + 1)
            at = stop
        return cls([*hidden, *tokens[at:]], [*starts, *range(at, len(tokens) + 1)])

    def places(self) -> dict[int, int]:
        """The token that began at each position of the sentence."""
        return {start: k for k, start in enumerate(self.starts)}


def _inside(instance: Instance) -> range:
    return range(instance.start, instance.stop)


class Categories:
    def __init__(self, numerals: bool, members: Sequence[Member], formats: Formats) -> None:
        self.numerals, self.members, self.formats = numerals, members, formats
        self._listed = set(members)
        # Of several members with one text, the first counts.
        self._by_text = [{each[1 + side]: each for each in reversed(members)} for side in (SOURCE, TARGET)]
        self._longest: list[dict[str, int]] = [{}, {}]  # for each first token
        for texts, longest in zip(self._by_text, self._longest, strict=True):
            for tokens in (text.split(" ") for text in texts):
                longest[tokens[0]] = max(longest.get(tokens[0], 0), len(tokens))

    def __bool__(self) -> bool:
        return self.numerals or bool(self.members)

    def _at(self, tokens: Sequence[str], start: int, side: int) -> Instance | None:
        for stop in range(min(start + self._longest[side].get(tokens[start], 0), len(tokens)), start, -1):
            if member := self._by_text[side].get(text := " ".join(tokens[start:stop])):
                return Instance(start, stop, member.class_name, text)
        class_name = self.numerals and numeral_class(tokens[start])
        if class_name and numeral_class(text := " ".join(parts := tokens[start : start + DATE_TOKENS])) == DATE:
            return Instance(start, start + len(parts), DATE, text)
        return Instance(start, start + 1, class_name, tokens[start]) if class_name else None

    def instances(self, tokens: Sequence[str], side: int) -> Iterator[Instance]:
        """From left to right, the longest at each place."""
        at = 0 if self else len(tokens)
        while at < len(tokens):
            if found := self._at(tokens, at, side):
                yield found
            at = found.stop if found else at + 1

    def translation(self, source: Instance) -> list[str]:
        member = self._by_text[SOURCE].get(source.text)
        return (member.target if member else rewritten(source.text, self.formats)).split(" ")

    def is_numeral(self, source: Instance) -> bool:
        return source.text not in self._by_text[SOURCE]

    def _agree(self, source: Instance, target: Instance) -> bool:
        if not self.is_numeral(source):
            return (source.class_name, source.text, target.text) in self._listed
        return numeral_class(target.text) is not None and value_of(source.text) == value_of(target.text)

    def matches(self, sides: Sequence[Sequence[str]], links: Iterable[Link]) -> list[tuple[Instance, Instance]]:
        """Instances that translate each other. Of several that would do, linked ones come first."""
        if not (sources := list(self.instances(sides[SOURCE], SOURCE))):
            return []
        free, linked = list(self.instances(sides[TARGET], TARGET)), set(links)
        found: dict[Instance, Instance] = {}
        for needs_link in (True, False):
            for source in (each for each in sources if each not in found):
                for target in free:
                    joined = not needs_link or any((i, j) in linked for i in _inside(source) for j in _inside(target))
                    if joined and self._agree(source, target):
                        found[source] = target._replace(class_name=source.class_name)
                        free.remove(target)
                        break
        return list(found.items())


def hidden_pair(
    sides: Sequence[Sequence[str]], matches: Sequence[tuple[Instance, Instance]], alignments: Iterable[Iterable[Link]]
) -> tuple[list[list[str]], list[list[Link]]]:
    """The tokens of both sides, and each alignment between those."""
    hidden = [Hidden.of(tokens, (match[side] for match in matches)) for side, tokens in enumerate(sides)]
    sources, targets = (each.places() for each in hidden)
    own = [(sources[source.start], targets[target.start]) for source, target in matches]
    for source, target in matches:
        del sources[source.start], targets[target.start]
    kept = [[(sources[i], targets[j]) for i, j in links if i in sources and j in targets] for links in alignments]
    return [each.tokens for each in hidden], [sorted(links + own) for links in kept]
