"""Why a pair is dropped, and what a caller is told of it."""

from collections.abc import Iterable
from typing import Literal, NamedTuple, get_args

from galign.options import check_choice

Check = Literal["empty", "long", "copy", "language", "mismatch", "neighbour", "partial", "number", "markup"]
CHECKS: tuple[str, ...] = get_args(Check)
SEPARATOR = "separator"  # no fault of the pair's, but the file of kept pairs could not hold it


class Verdict(NamedTuple):
    """What `Model.filter` makes of one pair.

    Attributes:
        line: The pair's number, from 1.
        source: Its source sentence, as it was read.
        target: Its target sentence.
        reasons: The checks that it failed, such as `("partial", "number")`. A pair that is kept has none.
    """

    line: int
    source: str
    target: str
    reasons: tuple[str, ...]

    @property
    def kept(self) -> bool:
        """Whether it passed every check."""
        return not self.reasons


class FilterSummary(NamedTuple):
    """What `Model.write_filtered` has done.

    Attributes:
        kept: The number of pairs that were written.
        dropped: The number of the others.
        reasons: How many pairs had each reason, the commonest first. A pair may have several.
    """

    kept: int
    dropped: int
    reasons: dict[str, int]


def checks_without(skip: str | Iterable[str]) -> frozenset[str]:
    """Several names may stand in one string, with commas between them."""
    names = [name.strip() for each in ([skip] if isinstance(skip, str) else skip) for name in str(each).split(",")]
    for name in names:
        check_choice("skip", name, Check)
    return frozenset(CHECKS).difference(names)
