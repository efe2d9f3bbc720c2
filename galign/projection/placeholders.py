"""Placeholders such as %s and {0}: those that the translation has stay where they are, and the others are put in."""

import bisect
import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sized

import regex  # type: ignore[import-untyped, unused-ignore]

from galign.corpus.raw_text import UNSPACED
from galign.corpus.token_blocks import Span
from galign.projection.annotations import Affinity, Annotation
from galign.projection.markup import Element, Marked, unbroken

_POSITION = re.compile(r"(?<=[%*])[0-9]+\$")
_INESSENTIAL = re.compile(rf"{_POSITION.pattern}| |^[$%#](?=\{{)")
_MOST_CHOSEN_FROM = 10
_BY_ORDER = re.compile(r"%(?![0-9]+\$|\(|L?[1-9]$|\w{3,}%$).*|\{(?:[:!].*)?\}")  # its turn decides its argument
_SPACED_LETTER = regex.compile(rf"(?V1)[[\p{{L}}\p{{M}}\p{{N}}]--[{UNSPACED}]]")


def _found(side: Marked) -> list[re.Match[str]]:
    return [found for found in unbroken(side, "placeholder") if found[0] != "%%"]


def _likeness(placeholder: str) -> str:
    """A translator who reorders arguments writes %2$s for %s. In ${amount}, the sign may be a currency's."""
    return _INESSENTIAL.sub("", placeholder)


def _family(placeholder: str) -> str:
    return _likeness(placeholder)[0]


def _grouped(found: Iterable[re.Match[str]], key: Callable[[str], str]) -> defaultdict[str, list[re.Match[str]]]:
    groups = defaultdict(list)
    for each in found:
        groups[key(each[0])].append(each)
    return groups


def without(text: str, spans: Iterable[Span]) -> str:
    """With spaces in their place: a placeholder that has no partner should not be aligned with a word."""
    letters = list(text)
    for start, end in spans:
        letters[start:end] = " " * (end - start)
    return "".join(letters)


def _is_choice(ours: Sized, theirs: Sized) -> bool:
    return 0 < len(theirs) < len(ours) <= _MOST_CHOSEN_FROM


class Matching:
    """Which of the source's placeholders each of the translation's is."""

    def __init__(self, source: Marked, target: Marked) -> None:
        self.source, self.target, self.ours, self.theirs = source, target.text, _found(source), _found(target)

    def is_in_doubt(self) -> bool:
        """Whether the translation has only some of several that are alike."""
        ours, theirs = _grouped(self.ours, _likeness), _grouped(self.theirs, _likeness)
        return any(_is_choice(own, theirs[key]) for key, own in ours.items())

    def blanked(self) -> tuple[str, str]:
        source = without(self.source.text, (each.span() for each in self.ours))
        return source, without(self.target, (each.span() for each in self.theirs))

    def _partners(self, affinity: Affinity) -> dict[re.Match[str], re.Match[str]]:
        """By its number, as %2$s is the second; by its spelling; or failing those, by its first sign."""
        by_order, partners = [each for each in self.ours if _BY_ORDER.fullmatch(each[0])], {}
        spellings = {each[0] for each in self.ours}
        for each in (found for found in self.theirs if found[0] not in spellings):
            number = int(position[0][:-1][:9]) if (position := _POSITION.search(each[0])) else 0
            if 0 < number <= len(by_order) and each[0][-1] == by_order[number - 1][0][-1]:
                partners[by_order[number - 1]] = each
        for key in str, _likeness, _family:
            taken = set(partners.values())
            left = _grouped((each for each in self.theirs if each not in taken), key)
            for name, ours in _grouped((each for each in self.ours if each not in partners), key).items():
                theirs = left[name]
                choices = itertools.combinations(ours, len(theirs)) if _is_choice(ours, theirs) else [tuple(ours)]
                pairings = (list(zip(chosen, theirs, strict=False)) for chosen in choices)
                partners.update(max(pairings, key=lambda pairs: sum(affinity(a.span(), b.span()) for a, b in pairs)))
        return partners

    def matched(self, affinity: Affinity) -> tuple[list[Annotation], list[Element]]:
        """Those that the translation has, with their places; and those that it lacks.

        One that it has changed gets no confidence. To add it again could break the program that fills them in.
        """
        partners, kept, missing = self._partners(affinity), list[Annotation](), []
        for each in self.ours:
            own = Element(each[0], *each.span(), is_placeholder=True, is_ordered=bool(_BY_ORDER.fullmatch(each[0])))
            if partner := partners.get(each):
                own.place, own.confidence = partner.span(), float(_likeness(each[0]) == _likeness(partner[0]))
                own.is_ordered &= not _POSITION.search(partner[0])
                kept.append(own)
            else:
                own.end += 2 * (self.source.text.startswith("%%", own.end) and "%%" not in self.target)
                own.opening = "".join(self.source.spelling[own.start : own.end])
                missing.append(own)
        return kept, missing


def insert(forest: list[Annotation], placeholder: Annotation) -> None:
    """Under the innermost element that holds it."""
    while at := bisect.bisect(forest, placeholder.start, key=lambda each: each.start):
        if forest[at - 1].end < placeholder.end:
            break
        forest = forest[at - 1].children
    forest.insert(at, placeholder)


def needs_space(theirs: str, ours: str, is_before: bool) -> bool:
    """Beside an inserted placeholder, where the translation has the character `theirs` and the source had `ours`."""
    if _SPACED_LETTER.match(theirs):
        return not _SPACED_LETTER.match(ours)
    return is_before and ours.isspace() and theirs != "" and theirs in ",.:;!?"
