"""The P-wave layer from first breaks: its velocity, the refractor's, and the delay times."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Bools, Floats
from rfmap.nearsurface.branches import LEAST_CONTRAST, Branch, find_branches
from rfmap.nearsurface.delay_times import Arrivals, DelayTimes, solve_delay_times
from rfmap.nearsurface.direct_wave import CLEAR_LEAD, DirectWave, fit_direct_wave
from rfmap.nearsurface.layer import vertical_slowness
from rfmap.nearsurface.uncertainty import Estimate, robust_sd
from rfmap.survey.records import Geometry, Points

_LEAST_PICKS, _LEAST_STATIONS = 6, 3
_VELOCITIES = (100.0, 9000.0)
_WORST_VELOCITY_SD = 0.25
_VELOCITY_SD_FLOOR = 0.003
"""Attenuation delays an onset more at long offsets, which no residual shows."""
_DEPTHS_TO_LEVEL_OUT = 4
_VP_MISMATCH = 0.15
_LEAST_INTERCEPT = 0.3
"""A branch with less of the refractor's intercept time than this is no layer of its own."""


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
    hidden_layer: bool
    """Another refractor lies above this one, which a single layer cannot describe."""


def solve_refraction(
    arrivals: Arrivals,
    geometry: Geometry,
    *,
    vp: float | None = None,
    refractor_vp: float | None = None,
    offsets: tuple[float, float] | None = None,
) -> Refraction | None:
    """Solve by delay times, holding the velocities given. None if no refractor can be told."""

    def solve(head: Arrivals) -> DelayTimes:
        held = 1 / refractor_vp if refractor_vp else None
        return solve_delay_times(head, len(geometry.shots), len(geometry.stations), held)

    if not _enough(arrivals):
        return None
    pick_sd = float(np.median(arrivals.sd))
    branches = find_branches(arrivals.offset, arrivals.time, pick_sd)
    slowest = branches[0] if _starts_direct(branches) else None
    usable = arrivals.where(_levelled_out(arrivals, geometry))
    beyond = usable.between(*offsets or (slowest.farthest if slowest else 0, np.inf))
    if not _enough(beyond):
        return None
    head, times = beyond, solve(beyond)
    chosen, above = (None, []) if offsets else _refractor(beyond, times, pick_sd)
    if chosen and _enough(narrowed := beyond.between(chosen.nearest, chosen.farthest)):
        head, times = narrowed, solve(narrowed)

    direct = _direct_wave(arrivals, geometry, slowest, times, vp) if slowest else None
    if direct and not (above or offsets):
        # The crossover moves with the thickness, so each record has its own.
        near = usable.between(0, head.offset.max())
        lead = direct.predict(near, geometry) - times.predict(near)
        if _enough(ahead := near.where(lead > CLEAR_LEAD * pick_sd)):
            head, times = ahead, solve(ahead)
    if not _believable(times, pick_sd):
        return None
    hidden = any(branch.intercept > _LEAST_INTERCEPT * times.intercept for branch in above)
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


def _refractor(
    arrivals: Arrivals, times: DelayTimes, pick_sd: float
) -> tuple[Branch | None, list[Branch]]:
    """The branch to solve, if there is a choice, and those above it.

    That is the shallowest which nearly all stations record, or else the one with most picks.
    Delays come off first, since a dip bends the times as another layer would.
    """
    branches = find_branches(arrivals.offset, arrivals.time - times.delays(arrivals), pick_sd)
    if len(branches) == 1:
        return None, []
    recorded = np.bincount(arrivals.station) > 0
    members = [arrivals.between(branch.nearest, branch.farthest).station for branch in branches]
    folds = [np.bincount(station, minlength=len(recorded))[recorded] for station in members]
    covering = [index for index, fold in enumerate(folds) if np.mean(fold >= 2) >= 0.8]
    index = covering[0] if covering else int(np.argmax([len(station) for station in members]))
    return branches[index], branches[:index]


def _direct_wave(
    arrivals: Arrivals, geometry: Geometry, branch: Branch, times: DelayTimes, vp: float | None
) -> DirectWave | None:
    """The slowest branch, unless it is too fast to be the layer's, or belies the user's Vp."""
    near = arrivals.between(0, 2 * branch.farthest)
    direct = fit_direct_wave(near, geometry, branch, times.predict(near))
    if direct is None or direct.vp * times.slowness * LEAST_CONTRAST > 1:
        return None
    return None if vp and abs(direct.vp / vp - 1) > _VP_MISMATCH else direct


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
    hidden_layer: bool,
) -> Refraction:
    """Turn relative delays into true ones. A direct wave shows how late all the picks are."""
    pick_sd = float(np.median(head.sd))
    late, late_sd = 0.0, 2 * pick_sd
    if direct:
        # Slow topsoil would give the same intercept, and is part of the delay.
        late, late_sd = direct.intercept, float(np.hypot(direct.intercept_sd, direct.intercept / 2))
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
        hidden_layer=hidden_layer,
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
