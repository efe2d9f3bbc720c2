"""Reading NAACL 2003 files: one link a line, in any order, as in `0007 2 3 P 0.9`."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from galign.errors import InputError
from galign.links.pharaoh import quoted

LINE = re.compile(
    r"\s*+([0-9]{1,10})\s++([0-9]{1,10})\s++([0-9]{1,10})"  # sentence, source, target
    r"(?:\s++([SP]))?(?:\s++((?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[-+]?[0-9]++)?))?\s*+",  # kind, confidence
    re.IGNORECASE,
)


class Entry(NamedTuple):
    """Counted from 0, which makes NULL -1."""

    line: int
    source: int
    target: int
    sure: bool
    confidence: float

    @property
    def is_link(self) -> bool:
        return self.source >= 0 and self.target >= 0


def entries(lines: Iterable[str], name: str) -> Iterator[Entry]:
    for number, text in enumerate(lines, 1):
        if not text.strip():
            continue
        match = LINE.fullmatch(text)
        if not match or int(match[1]) == 0:
            raise InputError(
                f"{name}, line {number}: {quoted(text)} is not a NAACL link. Write the sentence number, source "
                "position and target position, each counted from 1, then optionally S or P and a confidence."
            )
        line, source, target = (int(number) - 1 for number in match.groups()[:3])
        yield Entry(line, source, target, match[4] not in ("P", "p"), float(match[5] or 1))
