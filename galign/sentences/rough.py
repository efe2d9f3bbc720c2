"""The points of a document's grid that a good path may pass, by a cheap model over a wide band."""

from typing import NamedTuple

import numpy as np

from galign.sentences import lattice, search
from galign.sentences.anchors import anchors
from galign.sentences.band import Band, around, stretches
from galign.sentences.documents import MARK, Side
from galign.sentences.lengths import Lengths
from galign.sentences.lexicon import Lexicon
from galign.sentences.scores import bead_scores

RADIUS, FIRST_CELLS, MOST_CELLS = 10, 1 << 21, 1 << 23
_NEAR = 4  # the radius around the best path in which points are chosen
_REACH = 8  # radii: how far to each side of a touch the path may change
_BEAM = 14.0  # the most that a plausible point may cost, in log weight
_SPARE_POINTS = 1 << 17  # in a collection, beyond one for each sentence


def _rough_priors(priors: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Each of the lattice's shapes, in groups of so many sentences, adds to the nearest rough one."""
    shapes = -(-lattice.SHAPES // group)
    nearest = abs(shapes[:, None] - search.SHAPES).sum(2).argmin(1)
    return np.log(np.exp(priors) @ (nearest[:, None] == np.arange(len(search.SHAPES))))


class RoughModel(NamedTuple):
    lengths: Lengths
    lexicon: Lexicon
    priors: np.ndarray  # [state, shape]. `points` takes the lattice's shapes, and searches with the rough ones.
    break_bonus: float
    sentences: int  # of the whole collection, whose documents share the cells and the points

    def _scores(self, band: Band, source: Side, target: Side) -> np.ndarray:
        return bead_scores(band, source, target, self.lengths, self.lexicon, self.break_bonus)

    def _best(self, source: Side, target: Side, guide: np.ndarray, radius: int) -> tuple[np.ndarray, np.ndarray]:
        """The best path [points, 2] near `guide`, between its ends; and the rows where it touches the band's edge."""
        start, band = guide[0], around(guide - guide[0], radius)
        source, target = source.part(start[0], guide[-1, 0]), target.part(start[1], guide[-1, 1])
        path = search.best_path(band, self._scores(band, source, target), self.priors)[:, :2]
        return path + start, band.touched(path, _NEAR) + start[0]

    def _search(self, source: Side, target: Side) -> np.ndarray:
        """Each stretch where the path touches the band is searched again, with twice the radius."""
        radius, cells = max(RADIUS, FIRST_CELLS // (2 * self.sentences)), 0
        path, touched = self._best(source, target, anchors(source, target, self.lexicon.sure), radius)
        while len(touched):
            radius *= 2
            pieces, rows, done = [], [], 0
            parts = stretches(path, touched, _REACH * radius)
            cells += sum(around(path[first : last + 1] - path[first], radius).size for first, last in parts)
            if cells > MOST_CELLS:  # in unrelated text the path would wander for ever
                break
            for first, last in parts:
                piece, again = self._best(source, target, path[first : last + 1], radius)
                pieces += [path[done:first], piece]
                rows.append(again)
                done = last + 1
            path, touched = np.concatenate([*pieces, path[done:]]), np.concatenate(rows)
        return path

    def _plausible_points(self, source: Side, target: Side) -> np.ndarray:
        band = around(self._search(source, target), _NEAR)
        costs = search.detours(band, self._scores(band, source, target), self.priors)
        most = int((len(source.lengths) + len(target.lengths)) * (1 + _SPARE_POINTS / self.sentences))
        beam = min(_BEAM, np.partition(costs, most)[most]) if most < len(costs) else _BEAM
        return band.points(np.flatnonzero(costs <= beam + 1e-3))  # a path's costs differ by rounding

    def points(self, sides: list[Side], finer: int | None) -> np.ndarray:
        """[points, 2], sorted, with all those of the best path.

        A `finer` side has more sentences in a usual bead than the rough shapes hold, and is searched in twos.
        """
        step = np.array([k == finer and MARK not in side.breaks for k, side in enumerate(sides)])
        model = self._replace(priors=_rough_priors(self.priors, 1 + step))
        points = model._plausible_points(*(side.in_twos() if step[k] else side for k, side in enumerate(sides)))
        if not step.any():
            return points
        points = np.concatenate([points * (1 + step) + shift * step for shift in (-1, 0, 1)])
        return np.unique(points.clip(0, [len(side.lengths) for side in sides]), axis=0)
