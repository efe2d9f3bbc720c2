"""From sorted rows to the numbers of a phrase table and a reordering table."""

from typing import NamedTuple

import numpy as np

from galign.phrasing.rows import LINKS, SOURCE, TARGET, Layout
from galign.phrasing.sorting import group_starts
from galign.phrasing.weights import WordTable

SMOOTHING = 0.5  # added to the count of each orientation


class Scored(NamedTuple):
    """Distinct phrase pairs, of a source phrase s and a target phrase t."""

    phrases: np.ndarray  # [2, pairs, length]
    links: np.ndarray  # [pairs, length], a mask of source positions for each target word
    scores: np.ndarray  # [pairs, 4]: P(s | t), lex(s | t), P(t | s), lex(t | s)
    counts: np.ndarray  # [pairs, 3]: c(t), c(s), c(s, t)
    reordering: np.ndarray  # [pairs, 6]: monotone, swap, discontinuous towards the previous phrase, then the next


def first_phrase_counts(rows: np.ndarray, layout: Layout) -> np.ndarray:
    """For each row, the total count of the rows that begin with the same phrase."""
    starts = group_starts(rows, layout.phrase)
    return np.repeat(np.add.reduceat(rows[:, layout.keys], starts), np.diff(starts, append=len(rows)))


def score(rows: np.ndarray, layout: Layout, words: WordTable) -> Scored:
    """`rows` are sorted, hold all rows of their source phrases, and have c(t) as a last column."""
    count, orientation = (rows[:, column].astype(np.int64) for column in (layout.keys, layout.keys - 1))
    pairs, variants = group_starts(rows, 2 * layout.phrase), group_starts(rows, layout.keys - 1)
    pair = np.repeat(np.arange(len(pairs)), np.diff(pairs, append=len(rows)))
    # A pair keeps its most frequent links, and of equally frequent ones the last.
    ranks = np.add.reduceat(count, variants) * len(rows) + variants
    best = rows[np.maximum.reduceat(ranks, group_starts(pair[variants, None], 1)) % len(rows)]
    phrases = np.stack([layout.unpack(best, SOURCE), layout.unpack(best, TARGET)])
    links = layout.unpack(best, LINKS)

    joint = np.add.reduceat(count, pairs)
    counts = np.column_stack(
        [best[:, -1].view(np.int64), first_phrase_counts(rows, layout)[pairs].view(np.int64), joint]
    )
    weights = words.weights(phrases, links, layout.ends)
    scores = np.column_stack([joint / counts[:, 0], weights[:, 0], joint / counts[:, 1], weights[:, 1]])
    seen = [np.bincount(3 * pair + way, count, 3 * len(pairs)).reshape(-1, 3) for way in np.divmod(orientation, 3)]
    return Scored(phrases, links, scores, counts, (np.hstack(seen) + SMOOTHING) / (joint[:, None] + 3 * SMOOTHING))
