"""Interpolated modified Kneser-Ney smoothing (Chen and Goodman 1998).

    p(w | h) = (c(hw) - D(c(hw))) / c(h.) + b(h) p(w | h'),    b(h) = sum_w D(c(hw)) / c(h.)

h' is h without its first word, and below the unigrams lies the uniform distribution. For the longest grams and those
that begin with <s>, c is the count in the text. For the others it is the number of distinct words that precede them.
"""

import logging
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from galign.ngrams.grams import END, NEVER, START, Grams, distinct

log = logging.getLogger("galign")

_FALLBACK = np.array([0.0, 0.5, 1.0, 1.5])


class _Counted(NamedTuple):
    context: np.ndarray
    word: np.ndarray
    shorter: np.ndarray  # the row of the gram without its first word
    occurrences: np.ndarray


def _counted(text: np.ndarray, words: int, order: int) -> Iterator[_Counted]:
    root = np.zeros(words, np.int32)
    yield _Counted(root, np.arange(words, dtype=np.int32), root, np.bincount(text[text != START], minlength=words))
    rows, starts = text.copy(), np.arange(len(text))  # `rows` has the gram that begins at each place
    for length in range(2, order + 1):
        starts = starts[text[starts + length - 2] != END]
        context, word, found = distinct(rows[starts], text[starts + length - 1])
        (shorter := np.empty(len(word), np.int32))[found] = rows[starts + 1]
        yield _Counted(context, word, shorter, np.bincount(found, minlength=len(word)))
        rows[starts] = found


def _discounts(counts: np.ndarray) -> np.ndarray | None:
    """D(0) to D(3), by equation (26): D(k) = k - (k + 1) Y n(k + 1) / n(k), where n(k) grams have the count k."""
    n, k = np.bincount(counts.clip(max=5), minlength=6), np.arange(1, 4)
    if not n[k].all():
        return None
    found = k - (k + 1) * n[1] / (n[1] + 2 * n[2]) * n[k + 1] / n[k]
    return np.append(0.0, found) if (found > 0).all() else None


def _log10(values: np.ndarray) -> np.ndarray:
    return np.log10(values).astype(np.float32)


def estimate(text: np.ndarray, words: int, order: int) -> list[Grams]:
    """`text` has the ids of all sentences, each between START and END."""
    counted = list(_counted(text, words, order))
    model: list[Grams] = []
    scarce: list[str] = []
    lower = np.array([1 / (words - 1)])  # <s> is never predicted
    for length, (context, word, shorter, count) in enumerate(counted, 1):
        if length < order:
            preceded = np.bincount(counted[length].shorter, minlength=len(word))
            count = np.where(preceded > 0, preceded, count)  # nothing precedes <s>
        if (discounts := _discounts(count)) is None:
            discounts, scarce = _FALLBACK, [*scarce, str(length)]
        discount = discounts[count.clip(max=3)]
        total = np.bincount(context, count, len(lower))
        backoff = np.where(total > 0, np.bincount(context, discount, len(lower)) / total.clip(min=1), 1.0)
        lower = (count - discount) / total[context] + backoff[context] * lower[shorter]
        if model:
            model[-1].backoff[:] = _log10(backoff)
        model.append(Grams(context, word, _log10(lower).clip(max=0), np.zeros(len(word), np.float32)))
    model[0].probability[START] = NEVER
    if scarce:
        log.info(f"The text is too small or regular to set the discounts of order {', '.join(scarce)}: they are fixed.")
    return model
