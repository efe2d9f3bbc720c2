"""Numbers and dates in digits: which of them are equal, and how the target language writes them."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping

NUMBER, DATE = "NUMBER", "DATE"

_NUMBER = re.compile(r"\d+(?:[.,:'’٫٬]\d+)*")
_DATE = re.compile(r"\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d\d|\d{4})")
_SEPARATOR, _THOUSANDS = re.compile(r"(\D)"), re.compile(r"\D(?=\d{3}(?!\d))")

# From a source's habit to the target's. A separator is `,3` before three digits and `,` elsewhere, and becomes another
# or none. A date is `ddy/` or `ydd/`, by its year's place and its separator, and becomes an order and one: `102.`.
Formats = Mapping[str, str]


def kind_of(token: str) -> str | None:
    if not token[0].isdecimal():
        return None
    return DATE if _DATE.fullmatch(token) else NUMBER if _NUMBER.fullmatch(token) else None


def _groups(token: str) -> list[str]:
    """In ASCII digits, without leading zeros, unless those are decimals."""
    groups = ["".join(str(unicodedata.decimal(digit)) for digit in each) for each in _SEPARATOR.split(token)[::2]]
    return [each.lstrip("0") if not k or kind_of(token) == DATE else each for k, each in enumerate(groups)]


def value_of(token: str) -> tuple[str, ...]:
    """Equal for 1,000.5 and 1000,5, and for 12/25/2026 and 2026-12-25."""
    return tuple(sorted(_groups(token)) if kind_of(token) == DATE else _groups(_THOUSANDS.sub("", token)))


def _habits(token: str) -> list[str]:
    parts = _SEPARATOR.split(token)
    if kind_of(token) == DATE:
        return [("ydd" if len(parts[0]) == 4 else "ddy") + parts[1]]
    return [mark + "3" * (len(digits) == 3) for mark, digits in zip(parts[1::2], parts[2::2], strict=True)]


def _rewritings(source: str, target: str) -> list[str]:
    """What each of the source's habits became, as far as this pair shows it."""
    if kind_of(source) == DATE:
        old, new = _groups(source), _groups(target)
        return ["".join(str(old.index(each)) for each in new) + _habits(target)[0][-1]] if len(set(old)) == 3 else []
    marks, rest = [], target[::-1]  # from the right, since leading zeros may differ
    for digits in _SEPARATOR.split(source)[:0:-2]:
        if not rest[: len(digits)].isdecimal():
            return []
        mark = rest[len(digits) : len(digits) + 1]
        marks.append("" if mark.isdecimal() else mark)
        rest = rest[len(digits) + len(marks[-1]) :]
    return marks[::-1]


def learn_formats(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """By majority, from numerals of one kind and value."""
    votes = Counter(each for old, new in pairs for each in zip(_habits(old), _rewritings(old, new), strict=False))
    return dict(each for each, _ in reversed(votes.most_common()))


def rewritten(token: str, formats: Formats) -> str:
    """As it is, unless all its habits are known."""
    habits, parts = _habits(token), _SEPARATOR.split(token)
    if not all(habit in formats for habit in habits):
        return token
    if kind_of(token) == DATE:
        order, mark = formats[habits[0]][:3], formats[habits[0]][3:]
        return mark.join(parts[2 * int(k)] for k in order)
    parts[1::2] = [formats[habit] for habit in habits]
    return "".join(parts)


def is_format(habit: str, rewriting: str) -> bool:
    """Whether `learn_formats` could have given this entry."""
    return re.fullmatch(r"[012]{3}\S" if habit[:3] in ("ddy", "ydd") else r"\S?", rewriting) is not None
