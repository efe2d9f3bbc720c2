"""Finding the line from which two sides are out of step.

Where a block's links are fewest, and at its end, some source lines are scored against the target lines around them.
If one offset keeps winning there, every line is tried at that offset, and the stretch that speaks for it is found.
A model has learnt the very pairs that it was trained on, wrong or not, so the right offset need not beat offset 0
everywhere. It must beat the other wrong offsets.
"""

import numpy as np

from galign.corpus.encode import EncodedBlock
from galign.corpus.faults import Slip
from galign.corpus.sentences import Pairs
from galign.links.block import LinkBlock
from galign.models.base import AlignmentModel
from galign.pipeline.score import score_block

LEAST_LINES = 30
_PROBES, _NEAR, _FAR = 14, 12, 300  # lines that are tried, and the offsets that they are tried at
_LONGEST = 100  # tokens on a side of a pair that is tried
_STRETCH, _LONG_STRETCH = 24, 200  # lines whose links are averaged, in a text's first block and in its others
_FEW_LINKS, _HARDLY_ANY = 0.5, 0.3  # of `linked_share`
_FEWER_THAN_USUAL, _COLLAPSED = 0.8, 0.7  # of the block's better stretches
# A line's log odds for the offset: if that loses to a wrong one, beats those, or also beats the line's own partner.
_EVIDENCE, _ENOUGH = np.array([-1.2, 0.3, 2.5]), 30.0
_LEAST_OUTRIGHT = 0.1  # of a stretch's lines, for the last kind
_LONG_SLIP, _LONG_SHARE = 150, 0.05  # lines, or their share of the text
_MOST_SLIPS = 10


def linked_share(block: EncodedBlock, links: LinkBlock) -> np.ndarray:
    """[lines]: links, by their probability, for each token of the mean side."""
    totals = np.append(0, links.probability.cumsum(dtype=np.float64))[links.offsets]
    return 2 * np.diff(totals) / (block.pairs.source.lengths + block.pairs.target.lengths).clip(min=1)


def _scores(model: AlignmentModel, block: EncodedBlock, rows: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """[rows, offsets], of source line n with target line n + offset; 0 where that is no pair."""
    source, target = (each.ravel() for each in np.broadcast_arrays(rows[:, None], rows[:, None] + offsets))
    inside = (target >= 0) & (target < block.pairs.size)
    pairs = Pairs(block.pairs.source.take(source), block.pairs.target.take(np.where(inside, target, 0)))
    lengths = np.stack([side.lengths for side in pairs])
    usable = np.flatnonzero(inside & (lengths.min(0) > 0) & (lengths.max(0) <= _LONGEST))
    return score_block(model, block._replace(pairs=pairs, usable=usable)).reshape(len(rows), -1)


def _winning_offset(model: AlignmentModel, block: EncodedBlock, rows: np.ndarray, reach: int) -> int:
    """Or 0, if none keeps winning."""
    offsets = np.arange(-reach, reach + 1)
    scores = _scores(model, block, rows[:: max(len(rows) // _PROBES, 1)], offsets)
    own, scores[:, reach] = scores[:, reach].copy(), 0
    best = scores.argmax(1)[scores.max(1) > 0]
    winner = int(np.bincount(best, minlength=1).argmax())
    wins = (best == winner).sum() >= 0.25 * len(scores) and (scores[:, winner] > 0.9 * own).any()
    return int(offsets[winner]) if wins else 0


def _stretch_at(model: AlignmentModel, block: EncodedBlock, rows: np.ndarray, offset: int) -> range | None:
    """The stretch of `rows` that speaks most for the offset, if it speaks enough."""
    step = 1 if offset > 0 else -1
    scores = _scores(model, block, rows, np.array([0, offset, -offset, offset + step, -offset - step]))
    beats_others = scores[:, 1] > scores[:, 2:].max(1)
    outright = beats_others & (scores[:, 1] > scores[:, 0])
    totals = np.append(0, np.where(scores[:, 1] > 0, _EVIDENCE[beats_others + outright.astype(int)], 0).cumsum())
    gains = totals - np.minimum.accumulate(totals)
    stop = int(gains.argmax())
    start = stop - int(totals[: stop + 1][::-1].argmin())
    return range(start, stop) if gains[stop] >= _ENOUGH and outright[start:stop].mean() >= _LEAST_OUTRIGHT else None


def _suspects(rows: np.ndarray, share: np.ndarray, always: bool) -> list[tuple[np.ndarray, int]]:
    """Stretches that are worth trying, each with the furthest offset."""
    totals = np.append(0, share[rows].cumsum(dtype=np.float64))

    def means_over(size: int) -> np.ndarray:
        return (totals[size:] - totals[:-size]) / size

    means, found = means_over(size := min(_STRETCH if always else _LONG_STRETCH, len(rows))), []
    usual, worst, last = np.percentile(means, 90), int(means.argmin()), share[rows[-_STRETCH:]].mean()
    fall = int((share[rows] - share[rows].mean()).cumsum().argmax()) + 1  # where it falls most, and for good
    if fall < len(rows) and share[rows[fall:]].mean() < _FEWER_THAN_USUAL * share[rows[:fall]].mean():
        found.append((rows[fall : fall + _STRETCH], _NEAR))
    if always or means[worst] < max(_FEW_LINKS, _FEWER_THAN_USUAL * usual):
        found.append((rows[worst : worst + size], _NEAR))
    if always or last < max(_FEW_LINKS, _FEWER_THAN_USUAL * usual):
        found.append((rows[-_STRETCH:], _NEAR))
    sound = np.flatnonzero(means_over(_STRETCH) >= max(_COLLAPSED * usual, _HARDLY_ANY))
    if len(tail := rows[sound.max(initial=-_STRETCH) + _STRETCH :]) >= 2 * _STRETCH:
        found.append((tail, _FAR))
    return found


def _first_found(
    model: AlignmentModel, block: EncodedBlock, rows: np.ndarray, share: np.ndarray, always: bool
) -> Slip | None:
    """A short stretch that is soon in step again, as where two Bibles number a chapter differently, is passed over."""
    long = min(_LONG_SLIP, _LONG_SHARE * (block.text.start + block.text.lines))
    for suspect in _suspects(rows, share, always):
        if (offset := _winning_offset(model, block, *suspect)) and (stretch := _stretch_at(model, block, rows, offset)):
            before, within, after = np.split(share[rows], [stretch.start, stretch.stop])
            stays_low = (
                len(before)
                and len(after) >= long
                and 2 * np.median(after[: 2 * _LONG_SLIP]) < np.median(before) + np.median(within)
            )
            is_long = len(stretch) >= long or bool(stays_low)  # as when more lines are lost
            if is_long or stretch.stop >= len(rows) - max(offset, 0) - _STRETCH // 2:
                return Slip(block.text.start + int(rows[stretch.start]) + 1, offset, is_long)
    return None


def find_slip(model: AlignmentModel, block: EncodedBlock, share: np.ndarray, always: bool = False) -> Slip | None:
    """The block's first. `share` [lines] tells how well each is linked. Unless `always`, a good block costs nothing."""
    rows, slip = block.usable, None
    for _ in range(_MOST_SLIPS):  # an earlier line may be lost too
        if len(rows) < LEAST_LINES or not len(model.vocabularies[0]):
            break
        if not (found := _first_found(model, block, rows, share, always or bool(slip))):
            break
        slip = found._replace(is_long=found.is_long or bool(slip and slip.is_long))
        rows = rows[rows < slip.line - 1 - block.text.start]
    return slip
