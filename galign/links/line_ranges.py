"""The lines that `--lines` chooses."""

import operator
import re
import sys
from collections.abc import Iterable

from galign.errors import OptionError

LineChoice = str | int | Iterable[int]

_RANGE = re.compile(r"\s*([0-9]{1,18})\s*(?:-\s*([0-9]{0,18})\s*)?")


def _range(text: str) -> range:
    """Empty if the text is no range."""
    if not (match := _RANGE.fullmatch(text)):
        return range(0)
    return range(int(match[1]), sys.maxsize if match[2] == "" else int(match[2] or match[1]) + 1)


def _ranges(lines: LineChoice) -> list[range]:
    if isinstance(lines, str):
        return [_range(part) for part in lines.split(",")]
    if isinstance(lines, range) and lines.step == 1:
        return [lines]
    try:
        numbers = [operator.index(number) for number in (lines if isinstance(lines, Iterable) else [lines])]
    except TypeError:
        return []
    return [range(number, number + 1) for number in numbers]


def line_ranges(lines: LineChoice) -> list[range]:
    """In order, and apart: line_ranges("9,1-5,4") == [range(1, 6), range(9, 10)]."""
    ranges = sorted(_ranges(lines), key=lambda each: each.start)
    if not ranges or not all(ranges) or ranges[0].start < 1:
        raise OptionError(
            f"--lines {lines!r:.60} is not a choice of lines. Count from 1, as in 7, 10-20, 10- (to the end) or 1-5,9."
        )
    apart = ranges[:1]
    for each in ranges[1:]:
        if each.start <= apart[-1].stop:
            apart[-1] = range(apart[-1].start, max(apart[-1].stop, each.stop))
        else:
            apart.append(each)
    return apart
