"""How much a token is spelt like one of the other sentence, as names and borrowed words are."""

import numpy as np
from numba import uint64

from galign.corpus.sentences import Sentences
from galign.intrinsics import bit_count
from galign.jit import kernel


@kernel
def _compare(source: Sentences, target: Sentences, ours: np.ndarray, theirs: np.ndarray, out: tuple) -> None:
    for n in range(len(source.offsets) - 1):
        for i in range(source.offsets[n], source.offsets[n + 1]):
            low, high = ours[source.words[i], 0], ours[source.words[i], 1]
            size = bit_count(low) + bit_count(high)
            for j in range(target.offsets[n], target.offsets[n + 1]):
                other_low, other_high = theirs[target.words[j], 0], theirs[target.words[j], 1]
                shared = bit_count(low & other_low) + bit_count(high & other_high)
                dice = 2 * shared / (size + bit_count(other_low) + bit_count(other_high) + uint64(2))
                out[0][i], out[1][j] = max(out[0][i], dice), max(out[1][j], dice)


def likeness(text: list[Sentences], signatures: list[np.ndarray]) -> tuple[np.ndarray, ...]:
    """For each side's tokens, the best Dice coefficient of letter bigrams. Short words cannot come near 1."""
    out = tuple(np.zeros(len(side.words), np.float32) for side in text)
    _compare(*text, *(each.view(np.uint64) for each in signatures), out)
    return out
