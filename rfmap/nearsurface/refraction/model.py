"""The P-wave layer from first breaks: its velocity, the refractor's, and the delay times."""

from dataclasses import dataclass, replace

import numpy as np

from rfmap.arrays import Bools, Floats
from rfmap.estimates import Estimate
from rfmap.nearsurface.layer import vertical_slowness
from rfmap.nearsurface.refraction.branches import LEAST_CONTRAST, Branch, find_branches
from rfmap.nearsurface.refraction.delay_times import Arrivals, DelayTimes, solve_delay_times
from rfmap.nearsurface.refraction.direct_wave import CLEAR_LEAD, DirectWave, fit_direct_wave
from rfmap.nearsurface.refraction.lateral import Lateral, fit_lateral
from rfmap.nearsurface.refraction.shots import at_shots, station_share
from rfmap.survey.records import Geometry

_LEAST_PICKS, _LEAST_STATIONS = 6, 3
_VELOCITIES = (100.0, 9000.0)
_WORST_VELOCITY_SD = 0.25
_VELOCITY_SD_FLOOR = 0.003
"""Attenuation delays an onset more at long offsets, which no residual shows."""
_DEPTHS_TO_LEVEL_OUT = 4
_AMPLE_FOLD = 120
_LEAST_SPARE = 200
_WORTH = 0.8
"""A varying velocity needs this many picks beyond the unknowns, and must cut the misfit so far."""
_UNSEEN_LATENESS = 4
"""In standard deviations of a pick: about a tenth of a period, for the wavelet's unknown start."""
_CROSSOVER_SPREAD = 2.0
"""Out to this many mean crossover distances, thick places still show the direct wave."""
_VP_MISMATCH = 0.15
_LEAST_INTERCEPT = 0.3
"""A branch with less of the refractor's intercept time than this is no layer of its own."""


@dataclass(frozen=True)
class Refraction:
    """One layer on one refractor. Seconds, metres and m/s."""

    refractor_vp: Estimate
    """Under each station."""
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
    if not _enough(arrivals):
        return None
    solver = _Solver(geometry, 1 / refractor_vp if refractor_vp else None)
    arrivals = _thinned(arrivals)
    branches = find_branches(arrivals.offset, arrivals.time, arrivals.typical_sd)
    slowest = branches[0] if _starts_direct(branches) else None
    usable = arrivals.where(_levelled_out(arrivals, geometry))
    crossover = slowest.farthest if slowest else 0.0
    fit = solver.solve(usable.between(*offsets or (crossover, np.inf)))
    if fit is None:
        return None
    fit, above = (fit, []) if offsets else _one_refractor(solver, fit, crossover)

    direct = _direct_wave(arrivals, geometry, slowest, fit.times, vp) if slowest else None
    if direct and not (above or offsets):
        fit = solver.solve(_ahead_of(direct, fit, usable, geometry)) or fit
    slower_layer = bool(vp and vp * fit.times.slowness * LEAST_CONTRAST < 1)
    # With no intercept, the arrivals may be a direct wave, which says nothing of a refractor.
    if not (_believable(fit) and (_has_intercept(fit, direct) or slower_layer or slowest)):
        return None
    hidden = any(branch.intercept > _LEAST_INTERCEPT * fit.times.intercept for branch in above)
    fit = solver.refine(fit)
    early = min(slowest.intercept, 0) if slowest else 0.0
    vp = vp or (direct.vp if direct else np.nan)
    return _absolute(fit, geometry, direct, vp, early, hidden_layer=hidden)


@dataclass(frozen=True)
class _Fit:
    head: Arrivals
    """Less what `lateral` adds to them."""
    times: DelayTimes
    lateral: Lateral | None = None


