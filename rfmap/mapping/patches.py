"""Krige a large survey patch by patch, each from stations on all its sides, and blend the patches.

The nearest stations to a point between two dense lines all lie on one of them. So a patch takes
every station in it, and outside it ever fewer with distance, from a thinning of the survey at all
scales. One system then serves all the cells of the patch. Patches overlap, and their weights fade
to zero at their edges, so the map has no seams.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Bools, Floats, Ints
from rfmap.mapping.kriging import GlobalKriging, Kriging
from rfmap.mapping.samples import Drift, Samples
from rfmap.mapping.variogram import Variogram

FEWEST_IN_PATCH = 16
"""Stations. Fewer cannot both cover a patch and surround it."""
_SHARE_INSIDE = 0.6
"""The most of a patch's stations that may lie in it. The rest are from round it."""
_OVERLAP = 0.12
"""How far a patch reaches past each edge of its box, as a share of that side of the box."""
_CHOICE = 4
"""A box hands down to its halves so many times the stations that they need from outside it."""
_FINEST = 24
"""Halvings of the survey's width after which stations are thinned no more."""

Solver = Callable[[Samples, Variogram, Drift], Kriging]


@dataclass(frozen=True)
class _Box:
    low: Floats
    high: Floats

    def widened(self) -> "_Box":
        margin = _OVERLAP * (self.high - self.low)
        return _Box(self.low - margin, self.high + margin)

    def halves(self) -> tuple["_Box", "_Box"]:
        longer = np.arange(2) == np.argmax(self.high - self.low)
        middle = (self.low + self.high) / 2
        return (
            _Box(self.low, np.where(longer, middle, self.high)),
            _Box(np.where(longer, middle, self.low), self.high),
        )

    def distance(self, points: Floats) -> Floats:
        x, y = (np.maximum(-depth, 0) for depth in self._depths(points))
        return np.asarray(np.sqrt(x * x + y * y))

    def weight(self, points: Floats) -> Floats:
        """1 well inside the box, a half on its edge, and 0 from the edge of `widened` outwards."""
        sides = zip(self._depths(points), self.high - self.low, strict=True)
        x, y = ((0.5 + depth / (2 * _OVERLAP * side)).clip(0, 1) for depth, side in sides)
        return np.asarray(x * x * (3 - 2 * x) * y * y * (3 - 2 * y))

    def _depths(self, points: Floats) -> list[Floats]:
        """How far inside the box the points lie, along each axis."""
        edges = zip(points.T, self.low, self.high, strict=True)
        return [np.minimum(along - low, high - along) for along, low, high in edges]


class Patches:
    """Boxes that cover the stations, halved until each holds few, and the stations for each.

    They depend on the stations alone, so a point gets the same value whatever else is asked for.
    """

    def __init__(self, points: Floats, error: Floats, count: int) -> None:
        self._points, self._count, self._scale = points, count, thinning_scales(points, error)
        low, high = points.min(axis=0), points.max(axis=0)
        margin = (high - low).max() / len(points)  # a line's box needs a width
        self._whole = _Box(low - margin, high + margin)

    def covering(self, targets: Floats) -> Iterator[tuple[Ints, Ints, Floats]]:
        """For each patch that bears on any target: its stations, those targets and its weights."""
        targets = np.clip(targets, self._whole.low, self._whole.high)
        waiting: list[tuple[_Box, Ints, Ints]]
        waiting = [(self._whole, np.arange(len(self._points)), np.arange(len(targets)))]
        while waiting:
            box, stations, rows = waiting.pop()
            weight = box.weight(targets.take(rows, 0))
            if not (reached := weight > 0).any():
                continue
            remoteness = self._remoteness(box.widened(), stations)
            inside = int(np.count_nonzero(remoteness == 0))
            if inside <= _SHARE_INSIDE * self._count:
                chosen = _least(stations, remoteness, self._count)
                yield chosen, rows[reached], weight[reached]
            else:
                stations = _least(stations, remoteness, inside + _CHOICE * self._count)
                waiting += [(half, stations, rows[reached]) for half in box.halves()]

    def round_gap(self, gap: Ints) -> Ints:
        """The stations from which to krige the ground where those of ``gap`` are missing."""
        box = _Box(self._points[gap].min(axis=0), self._points[gap].max(axis=0))
        others = np.delete(np.arange(len(self._points)), gap)
        return _least(others, self._remoteness(box, others), self._count)

    def _remoteness(self, box: _Box, stations: Ints) -> Floats:
        return box.distance(self._points.take(stations, 0)) / self._scale[stations]


