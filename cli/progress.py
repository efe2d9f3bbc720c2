"""Progress on standard error: a bar on a terminal, plain lines in a log."""

import contextlib
import sys
import time
from collections.abc import Iterator
from datetime import timedelta

from galign.progress import Progress

from .console import say

_LINE_SECONDS = 10


class _Lines(Progress):
    stage = ""

    def start(self, stage: str, pairs: int | None) -> None:
        if stage != self.stage:
            say(f"{stage}...")
        self.stage, self.total, self.done = stage, pairs, 0

    def advance(self, pairs: int) -> None:
        now = time.monotonic()
        if not self.done:  # the first step may include compiling, so the rate is taken from here
            self.began, self.said, self.first = now, now, pairs
        self.done += pairs
        if now - self.said < _LINE_SECONDS:
            return
        self.said, rate = now, max(self.done - self.first, 1) / (now - self.began)
        if self.total:
            left = timedelta(seconds=round((self.total - self.done) / rate))
            say(f"{self.stage}: {self.done / self.total:.0%}, {rate:,.0f} pairs/s, {left} left")
        else:
            say(f"{self.stage}: {self.done:,} pairs, {rate:,.0f} pairs/s")


@contextlib.contextmanager
def shown_progress(output: str | None = None, silent: bool = False) -> Iterator[Progress]:
    """There is no bar while `output` goes to the terminal, where the two would write over each other."""
    if silent:
        yield Progress()
    elif not sys.stderr.isatty():
        yield _Lines()
    elif output == "-" and sys.stdout.isatty():
        yield Progress()
    else:
        from .bar import Bar

        bar = Bar()
        try:
            yield bar
        finally:
            bar.stop()
