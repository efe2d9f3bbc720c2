"""From the network's odds to a pair's faults. After a change, run `python -m bench.filtering`."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from galign.filtering.evidence import Evidence
from galign.filtering.network import FAULTS, log_odds, shipped

Texts = Sequence[tuple[str, str]]  # of every row of a block

# Added to each fault's log odds. A pair is dropped if the odds then sum to more than 1.
_LEANING = {"mismatch": -1.6, "partial": 0.3, "language": 0.3, "copy": -3.7}
_SAME_LETTERS = 3.2  # added to a copy's, if the sides differ in nothing but case and punctuation
_COPIED_WORD, _NAME_WORDS = 2.0, 2  # and for each of its plain words, beyond those that a name may have
_RIVALRY = 1.6  # added to a mismatch's, for each unit by which a neighbouring line fits better
_SOUND = -6.5  # log odds of a mismatch, below which no pair fits better than another
_FITTING = -2.0  # and below which a neighbour is named, where the pair is dropped anyway
_MISMATCH, _COPY = FAULTS.index("mismatch"), FAULTS.index("copy")
_AT_ONCE = 2048  # pairs, whose evidence takes some 400 bytes a token
_PLAIN_WORD = re.compile(r"(?<!\S)[^\W\d_]{2,}(?=[.,:;?!]?(?!\S))")
_LETTER, _NO_LETTERS = re.compile(r"[^\W_]"), re.compile(r"[\W_]+")


def _odds(evidence: Evidence, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """[FAULTS, pairs]."""
    parts = [slice(start, start + _AT_ONCE) for start in range(0, len(sources), _AT_ONCE)]
    found = (log_odds(shipped(), evidence.of(sources[part], targets[part])) for part in parts)
    return np.concatenate([np.zeros((len(FAULTS), 0), np.float32), *found], 1)


def _rival_odds(evidence: Evidence, rows: np.ndarray, usable: np.ndarray, texts: Texts) -> np.ndarray:
    """[rows]: the least log odds of a mismatch, if one side is exchanged for that of the line before or after.

    A line with the same source is no rival, but another translation.
    """
    # Two adjacent lines are crossed once for both, and known by the upper one.
    upper = np.intersect1d(np.union1d(rows - 1, rows), np.intersect1d(usable, usable - 1))
    upper = upper[[texts[row][0] != texts[row + 1][0] for row in upper.tolist()]]
    crossed = np.minimum(_odds(evidence, upper, upper + 1)[_MISMATCH], _odds(evidence, upper + 1, upper)[_MISMATCH])
    best = np.full(len(texts), np.inf, np.float32)
    best[upper] = crossed
    best[upper + 1] = np.minimum(best[upper + 1], crossed)
    return best[rows]


def _first_letter(text: str) -> str:
    return found[0].casefold()[0] if (found := _LETTER.search(text)) else ""


def _as_a_copy(source: str, target: str) -> float:
    """What is added to a copy's log odds. A model of many copies has learnt that words translate themselves."""
    if _first_letter(source) != _first_letter(target):  # which settles most pairs sooner
        return 0
    if _NO_LETTERS.sub("", source).casefold() != _NO_LETTERS.sub("", target).casefold():
        return 0
    return _SAME_LETTERS + _COPIED_WORD * max(len(_PLAIN_WORD.findall(source)) - _NAME_WORDS, 0)


def _are_faulty(odds: np.ndarray) -> np.ndarray:
    return np.logaddexp.reduce(odds) > 0


def likely_faults(evidence: Evidence, rows: np.ndarray, texts: Texts) -> Iterator[tuple[int, str]]:
    """Those of a block's usable rows that are to be dropped: each with its likeliest fault, `neighbour`, or both."""
    odds, rivals = _odds(evidence, rows, rows), np.full(len(rows), np.inf, np.float32)
    doubtful = odds[_MISMATCH] > _SOUND
    rivals[doubtful] = _rival_odds(evidence, rows[doubtful], rows, texts)
    lead = (odds[_MISMATCH] - rivals.clip(min=_SOUND)).clip(min=0)
    copied = np.array([_as_a_copy(*texts[row]) for row in rows.tolist()], np.float32)
    odds += np.array([[_LEANING[fault]] for fault in FAULTS], np.float32)
    odds[_COPY] += copied
    is_faulty, likeliest = _are_faulty(odds), np.where(copied > 0, _COPY, odds.argmax(0))
    odds[_MISMATCH] += _RIVALRY * lead
    is_beaten = np.where(is_faulty, (likeliest == _MISMATCH) & (rivals < _FITTING), _are_faulty(odds) & (copied == 0))
    yield from ((int(rows[k]), FAULTS[likeliest[k]]) for k in np.flatnonzero(is_faulty))
    yield from ((row, "neighbour") for row in rows[is_beaten].tolist())
