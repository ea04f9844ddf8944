"""How the lag depends on the slowness: which arrivals move which way, and the correction for Ps."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Bools, Floats
from rfmap.rf.peaks import sample_at
from rfmap.rf.plan import Plan
from rfmap.rf.stacking import Gather

_USUAL_VP_VS = 3.0
SLOWER = 1.06
"""First arrivals whose slownesses differ by this factor have come by different ways."""


@dataclass(frozen=True)
class Rays:
    """One row per station. Unknown is NaN."""

    slowness: Floats
    """(stations, classes), in s/m."""
    reference: Floats
    """The slowness that lags are to refer to."""
    thickness: Floats
    vp: Floats
    head_waves: bool = True
    """False for earthquakes, which all come from below."""

    @property
    def two_way(self) -> Floats:
        """2 h qp at the reference slowness: the delay of Ppp, and of PpPs behind Ps."""
        return 2 * self.thickness * _vertical(self.vp, self.reference)

    @property
    def correctable(self) -> Bools:
        """Stations whose moveout can be worked out."""
        return np.isfinite(_vertical(self.vp, self.reference))

    @property
    def converting(self) -> Floats:
        """(stations, classes): the slowness of the waves that convert; direct waves do not."""
        return np.fmin(self.slowness, self.reference[:, None]) if self.head_waves else self.slowness

    def through_the_base(self) -> Bools:
        """(stations, classes): False where first arrivals are slower than the refractor's.

        Those are direct waves, in whole or in part, which cross no interface to convert at. Where
        none is as fast as the refractor is said to be, the fastest still come from it, unless they
        are more like the layer's own.
        """
        least = np.fmin.reduce(self.slowness, axis=1)
        direct = least > (self.reference + 1 / self.vp) / 2
        usual = np.where(direct | (least < SLOWER * self.reference), self.reference, least)
        slower = self.slowness > SLOWER * usual[:, None]
        return np.asarray(~(slower & self.head_waves))


def ps_stretch(rays: Rays, lag: Floats) -> Floats:
    """(stations, classes): the Ps lag at each class's slowness over that at the reference.

    The ratio is (qs − qp) / (qs0 − qp0), and hardly depends on Vs, so a rough ``lag`` serves.
    """
    qp = _vertical(rays.vp, rays.reference)
    vs = 1 / np.hypot(lag / rays.thickness + qp, rays.reference)
    vs = np.where(np.isfinite(vs), vs, rays.vp / _USUAL_VP_VS)
    there = _vertical(vs[:, None], rays.converting) - _vertical(rays.vp[:, None], rays.converting)
    return np.nan_to_num(there / (_vertical(vs, rays.reference) - qp)[:, None], nan=1.0)


def moveout_sign(gather: Gather, slowness: Floats, time: Floats, plan: Plan) -> Floats:
    """For arrivals at ``time`` (stations, arrivals): +1 if clearly later at a higher slowness.

    −1 if clearly earlier, and 0 where the slownesses are too alike or the scatter too wide.
    """
    stations, _, groups = gather.weight.shape
    weight = (
        gather.weight.reshape(stations, -1, 1) * np.isfinite(slowness.sum(axis=1))[:, None, None]
    )
    x = np.repeat(np.nan_to_num(slowness), groups, axis=1)[..., None] ** 2
    x = x / np.maximum((weight * x).sum(axis=1, keepdims=True), 1e-30) - 1
    spread = (weight * x**2).sum(axis=1)
    if not (spread > 0.05**2).any():
        return np.zeros(time.shape)

    radial, step = gather.traces[:, :, :, 1].reshape(stations, x.shape[1], -1), plan.pulse_width / 3
    early, top, late = (sample_at(radial, time[:, None] + k * step, plan) for k in (-1, 0, 1))
    curvature = (weight * (2 * top - early - late)).sum(axis=1, keepdims=True)
    shift = step * (late - early) / (2 * np.where(curvature > 0, curvature, np.inf))
    shift -= (weight * shift).sum(axis=1, keepdims=True)
    slope = (weight * x * shift).sum(axis=1) / np.maximum(spread, 1e-9)
    pulls = weight * x * (shift - slope[:, None] * x)
    sd = np.sqrt((pulls**2).sum(axis=1)) / np.maximum(spread, 1e-9)
    # Interference shifts a peak a little with offset too, so the moveout must be worth seeing.
    clear = (np.abs(slope) > 4 * sd) & (np.abs(slope) * np.sqrt(spread) > 0.03 * plan.pulse_width)
    return np.where(clear & (spread > 0.05**2), np.sign(slope), 0)


def _vertical(velocity: Floats, slowness: Floats) -> Floats:
    squared = 1 / velocity**2 - slowness**2
    return np.sqrt(np.where(squared > 0, squared, np.nan))
