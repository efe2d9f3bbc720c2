"""A rough path through the whole grid, for the band to follow."""

import numpy as np

from galign.corpus.sentences import Sentences, offsets_of
from galign.jit import jit
from galign.sentences.documents import Side

_MATCHES_PER_SENTENCE = 8
_LEAST_FOR_RHYTHM = 256  # sentences


@jit
def _longest_rise(values: np.ndarray) -> np.ndarray:
    """The indices of a longest strictly increasing subsequence."""
    ends, before, length = np.empty(len(values), np.int64), np.empty(len(values), np.int64), 0
    for k in range(len(values)):
        low, high = 0, length
        while low < high:
            middle = (low + high) // 2
            low, high = (middle + 1, high) if values[ends[middle]] < values[k] else (low, middle)
        ends[low], before[k], length = k, ends[low - 1] if low else -1, max(length, low + 1)
    for k in range(length - 1, 0, -1):
        ends[k - 1] = before[ends[k]]
    return ends[:length]


def _occurrences(sentences: Sentences, words: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The sentence of every token, sorted by word; and where each of `words` starts there, and its count."""
    order = np.argsort(sentences.words, kind="stable")
    first, last = (np.searchsorted(sentences.words[order], words, end) for end in ("left", "right"))
    return np.repeat(np.arange(len(sentences.lengths)), sentences.lengths)[order], first, last - first


def _matches(source: Sentences, target: Sentences, pairs: np.ndarray) -> np.ndarray:
    """[points, 2]: the sentences that hold one of the rarest word `pairs`."""
    (rows, row_at, in_rows), (columns, column_at, in_columns) = map(_occurrences, (source, target), pairs)
    matches = in_rows * in_columns
    rarest = np.argsort(matches, kind="stable")
    rarest = rarest[np.cumsum(matches[rarest]) <= _MATCHES_PER_SENTENCE * (len(source.offsets) + len(target.offsets))]
    pair = np.repeat(rarest, matches[rarest])
    k = np.arange(len(pair)) - np.repeat(offsets_of(matches[rarest])[:-1], matches[rarest])
    return np.stack([rows[row_at[pair] + k // in_columns[pair]], columns[column_at[pair] + k % in_columns[pair]]], 1)


def _rhythm_matches(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """[points, 2]: the starts of runs of sentences whose lengths rise and fall most alike."""
    run = min(len(source), len(target)).bit_length() - 2  # enough bits to make a pattern rare
    steps = [np.diff(np.log(lengths)) for lengths in (source, target)]
    codes = [np.convolve(side > 0, 1 << np.arange(run), "valid") for side in steps]
    shared = np.intersect1d(codes[0], codes[1])
    first, second = (Sentences(side, np.arange(len(side) + 1)) for side in codes)
    points = _matches(first, second, np.stack([shared, shared]))
    distance = np.zeros(len(points))
    for k in range(run):
        distance += abs(steps[0][points[:, 0] + k] - steps[1][points[:, 1] + k])
    return points[np.argsort(distance, kind="stable")[: (len(source) + len(target)) // 20]]


def _rising(points: np.ndarray) -> np.ndarray:
    """The most points that rise on both sides, or none if chance explains them: it gives about 2 sqrt(points)."""
    points = points[np.lexsort([-points[:, 1], points[:, 0]])]
    rising = points[_longest_rise(points[:, 1].copy())]
    return rising if len(rising) ** 2 >= 9 * len(points) else rising[:0]


def anchors(source: Side, target: Side, pairs: np.ndarray) -> np.ndarray:
    """A path [points, 2] from corner to corner, by the rare word `pairs` or else by lengths alone."""
    n, m = len(source.lengths), len(target.lengths)
    rising = _rising(_matches(source.stems, target.stems, pairs))
    if not len(rising) and min(n, m) >= _LEAST_FOR_RHYTHM:
        rising = _rising(_rhythm_matches(source.lengths, target.lengths))
    return np.concatenate([[[0, 0]], rising, [[n, m]]])
