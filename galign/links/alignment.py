"""One sentence pair's links, as the Python API gives them."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from galign.links.block import Link
from galign.links.spans import Span


def pharaoh_line(links: Iterable[Link]) -> str:
    return " ".join(f"{i}-{j}" for i, j in links)


@dataclass(frozen=True)
class Alignment:
    """One pair's links. `str` gives the line that `galign fit` writes, and a notebook draws it.

    Attributes:
        links: Sorted (i, j), which index `source` and `target`.
        probabilities: One for each link.
        source: The source's tokens.
        target: The target's tokens.
        source_spans: Each source token's (start, end) in characters. A list of tokens counts as joined by spaces.
        target_spans: The same for the target.
        id: That of the pair's unit, in TMX, XLIFF or PO.
    """

    links: list[Link]
    probabilities: list[float]
    source: list[str] = field(default_factory=list)
    target: list[str] = field(default_factory=list)
    source_spans: list[Span] = field(default_factory=list, repr=False)
    target_spans: list[Span] = field(default_factory=list, repr=False)
    id: str | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return pharaoh_line(self.links)

    def _repr_html_(self) -> str:
        from galign.links.page import alignment_html

        return alignment_html(self.source, self.target, self.links, self.probabilities)


@dataclass(frozen=True)
class GoldAlignment:
    """One pair's gold links, from `read_gold`. `str` gives its line of a gold file, such as `0-0 1?2`.

    Attributes:
        sure: The links that an aligner should find, as sorted (source, target) positions from 0.
        possible: Those that it may find, which include the sure ones.
    """

    sure: list[Link]
    possible: list[Link]

    def __str__(self) -> str:
        sure = set(self.sure)
        return " ".join(f"{i}{'-' if (i, j) in sure else '?'}{j}" for i, j in sorted({*sure, *self.possible}))
