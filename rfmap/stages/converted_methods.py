"""Run CRS and CRG on one vintage: two passes over the records, one to measure and one to prove."""

import logging
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rfmap.arrays import Bools, Floats, Ints
from rfmap.errors import InputError
from rfmap.nearsurface.converted import crg, crs, velocity
from rfmap.nearsurface.converted.gathers import Gathers
from rfmap.nearsurface.converted.horizons import match_horizons
from rfmap.nearsurface.converted.layout import profile, survey_axes
from rfmap.nearsurface.converted.moveout import Moveout
from rfmap.nearsurface.converted.polarity import reversed_traces
from rfmap.nearsurface.converted.preparation import Conditioning, Mute
from rfmap.nearsurface.converted.tracking import coherence
from rfmap.nearsurface.products import (
    BeforeAfter,
    ReflectionStatics,
    Semblance,
    Stack,
    StaticsProof,
)
from rfmap.nearsurface.uncertainty import Estimate
from rfmap.stages.converted_inputs import Inputs
from rfmap.stages.converted_joint import UNSEEN_ERROR, joint_statics, refuted_methods
from rfmap.stages.converted_records import Reader, design_reader, offset_classes, read_gathers
from rfmap.stages.converted_stacks import stack_records
from rfmap.stages.job import Job
from rfmap.survey.settings.statics import Statics, VelocityFunction

_LOG = logging.getLogger(__name__)
_SITES, _SITE_STATIONS, _LONE_GATHERS = 4, 16, 12
_VC_RANGE, _VP_RANGE = (0.3, 2.0), (0.8, 2.8)
"""Trial velocities, in units of the first arrivals' velocity."""
_NO_REFLECTION = (
    "the records show no converted-wave reflection. If they hold a weak one, set band_hz, vc_mps "
    "and horizons_ms under [statics]"
)
_LEAST_STATIONS = 3
_LEAST_SEMBLANCE, _LEAST_COHERENCE = 0.1, 0.4


@dataclass(frozen=True)
class _Analysis:
    """Velocity analysis of one component's gathers."""

    gathers: Gathers
    blank: Moveout
    trials: Floats
    period: float

    @classmethod
    def of(cls, gathers: Gathers, how: Conditioning, mute: Mute, converted: bool) -> "_Analysis":
        low, high = mute.velocity * np.array(_VC_RANGE if converted else _VP_RANGE)
        blank = Moveout(how.interval, np.zeros(how.length), converted, mute)
        return cls(gathers, blank, velocity.trial_velocities(low, high), how.period)

    def panel(self, sites: list[Ints], delay: Floats) -> Floats:
        summed = velocity.supergathers(self.gathers, sites, delay / self.blank.interval)
        return velocity.semblance(summed, self.blank, self.trials, self.period)

    def picked(self, panel: Floats) -> Moveout:
        found = velocity.pick_velocity(panel, self.trials, self.period / self.blank.interval)
        return replace(self.blank, velocity=found)

    def moveout(self, sites: list[Ints], delay: Floats, given: Floats | None) -> Moveout:
        if given is None:
            return self.picked(self.panel(sites, delay))
        return replace(self.blank, velocity=given)


