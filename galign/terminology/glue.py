"""Where words end in a script without spaces, learnt from the corpus and its links.

Two tokens belong to one word if they tend to share a partner, and if the text around them leaves little choice of
what comes next: the branching entropy of a context is low inside a word and high at its ends.
"""

from typing import NamedTuple

import numpy as np

from galign.terminology.codes import Groups, Runs, Table
from galign.terminology.tokens import Kind, LinkedTokens, Tokens, reach

# Terms of the log odds that a seam lies inside a word.
_PRIOR, _SHARED_PARTNER, _NEW_SCRIPT = 1.1, 2.8, -2.3
_ENTROPY = {1: -0.06, 2: -0.55, 3: -0.35}  # for each nat after, and before, a context of so many tokens
_MARGIN = max(_ENTROPY) + 1


def _seams(tokens: Tokens) -> np.ndarray:
    """The tokens of a script without spaces that another such follows at once."""
    unspaced = tokens.kinds == Kind.UNSPACED
    return np.flatnonzero(unspaced[:-1] & unspaced[1:] & tokens.touching())


class _Contexts:
    def __init__(self, tokens: Tokens) -> None:
        self._runs = Runs(np.pad(tokens.codes, _MARGIN))

    def around(self, at: np.ndarray, before: int, after: int) -> np.ndarray:
        """The code of so many tokens before and after the end of each token of `at`."""
        return self._runs.codes(at + _MARGIN + 1 - before, at + _MARGIN + 1 + after)


class Glue(NamedTuple):
    """What each context of a seam, of so many tokens before and after it, adds to the log odds."""

    odds: dict[tuple[int, int], Table]

    @classmethod
    def learnt(cls, linked: LinkedTokens, side: int) -> "Glue":
        tokens = linked.sides[side]
        if not len(at := _seams(tokens)):
            return cls({})
        contexts, (low, high) = _Contexts(tokens), reach(linked.links, side, len(tokens.codes))
        shared = np.maximum(low[at], low[at + 1]) <= np.minimum(high[at], high[at + 1])
        pairs = Groups(contexts.around(at, 1, 1))
        odds = {(1, 1): Table(pairs.codes, _SHARED_PARTNER * pairs.sum(shared) / (pairs.sizes + 1))}
        at = np.flatnonzero(tokens.kinds == Kind.UNSPACED)
        for size, weight in _ENTROPY.items():
            for places, given, whole in (at, (size, 0), (size, 1)), (at - 1, (0, size), (1, size)):
                groups = Groups(contexts.around(places, *given))
                surprise = np.log(groups.peers() / Groups(contexts.around(places, *whole)).peers())
                odds[given] = Table(groups.codes, weight * groups.mean(surprise))
        return cls(odds)

    def joints(self, tokens: Tokens) -> np.ndarray:
        """The tokens whose word goes on in the next."""
        if not len(at := _seams(tokens)):
            return at
        contexts, odds = _Contexts(tokens), _PRIOR + _NEW_SCRIPT * (tokens.scripts[at] != tokens.scripts[at + 1])
        for sizes, table in self.odds.items():
            odds += table.of(contexts.around(at, *sizes))
        return at[odds > 0]
