"""The monolingual cost, -log P(M) P(F_seg | M) of (4.5), in nats, with Morfessor Baseline's prior.

The corpus is N morph tokens and W word ends; the lexicon is M morphs, spelt with L letters of A kinds and M ends.
Each is coded by its own relative frequencies, the frequencies are uniform over all that have the right sum, and the
order of the lexicon is free, which saves log M!.
"""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple

import numpy as np

from galign.jit import kernel
from galign.morphs.forest import Change, Substrings


class Tally(NamedTuple):
    """All that the cost depends on, kept up to date during the search."""

    sums: np.ndarray  # the arguments of `total`
    letters: np.ndarray  # [A], how often each is used to spell the lexicon


class Spelling:
    """What a new morph pays for its letters and its end, at their frequencies in the lexicon."""

    def __init__(self, morphs: Collection[str]) -> None:
        self.letters, self.ends = Counter("".join(morphs)), len(morphs)
        self.log_total = math.log(self.letters.total() + self.ends + 1)

    def of(self, word: str) -> Callable[[int, int], float]:
        """The cost of word[start:end]."""
        letters = (self.log_total - math.log(self.letters.get(letter, 1)) for letter in word)
        spelt, ending = [0.0, *itertools.accumulate(letters)], self.log_total - math.log(self.ends)
        return lambda start, end: spelt[end] - spelt[start] + ending


@kernel
def _xlogx(x: float) -> float:
    return x * math.log(x) if x > 0 else 0.0


@kernel
def _log_choose(n: float, k: float) -> float:
    return math.lgamma(n + 1) - math.lgamma(k + 1) - math.lgamma(n - k + 1)


@kernel
def total(W: float, N: float, M: float, morph_sum: float, L: float, A: float, letter_sum: float) -> float:
    """The two sums are of count * log(count)."""
    corpus = _xlogx(N + W) - _xlogx(W) - morph_sum + _log_choose(N - 1, M - 1)
    lexicon = _xlogx(L + M) - _xlogx(M) - letter_sum + _log_choose(L + M - 1, A) - math.lgamma(M + 1)
    return corpus + lexicon  # (4.5): -log P(F_seg | M) - log P(M)


def sums(words: int, morphs: Mapping[str, float]) -> np.ndarray:
    letters = Counter("".join(morphs))
    sides = [
        (sum(counts), len(counts), sum(count * math.log(count) for count in counts))
        for counts in (morphs.values(), letters.values())
    ]
    return np.array([words, *sides[0], *sides[1]], float)


@kernel
def cost_after(
    strings: Substrings,
    times: np.ndarray,
    tally: Tally,
    node: int,
    weight: int,
    change: Change,
    size: int,
    spare: np.ndarray,
    commit: bool,
) -> float:
    """The cost if `weight` occurrences changed so. spare: [A], zero before and after.

    `times` has each morph's count. That of `node` may instead be of its uses as a tree, which make it no morph.
    """
    W, N, M, morph_sum, L, A, letter_sum = tally.sums
    for stage in range(2):  # gather the letters' changes, then price each letter once
        for k in range(size):
            morph, step = change.morphs[k], change.steps[k] * weight
            old = 0 if morph == node and step > 0 else times[morph]
            born = (old == 0) - (old + step == 0)
            if stage == 0:
                N, M, L = N + step, M + born, L + born * strings.length[morph]
                morph_sum += _xlogx(old + step) - _xlogx(old)
            for _ in range(strings.length[morph] if born else 0):
                letter, morph = strings.letter[morph], strings.head[morph]
                if stage == 0:
                    spare[letter] += born
                elif spare[letter]:
                    used = tally.letters[letter]
                    letter_sum += _xlogx(used + spare[letter]) - _xlogx(used)
                    if commit:
                        tally.letters[letter] += spare[letter]
                    spare[letter] = 0
    if commit:  # A is constant: each letter of the corpus is in some morph
        tally.sums[1], tally.sums[2], tally.sums[3], tally.sums[4], tally.sums[6] = N, M, morph_sum, L, letter_sum
    return total(W, N, M, morph_sum, L, A, letter_sum)
