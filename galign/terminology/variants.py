"""Which pairs of phrases are forms of one term, as file/Datei and files/Dateien are."""

import itertools
import operator
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator

from galign.corpus.folding import bare_letters

_STEM, _ENDING = 3, 3  # letters, at least and at most
_TRIED = 50  # families with one key, which bounds the time

Phrase = list[str]  # its words' bare letters


def _inflects(first: str, second: str) -> bool:
    stem, longest = sum(itertools.takewhile(bool, map(operator.eq, first, second))), max(len(first), len(second))
    return first == second or (stem >= _STEM and longest - stem <= _ENDING)


def _differs_in_a_letter(first: str, second: str) -> bool:
    return len(first) == len(second) >= _STEM and sum(a != b for a, b in zip(first, second, strict=True)) == 1


def _alike(first: Phrase, second: Phrase) -> bool:
    return all(_inflects(a, b) or _differs_in_a_letter(a, b) for a, b in zip(first, second, strict=True))


def _readings(pair: tuple[str, str]) -> Iterator[tuple[Hashable, list[Phrase]]]:
    """The pair's two phrases, each time with a key that pairs like it share."""
    sides = [[bare_letters(word) for word in side.split()] for side in pair]
    for regular in (0, 1):  # the other side may be irregular, as man and men are
        yield (regular, *(tuple(word[: _STEM if k == regular else 1] for word in sides[k]) for k in (0, 1))), sides
    closed = [["".join(side)] for side in sides]  # as file name and filename
    yield tuple(side[0] for side in closed), closed
    if all(len(side) == 1 or len(side[-1]) > _ENDING for side in sides):  # ID is no ending of process
        yield (None, *(side[0][: 2 * _STEM] for side in closed)), closed


def families(pairs: Iterable[tuple[str, str]]) -> list[int]:
    """For each pair the number of the first that differs from it only in endings, spaces and hyphens."""
    found: list[int] = []
    heads: dict[Hashable, list[tuple[int, list[Phrase]]]] = defaultdict(list)
    for number, pair in enumerate(pairs):
        readings = list(_readings(pair))
        alike = (
            head for key, sides in readings for head, other in heads[key][:_TRIED] if all(map(_alike, sides, other))
        )
        found.append(next(alike, number))
        for key, sides in readings if found[-1] == number else ():
            heads[key].append((number, sides))
    return found
