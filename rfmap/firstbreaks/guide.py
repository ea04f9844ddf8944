"""Predict each first break of a gather from the picks on its other traces. Times in samples."""

import numpy as np
from scipy.spatial import KDTree

from rfmap.arrays import Bools, Floats

_LEAST_PICKS = 5
_REACH = 4
"""Picks on either side, in order of offset, that make the trend."""
_NEIGHBOURS = 6
_LEAST_AGREEING = 0.4


def offset_trend(offset: Floats, time: Floats, period: float) -> Floats:
    """The first-arrival time at each of the ascending offsets. NaN where picks show no trend.

    Times that are NaN, or that scatter as those of noise do, lend no support.
    """
    trend = _running_trend(offset, time)
    if np.isnan(trend).all():
        return trend
    agrees = _supported(time, trend, period)
    too_slow = time > _latest(offset, np.where(agrees, trend, np.nan), period)
    if too_slow.any() or not agrees.all():
        time = np.where(agrees & ~too_slow, time, np.nan)
        trend = _running_trend(offset, time)
    return trend


def far_behind(offset: Floats, time: Floats, period: float) -> Bools:
    """Picks at over twice the time that all gathers together show, as on ground roll."""
    known = np.flatnonzero(np.isfinite(offset + time))
    rows = known[np.argsort(offset[known])]
    behind = np.zeros(len(time), bool)
    behind[rows] = time[rows] > 2 * (_running_trend(offset[rows], time[rows]) + period)
    return behind


def local_delay(position: Floats, residual: Floats, wanted: Bools) -> Floats:
    """At the ``wanted`` traces, the median residual of the nearest others: the statics there."""
    known = np.flatnonzero(np.isfinite(residual))
    if len(known) <= 2:
        return np.zeros(wanted.sum())
    count = min(_NEIGHBOURS, len(known) - 1)
    tree = KDTree(position[known], balanced_tree=False, compact_nodes=False)
    near = known[tree.query(position[wanted], k=count + 1)[1]]
    is_own = near[:, :1] == np.flatnonzero(wanted)[:, None]
    return middle(residual[np.where(is_own, near[:, 1:], near[:, :-1])])


def running_mean(values: Floats | Bools, reach: int) -> Floats:
    """The mean over each trace and ``reach`` on either side."""
    total = np.concatenate([[0], np.cumsum(values)])
    at = np.arange(len(values))
    low, high = np.maximum(at - reach, 0), np.minimum(at + reach + 1, len(values))
    return np.asarray((total[high] - total[low]) / (high - low))


def _running_trend(offset: Floats, time: Floats) -> Floats:
    """A running median, which drops wild picks but keeps the bend at a crossover as it is."""
    known = np.isfinite(time)
    x, t = offset[known], time[known]
    if len(x) < _LEAST_PICKS:
        return np.full(len(offset), np.nan)
    slope = _far_slope(x, t)
    at = np.arange(len(x))[:, None]
    steps = np.arange(-_REACH, _REACH + 1)
    # Times climb steeply near the shot, so the window stays centred there and shrinks.
    rows = np.where(np.abs(steps) <= at, at + steps, np.where(steps < 0, 0, 2 * at))
    rows = np.abs(len(x) - 1 - np.abs(len(x) - 1 - rows))
    reduced = middle((t - slope * x)[rows])
    trend = np.interp(offset, x, reduced) + slope * offset
    return np.where(offset < x[0], np.nan, trend)


def _far_slope(x: Floats, t: Floats) -> float:
    first, gap = len(x) // 3, max(1, len(x) // 4)
    run, rise = x[first + gap :] - x[first:-gap], t[first + gap :] - t[first:-gap]
    apart = run > 0
    return max(0.0, float(middle(rise[apart] / run[apart]))) if apart.any() else 0.0


def _supported(time: Floats, trend: Floats, period: float) -> Bools:
    """Picks near the trend, among others that are."""
    near = np.abs(time - trend) < period
    return near & (running_mean(near, 2 * _REACH) >= _LEAST_AGREEING)


def _latest(offset: Floats, trend: Floats, period: float) -> Floats:
    """A first arrival's mean velocity does not fall with offset; that of ground roll would."""
    slowness = np.nan_to_num((trend + period) / np.maximum(offset, 1e-9), nan=np.inf)
    return 1.25 * np.minimum.accumulate(slowness) * np.maximum(offset, 1e-9) + period


def middle(values: Floats) -> Floats:
    """The median along the last axis; far quicker than numpy's on short rows."""
    ordered, count = np.sort(values), values.shape[-1]
    return (ordered[..., (count - 1) // 2] + ordered[..., count // 2]) / 2
