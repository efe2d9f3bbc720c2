"""Cutting a corpus into chunks, the text between two count updates."""

import numpy as np

from galign.corpus.sentences import Pairs

_RUN = 16  # neighbours in length that stay together, so that a vector's lanes need no padding
_MAX_TOKENS = 1 << 15


def chunk_count(tokens: int, least: int) -> int:
    return max(least, tokens // _MAX_TOKENS)


def deal(pairs: Pairs, rows: np.ndarray, count: int) -> list[np.ndarray]:
    """At most `count` sets of `rows`, each sorted by length and a fair sample of all lengths."""
    if not len(rows):
        return []
    rows, count = pairs.by_length(rows), min(count, len(rows))
    run = _RUN if len(rows) >= 8 * _RUN * count else 1
    runs = np.append(rows, np.full(-len(rows) % (run * count), -1)).reshape(-1, count, run)
    return [hand[hand >= 0] for hand in runs.swapaxes(0, 1)]
