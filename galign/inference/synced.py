"""Counts that several ranks learn together."""

from collections.abc import Callable

from galign.models import counts
from galign.models.counts import Arrays
from galign.runtime.ranks import Ranks


class SyncedCounts:
    """Keeps counts the same on every rank, by exchanging what each has changed since the last exchange."""

    def __init__(self, ranks: Ranks, read: Callable[[], Arrays], add: Callable[[Arrays], None]) -> None:
        self.ranks, self.read, self.add = ranks, read, add
        self.minus_seen = counts.negated(read()) if ranks.size > 1 else {}

    def exchange(self) -> None:
        if self.ranks.size == 1:
            return
        changes = self.ranks.all_gather(counts.added([self.read(), self.minus_seen]))
        self.add(counts.added(changes[: self.ranks.rank] + changes[self.ranks.rank + 1 :]))
        self.minus_seen = counts.negated(self.read())
