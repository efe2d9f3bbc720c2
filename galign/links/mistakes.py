"""Spotting links that are written the other way round, counted from 1 or a line late. No link file says so."""

import itertools
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from galign.links.block import Link
from galign.links.gold import LineLink

# Enough to tell a convention from chance; more would only cost time.
SAMPLE_LINES = 1000


class Convention(NamedTuple):
    """How to read links so that they compare with a reference."""

    swap: bool = False
    one_based: bool = False
    reference_one_based: bool = False


def numbered(lines: Iterable[Iterable[Link]]) -> set[LineLink]:
    """numbered([[], [(0, 2)]]) == {(1, 0, 2)}."""
    return {(line, i, j) for line, links in enumerate(lines) for i, j in links}


def _shared(links: set[LineLink], reference: set[LineLink], convention: Convention) -> int:
    shift = convention.reference_one_based - convention.one_based
    return sum(
        ((line, j + shift, i + shift) if convention.swap else (line, i + shift, j + shift)) in reference
        for line, i, j in links
    )


def looks_swapped(links: set[LineLink], reference: set[LineLink]) -> bool:
    return _clearly_more(_shared(links, reference, Convention(swap=True)), _shared(links, reference, Convention()))


def stray_blank_line(links: set[LineLink], reference: set[LineLink]) -> int | None:
    """A line without links, counted from 0, whose removal would make the later lines match much better."""
    in_place = Counter(line for line, _, _ in links & reference)
    moved_up = Counter(line for line, i, j in links if (line - 1, i, j) in reference)
    filled, here, moved, gains = {line for line, _, _ in links}, 0, 0, {}
    for line in range(max(filled, default=0), -1, -1):
        here, moved = here + in_place[line], moved + moved_up[line]
        if line not in filled and moved >= 1.3 * here + 10:
            gains[line] = moved - here
    return max(gains, key=gains.__getitem__, default=None)


def _clearly_more(swapped: int, plain: int) -> bool:
    # Links on the diagonal match either way, and a few others do by chance.
    return swapped >= 1.1 * plain + 3


def likeliest_convention(links: set[LineLink], reference: set[LineLink]) -> Convention:
    """The convention under which most links are shared; the plain one unless another is clearly better."""
    links_zero, reference_zero = (any(i == 0 or j == 0 for _, i, j in each) for each in (links, reference))
    conventions = [Convention()]
    if links_zero != reference_zero:  # a single index 0 proves that a file is 0-based
        conventions.append(Convention(one_based=reference_zero, reference_one_based=links_zero))
    sample = {link for link in links if link[0] < SAMPLE_LINES}
    shared = {
        convention: _shared(sample, reference, convention)
        for convention in itertools.chain(conventions, (convention._replace(swap=True) for convention in conventions))
    }
    plain = max(conventions, key=shared.__getitem__)
    best = max(shared, key=shared.__getitem__)
    return best if _clearly_more(shared[best], shared[plain]) else plain
