"""Run CRS and CRG on one vintage: two passes over the records, one to measure and one to prove."""

import logging
import os
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rfmap.arrays import Floats, Ints
from rfmap.errors import InputError
from rfmap.estimates import Estimate
from rfmap.nearsurface.products import (
    BeforeAfter,
    Horizons,
    ReflectionStatics,
    Semblance,
    Stack,
    StaticsProof,
)
from rfmap.running.runner import Runner
from rfmap.running.workers import start_workers
from rfmap.stages.statics.inputs import Inputs
from rfmap.stages.statics.joint import UNSEEN_ERROR, joint_statics, refuted_methods
from rfmap.stages.statics.records import Reader, design_reader, offset_classes, read_gathers
from rfmap.stages.statics.stacks import stack_records
from rfmap.stages.statics.velocity import Analysis, converted_moveout, p_moveout
from rfmap.statics import crg, velocity
from rfmap.statics.gathers import Mapper
from rfmap.statics.horizons import match_horizons
from rfmap.statics.layout import profile, survey_axes
from rfmap.statics.moveout import Moveout
from rfmap.statics.receiver_stack import receiver_stack, stack_statics
from rfmap.units import ms, seconds

_LOG = logging.getLogger(__name__)
_SITES, _SITE_STATIONS = 4, 16
"""Velocities are analysed on this many supergathers, each of this many stations."""
_NO_REFLECTION = (
    "the records show no converted-wave reflection. If they hold a weak one, set band_hz, vc_mps "
    "and horizons_ms under [statics]"
)
_LEAST_STATIONS = 3


def measure(runner: Runner, inputs: Inputs) -> ReflectionStatics:
    """The statics by each reflection method that is asked for, and the stacks that prove them."""
    # The gathers stay on this machine, so even with a cluster it is threads that work on them.
    with start_workers(min(runner.workers.count, os.cpu_count() or 1)) as threads:
        return _measure(runner, inputs, threads.map)


def _measure(runner: Runner, inputs: Inputs, mapper: Mapper) -> ReflectionStatics:
    source, picks, position = inputs.source, inputs.first_breaks, inputs.position
    if source.earthquakes or not source.has_horizontals or len(position) < _LEAST_STATIONS:
        return _nothing(inputs, "they need shot records with horizontals, on a spread of stations")
    if picks is None or not len(picks.time):
        return _nothing(inputs, "there are no first breaks to set a mute by")
    if (design := design_reader(inputs, picks)) is None:
        return _nothing(inputs, "the records are too short, or have no sound horizontals")
    (reader, mute), axes = design, survey_axes(position)
    _check_times(inputs, reader)
    sites = velocity.choose_sites(position, np.unique(picks.station), _SITES, _SITE_STATIONS)
    vertical, radial = read_gathers(
        runner, inputs, reader, offset_classes(reader, mute, axes), sites
    )
    if radial.live.sum() < _LEAST_STATIONS:
        return _nothing(inputs, "too few stations have sound horizontals within max_offset_m")
    radial = replace(radial, mapper=mapper)
    analysis = Analysis.of(radial, reader.radial, mute, converted=True)
    ps, guide, turned = converted_moveout(inputs, analysis, sites)
    if ps is None:
        return _nothing(inputs, _NO_REFLECTION)
    estimates, events, in_force = _run_methods(runner, inputs, analysis, ps, guide)
    pp = p_moveout(inputs.settings, Analysis.of(vertical, reader.vertical, mute, converted=False))
    found = ReflectionStatics(estimates, analysis.period, None, in_force, turned)
    prover = _Prover(
        runner, inputs, replace(reader, reversed_radial=turned), analysis, sites, pp, ps
    )
    return prover.prove(found, events)


