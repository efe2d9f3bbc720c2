"""Where an annotation without text goes: between the translations of its neighbours, or into a hole left for it."""

import numpy as np

from galign.corpus.token_blocks import Span
from galign.projection.words import Pair, Words

_NEIGHBOUR, _CROSSING, _SAME_SIGN, _EDGE, _HOLE = 2.0, 2.0, 1.5, 2.0, 5.0  # in nats
_TEMPERATURE = 1.6  # without it, the scores are overconfident
_DECAY = 0.5  # of a source unit's say, for each step away from the point
_EMPTY_PAIRS = frozenset(["()", "[]", "（）", "「」", "''", '""', "„“", "„”", "“”", "””", "‘’", "‚‘", "«»", "»«", "`'"])


def _is_hole(target: Words, cut: int) -> bool:
    """Whether something seems to have been taken out here, leaving its spaces or quotes."""
    start, end = target.gap(cut)
    before, after = target.text[start - 1 : start], target.text[end : end + 1]
    usual = 1 if before and after and after not in ".,)" and before != "(" else 0
    return end - start > usual or before + after in _EMPTY_PAIRS or (not before and after in tuple(":,;："))


def cut_scores(pair: Pair, cut: int) -> np.ndarray:
    """[target units + 1], for a point at this cut of the source."""
    source, target, links, costs = pair
    steps = np.arange(source.size) - cut
    say = np.minimum(links, 1) * (_DECAY ** np.abs(steps + 0.5))[:, None]
    left, right = (np.append(0, np.cumsum(rows.sum(0))) for rows in (say[:cut], say[cut:]))
    scores = _HOLE * np.array([_is_hole(target, c) for c in range(target.size + 1)]) - costs
    scores -= _CROSSING * (left[-1] - left + right)
    for unit, beside, edge in (cut - 1, scores[1:], 0), (cut, scores[:-1], -1):
        if not 0 <= unit < source.size:
            scores[edge] += _EDGE
            continue
        beside += _NEIGHBOUR * np.minimum(links[unit], 1)
        if source.is_sign[unit]:
            beside += _SAME_SIGN * np.array([other == source.units[unit] for other in target.units])
    return scores


def place_in(gap: Span, space_before: bool, space_after: bool) -> int:
    """A point clings to the word that it clung to in the source."""
    start, end = gap
    return start if not space_before else min(start + 1, end) if space_after else end


def affinity(pair: Pair, ours: Span, theirs: Span) -> float:
    """How well two stretches of characters fit: by their links, or as points if either holds no word."""
    rows, columns = slice(*pair.source.within(*ours)), slice(*pair.target.within(*theirs))
    if (cells := pair.links[rows, columns]).size:
        return float(2 * cells.sum() / sum(cells.shape))
    scores, cut = cut_scores(pair, rows.start), columns.start
    scores[cut] -= _HOLE * _is_hole(pair.target, cut)  # any placeholder has left one
    return float(scores[cut] - np.logaddexp.reduce(scores))


def confidences(scores: np.ndarray) -> np.ndarray:
    odds = np.exp((scores - scores.max()) / _TEMPERATURE)
    return odds / odds.sum()
