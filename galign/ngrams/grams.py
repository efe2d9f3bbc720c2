"""The n-grams of a back-off model, as a trie with one sorted array for each length."""

from typing import NamedTuple

import numpy as np

MARKS = ("<unk>", "<s>", "</s>")  # the first words of every model
UNKNOWN, START, END = range(3)
MAX_ORDER = 10
NEVER = -99.0  # how ARPA files write the logarithm of 0


class Grams(NamedTuple):
    """Those of one length. The row of a unigram is its word's id."""

    context: np.ndarray  # int32, the row of all its words but the last, among the grams one word shorter
    word: np.ndarray  # int32
    probability: np.ndarray  # float32, log10 p(word | context); NaN where only longer grams were given
    backoff: np.ndarray  # float32, log10 of the weight of the shorter context, when this is the context


def distinct(context: np.ndarray, word: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The contexts and words of the distinct grams among these, and each one's row there."""
    keys, rows = np.unique(context.astype(np.int64) << 32 | word, return_inverse=True)
    return (keys >> 32).astype(np.int32), keys.astype(np.int32), rows.astype(np.int32)