@dataclass(frozen=True)
class _Prover:
    """Makes the stacks and panels, and lets them overrule a method."""

    runner: Runner
    inputs: Inputs
    reader: Reader
    analysis: Analysis
    sites: list[Ints]
    pp: Moveout
    ps: Moveout

    def prove(self, found: ReflectionStatics, events: Floats) -> ReflectionStatics:
        stack = partial(stack_records, self.runner, self.inputs, self.reader, self.pp, self.ps)
        stacks = stack(shifts := _shifts(self.inputs, found))
        if refuted := refuted_methods(stacks.power_gain):
            found = replace(found, refuted=refuted)
            stacks = stack(shifts := _shifts(self.inputs, found))
        delays = shifts["none"], shifts["joint"]
        before, after = (self.analysis.panel(self.sites, delay) for delay in delays)
        proof = StaticsProof(
            stacks.power_gain,
            BeforeAfter(*map(self._receiver_stack, delays)),
            stacks.asymptotic,
            stacks.depth_varying,
            stacks.pp,
            Semblance(self.analysis.trials, self.ps.interval, before, after, self.ps.velocity),
            events,
            s_p_correlation=np.nan,
            horizons=self._horizons(stacks.pp, stacks.depth_varying.after),
        )
        in_force = {**found.in_force, **_in_force(self.reader, self.pp, self.ps, proof)}
        return replace(found, proof=proof, in_force=in_force)

    def _receiver_stack(self, delay: Floats) -> Stack:
        gathers, position = self.analysis.gathers, self.inputs.position
        samples, fold = receiver_stack(gathers, self.ps, delay), gathers.count.sum(axis=1)
        x, y = position.T
        line = profile(position, survey_axes(position))
        return Stack(samples, self.ps.interval, x, y, fold.astype(int), *line)

    def _horizons(self, pp: Stack, ps: Stack) -> Horizons | None:
        pairs = [
            (seconds(early), seconds(late)) for early, late in self.inputs.settings.horizon_pairs_ms
        ]
        periods = self.reader.vertical.period, self.reader.radial.period
        return match_horizons(pp, ps, periods, (self.pp.velocity, self.ps.velocity), pairs)


def _nothing(inputs: Inputs, why: str) -> ReflectionStatics:
    _LOG.warning("%s has no CRS or CRG statics: %s.", inputs.name, why)
    unknown = Estimate.of(count=len(inputs.position))
    none = np.zeros(len(inputs.position), bool)
    asked = [method for method in ("crs", "crg") if method in inputs.settings.methods]
    return ReflectionStatics(dict.fromkeys(asked, unknown), np.nan, None, {}, none)


def _check_times(inputs: Inputs, reader: Reader) -> None:
    settings, end = inputs.settings, ms(float(reader.radial.times[-1]))
    for key in ("horizons_ms", "horizon_pairs_ms"):
        times = np.ravel(getattr(settings, key))
        if len(outside := times[(times > end) | (times < ms(reader.radial.period))]):
            raise InputError.at(
                inputs.file,
                f"no reflection can be at {outside[0]:g} ms in records that end at {end:.0f} ms.",
                "Give times in milliseconds, as they are on the stacks.",
                place=f"[statics] {key}",
            )


def _run_methods(
    runner: Runner, inputs: Inputs, analysis: Analysis, moveout: Moveout, guide: Floats
) -> tuple[dict[str, Estimate], Floats, dict[str, Any]]:
    settings, names = inputs.settings, inputs.source.geometry.stations.name
    common = analysis.gathers, moveout, inputs.position, analysis.period
    to_datum, floor = inputs.delays.to_datum, UNSEEN_ERROR * analysis.period
    events: Floats = np.zeros((len(names), 0))
    estimates, in_force = {}, {}
    task = f"Converted-wave statics, {inputs.name}"
    runner.progress(task, 0, 2)
    if "crs" in settings.methods:
        horizons = [seconds(time) for time in sorted(settings.horizons_ms)]
        own, events = stack_statics(
            *common, guide, horizons, settings.outlier_sd, settings.structure_wavelength_m
        )
        estimates["crs"] = own.shifted(to_datum).widened(floor)
    runner.progress(task, 1, 2)
    if "crg" in settings.methods:
        max_step = seconds(settings.max_step_ms)
        own, datum = crg.gather_statics(*common, max_step, inputs.datum_station, guide)
        if datum is not None:
            to_datum, in_force["datum_station"] = to_datum - to_datum[datum], str(names[datum])
            if inputs.datum_station not in (None, datum):
                _LOG.warning("The datum station has no CRG static, so %s is used.", names[datum])
        estimates["crg"] = own.shifted(to_datum).widened(floor)
    runner.progress(task, 2, 2)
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


def _in_force(reader: Reader, pp: Moveout, ps: Moveout, proof: StaticsProof) -> dict[str, Any]:
    """The settings found from the data, in the form that the survey file takes."""

    def knots(moveout: Moveout) -> list[list[int]]:
        rows = np.unique(np.linspace(0, len(moveout.velocity) - 1, 13).astype(int))
        pairs = np.column_stack([ms(moveout.times), moveout.velocity])[rows]
        return list(pairs.round().astype(int).tolist())

    def usual(times: Floats) -> list[float]:
        known = (column[np.isfinite(column)] for column in times.T)
        return [round(ms(float(np.median(column)))) if len(column) else 0 for column in known]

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
