"""One sentence pair's links, as the Python API gives them."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from galign.links.block import Link, LinkBlock


@dataclass(frozen=True)
class Alignment:
    """`links` are sorted 0-based (source, target) indices. `str` gives the line that `galign fit` writes."""

    links: list[Link]
    probabilities: list[float]

    def __str__(self) -> str:
        return " ".join(f"{i}-{j}" for i, j in self.links)


def alignments(block: LinkBlock) -> Iterator[Alignment]:
    probabilities = block.probability.tolist()
    for links, (start, stop) in zip(block.to_lists(), itertools.pairwise(block.offsets.tolist()), strict=True):
        yield Alignment(links, probabilities[start:stop])
