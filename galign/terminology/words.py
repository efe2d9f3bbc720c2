"""Words from tokens, which hyphens join and, in a script without spaces, `Glue`."""

from typing import NamedTuple

import numpy as np

from galign.terminology.codes import Runs
from galign.terminology.glue import Glue
from galign.terminology.tokens import Kind, LinkedTokens, Tokens


class Words(NamedTuple):
    """One side's words, numbers and marks. Word n is the tokens `starts[n]:starts[n + 1]`."""

    tokens: Tokens
    starts: np.ndarray
    runs: Runs  # of the tokens' codes
    kinds: np.ndarray
    walled: np.ndarray
    lines: np.ndarray

    @property
    def lettered(self) -> np.ndarray:
        return self.kinds <= Kind.UNSPACED

    def codes(self, first: np.ndarray, last: np.ndarray) -> np.ndarray:
        """Of the phrases `first..last`. They do not depend on where words were found to end inside them."""
        return self.runs.codes(self.starts[first], self.starts[last + 1])

    def types(self) -> np.ndarray:
        return self.runs.codes(self.starts[:-1], self.starts[1:])

    def beside(self, at: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
        """The word before or after each of these, by `step`, and whether it is there, with no wall between."""
        return np.clip(at + step, 0, len(self.kinds) - 1), ~np.append(self.walled, True)[at + (step > 0)]

    def next_content(self, at: np.ndarray, step: int, content: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same for the nearest content word, past a function word or two."""
        at, is_open = self.beside(at, step)
        for _ in range(2):
            skipped, (further, goes_on) = ~content[at] & (self.kinds[at] <= Kind.JOINER), self.beside(at, step)
            at, is_open = np.where(skipped, further, at), is_open & (goes_on | ~skipped)
        return at, is_open & content[at]

    def bounds(self, first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In bytes of the tokens' text."""
        return self.tokens.texts.first[self.starts[first]], self.tokens.texts.last[self.starts[last + 1] - 1]


def _words(tokens: Tokens, glue: Glue) -> Words:
    kinds, touching, goes_on = tokens.kinds, tokens.touching(), np.zeros(len(tokens.kinds), bool)
    solid = kinds <= Kind.NUMBER
    hyphens = 1 + np.flatnonzero((kinds[1:-1] == Kind.HYPHEN) & touching[:-1] & touching[1:] & solid[:-2] & solid[2:])
    goes_on[hyphens] = goes_on[hyphens + 1] = True
    goes_on[glue.joints(tokens) + 1] = True
    starts = np.flatnonzero(~goes_on)
    kinds = np.minimum.reduceat(kinds, starts)  # 64-bit is a word, and 1-2 a number
    lines = np.searchsorted(tokens.texts.offsets, starts, "right") - 1
    return Words(tokens, np.append(starts, len(goes_on)), Runs(tokens.codes), kinds, tokens.walled[starts], lines)


class LinkedWords(NamedTuple):
    sides: tuple[Words, Words]
    links: np.ndarray  # [2, links], counted along the block


def linked_words(linked: LinkedTokens, glues: list[Glue]) -> LinkedWords:
    sides = _words(linked.sides[0], glues[0]), _words(linked.sides[1], glues[1])
    source, target = (np.searchsorted(sides[k].starts, linked.links[k], "right") - 1 for k in (0, 1))
    cells = np.unique(source << 32 | target)
    return LinkedWords(sides, np.stack([cells >> 32, cells & 0xFFFFFFFF]))
