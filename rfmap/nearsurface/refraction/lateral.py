"""Let the refractor's slowness vary from place to place, where the first breaks demand it.

The departure from the mean is bilinear between the nodes of a coarse grid. A head wave gathers
it along the straight path from shot to station.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from rfmap.arrays import Floats
from rfmap.nearsurface.refraction.delay_times import Arrivals, DelayTimes, delay_fitter
from rfmap.survey.records import Geometry

_MOST_NODES = 48
_PATH_POINTS = (0.125, 0.375, 0.625, 0.875)
_PRIOR = 0.15
"""How far the slowness is expected to stray from its mean, as a share of it."""


@dataclass(frozen=True)
class Lateral:
    """Departures from one slowness. Seconds and s/m."""

    time: Floats
    """What they add to each arrival."""
    slowness: Floats
    slowness_sd: Floats
    delay_sd: Floats
    """By station. The last is the doubt that they add to its delay."""


def fit_lateral(arrivals: Arrivals, geometry: Geometry, times: DelayTimes) -> Lateral:
    """Fit the grid's nodes, with the slowness and weights of ``times`` and the delays free."""
    shots, stations = geometry.shots.xy, geometry.stations.xy
    start, end = shots[arrivals.shot], stations[arrivals.station]
    grid = _Grid.over(end, spacing=times.mean_offset)
    paths = sparse.csc_array((len(arrivals), grid.nodes))
    for share in _PATH_POINTS:
        paths += grid.weights(start + share * (end - start), arrivals.offset / len(_PATH_POINTS))

    fit = delay_fitter(arrivals, len(shots), len(stations), times.weight, times.prior)
    normal = np.eye(grid.nodes) / (_PRIOR * times.slowness) ** 2
    absorbed = np.empty((len(stations), grid.nodes))
    for node in range(grid.nodes):
        terms, rest = fit(paths[:, [node]].toarray().ravel())
        normal[node] += paths.T @ (times.weight * rest)
        absorbed[:, node] = terms[len(shots) : -1]
    covariance = np.linalg.inv(normal)
    _, residual = fit(arrivals.time - times.slowness * arrivals.offset)
    departure = covariance @ (paths.T @ (times.weight * residual))
    under = grid.weights(np.nan_to_num(stations), np.ones(len(stations))).toarray()

    def sd(effect: Floats) -> Floats:
        return np.asarray(np.sqrt(np.abs(np.sum(effect @ covariance * effect, axis=1))))

    return Lateral(paths @ departure, under @ departure, sd(under), sd(absorbed))


@dataclass(frozen=True)
class _Grid:
    """Nodes along and across the survey's long axis; a line has a single row of them."""

    axes: Floats
    corner: Floats
    step: Floats
    shape: tuple[int, int]

    @classmethod
    def over(cls, points: Floats, spacing: float) -> "_Grid":
        axes = np.linalg.eigh(np.cov(points.T))[1]
        turned = points @ axes
        extent = np.ptp(turned, axis=0)
        while np.prod(cells := np.round(extent / spacing).astype(int) + 1) > _MOST_NODES:
            spacing *= 1.2
        step = np.maximum(extent, 1) / np.maximum(cells - 1, 1)
        return cls(axes, turned.min(axis=0), step, (int(cells[0]), int(cells[1])))

    @property
    def nodes(self) -> int:
        return self.shape[0] * self.shape[1]

    def weights(self, points: Floats, scale: Floats) -> sparse.csc_array:
        """(points, nodes): bilinear weights, each row times its ``scale``."""
        last = np.array(self.shape) - 1
        place = np.clip((points @ self.axes - self.corner) / self.step, 0, last)
        low, part = place.astype(int), place % 1
        corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[:, None]
        weight = np.where(corners, part, 1 - part).prod(axis=2) * scale
        node = np.minimum(low + corners, last) @ [self.shape[1], 1]
        rows = np.tile(np.arange(len(points)), 4)
        return sparse.csc_array((weight.ravel(), (rows, node.ravel())), (len(points), self.nodes))
