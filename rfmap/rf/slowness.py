"""The ray parameter of the first arrival, from the slope of its time against offset."""

import numpy as np

from rfmap.arrays import Floats, Ints, take_rows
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

    Each is drawn towards the survey's main slowness as far as its error allows, so that noise in
    a slope is not taken for moveout.
    """
    if len(first_breaks.time) > _ENOUGH_PICKS:
        every = len(first_breaks.time) // _ENOUGH_PICKS + 1
        first_breaks = take_rows(first_breaks, shot_ranks(geometry)[first_breaks.shot] % every == 0)
    shot, station = first_breaks.shot, first_breaks.station
    offset = geometry.offsets(shot, station)
    member, time = plan.offset_class(offset), first_breaks.time.astype(float)
    delay, weight = np.zeros(len(time)), np.ones(len(time))
    for _ in range(8):
        slope, sd, residual = _lines(offset, time - delay, weight, member)
        for owner in (shot, station):
            mean = np.bincount(owner, weight * residual) / (np.bincount(owner, weight) + 2)
            delay, residual = delay + mean[owner], residual - mean[owner]
        scale = 3 * np.median(np.abs(residual)) + 1e-9 if len(time) else 1
        weight = 1 / (1 + (residual / scale) ** 2) ** 2
    slope[(np.bincount(member, minlength=CLASSES) < _FEWEST_PICKS) | (slope <= 0)] = np.nan
    if np.isnan(slope).all():
        whole = _lines(offset, time, weight, np.zeros_like(member))[0][0]
        return np.full(CLASSES, whole if whole > 0 else np.nan)
    main = np.nanmedian(slope)
    noise = 2.5 * np.hypot(sd, _SLOPE_ERROR * main)
    belief = 1 - noise**2 / np.maximum((slope - main) ** 2, noise**2)
    return np.asarray(main + np.nan_to_num(belief * (slope - main)))


def _lines(x: Floats, y: Floats, weight: Floats, member: Ints) -> tuple[Floats, Floats, Floats]:
    """Slope and its standard deviation for each class, and the residual of each point."""

    def total(values: Floats) -> Floats:
        return np.asarray(np.bincount(member, weight * values, CLASSES), float)

    count = total(np.ones(len(x))) + 1e-12
    x, y = x - (total(x) / count)[member], y - (total(y) / count)[member]
    spread = total(x * x) + 1e-6
    slope = total(x * y) / spread
    residual = y - slope[member] * x
    return slope, np.sqrt(total(residual**2) / count / spread), residual
