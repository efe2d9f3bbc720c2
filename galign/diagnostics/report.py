"""The measures of several link files as a table, with a column for each file."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

from galign.diagnostics.measures import SideStats, Stats
from galign.errors import counted

SIDES = ("source", "target")
FERTILITIES = [*map(str, range(9)), "9+"]


class Measure(NamedTuple):
    label: str
    field: str
    form: str = ",.2f"

    def values(self, results: Sequence[Stats]) -> list[float | None]:
        return list(map(attrgetter(self.field), results))

    def taken(self, results: Sequence[Stats]) -> bool:
        return any(value is not None for value in self.values(results))

    def cells(self, results: Sequence[Stats]) -> list[str]:
        return ["-" if value is None else format(value, self.form) for value in self.values(results)]

    def of(self, side: str) -> "Measure":
        return self._replace(field=f"{side}.{self.field}")


OVERALL = [
    Measure("links", "links", ","),
    Measure("dictionary size", "dictionary", ","),
    Measure("dictionary size per word", "dictionary_ratio"),
    Measure("links in both directions", "agreed_links", ","),
    Measure("agreement, % of tokens", "agreement"),
    Measure("phrase pairs", "phrase_pairs", ","),
    Measure("phrase pairs per token", "phrase_ratio"),
]
PER_SIDE = [
    Measure("fertility of aligned singletons", "singleton_fertility"),
    Measure("unaligned singletons, %", "unaligned_singletons"),
    Measure("words covered by phrases, %", "coverage"),
]


def fertility_shares(side: SideStats) -> list[float]:
    """The percentage of tokens under each of FERTILITIES."""
    last = len(FERTILITIES) - 1
    counts = [*(side.fertility + [0] * last)[:last], sum(side.fertility[last:])]
    return [100 * count / max(side.tokens, 1) for count in counts]


def format_stats(results: Sequence[Stats]) -> str:
    """The table of `galign stats`. A measure that no alignment has is left out.

    Args:
        results: What `stats` gave.
    """

    def measured(measures: Sequence[Measure], indent: str = "") -> list[list[str]]:
        return [[indent + measure.label, *measure.cells(results)] for measure in measures if measure.taken(results)]

    rows = [["", *(result.name for result in results)], *measured(OVERALL)]
    for name in SIDES:
        sides = [getattr(result, name) for result in results]
        size = ", ".join(counted(getattr(sides[0], f"{noun}s"), noun) for noun in ("token", "word", "singleton"))
        rows += [[""], [f"{name}: {size}"]]
        rows += measured([measure.of(name) for measure in PER_SIDE], "  ")
        for fertility, *shares in zip(FERTILITIES, *map(fertility_shares, sides), strict=True):
            rows.append([f"  fertility {fertility}, % of tokens", *(f"{share:.2f}" for share in shares)])
    first, *widths = (max(map(len, column)) for column in zip(*(row for row in rows if len(row) > 1), strict=True))
    lines = ("  ".join([label.ljust(first), *map(str.rjust, cells, widths)]) for label, *cells in rows)
    return "".join(f"{line.rstrip()}\n" for line in lines)