def measure(job: Job, inputs: Inputs) -> ReflectionStatics:
    """The statics by each reflection method that is asked for, and the stacks that prove them."""
    source, picks, position = inputs.source, inputs.first_breaks, inputs.position
    if source.earthquakes or not source.has_horizontals or len(position) < _LEAST_STATIONS:
        return _nothing(inputs, "they need shot records with horizontals, on a spread of stations")
    if picks is None or not len(picks.time):
        return _nothing(inputs, "there are no first breaks to set a mute by")
    if (design := design_reader(job, inputs, picks)) is None:
        return _nothing(inputs, "the records are too short, or have no sound horizontals")
    (reader, mute), axes = design, survey_axes(position)
    _check_times(job, reader)
    sites = velocity.choose_sites(position, np.unique(picks.station), _SITES, _SITE_STATIONS)
    vertical, radial = read_gathers(job, inputs, reader, offset_classes(reader, mute, axes), sites)
    if radial.live.sum() < _LEAST_STATIONS:
        return _nothing(inputs, "too few stations have sound horizontals within max_offset_m")
    analysis = _Analysis.of(radial, reader.radial, mute, converted=True)
    ps, guide, turned = _converted_moveout(inputs, analysis, sites)
    if ps is None:
        return _nothing(inputs, _NO_REFLECTION)
    estimates, events, in_force = _run_methods(job, inputs, analysis, ps, guide)

    pp = _p_moveout(inputs.settings, _Analysis.of(vertical, reader.vertical, mute, converted=False))
    stack = partial(stack_records, job, inputs, replace(reader, reversed_radial=turned), pp, ps)
    found = ReflectionStatics(estimates, analysis.period, None, in_force, turned)
    stacks = stack(shifts := _shifts(inputs, found))
    if refuted := refuted_methods(stacks.power_gain):
        found = replace(found, refuted=refuted)
        stacks = stack(shifts := _shifts(inputs, found))
    trials = shifts["none"], shifts["joint"]
    pairs = [(early / 1000, late / 1000) for early, late in inputs.settings.horizon_pairs_ms]
    periods, speeds = (reader.vertical.period, analysis.period), (pp.velocity, ps.velocity)
    before, after = (analysis.panel(sites, delay) for delay in trials)
    proof = StaticsProof(
        stacks.power_gain,
        BeforeAfter(*(_receiver_stack(radial, ps, position, axes, delay) for delay in trials)),
        stacks.asymptotic,
        stacks.depth_varying,
        stacks.pp,
        Semblance(analysis.trials, ps.interval, before, after, ps.velocity),
        events,
        s_p_correlation=np.nan,
        horizons=match_horizons(stacks.pp, stacks.depth_varying.after, periods, speeds, pairs),
    )
    return replace(found, proof=proof, in_force=in_force | _in_force(reader, pp, ps, proof))


def _nothing(inputs: Inputs, why: str) -> ReflectionStatics:
    _LOG.warning("%s has no CRS or CRG statics: %s.", inputs.name, why)
    unknown = Estimate.of(count=len(inputs.position))
    none = np.zeros(len(inputs.position), bool)
    asked = [method for method in ("crs", "crg") if method in inputs.settings.methods]
    return ReflectionStatics(dict.fromkeys(asked, unknown), np.nan, None, {}, none)


def _check_times(job: Job, reader: Reader) -> None:
    settings, end = job.survey.statics, 1000 * float(reader.radial.times[-1])
    for key in ("horizons_ms", "horizon_pairs_ms"):
        times = np.ravel(getattr(settings, key))
        if len(outside := times[(times > end) | (times < 1000 * reader.radial.period)]):
            raise InputError.at(
                job.survey.path,
                f"no reflection can be at {outside[0]:g} ms in records that end at {end:.0f} ms.",
                "Give times in milliseconds, as they are on the stacks.",
                place=f"[statics] {key}",
            )


def _converted_moveout(
    inputs: Inputs, analysis: _Analysis, sites: list[Ints]
) -> tuple[Moveout | None, Floats, Bools]:
    """Vc, the delays that flatten the receiver stack, and the gathers that it turned over.

    Statics blur the semblance of several gathers, but not that of one. So single gathers give a
    first velocity, that gives rough statics, and those let neighbours be summed for a better one.
    There is no Vc if nothing has the moveout of a reflection, unless the user names horizons.
    """
    settings, position, gathers = inputs.settings, inputs.position, analysis.gathers
    times, given = analysis.blank.times, None
    if settings.vc_mps:
        given = _sampled(settings.vc_mps, times)
    elif settings.stacking_vp_mps:
        pp_times = 2 * times / (1 + settings.gamma)
        given = _sampled(settings.stacking_vp_mps, pp_times) / np.sqrt(settings.gamma)
    lone = velocity.choose_sites(position, np.flatnonzero(gathers.live), _LONE_GATHERS, 1)
    first = analysis.moveout(lone, np.zeros(len(position)), given)
    stack = crs.receiver_stack(gathers, first, np.zeros(len(position)))
    max_step = settings.max_step_ms / 1000
    turned = reversed_traces(stack, first.interval, analysis.period, position, max_step)
    for station in np.flatnonzero(turned):
        gathers.samples[station] *= -1
    guide = crs.flatten(gathers, first, position, analysis.period, max_step)
    panel = analysis.panel(sites, guide)
    stack = crs.receiver_stack(gathers, first, guide)
    alike = coherence(stack, gathers.live, analysis.period / first.interval)
    doubtful = panel.max() < _LEAST_SEMBLANCE or alike < _LEAST_COHERENCE
    if np.isnan(guide).all() or (doubtful and not settings.horizons_ms):
        return None, guide, turned
    return (analysis.picked(panel) if given is None else first), guide, turned


