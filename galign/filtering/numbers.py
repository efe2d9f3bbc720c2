"""Whether each side has a number that the other lacks. A number on one side alone may be a word on the other."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from galign.corpus.inline import INLINE

_DASH = "[-−–－]"
# Tokenisers leave spaces around separators. A space alone stands only between thousands.
_NUMBER = re.compile(r"(?:(?<![\w.])\.)?\d+(?:(?: ?[.,:'’٫٬．，：] ?|\s(?=\d{3}(?!\d)))\d+)*")
_THOUSANDS = re.compile(r"(?<=\d)(?: ?[.,'’٬，] ?|\s)(?=\d{3}(?!\d))")
_FRACTION, _DECIMAL = re.compile(r"(.*?) ?[.,'’٫．，] ?(\d+)"), re.compile(r"(\d+)[.,٫．](\d+)")
_DAY_AND_MONTH = re.compile(r"(?:[12]\d|3[01])\.(?:0?[1-9]|1[0-2])")
_MINUS = re.compile(rf"(?:(?<!\d) |[(=]){_DASH}$")  # after a number, it makes a range
_UNSURE_BEFORE, _UNSURE_AFTER = re.compile(rf"(?:{_DASH} ?\W?|[A-Za-z])$"), re.compile(rf"{_DASH}(?!\w)")
_DIGITS, _POSITION = re.compile(r"\d+"), re.compile(r"[0-9]+\$")
_AFTER_A_DIGIT = re.compile(r"\d ?([^\x00-\x7f])")
_MYRIADS = re.compile(r"\d ?(?:[천만억조]|백만|lakh|crore|लाख|करोड़|หมื่น|แสน)", re.IGNORECASE)
# How the words for a thousand, a million and a billion begin, and their abbreviations.
_SCALES = re.compile(
    r"\d[ -]?(?:de )?(?:[mb]il|mij|thous|tus|tūkst|taus|duiz|t[iy]s(?:[ií]|oč|uć|\b)|tuh|þús|ezer|hilj|хил|χιλ"
    r"|εκατ|δισ|т[ыи]с|м[иі]л|мл[нр]|мың|мянг|ribu|juta|libo|elfu|ngh[ìi]n|ngàn|triệu|tỷ|ათას|მილ|հազար|միլ|[أاآ]لا?ف"
    r"|مل[يی]|ملا|میل|هزار|ہزار|אל[ףפ]|מיל|हज|হাজার|ஆயிர|พัน|ล้าน|(?:[kmb]|[bm]n|mi[io]|ml[dn]|mrd|bin)\b)",
    re.IGNORECASE,
)
_TWELVE_HOURS = re.compile(r"\d ?(?:[ap] ?\.? ?m\b|o ?['’] ?clock)|\d:\d\d", re.IGNORECASE)
_YEAR, _YEAR_OF_AN_ERA = re.compile(r"\d{3,4}"), re.compile(r"(?<!\d)\d\d? ?年")
_MOST_NUMBERS = 100  # that are compared one with another


class _Number(NamedTuple):
    text: str
    sign: int  # 0 if it ends a name, or a dash beside it may or may not be a minus


def _hidden(found: re.Match[str]) -> str:
    """A placeholder's width is a number like any other, but a tag's id is not."""
    kept = found.lastgroup in ("address", "placeholder")
    return f" | {_POSITION.sub('', found[0]) if kept else ''} | "


def _numbers(text: str) -> list[_Number]:
    numbers, text = [], f" {text}"
    for found in _NUMBER.finditer(text):
        before = text[max(found.start() - 3, 0) : found.start()]
        is_unsure = _UNSURE_BEFORE.search(before) or _UNSURE_AFTER.match(text, found.end())
        numbers.append(_Number(found[0], -1 if _MINUS.search(before) else 0 if is_unsure else 1))
    return numbers


def _plain(digits: str) -> str:
    """In ASCII, without leading zeros."""
    return (digits if digits.isascii() else "".join(str(unicodedata.decimal(each)) for each in digits)).lstrip("0")


def _values(number: str) -> list[tuple[str, int]]:
    """What it may stand for, as digits and a power of ten: "1,500" is ("15", 2) or ("15", -1)."""
    digits, fraction = _plain("".join(groups := _DIGITS.findall(number))), _FRACTION.fullmatch(number)
    places = [len(fraction[2])] if fraction else []
    if not fraction or len(groups) != 2 or (len(groups[1]) == 3 and _plain(groups[0])):
        places.append(0)
    short = digits.rstrip("0")
    return [(short, len(digits) - len(short) - each if short else 0) for each in places]


def _parts(number: str) -> list[str]:
    """Those of a date, a time or a list, which may stand in another order."""
    return [_plain(part) or "0" for part in _DIGITS.findall(_THOUSANDS.sub("", number))]


def _step(texts: list[str]) -> int:
    """The powers of ten by which equal numbers may differ: 3 beside "million", 1 beside the 万 of 250万, or 0."""
    both = "\n".join(texts)
    if _MYRIADS.search(both) or any(unicodedata.numeric(letter, 0) >= 100 for letter in _AFTER_A_DIGIT.findall(both)):
        return 1
    return 3 if _SCALES.search(both) else 0


def _unmatched(sides: list[list[_Number]], agree: Callable[[_Number, _Number], bool]) -> list[list[_Number]]:
    own, other = [], list(sides[1])
    for number in sides[0]:
        if match := next((each for each in other if agree(number, each)), None):
            other.remove(match)
        else:
            own.append(number)
    return [own, other]


def _are_equal(first: _Number, second: _Number, step: int) -> bool:
    return any(
        digits == same and ((power - other) % step if step else power - other) == 0
        for digits, power in _values(first.text)
        for same, other in _values(second.text)
    )


def _decimals_differ(own: list[_Number], other: list[_Number]) -> bool:
    """Of numbers that have no equal. Their parts would pass 1.5 for 5.1, and 0.5 for 5."""
    decimals = [[found for each in side if (found := _DECIMAL.fullmatch(each.text))] for side in (own, other)]
    if all(decimals) and not any(_DAY_AND_MONTH.fullmatch(found[0]) for side in decimals for found in side):
        return True
    for side, rest in zip(decimals, (other, own), strict=True):
        parts = {part for each in rest for part in _parts(each.text)}
        if parts and "0" not in parts and any(not _plain(found[1]) for found in side):
            return True
    return False


def _may_be_one_year(first: str, second: str) -> bool:
    """As 98 and 1998 are."""
    short, long = sorted((first, second), key=len)
    return long in (f"19{short:0>2}", f"20{short:0>2}")


def _without_converted_years(own: list[_Number], other: list[_Number], translation: str) -> list[_Number]:
    """A translation that lacks 1882, and has no such year in its place, may have it as 明治15年."""
    if not _YEAR_OF_AN_ERA.search(translation) or any(_YEAR.fullmatch(each.text) for each in other):
        return own
    return [each for each in own if not _YEAR.fullmatch(each.text)]


def _on_the_dial(number: str) -> str:
    return str(int(number) % 12) if len(number) <= 2 and int(number) <= 24 else number


def _parts_beside(own: list[_Number], other: list[_Number]) -> Counter[str]:
    """The `13 , 791` of a date is two numbers, if the other side has both."""
    others, parts = {each.text for each in other}, Counter[str]()
    for number in own:
        groups = _DIGITS.findall(number.text)
        parts.update(_parts("/".join(groups) if others.issuperset(groups) else number.text))
    return parts


def _parts_differ(sides: list[list[_Number]], has_a_time: bool) -> bool:
    ours, theirs = (_parts_beside(sides[k], sides[1 - k]) for k in (0, 1))
    own, other = list(ours - theirs)[:_MOST_NUMBERS], list(theirs - ours)[:_MOST_NUMBERS]
    if has_a_time:
        own, other = ([_on_the_dial(number) for number in side] for side in (own, other))
    return all(
        any(not any(a == b or _may_be_one_year(a, b) for b in second) for a in first)
        for first, second in ((own, other), (other, own))
    )


def numbers_differ(source: str, target: str) -> bool:
    if not (_DIGITS.search(source) and _DIGITS.search(target)):
        return False
    texts = [INLINE.sub(_hidden, text) for text in (source, target)]
    ours, theirs = (Counter(_numbers(text)) for text in texts)
    sides = [list(side.elements())[:_MOST_NUMBERS] for side in (ours - theirs, theirs - ours)]
    if not all(sides):
        return False
    step, has_a_time = _step(texts), any(map(_TWELVE_HOURS.search, texts))
    sides = _unmatched(sides, lambda a, b: a.sign * b.sign >= 0 and _are_equal(a, b, step))
    if any(_are_equal(a, b, 0) for a in sides[0] for b in sides[1]):  # but for their signs
        return True
    sides = [_without_converted_years(sides[k], sides[1 - k], texts[1 - k]) for k in (0, 1)]
    return (not has_a_time and _decimals_differ(*sides)) or _parts_differ(sides, has_a_time)
