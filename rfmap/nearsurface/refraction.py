"""The P-wave layer from first breaks: its velocity, the refractor's, and the delay times."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Bools, Floats
from rfmap.nearsurface.branches import Branch, find_branches
from rfmap.nearsurface.delay_times import Arrivals, DelayTimes, solve_delay_times
from rfmap.nearsurface.direct_wave import DirectWave, fit_direct_wave
from rfmap.nearsurface.layer import vertical_slowness
from rfmap.nearsurface.uncertainty import Estimate, robust_sd
from rfmap.survey.records import Geometry, Points

_LEAST_PICKS, _LEAST_STATIONS = 6, 3
_VELOCITIES = (100.0, 9000.0)
_WORST_VELOCITY_SD = 0.25
_VELOCITY_SD_FLOOR = 0.003
"""Attenuation delays an onset more at long offsets, which no residual shows."""
_DEPTHS_TO_LEVEL_OUT = 4


@dataclass(frozen=True)
class Refraction:
    """One layer on one refractor. Seconds, metres and m/s."""

    refractor_vp: Estimate
    direct: DirectWave | None
    delay: Estimate
    """h qp under each station. Its standard deviation is that against the other stations."""
    level_sd: float
    """Standard deviation of an error that all the delays share."""
    shot_delay: Floats
    offsets: tuple[float, float]
    """The range of the head waves used."""
    picks: int
    misfit: float
    hidden_branches: int
    """Branches between the direct wave and this refractor, which one layer cannot describe."""


def solve_refraction(
    arrivals: Arrivals,
    geometry: Geometry,
    *,
    vp: float | None = None,
    refractor_vp: float | None = None,
    offsets: tuple[float, float] | None = None,
) -> Refraction | None:
    """Solve by delay times, holding the velocities given. None if no refractor can be told."""
    if not _enough(arrivals):
        return None
    pick_sd = float(np.median(arrivals.sd))
    branches = find_branches(arrivals.offset, arrivals.time, pick_sd)
    has_direct = _starts_direct(branches)
    chosen = _refractor(arrivals, branches, first=int(has_direct))
    nearest, farthest = offsets or (branches[chosen].nearest, branches[chosen].farthest)
    is_head = _levelled_out(arrivals, geometry) & (arrivals.offset <= farthest)
    head = arrivals.where(is_head & (arrivals.offset >= nearest))
    if not _enough(head):
        return None

    def solve(head: Arrivals) -> DelayTimes:
        held = 1 / refractor_vp if refractor_vp else None
        return solve_delay_times(head, len(geometry.shots), len(geometry.stations), held)

    times, direct = solve(head), None
    if has_direct:
        near = arrivals.where(arrivals.offset < 2 * branches[0].farthest)
        direct = fit_direct_wave(near, geometry, branches[0], times.predict(near))
    if direct and chosen == 1 and not offsets:
        # The crossover moves with the thickness, so each record has its own.
        ahead = times.predict(arrivals) < direct.predict(arrivals, geometry) - pick_sd
        if _enough(again := arrivals.where(is_head & ahead)):
            head, times = again, solve(again)
    if not _believable(times, pick_sd):
        return None
    hidden = 0 if offsets else chosen - has_direct
    return _absolute(times, head, geometry, direct, vp or (direct.vp if direct else np.nan), hidden)


def at_shots(geometry: Geometry, values: Floats) -> tuple[Floats, Bools]:
    """Station values at each shot, by inverse distance, and whether stations stand close to it."""
    from scipy.spatial import KDTree

    stations, shots = _positions(geometry.stations), _positions(geometry.shots)
    known = np.isfinite(values) & np.isfinite(stations).all(axis=1)
    placed = np.isfinite(shots).all(axis=1)
    found, close = np.full(len(shots), np.nan), np.zeros(len(shots), bool)
    if known.any():
        tree = KDTree(stations[known])
        distance, row = tree.query(shots[placed], k=range(1, min(4, known.sum()) + 1))
        weight = 1 / (distance**2 + 1e-6)
        found[placed] = (weight * values[known][row]).sum(axis=1) / weight.sum(axis=1)
        close[placed] = distance[:, 0] <= 3 * np.median(tree.query(tree.data, k=[2])[0])
    return found, close


def _positions(points: Points) -> Floats:
    return np.column_stack([points.x, points.y])


def _enough(arrivals: Arrivals) -> bool:
    stations = np.count_nonzero(np.bincount(arrivals.station))
    return len(arrivals) >= _LEAST_PICKS and stations >= _LEAST_STATIONS


def _starts_direct(branches: list[Branch]) -> bool:
    """A direct wave leaves the shot at time zero, give or take an error of the clock."""
    return len(branches) > 1 and abs(branches[0].intercept) < 0.4 * branches[1].intercept


def _refractor(arrivals: Arrivals, branches: list[Branch], first: int) -> int:
    """The shallowest branch that nearly all stations record well; else the one with most picks."""
    recorded = np.bincount(arrivals.station) > 0
    counts = {}
    for index, branch in list(enumerate(branches))[first:]:
        inside = (arrivals.offset >= branch.nearest) & (arrivals.offset < branch.farthest)
        fold = np.bincount(arrivals.station[inside], minlength=len(recorded))[recorded]
        if np.mean(fold >= 2) >= 0.8:
            return index
        counts[index] = inside.sum()
    return max(counts, key=counts.__getitem__)


def _levelled_out(arrivals: Arrivals, geometry: Geometry) -> Bools:
    """Close to a deep shot, rays still climb through the refractor rather than run along it."""
    depth = np.nan_to_num(geometry.shot_depth)[arrivals.shot]
    return arrivals.offset >= np.minimum(_DEPTHS_TO_LEVEL_OUT * depth, np.median(arrivals.offset))


def _believable(times: DelayTimes, pick_sd: float) -> bool:
    """With no intercept, the arrivals are a direct wave and say nothing of a layer."""
    return (
        1 / _VELOCITIES[1] < times.slowness < 1 / _VELOCITIES[0]
        and times.slowness_sd < _WORST_VELOCITY_SD * times.slowness
        and times.intercept > 2 * pick_sd
    )


def _absolute(
    times: DelayTimes,
    head: Arrivals,
    geometry: Geometry,
    direct: DirectWave | None,
    vp: float,
    hidden_branches: int,
) -> Refraction:
    """Turn relative delays into true ones. A direct wave shows how late all the picks are."""
    pick_sd = float(np.median(head.sd))
    late, late_sd = (direct.intercept, direct.intercept_sd) if direct else (0.0, 2 * pick_sd)
    both_ends = times.shot + times.intercept - late
    depth = np.nan_to_num(geometry.shot_depth)
    skipped = np.where(depth > 0, depth * vertical_slowness(vp, times.slowness), 0)
    share, share_sd = _station_share(both_ends, *at_shots(geometry, times.station), skipped)
    slowness_sd = float(np.hypot(times.slowness_sd, _VELOCITY_SD_FLOOR * times.slowness))
    intercept_sd = np.linalg.norm([late_sd, pick_sd, slowness_sd * times.mean_offset])
    one_ended = np.mean(skipped >= share) > 0.5
    return Refraction(
        refractor_vp=Estimate.of(1 / times.slowness, slowness_sd / times.slowness**2),
        direct=direct,
        delay=Estimate(times.station + share, np.hypot(times.station_sd, pick_sd / 4)),
        level_sd=float(np.hypot(intercept_sd / (1 if one_ended else 2), share_sd)),
        shot_delay=both_ends - share,
        offsets=(float(head.offset.min()), float(head.offset.max())),
        picks=len(head),
        misfit=times.misfit,
        hidden_branches=hidden_branches,
    )


def _station_share(
    both_ends: Floats, ground: Floats, close: Bools, skipped: Floats
) -> tuple[float, float]:
    """The part of the intercept time that is the stations', and its standard deviation.

    Times cannot tell. But a shot stands on the same ground as the stations round it, so its delay
    is theirs less what its depth skips: both_ends − c = max(ground + c − skipped, 0).
    """
    each = np.minimum((both_ends - ground + skipped) / 2, both_ends)
    known = np.isfinite(each)
    if not known.any():
        return np.nan, np.nan
    if not (known & close).any():
        share = float(np.median(each[known]))
        return share, abs(share) / 2
    each = each[known & close]
    share = float(np.median(each))
    return share, robust_sd(each - share) / len(each) ** 0.5
