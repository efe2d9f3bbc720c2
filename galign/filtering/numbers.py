"""Whether each side has a number that the other lacks. A number on one side alone may be a word on the other."""

import re
import unicodedata
from collections import Counter

from galign.corpus.inline import INLINE

# Tokenisers leave spaces around separators. A space alone stands only between thousands.
_NUMBER = re.compile(r"\d+(?:(?: ?[.,:'’٫٬．，：] ?|\s(?=\d{3}(?!\d)))\d+)*")
_THOUSANDS = re.compile(r"(?<=\d)(?: ?[.,'’٬，] ?|\s)(?=\d{3}(?!\d))")
_DIGITS, _POSITION = re.compile(r"\d+"), re.compile(r"[0-9]+\$")
_AFTER_A_DIGIT = re.compile(r"\d ?([^\x00-\x7f])")
_TWELVE_HOURS = re.compile(r"\d ?(?:[ap] ?\.? ?m\b|o ?['’] ?clock)|\d:\d\d", re.IGNORECASE)
_MOST_NUMBERS = 100  # that are compared one with another


def _hidden(found: re.Match[str]) -> str:
    """A placeholder's width is a number like any other, but a tag's id is not."""
    kept = found.lastgroup in ("address", "placeholder")
    return f" | {_POSITION.sub('', found[0]) if kept else ''} | "


def _plain(digits: str) -> str:
    """In ASCII, without leading zeros."""
    return (digits if digits.isascii() else "".join(str(unicodedata.decimal(each)) for each in digits)).lstrip("0")


def _whole(number: str) -> str:
    """_whole("1.000,5") == _whole("1,000.5") == "10005" """
    return _plain("".join(_DIGITS.findall(number)))


def _parts(number: str) -> list[str]:
    """Those of a date, a time or a list, which may stand in another order."""
    return [_plain(part) or "0" for part in _DIGITS.findall(_THOUSANDS.sub("", number))]


def _has_a_numeral(text: str) -> bool:
    """Such as the 万 of 250万, which is 2.5 million."""
    return any(unicodedata.numeric(letter, 0) >= 100 for letter in _AFTER_A_DIGIT.findall(text))


def _may_be_equal(first: str, second: str) -> bool:
    """As the years 98 and 1998 are, and 2 billion and 2000 million."""
    short, long = sorted((first, second), key=len)
    return long in (f"19{short:0>2}", f"20{short:0>2}") or long in (f"{short}000", f"{short}000000")


def _on_the_dial(number: str) -> str:
    return str(int(number) % 12) if len(number) <= 2 and int(number) <= 24 else number


def _unmatched(numbers: list[str], others: list[str], scaled: bool) -> Counter[str]:
    """The parts of the numbers that the others lack. If they are `scaled`, last zeros do not count."""
    left, parts = Counter(_whole(number).rstrip("0" * scaled) for number in others), Counter[str]()
    for number in numbers:
        left[key := _whole(number).rstrip("0" * scaled)] -= 1
        if left[key] < 0:
            parts.update(_parts(number))
    return parts


def numbers_differ(source: str, target: str) -> bool:
    if not (_DIGITS.search(source) and _DIGITS.search(target)):
        return False
    texts = [INLINE.sub(_hidden, text) for text in (source, target)]
    numbers, scaled = list(map(_NUMBER.findall, texts)), any(map(_has_a_numeral, texts))
    if numbers[0] == numbers[1]:
        return False
    ours, theirs = _unmatched(numbers[0], numbers[1], scaled), _unmatched(numbers[1], numbers[0], scaled)
    own, other = list(ours - theirs)[:_MOST_NUMBERS], list(theirs - ours)[:_MOST_NUMBERS]
    if any(map(_TWELVE_HOURS.search, texts)):
        own, other = ([_on_the_dial(number) for number in side] for side in (own, other))
    return all(
        any(not any(a == b or _may_be_equal(a, b) for b in second) for a in first)
        for first, second in ((own, other), (other, own))
    )