def _p_moveout(settings: Statics, analysis: _Analysis) -> Moveout:
    function, sites = settings.stacking_vp_mps, np.arange(len(analysis.gathers.count))
    given = _sampled(function, analysis.blank.times) if function else None
    return analysis.moveout(list(sites[:, None]), np.zeros(len(sites)), given)


def _run_methods(
    job: Job, inputs: Inputs, analysis: _Analysis, moveout: Moveout, guide: Floats
) -> tuple[dict[str, Estimate], Floats, dict[str, Any]]:
    settings, names = inputs.settings, inputs.source.geometry.stations.name
    common = analysis.gathers, moveout, inputs.position, analysis.period
    to_datum, floor = inputs.delays.to_datum, UNSEEN_ERROR * analysis.period
    events: Floats = np.zeros((len(names), 0))
    estimates, in_force = {}, {}
    task = f"Converted-wave statics, {inputs.name}"
    job.progress(task, 0, 2)
    if "crs" in settings.methods:
        horizons = [time / 1000 for time in sorted(settings.horizons_ms)]
        own, events = crs.stack_statics(
            *common, guide, horizons, settings.outlier_sd, settings.structure_wavelength_m
        )
        estimates["crs"] = Estimate(own.value + to_datum, np.hypot(own.sd, floor))
    job.progress(task, 1, 2)
    if "crg" in settings.methods:
        max_step = settings.max_step_ms / 1000
        own, datum = crg.gather_statics(*common, max_step, inputs.datum_station, guide)
        if datum is not None:
            to_datum, in_force["datum_station"] = to_datum - to_datum[datum], str(names[datum])
            if inputs.datum_station not in (None, datum):
                _LOG.warning("The datum station has no CRG static, so %s is used.", names[datum])
        estimates["crg"] = Estimate(own.value + to_datum, np.hypot(own.sd, floor))
    job.progress(task, 2, 2)
    for method, own in estimates.items():
        if np.isnan(own.value).all():
            _LOG.warning(
                "%s: %s found nothing alike between receivers.", inputs.name, method.upper()
            )
    return estimates, events, in_force


def _shifts(inputs: Inputs, found: ReflectionStatics) -> dict[str, Floats]:
    """What each method adds to the delays that the traces have lost already."""
    joint = joint_statics(inputs.position, inputs.rf, found).static
    shifts = {"none": np.zeros(len(inputs.position))}
    for name, own in {"rf": inputs.rf, **found.estimates, "joint": joint}.items():
        if own is not None and np.isfinite(delay := own.value - inputs.delays.to_datum).any():
            shifts[name] = np.nan_to_num(delay - np.nanmedian(delay))
    return {**shifts, "joint": shifts.get("joint", shifts["none"])}


def _receiver_stack(
    gathers: Gathers, moveout: Moveout, position: Floats, axes: Floats, delay: Floats
) -> Stack:
    samples, fold = crs.receiver_stack(gathers, moveout, delay), gathers.count.sum(axis=1)
    x, y = position.T
    return Stack(samples, moveout.interval, x, y, fold.astype(int), *profile(position, axes))


def _sampled(function: VelocityFunction, times: Floats) -> Floats:
    knots = np.array(function if isinstance(function, tuple) else [(0, function)])
    return np.asarray(np.interp(times, knots[:, 0] / 1000, knots[:, 1]))


def _in_force(reader: Reader, pp: Moveout, ps: Moveout, proof: StaticsProof) -> dict[str, Any]:
    """The settings found from the data, in the form that the survey file takes."""

    def knots(moveout: Moveout) -> list[list[int]]:
        rows = np.unique(np.linspace(0, len(moveout.velocity) - 1, 13).astype(int))
        pairs = np.column_stack([1000 * moveout.times, moveout.velocity])[rows]
        return list(pairs.round().astype(int).tolist())

    def usual(times: Floats) -> list[float]:
        known = (column[np.isfinite(column)] for column in times.T)
        return [round(1000 * float(np.median(column))) if len(column) else 0 for column in known]

    found: dict[str, Any] = {
        "band_hz": [round(edge, 1) for edge in reader.radial.band],
        "max_offset_m": round(float(reader.max_offset), 1),
        "vc_mps": knots(ps),
        "stacking_vp_mps": knots(pp),
    }
    if proof.events.size:
        found["horizons_ms"] = list(filter(None, usual(proof.events)))
    if proof.horizons:
        pairs = zip(usual(proof.horizons.pp_time), usual(proof.horizons.ps_time), strict=True)
        found["horizon_pairs_ms"] = [list(pair) for pair in pairs if all(pair)]
    return found
