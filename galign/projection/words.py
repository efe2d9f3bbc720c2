"""A pair as the units between which an annotation may begin or end, and the links between those.

The units are the tokens of raw text, whatever tokens the model aligned. Cut c lies before unit c.
"""

import functools
import unicodedata
from collections.abc import Container
from typing import NamedTuple

import numpy as np

from galign.corpus import inline
from galign.corpus.token_blocks import Span
from galign.projection.seams import Seams

NEVER = 1e4  # the cost of a cut that is not allowed
_AT_CHANGE, _IN_SCRIPT = 0.5, 2.0  # the costs of cuts without a space
_COMMON = 1 / 500  # the share of the text from which a word counts as common
_ENDS = frozenset(".!?…。！？।؟։።:：")


class Shape(NamedTuple):
    """What a unit looks like."""

    script: int  # a hash, and 0 for punctuation and symbols
    bracket: int  # 1 if it opens one, -1 if it closes one
    quote: int
    upper: int
    lower: int
    stop: int  # it may end a sentence


@functools.lru_cache(1 << 14)
def shape_of(character: str) -> Shape:
    category, name = unicodedata.category(character), unicodedata.name(character, "?").replace("IDEOGRAPHIC", "CJK")
    is_quote = character in '"„‚' or (category in ("Pi", "Pf") and character != "’")  # that one is mostly an apostrophe
    script = 0 if category[0] in "PS" else int.from_bytes(name[:3].encode())
    bracket = 0 if is_quote else (category == "Ps") - (category == "Pe")
    return Shape(script, bracket, is_quote, character.isupper(), character.islower(), character in _ENDS)


class Tokens(NamedTuple):
    """One sentence as the model saw it."""

    start: np.ndarray
    end: np.ndarray
    relative_frequency: np.ndarray  # in the training text


class Words:
    """One side. Arrays have an entry for each unit."""

    def __init__(self, text: str, start: np.ndarray, end: np.ndarray, tokens: Tokens, seams: Seams) -> None:
        self.text, self.start, self.end, self.size = text, start, end, len(start)
        self.units = [text[a:b].casefold() for a, b in zip(start.tolist(), end.tolist(), strict=True)]
        shapes = np.array([shape_of(text[a]) for a in start.tolist()], np.int64).reshape(-1, len(Shape._fields))
        self.script, self.bracket, self.quote, self.upper, self.lower, self.stop = shapes.T
        self.is_sign = self.script == 0
        self.is_mark = self.is_sign & (self.bracket == 0) & (self.quote == 0)  # a sign that needs no partner
        self.seams = seams
        self.is_break = np.array([at in seams.breaks for at in start.tolist()])  # before the unit
        # [cuts]: where a sentence or a list item may begin.
        self.is_limit = np.pad(self.is_break[1:] | (self.stop[:-1] > 0), 1, constant_values=True)
        self.token = np.searchsorted(tokens.end, start, "right")  # the one that holds it, or one past the last
        self.token[np.append(tokens.start, len(text))[self.token] > start] = len(tokens.start)
        # About 0 for content words, and 1 to 3 for function words.
        self.commonness = np.log1p(np.append(tokens.relative_frequency, 0)[self.token] / _COMMON)
        self.is_content = self.commonness < 1

    def within(self, start: int, end: int) -> Span:
        """The units that overlap these characters. If none does, the next cut twice."""
        first = int(self.end.searchsorted(start, "right"))
        return first, max(int(self.start.searchsorted(end)), first) if end > start else first

    def characters(self, first: int, last: int) -> Span:
        return int(self.start[first]), (end := int(self.end[last - 1])) - self.seams.joints.get(end, 0)

    def gap(self, cut: int) -> Span:
        """The characters between two units."""
        return int(self.end[cut - 1]) if cut else 0, int(self.start[cut]) if cut < self.size else len(self.text)

    def is_enclosed(self, first: int, last: int) -> bool:
        """Whether brackets stand right around these units."""
        return first > 0 and last < self.size and bool(self.bracket[first - 1] > 0 > self.bracket[last])

    def cut_costs(self, only_at_blanks: bool, whole: Container[str | None]) -> np.ndarray:
        """[units + 1]: how unlike the edge of a word each cut is. None parts the `whole` kinds of `INLINE`."""
        costs = np.zeros(self.size + 1)
        if only_at_blanks:
            gaps = (self.text[slice(*self.gap(cut))] for cut in range(1, self.size))
            costs[1:-1] = [NEVER * (" " not in gap and "\t" not in gap) for gap in gaps]
            return costs
        is_joined = (self.start[1:] == self.end[:-1]) & ~self.is_break[1:]
        is_alike = (self.script[1:] == self.script[:-1]) & ~self.is_sign[1:]
        costs[1:-1] = is_joined * np.where(is_alike, _IN_SCRIPT, _AT_CHANGE)
        for found in inline.INLINE.finditer(self.text):
            if found.lastgroup in whole:
                first, last = self.within(*found.span())
                costs[first + 1 : last] = NEVER
        return costs


def unit_links(source: Words, target: Words, token_links: np.ndarray) -> np.ndarray:
    """From [source tokens + 1, target tokens + 1]. A sign in a token such as `Save.` links only to signs."""
    cells = token_links[np.ix_(source.token, target.token)]
    rows, columns = (
        side.is_sign & (np.bincount(side.token, ~side.is_sign)[side.token] > 0) for side in (source, target)
    )
    return cells * (~(rows[:, None] | columns) | (source.is_sign[:, None] & target.is_sign))


class Pair(NamedTuple):
    source: Words
    target: Words
    links: np.ndarray  # [source units, target units], probabilities
    costs: np.ndarray  # of the target's cuts