@dataclass(frozen=True)
class _Solver:
    geometry: Geometry
    held_slowness: float | None

    def solve(self, head: Arrivals) -> _Fit | None:
        return _Fit(head, self._delay_times(head)) if _enough(head) else None

    def refine(self, fit: _Fit) -> _Fit:
        """Allow for a velocity that changes along the refractor, or with depth into it."""
        if self.held_slowness:
            return fit
        if fit.times.misfit > fit.head.typical_sd and fit.times.spare >= _LEAST_SPARE:
            # Twice, since the first weights come from a model that does not fit.
            varied = self._varied(fit.head, self._varied(fit.head, fit.times).times)
            if _believable(varied) and varied.times.misfit < _WORTH * fit.times.misfit:
                fit = varied
        sd = float(np.hypot(fit.times.slowness_sd, self._curvature(fit.head)))
        return replace(fit, times=replace(fit.times, slowness_sd=sd))

    def _delay_times(self, head: Arrivals) -> DelayTimes:
        shots, stations = len(self.geometry.shots), len(self.geometry.stations)
        return solve_delay_times(head, shots, stations, self.held_slowness)

    def _varied(self, head: Arrivals, times: DelayTimes) -> _Fit:
        lateral = fit_lateral(head, self.geometry, times)
        level = replace(head, time=head.time - lateral.time)
        return _Fit(level, self._delay_times(level), lateral)

    def _curvature(self, head: Arrivals) -> float:
        """Half the gap in slowness between the near and the far picks, beyond chance."""
        is_near = head.offset < np.median(head.offset)
        near, far = self.solve(head.where(is_near)), self.solve(head.where(~is_near))
        if near is None or far is None:
            return 0.0
        chance = near.times.slowness_sd**2 + far.times.slowness_sd**2
        return float(np.sqrt(max((near.times.slowness - far.times.slowness) ** 2 - chance, 0)) / 2)


def _thinned(arrivals: Arrivals) -> Arrivals:
    """A fixed random share, where shots and stations alike have far more picks than they need."""
    ends = max(np.count_nonzero(np.bincount(end)) for end in (arrivals.shot, arrivals.station))
    share = _AMPLE_FOLD * ends / len(arrivals)
    return arrivals.where(np.random.default_rng(0).random(len(arrivals), np.float32) < share)


def _enough(arrivals: Arrivals) -> bool:
    stations = int(np.count_nonzero(np.bincount(arrivals.station)))
    return len(arrivals) >= _LEAST_PICKS and stations >= _LEAST_STATIONS


def _starts_direct(branches: list[Branch]) -> bool:
    """A direct wave has no delay, give or take the clock. After a late trigger it starts early."""
    return len(branches) > 1 and branches[0].intercept < 0.4 * max(branches[1].intercept, 0)


def _one_refractor(solver: _Solver, fit: _Fit, crossover: float) -> tuple[_Fit, list[Branch]]:
    """Narrow ``fit`` to one branch, and give those between it and the direct wave.

    That is the shallowest which nearly all stations record, or else the one with most picks.
    Delays come off first, since a dip bends the times as another layer would.
    """
    arrivals = fit.head
    level = arrivals.time - fit.times.delays(arrivals)
    branches = find_branches(arrivals.offset, level, arrivals.typical_sd)
    if len(branches) == 1:
        return fit, []
    recorded = np.bincount(arrivals.station) > 0
    members = [arrivals.between(branch.nearest, branch.farthest).station for branch in branches]
    folds = [np.bincount(station, minlength=len(recorded))[recorded] for station in members]
    covering = [index for index, fold in enumerate(folds) if np.mean(fold >= 2) >= 0.8]
    index = covering[0] if covering else int(np.argmax([len(station) for station in members]))
    chosen = arrivals.between(branches[index].nearest, branches[index].farthest)
    above = [each for each in branches[:index] if each.farthest > _CROSSOVER_SPREAD * crossover]
    return solver.solve(chosen) or fit, above


def _ahead_of(direct: DirectWave, fit: _Fit, arrivals: Arrivals, geometry: Geometry) -> Arrivals:
    """The head waves, record by record, since the crossover moves with the thickness."""
    near = arrivals.between(0, fit.head.offset.max())
    lead = direct.predict(near, geometry) - fit.times.predict(near)
    return near.where(lead > CLEAR_LEAD * near.typical_sd)


