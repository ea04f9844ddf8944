"""The layer's P velocity, from the arrivals that outrun the head wave."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats
from rfmap.estimates import robust_sd
from rfmap.nearsurface.refraction.branches import Branch
from rfmap.nearsurface.refraction.delay_times import Arrivals
from rfmap.survey.records import Geometry

_LEAST_PICKS = 5
_VP_SD_FLOOR = 0.02
"""Direct waves sample only the top of the layer, and only near the shots."""
_WORST_VP_SD = 0.06
_LARGEST_INTERCEPT = 0.25
"""As a share of the time at the crossover. Picks on ground roll fail one of these two tests."""
CLEAR_LEAD = 3
"""Standard deviations of a pick by which one wave must lead, or the two blend."""


@dataclass(frozen=True)
class DirectWave:
    """t = intercept + distance / vp. The intercept is an error of the clock or of the picks."""

    vp: float
    vp_sd: float
    intercept: float
    intercept_sd: float

    def predict(self, arrivals: Arrivals, geometry: Geometry) -> Floats:
        """The direct wave's time in seconds."""
        return self.intercept + _distance(arrivals, geometry) / self.vp


def fit_direct_wave(
    arrivals: Arrivals,
    geometry: Geometry,
    branch: Branch,
    head_wave_time: Floats,
    *,
    vp_known: bool = False,
) -> DirectWave | None:
    """Refine ``branch`` on the records where it comes first. None if those do not fix it.

    Where the caller can tell the wave by its velocity (``vp_known``), it may start before the
    shot by any amount. A late start may as well be slow topsoil, and corrects no clock.
    """
    distance = _distance(arrivals, geometry)
    pick_sd = arrivals.typical_sd
    expected = branch.intercept + branch.slowness * arrivals.offset
    for _ in range(4):
        first = expected < head_wave_time - CLEAR_LEAD * pick_sd
        if first.sum() < _LEAST_PICKS:
            return None
        residual = arrivals.time - expected
        scatter = max(robust_sd(residual[first]), pick_sd / 2)
        used = first & (np.abs(residual) < 3 * scatter)
        if used.sum() < _LEAST_PICKS or np.ptp(distance[used]) == 0:
            return None
        line, covariance = np.polyfit(distance[used], arrivals.time[used], 1, cov="unscaled")
        expected = np.polyval(line, distance)
    slowness_sd, intercept_sd = scatter * np.sqrt(np.diag(covariance))
    too_far_out = abs(line[1]) > _LARGEST_INTERCEPT * line[0] * branch.farthest
    if (too_far_out and not (vp_known and line[1] < 0)) or slowness_sd >= _WORST_VP_SD * line[0]:
        return None
    share = np.hypot(slowness_sd / line[0], _VP_SD_FLOOR)
    return DirectWave(
        float(1 / line[0]), float(share / line[0]), float(line[1]), float(intercept_sd)
    )


def _distance(arrivals: Arrivals, geometry: Geometry) -> Floats:
    rise = geometry.stations.elevation[arrivals.station] - geometry.shots.elevation[arrivals.shot]
    # Headers often hold one of the two elevations alone, which would make a cliff.
    rise = np.where(np.abs(rise) < arrivals.offset / 2, rise, 0)
    return np.hypot(arrivals.offset, rise + np.nan_to_num(geometry.shot_depth)[arrivals.shot])
