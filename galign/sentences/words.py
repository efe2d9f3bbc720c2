"""What its words say of a candidate bead: the ratio of `lexicon`, with places, and with each sentence left out.

    P(f_t | e_1..e_I) / P(f_t) = rest(f_t) + sum_s weight(e_s, f_t) (FLAT + (1 - FLAT) q(s, t) / Z(t)) / I

q is the diagonal prior of `wordlinks`, and Z its integral over s. The weights of a sentence's words come from the links
of all other sentences, so a wrong bead cannot confirm itself.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.sentences import Sentences, offsets_of
from galign.jit import inner, jit
from galign.sentences.documents import Side
from galign.sentences.lexicon import LEAST_PROBABILITY, TRUST, Tally
from galign.sentences.wordlinks import TENSION, Links, set_rises

FLAT = 0.2  # the share of words whose place says nothing


class HeldOut(NamedTuple):
    """One direction's counts, and each generated sentence's own part in them."""

    starts: np.ndarray  # row f is `starts[f]:starts[f + 1]` of `given` and `counts`
    given: np.ndarray
    counts: np.ndarray
    totals: np.ndarray  # [generated stems]
    rarity: np.ndarray  # [given stems]: 1 / P(e)
    own_starts: np.ndarray  # sentence j's links are `own_starts[j]:own_starts[j + 1]` of the next two
    own_slots: np.ndarray  # in `counts`
    own_counts: np.ndarray
    seen: np.ndarray  # [generated sentences]: what each of its tokens adds to `totals`


def held_out(tally: Tally, links: Links, sides: Sequence[Side], side: int) -> HeldOut:
    """`side` is given. `tally` includes the `links`."""
    given, generated = sides[side], sides[1 - side]
    kept = np.flatnonzero(tally.conditional(1 - side) > LEAST_PROBABILITY)
    kept = kept[np.argsort(tally.stems[1 - side, kept], kind="stable")]
    e, f = tally.stems[side, kept], tally.stems[1 - side, kept]
    order = np.argsort(links.tokens[1 - side], kind="stable")
    s, t = links.tokens[side, order], links.tokens[1 - side, order]
    keys, wanted = (
        np.append(f << 32 | e, 1 << 62),
        generated.stems.words[t].astype(np.int64) << 32 | given.stems.words[s],
    )
    slots = np.searchsorted(keys, wanted)
    found = keys[slots] == wanted
    return HeldOut(
        offsets_of(np.bincount(f, minlength=len(generated.vocabulary))),
        e,
        tally.counts[kept],
        tally.totals[1 - side],
        len(given.stems.words) / given.vocabulary.frequency,
        np.searchsorted(t[found], generated.stems.offsets),
        slots[found],
        links.weights[order[found]],
        links.seen[1 - side],
    )


@inner
def _shift(table: HeldOut, generated: Sentences, j: int, sign: float, counts: np.ndarray, totals: np.ndarray) -> None:
    """Add sentence j to the counts, or take it out."""
    for k in range(table.own_starts[j], table.own_starts[j + 1]):
        counts[table.own_slots[k]] += sign * table.own_counts[k]
    for t in range(generated.offsets[j], generated.offsets[j + 1]):
        totals[generated.words[t]] += sign * table.seen[j]


@jit
def _log_ratios(
    spans: np.ndarray,
    holders: np.ndarray,
    starts: np.ndarray,
    first: int,
    given: Sentences,
    generated: Sentences,
    table: HeldOut,
    longest: int,
) -> np.ndarray:
    """[beads]. Generated sentence `first + n` is in the beads `holders[starts[n]:starts[n + 1]]`.

    spans: [beads, given and generated, start and stop], in tokens. No side has more than `longest`.
    """
    found, counts, totals = np.zeros(len(spans)), table.counts.copy(), table.totals.copy()
    x, y, rest = np.empty(longest), np.empty(longest), np.empty(longest)
    before, after, anywhere = np.zeros(longest), np.zeros(longest), np.zeros(longest)
    # For each given stem, a linked list of the sentence's tokens that it may generate.
    head, most = np.full(len(table.rarity), -1), longest * int(1 / LEAST_PROBABILITY + 1)
    following, tokens, weights = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most)
    for n in range(len(starts) - 1):
        j, size = first + n, 0
        if starts[n] == starts[n + 1]:
            continue
        t0, length = generated.offsets[j], generated.offsets[j + 1] - generated.offsets[j]
        _shift(table, generated, j, -1.0, counts, totals)
        for t in range(length):
            f, linked = generated.words[t0 + t], 0.0
            for k in range(table.starts[f], table.starts[f + 1]):
                linked += counts[k]
            total, rest[t] = max(totals[f], linked), 1.0
            for k in range(table.starts[f], table.starts[f + 1]):
                e, p = table.given[k], counts[k] / total
                if p > LEAST_PROBABILITY:
                    following[size], tokens[size], weights[size] = head[e], t, TRUST * p * table.rarity[e]
                    head[e], size, rest[t] = size, size + 1, rest[t] - TRUST * p
        _shift(table, generated, j, 1.0, counts, totals)
        for bead in holders[starts[n] : starts[n + 1]]:
            s0, I = spans[bead, 0, 0], spans[bead, 0, 1] - spans[bead, 0, 0]
            if not I or not length:
                continue
            set_rises(I, x)
            set_rises(spans[bead, 1, 1] - spans[bead, 1, 0], y)
            shift, product = t0 - spans[bead, 1, 0], 1.0
            for s in range(I):
                k, fall = head[given.words[s0 + s]], 1 / x[s]
                while k >= 0:
                    t = tokens[k]
                    earlier = x[s] < y[shift + t]
                    anywhere[t] += weights[k]
                    before[t] += weights[k] * x[s] * earlier
                    after[t] += weights[k] * fall * (not earlier)
                    k = following[k]
            for t in range(length):
                rise = y[shift + t]
                near = TENSION * (before[t] + after[t] * rise**2) / (2 * rise - 1 - rise**2 * math.exp(-TENSION))
                product *= rest[t] + (FLAT * anywhere[t] + (1 - FLAT) * near) / I
                before[t] = after[t] = anywhere[t] = 0.0
                if not 1e-200 < product < 1e200:  # one logarithm serves many words
                    found[bead], product = found[bead] + math.log(product), 1.0
            found[bead] += math.log(product)
        for f in generated.words[t0 : t0 + length]:
            for k in range(table.starts[f], table.starts[f + 1]):
                head[table.given[k]] = -1
    return found


def word_scores(beads: np.ndarray, sides: Sequence[Side], tables: Sequence[HeldOut]) -> np.ndarray:
    """[beads]: the log ratios of both directions. beads: [n, side, start and stop] in sentences."""
    found = np.zeros(len(beads))
    for side, table in enumerate(tables if len(beads) else ()):
        given, generated, lines = sides[side].stems, sides[1 - side].stems, beads[:, 1 - side]
        spans = np.stack([given.offsets[beads[:, side]], generated.offsets[lines]], 1)
        counts, first = lines[:, 1] - lines[:, 0], int(lines.min())
        bead = np.repeat(np.arange(len(beads)), counts)
        line = (lines[:, 0] - first - offsets_of(counts)[:-1])[bead] + np.arange(len(bead))
        holders, starts = bead[np.argsort(line, kind="stable")], offsets_of(np.bincount(line))
        found += _log_ratios(spans, holders, starts, first, given, generated, table, int(np.diff(spans).max()))
    return found