def thinning_scales(points: Floats, error: Floats) -> Floats:
    """For each station, the side of the largest square of a quadtree in which it is the surest."""
    order = np.lexsort((*points.T, error))
    width = float(np.ptp(points, axis=0).max())
    cells = ((points[order] - points.min(axis=0)) * ((2**_FINEST - 1) / width)).astype(np.int64)
    scale = np.full(len(points), width / 2**_FINEST)
    waiting: Bools = np.ones(len(points), bool)
    for halvings in range(_FINEST):
        x, y = (cells >> (_FINEST - halvings)).T
        first = np.unique(x << _FINEST | y, return_index=True)[1]
        scale[order[first[waiting[first]]]] = width / 2**halvings
        waiting[first] = False
        if not waiting.any():
            break
    return scale


def _least(stations: Ints, remoteness: Floats, count: int) -> Ints:
    if len(stations) <= count:
        return stations
    return np.sort(stations[np.argpartition(remoteness, count)[:count]])


class PatchKriging:
    """Ordinary kriging from ``count`` stations in each patch, blended. Take any trend out first.

    The blend of the patches' variances is a little more than the variance of their blend.
    """

    def __init__(
        self,
        samples: Samples,
        variogram: Variogram,
        drift: Drift,
        count: int,
        solver: Solver = GlobalKriging,
    ) -> None:
        self.samples, self._variogram, self._solver = samples, variogram, solver
        self._level = Drift(drift.centre, np.empty((2, 0)))
        self._patches = Patches(self._reduced(samples.xy), samples.error, count)

    def predict(self, targets: Floats) -> Floats:
        """(2, targets): value and variance."""

        def solve(stations: Ints, rows: Ints) -> Floats:
            system = self._solver(self.samples[stations], self._variogram, self._level)
            return system.predict(targets[rows])

        return self._blend(targets, solve)

    def leave_out(self, blocks: list[Ints]) -> tuple[Floats, Floats]:
        """Misfits and their variances at the stations of each block, kriged from the others."""
        if max(map(len, blocks)) > 1:
            misfit, variance = np.hstack([self._across_gap(block) for block in blocks])
            return misfit, variance
        tested = np.concatenate(blocks)

        def solve(stations: Ints, rows: Ints) -> Floats:
            each = np.array(self._own(stations).leave_each_out())
            return each[:, np.searchsorted(stations, tested[rows])]

        misfit, variance = self._blend(self.samples.xy[tested], solve)
        return misfit, variance

    def _across_gap(self, gap: Ints) -> Floats:
        missing = self.samples[gap]
        value, variance = self._own(self._patches.round_gap(gap)).predict(missing.xy)
        error = self._variogram.independent * missing.error
        return np.array([missing.value - value, variance + error])

    def _blend(self, targets: Floats, solve: Callable[[Ints, Ints], Floats]) -> Floats:
        total, weights = np.zeros((2, len(targets))), np.zeros(len(targets))
        for stations, rows, weight in self._patches.covering(self._reduced(targets)):
            total[:, rows] += weight * solve(stations, rows)
            weights[rows] += weight
        return total / weights

    def _own(self, stations: Ints) -> GlobalKriging:
        return GlobalKriging(self.samples[stations], self._variogram, self._level)

    def _reduced(self, xy: Floats) -> Floats:
        return self._variogram.reduced(xy - self._level.centre)
