"""From the network's odds to at most one fault a pair. The constants were chosen with `bench/filtering.py`."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from galign.filtering.evidence import Evidence
from galign.filtering.network import FAULTS, log_odds, shipped

# Added to each fault's log odds. A pair is dropped if the odds then sum to more than 1.
_LEANING = {"mismatch": -0.8, "partial": -0.2, "language": 0.3, "copy": -3.0}
_SAME_LETTERS = 3.5  # added to a copy's, if the sides differ in nothing but case and punctuation
_RIVALRY = 1.0  # added to a mismatch's, for each unit by which a neighbouring line fits better
_SOUND = -5.0  # log odds of a mismatch, below which no pair fits better than another
_MISMATCH, _COPY = FAULTS.index("mismatch"), FAULTS.index("copy")
_AT_ONCE = 2048  # pairs, whose evidence takes some 400 bytes a token
_NO_LETTERS = re.compile(r"[\W_]+")


def _odds(evidence: Evidence, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """[FAULTS, pairs]."""
    parts = [slice(start, start + _AT_ONCE) for start in range(0, len(sources), _AT_ONCE)]
    found = (log_odds(shipped(), evidence.of(sources[part], targets[part])) for part in parts)
    return np.concatenate([np.zeros((len(FAULTS), 0), np.float32), *found], 1)


def _rival_odds(evidence: Evidence, rows: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """[rows]: the least log odds of a mismatch, if one side is exchanged for that of the line before or after."""
    best = np.full(len(rows), np.inf, np.float32)
    for step in (-1, 1):
        has = np.flatnonzero(np.isin(rows + step, usable))
        for sides in (rows[has], rows[has] + step), (rows[has] + step, rows[has]):
            best[has] = np.minimum(best[has], _odds(evidence, *sides)[_MISMATCH])
    return best


def _have_the_same_letters(source: str, target: str) -> bool:
    return _NO_LETTERS.sub("", source).casefold() == _NO_LETTERS.sub("", target).casefold()


def likely_faults(evidence: Evidence, rows: np.ndarray, texts: Sequence[tuple[str, str]]) -> Iterator[tuple[int, str]]:
    """Those of a block's usable rows that are to be dropped, each with its likeliest fault."""
    odds, rivals = _odds(evidence, rows, rows), np.full(len(rows), np.inf, np.float32)
    doubtful = odds[_MISMATCH] > _SOUND
    rivals[doubtful] = _rival_odds(evidence, rows[doubtful], rows)
    lead = (odds[_MISMATCH] - rivals.clip(min=_SOUND)).clip(min=0)
    is_same = np.array([_have_the_same_letters(*texts[row]) for row in rows.tolist()], bool)
    odds += np.array([[_LEANING[fault]] for fault in FAULTS], np.float32)
    odds[_COPY] += _SAME_LETTERS * is_same
    with_rivals = odds.copy()
    with_rivals[_MISMATCH] += _RIVALRY * lead
    for k in np.flatnonzero(np.logaddexp.reduce(with_rivals) > 0).tolist():
        fault = "copy" if is_same[k] else FAULTS[with_rivals[:, k].argmax()]
        yield int(rows[k]), "neighbour" if fault == "mismatch" and rivals[k] < 0 < lead[k] else fault
