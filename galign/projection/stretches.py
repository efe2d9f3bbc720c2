"""Where a stretch of the source goes. A stretch [a, b) of the target's units has the probability

    p(a, b) = exp((WEIGHTS | RULES) · features(a, b)) / Z

where Z sums over the candidates, and over having no place.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from galign.corpus.token_blocks import Span
from galign.projection.words import NEVER, Pair, Words

# From `python -m bench.span_weights DATA`, on the gold links of Mareček (2008) and Neubig (2011), both CC BY-SA.
WEIGHTS = {
    "inside": 1.9,  # the squares of the candidate's links with the stretch
    "outside": -1.5,  # its links with the rest of the source
    "cover": 0.6,  # the stretch's links with it
    "edges": 1.3,  # the links of its first and last unit with the stretch
    "alike": 3.6,  # their spelling
    "length": -1.4,  # how far its length is from the expected one
    "spare": -0.6,  # how far they differ in content words without a partner in the other
    "stranded": -0.8,  # an unlinked content word beside it, which the stretch has a use for
    "common": -0.6,  # an edge is more of a function word than the stretch's
    "sign": -1.5,  # only one of them has punctuation at an edge
    "case": -0.9,  # a capital becomes a small letter
    "cut": -0.9,  # it parts a word
    "nowhere": -0.3,
}
# Typography, of which links say nothing.
RULES = {
    "unbalanced": -2.0,  # it parts brackets or quotes
    "enclosed": 4.0,  # brackets stand right around it
    "sentence": -3.0,  # whole sentences or list items become part of one
}
_ENDS = 10  # so many starts are tried with so many ends


class Option(NamedTuple):
    units: Span | None  # None leaves the stretch without a place
    score: float
    probability: float


def _sums(values: np.ndarray) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(values)])


def _candidates(pair: Pair, stretch: Span, gain: np.ndarray, room: Span) -> list[Span]:
    """Copies of the stretch, and the best by a `gain` that adds up over units, which one pass finds."""
    (low, high), own = room, pair.source.units[slice(*stretch)]
    sums, costs = _sums(gain[low:high]), pair.costs[low : high + 1]
    starts, ends = -sums - costs, sums - costs
    best_from = starts[:-1] + np.maximum.accumulate(ends[:0:-1])[::-1]
    best_until = ends[1:] + np.maximum.accumulate(starts[:-1])
    firsts, lasts = ((np.argsort(-best, kind="stable")[:_ENDS] + low).tolist() for best in (best_from, best_until))
    units, size = pair.target.units, len(own)
    copies = [(a, a + size) for a in range(low, high - size + 1) if units[a] == own[0] and units[a : a + size] == own]
    found = {(a, z + 1) for a in firsts for z in lasts if a <= z}.union(copies)
    return sorted((a, b) for a, b in found if pair.costs[a] + pair.costs[b] < NEVER)


def _imbalance(words: Words, a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """How many brackets and quotes lack their partner."""
    depth, quotes = _sums(words.bracket), _sums(words.quote)
    lowest = np.minimum.reduceat(np.append(depth, 0), np.stack([a, b + 1], 1).ravel())[::2]
    return depth[a] + depth[b] - 2 * lowest + (quotes[b] - quotes[a]) % 2


def _trigrams(units: Sequence[str]) -> set[tuple[str, ...]]:
    letters = f" {''.join(units)} "
    return set(zip(letters, letters[1:], letters[2:], strict=False))


def _dice(first: set[tuple[str, ...]], second: set[tuple[str, ...]]) -> float:
    return 2 * len(first & second) / (len(first) + len(second))


def features(pair: Pair, stretch: Span, room: Span) -> tuple[list[Span | None], dict[str, np.ndarray]]:
    """The candidates in the target's `room` for the source's `stretch`, both in units. The last is to have no place."""
    (source, target, links, costs), (first, last) = pair, stretch
    own = links[first:last]
    inside = own.max(0)
    outside = np.maximum(links[:first].max(0, initial=0), links[last:].max(0, initial=0))
    places = _candidates(pair, stretch, 5 * inside - 4 * outside - 0.5 * np.maximum(1 - inside - outside, 0), room)
    bounds = np.array(places, np.int64).reshape(-1, 2)
    a, b = bounds.T
    z = b - 1

    def total(values: np.ndarray) -> np.ndarray:
        return (sums := _sums(values))[b] - sums[a]

    expected = (source.end - source.start)[first:last].sum() * len(target.text) / len(source.text)
    cover = np.maximum.reduceat(np.pad(own, ((0, 0), (0, 1))), bounds.ravel(), 1)[:, ::2]  # [stretch, candidates]
    lacking = (np.maximum(1 - cover, 0) * source.is_content[first:last, None]).sum(0)
    # Padded, so that entry a is for the unit before a candidate and entry b + 1 for the one after it.
    loose = np.pad(np.maximum(1 - outside, 0) * (target.is_content & ~target.is_sign), 1)
    brackets, letters = np.pad(target.bracket, 1), _trigrams(source.units[first:last])
    found = {
        "inside": total(inside**2),
        "outside": total(outside),
        "cover": cover.sum(0),
        "edges": inside[a] + inside[z],
        "alike": np.array([_dice(letters, _trigrams(target.units[i:j])) for i, j in places]),
        "length": np.abs(np.log((total(target.end - target.start) + 1) / (expected + 1))),
        "spare": np.abs(total(np.maximum(1 - inside, 0) * target.is_content) - lacking),
        "stranded": (loose[a] + loose[b + 1]) * np.minimum(lacking, 1),
        "common": np.maximum(target.commonness[a] - source.commonness[first], 0)
        + np.maximum(target.commonness[z] - source.commonness[last - 1], 0),
        "sign": 1.0 * (target.is_mark[a] != source.is_mark[first]) + (target.is_mark[z] != source.is_mark[last - 1]),
        "case": source.upper[first] * target.lower[a],
        "cut": costs[a] + costs[b],
        "unbalanced": np.maximum(_imbalance(target, a, b) - _imbalance(source, np.array([first]), np.array([last])), 0),
        "enclosed": (brackets[a] > 0) & (brackets[b + 1] < 0),
        "sentence": (source.is_limit[first] & source.is_limit[last]) * (2.0 - target.is_limit[a] - target.is_limit[b]),
    }
    found = {name: np.append(values, 0) for name, values in found.items()} | {"nowhere": np.append(0 * a, 1)}
    return [*places, None], found


def with_brackets(pair: Pair, stretch: Span, place: Span) -> Span:
    """Brackets that only the translation has do a tag's job, as 「」 does for a title. Round ones have their own."""
    first, last = place
    is_added = pair.target.is_enclosed(first, last) and not pair.source.is_enclosed(*stretch)
    return (first - 1, last + 1) if is_added and pair.target.units[first - 1] not in "(（" else place


def options(pair: Pair, stretch: Span, room: Span) -> list[Option]:
    """Best first."""
    places, found = features(pair, stretch, room)
    scores = np.sum([weight * found[name] for name, weight in (WEIGHTS | RULES).items()], 0)
    odds = np.exp(scores - scores.max())
    return sorted(map(Option, places, scores.tolist(), (odds / odds.sum()).tolist()), key=lambda option: -option.score)
