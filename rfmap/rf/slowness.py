"""The ray parameter of the first arrival, from the slope of its time against offset."""

import numpy as np
from scipy.optimize import isotonic_regression

from rfmap.arrays import Floats, take_rows
from rfmap.rf.plan import CLASSES, Plan
from rfmap.rf.products import FirstBreaks
from rfmap.rf.sums import shot_ranks
from rfmap.survey.records import Geometry

_ENOUGH_PICKS = 50_000
_FEWEST_PICKS = 8
_SLOPE_ERROR = 0.015
"""Of a slope from countless picks: the wavelet changes with offset, and the ground is not flat."""


def class_slowness(first_breaks: FirstBreaks, geometry: Geometry, plan: Plan) -> Floats:
    """The slowness in each class of offset, in s/m; NaN where there are no picks to tell.

    The times are one unbroken curve of offset, plus a delay of each shot and station. Each slope is
    drawn towards the main one as far as its error allows, so that noise is not taken for moveout.
    """
    if len(first_breaks.time) > _ENOUGH_PICKS:
        every = len(first_breaks.time) // _ENOUGH_PICKS + 1
        first_breaks = take_rows(first_breaks, shot_ranks(geometry)[first_breaks.shot] % every == 0)
    shot, station = first_breaks.shot, first_breaks.station
    offset = geometry.offsets(shot, station)
    member, time = plan.offset_class(offset), first_breaks.time.astype(float)
    spans = np.diff(np.minimum(offset[:, None], [0, *plan.offset_edges, np.inf]), axis=1)
    delay, weight = np.zeros(len(time)), np.ones(len(time))
    for _ in range(8):
        slope, sd, residual = _curve(spans, time - delay, weight)
        for owner in (shot, station):
            mean = np.bincount(owner, weight * residual) / (np.bincount(owner, weight) + 2)
            delay, residual = delay + mean[owner], residual - mean[owner]
        scale = 3 * np.median(np.abs(residual)) + 1e-9 if len(time) else 1
        weight = 1 / (1 + (residual / scale) ** 2) ** 2
    slope[(np.bincount(member, minlength=CLASSES) < _FEWEST_PICKS) | (slope <= 0)] = np.nan
    if np.isnan(slope).all():
        whole = _curve(offset[:, None], time, weight)[0][0]
        return np.full(CLASSES, whole if whole > 0 else np.nan)
    known, main = np.isfinite(slope), np.nanmedian(slope)
    sd = np.hypot(sd, _SLOPE_ERROR * main)
    # First arrivals never slow down with offset, so what a slope rises by is its error.
    falling = isotonic_regression(slope[known], weights=sd[known] ** -2, increasing=False).x
    sd[known] = np.hypot(sd[known], slope[known] - falling)
    noise = 2.5 * sd
    belief = 1 - noise**2 / np.maximum((slope - main) ** 2, noise**2)
    return np.asarray(main + np.nan_to_num(belief * (slope - main)))


def _curve(spans: Floats, time: Floats, weight: Floats) -> tuple[Floats, Floats, Floats]:
    """The slope of each piece of an unbroken curve, its sd, and the residual of each point.

    ``spans`` is (points, pieces): how much of each point's offset lies in each piece.
    """
    total = weight.sum() + 1e-12
    x, y = spans - weight @ spans / total, time - weight @ time / total
    inverse = np.linalg.inv((x.T * weight) @ x + 1e-6 * np.eye(x.shape[1]))
    slope = inverse @ ((weight * y) @ x)
    residual = y - x @ slope
    return slope, np.sqrt(weight @ residual**2 / total * np.diag(inverse)), residual
