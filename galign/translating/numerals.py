"""Numbers and dates in digits: which of them are equal, and how the target language writes them."""

import functools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping

NUMBER, DATE = "NUMBER", "DATE"
DATE_TOKENS = 5  # where a tokeniser has split it: 12 / 25 / 2026

_NUMBER = re.compile(r"\d+(?:[.,:'’٫٬]\d+)*")
_DATE = re.compile(
    r"\d{4}( ?[-/.] ?)\d\d?\1\d\d?|\d\d?( ?[-/.] ?)\d\d?\2\d{4}|\d\d([-.])\d\d\3\d\d|\d\d?( ?/ ?)\d\d?\4\d\d"
)
_GROUPED = re.compile(r"(?!0)\d{1,3}(\D)\d{3}(?:\1\d{3})*(?:(?!\1)(\D)\d+)?")
_SEPARATOR = re.compile(r"(\D+)")

# From a source's habit to the target's. A mark is `,3` between thousands and `,` before decimals, and becomes another
# or none. A date is `ddy/` or `ydd/`, by its year's place and its separator, and becomes an order and one: `102.`.
Formats = Mapping[str, str]


def _is_date(text: str) -> bool:
    if not _DATE.fullmatch(text):
        return False
    first, middle, last = _SEPARATOR.split(text)[::2]
    month, day = sorted(map(int, (middle, last if len(first) == 4 else first)))
    return 1 <= month <= 12 and day <= 31


@functools.lru_cache(1 << 12)
def numeral_class(text: str) -> str | None:
    if not text[0].isdecimal():
        return None
    return DATE if _is_date(text) else NUMBER if _NUMBER.fullmatch(text) else None


def _groups(text: str) -> list[str]:
    """In ASCII digits, without leading zeros, unless those are decimals."""
    groups = ["".join(str(unicodedata.decimal(digit)) for digit in each) for each in _SEPARATOR.split(text)[::2]]
    return [each.lstrip("0") if not k or _is_date(text) else each for k, each in enumerate(groups)]


@functools.lru_cache(1 << 12)
def value_of(text: str) -> tuple[str, ...]:
    """Equal for 1,000.5 and 1000,5, and for 12/25/2026 and 2026-12-25."""
    if _is_date(text):
        return DATE, *sorted(_groups(text))
    grouped = _GROUPED.fullmatch(text)
    return tuple(_groups(text.replace(grouped[1], "") if grouped else text))


def _habits(text: str) -> list[str]:
    """None for what is no amount, such as the version 2.0.1."""
    parts = _SEPARATOR.split(text)
    if _is_date(text):
        return [("ydd" if len(parts[0]) == 4 else "ddy") + parts[1]]
    if grouped := _GROUPED.fullmatch(text):
        return [mark + "3" * (mark == grouped[1]) for mark in parts[1::2]]
    return parts[1:2] if len(parts) == 3 else []


def _rewritings(source: str, target: str) -> list[str]:
    """What each of the source's habits became, as far as this pair shows it."""
    if _is_date(source):
        old, new, mark = _groups(source), _groups(target), _SEPARATOR.split(target)[1]
        return ["".join(str(old.index(each)) for each in new) + mark] if len(set(old)) == 3 else []
    marks, rest = [], target[::-1]  # from the right, since leading zeros may differ
    for digits in _SEPARATOR.split(source)[:0:-2]:
        if not rest[: len(digits)].isdecimal():
            return []
        mark = rest[len(digits) : len(digits) + 1]
        marks.append("" if mark.isdecimal() else mark)
        rest = rest[len(digits) + len(marks[-1]) :]
    return marks[::-1]


def learn_formats(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """By majority, from numerals of one value."""
    votes = Counter(each for old, new in pairs for each in zip(_habits(old), _rewritings(old, new), strict=False))
    return dict(each for each, _ in reversed(votes.most_common()))


def _date_as(parts: list[str], rewriting: str) -> str | None:
    """A year comes first only with four digits, and then as in 2026-01-02."""
    first, *rest = (parts[2 * int(k)] for k in rewriting[:3])
    if rewriting[0] == "2" and len(parts[0]) < 4 and len(first) < 4:
        return None
    return rewriting[3:].join([first, *(part.zfill(2 * (len(first) == 4)) for part in rest)])


def rewritten(text: str, formats: Formats) -> str:
    """As it is, unless all its habits are known and the result has its value."""
    habits, parts = _habits(text), _SEPARATOR.split(text)
    if len(parts) == 3 and habits[0] not in formats:  # 3.141, where the point is known only before decimals
        habits = [parts[1]]
    if not habits or not all(habit in formats for habit in habits):
        return text
    if _is_date(text):
        return _date_as(parts, formats[habits[0]]) or text
    parts[1::2] = [formats[habit] for habit in habits]
    return result if value_of(result := "".join(parts)) == value_of(text) else text


def is_format(habit: str, rewriting: str) -> bool:
    """Whether `learn_formats` could have given this entry."""
    return re.fullmatch(r"[012]{3} ?\S ?" if habit[:3] in ("ddy", "ydd") else r"\S?", rewriting) is not None