def _direct_wave(
    arrivals: Arrivals, geometry: Geometry, branch: Branch, times: DelayTimes, vp: float | None
) -> DirectWave | None:
    """The slowest branch, unless it is too fast to be the layer's, or belies the user's Vp."""
    near = arrivals.between(0, 2 * branch.farthest)
    direct = fit_direct_wave(near, geometry, branch, times.predict(near), vp_known=bool(vp))
    if direct is None or direct.vp * times.slowness * LEAST_CONTRAST > 1:
        return None
    return None if vp and abs(direct.vp / vp - 1) > _VP_MISMATCH else direct


def _levelled_out(arrivals: Arrivals, geometry: Geometry) -> Bools:
    """Close to a deep shot, rays still climb through the refractor rather than run along it."""
    depth = np.nan_to_num(geometry.shot_depth)[arrivals.shot]
    return arrivals.offset >= np.minimum(_DEPTHS_TO_LEVEL_OUT * depth, np.median(arrivals.offset))


def _believable(fit: _Fit) -> bool:
    slowness = fit.times.slowness
    is_ground = 1 / _VELOCITIES[1] < slowness < 1 / _VELOCITIES[0]
    return is_ground and fit.times.slowness_sd < _WORST_VELOCITY_SD * slowness


def _has_intercept(fit: _Fit, direct: DirectWave | None) -> bool:
    early = min(direct.intercept, 0) if direct else 0
    return fit.times.intercept - early > 2 * fit.head.typical_sd


def _absolute(
    fit: _Fit,
    geometry: Geometry,
    direct: DirectWave | None,
    vp: float,
    early: float,
    *,
    hidden_layer: bool,
) -> Refraction:
    """Turn relative delays into true ones. A direct wave shows how late all the picks are.

    Without one, a slowest branch that starts ``early`` leaves the shot time in as much doubt.
    """
    times, pick_sd = fit.times, fit.head.typical_sd
    late, late_sd = 0.0, max(_UNSEEN_LATENESS * pick_sd, -early)
    if direct:
        # Slow topsoil would give the same intercept, and is part of the delay.
        late, late_sd = direct.intercept, float(np.hypot(direct.intercept_sd, direct.intercept / 2))
    both_ends = times.shot + (times.intercept - late if _has_intercept(fit, direct) else np.nan)
    depth = np.nan_to_num(geometry.shot_depth)
    skipped = np.where(depth > 0, depth * vertical_slowness(vp, times.slowness), 0)
    share, share_sd = station_share(both_ends, *at_shots(geometry, times.station), skipped)
    slowness_sd = float(np.hypot(times.slowness_sd, _VELOCITY_SD_FLOOR * times.slowness))
    intercept_sd = np.linalg.norm([late_sd, pick_sd, slowness_sd * times.mean_offset])
    ends_in_layer = 1 if np.mean(skipped >= share) > 0.5 else 2
    slowness = Estimate.of(times.slowness, slowness_sd, count=len(geometry.stations))
    delay_sd = np.hypot(times.station_sd, pick_sd / 4)
    if local := fit.lateral:
        slowness = Estimate(
            slowness.value + local.slowness, np.hypot(slowness_sd, local.slowness_sd)
        )
        delay_sd = np.hypot(delay_sd, local.delay_sd)
    return Refraction(
        refractor_vp=Estimate(1 / slowness.value, slowness.sd / slowness.value**2),
        direct=direct,
        delay=Estimate(times.station + share, delay_sd),
        level_sd=float(np.hypot(intercept_sd / ends_in_layer, share_sd)),
        shot_delay=both_ends - share,
        offsets=(float(fit.head.offset.min()), float(fit.head.offset.max())),
        picks=len(fit.head),
        misfit=times.misfit,
        hidden_layer=hidden_layer,
    )
