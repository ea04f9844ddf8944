"""Measure each station's Ps lag, its uncertainty, and the scores that say whether to trust it."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats
from rfmap.rf.moveout import Rays, moveout_sign, ps_stretch
from rfmap.rf.peaks import Peaks, find_peaks, interference, peak_time, sample_at, shoulder_pull
from rfmap.rf.phases import Evidence, Phases, identify_phases
from rfmap.rf.plan import Plan
from rfmap.rf.products import StationTraces
from rfmap.rf.rotation import Sensors, to_radial
from rfmap.rf.stacking import Gather, correct_moveout, make_gather, weigh_by_agreement
from rfmap.rf.sums import Sums

_UNSEEN = 0.04
"""Of the pulse width: the bias from dispersion and overlap, which all records share."""
_WIDEST_STRETCH = 0.15


@dataclass(frozen=True)
class Stations:
    """All that goes into the lags, one row per station."""

    sums: Sums
    sensors: Sensors
    rays: Rays
    window: Floats
    """(stations, 2): the earliest and latest lag to accept, in seconds."""


@dataclass(frozen=True)
class Lags:
    """One row per station. Times are in seconds, and NaN where nothing was measured."""

    phases: Phases
    lag: Floats
    sd: Floats
    scatter: Floats
    """The sd without the bias from a PpPs that merges with Ps."""
    ppps: Floats
    ppps_sd: Floats
    slowness: Floats
    """The ray parameter that the lag refers to."""
    records: Floats
    """In the stack."""
    bundles: Floats
    """The effective number of independent parts in the stack."""
    transverse: Floats
    """RMS of the transverse over that of the radial, from direct P to Ps."""
    pulse: Floats
    """The records' mean single-pulse score."""
    record_snr: Floats
    agreement: Floats
    """The mean correlation of the bundles' radials with the stack."""
    traces: StationTraces


def measure_lags(plan: Plan, stations: Stations) -> Lags:
    """Stack, identify Ps, correct its moveout, stack again and pick."""
    rays, bundles = stations.rays, stations.sums.bundles
    raw = make_gather(bundles, stations.sensors, plan)
    gather = weigh_by_agreement(raw, plan, rays.through_the_base())
    peaks = find_peaks(gather.stack(), plan)
    phases = identify_phases(
        peaks, _evidence(gather, peaks, stations, plan), rays.two_way, plan.pulse_width
    )
    # PpPs moves the other way, so it is timed before Ps is flattened.
    ppps, ppps_sd, _ = _pick(gather, phases.ppps, np.nan * rays.two_way, plan)

    guess, stretch = phases.ps, ps_stretch(rays, phases.ps)
    if (stretch != 1).any():
        near = rays.through_the_base() & (np.abs(stretch - 1) < _WIDEST_STRETCH)
        mean_stretch = (gather.weight.sum(axis=2) * stretch).sum(axis=1)
        gather = weigh_by_agreement(correct_moveout(raw, stretch, plan), plan, near)
        guess = phases.ps / np.where(mean_stretch > 0, mean_stretch, 1)
    lag, sd, pull = _pick(gather, guess, rays.two_way, plan)

    stack, used = gather.stack(), gather.weight > 0
    weight = np.where(used.any(axis=(1, 2)), (bundles.weight * used).sum(axis=(1, 2)), np.nan)
    mean_slowness = (gather.weight.sum(axis=2) * np.nan_to_num(rays.slowness)).sum(axis=1)
    slowness = np.where(rays.correctable, rays.reference, mean_slowness)
    return Lags(
        phases=phases,
        lag=lag,
        sd=np.hypot(sd, pull),
        scatter=sd,
        ppps=ppps,
        ppps_sd=ppps_sd,
        slowness=np.where(slowness > 0, slowness, rays.reference),
        records=(bundles.count * used).sum(axis=(1, 2)),
        bundles=gather.effective_bundles(),
        transverse=_transverse(stack, lag, plan),
        pulse=(bundles.pulse * used).sum(axis=(1, 2)) / weight,
        record_snr=(bundles.snr * used).sum(axis=(1, 2)) / weight,
        agreement=_agreement(gather, stack) + 0 * weight,
        traces=_traces(gather, stations, plan),
    )


def isolate(gather: Gather, near: Floats, plan: Plan, seed: int = 0) -> tuple[Floats, Floats]:
    """The stacked radial and its bootstrap replicates, with only the arrival ``near`` a time."""
    stack = gather.stack()
    others = interference(find_peaks(stack, plan), stack, near, plan)
    return stack[:, 1] - others, gather.resample(seed) - others[:, None]


def overlap_error(lag: Floats, plan: Plan) -> Floats:
    """The bias in a peak close to direct P: up to half a pulse width, and gone within two."""
    return np.asarray(plan.pulse_width / 2 * np.exp(-0.8 * (lag / plan.pulse_width) ** 2))


def _pick(gather: Gather, near: Floats, gap: Floats, plan: Plan) -> tuple[Floats, Floats, Floats]:
    """The time of a peak, its sd, and the pull of an arrival ``gap`` behind, which the sd lacks."""
    if np.isnan(near).all():
        return near, near, near
    radial, replicates = isolate(gather, near, plan)
    reach = 0.6 * plan.pulse_width
    time = peak_time(radial, near, reach, plan)
    # A replicate with no peak in reach counts as one at the edge of it.
    errors = np.nan_to_num(peak_time(replicates, time, reach, plan) - time[:, None], nan=reach)
    unseen = np.hypot(_UNSEEN * plan.pulse_width, overlap_error(time, plan))
    sd = np.sqrt(np.mean(errors**2, axis=1) + unseen**2)
    # With nothing to resample, all that is known is that the arrival lies within its pulse.
    sd = np.where(gather.effective_bundles() < 2, np.maximum(sd, plan.pulse_width / 2), sd)
    pull = shoulder_pull(radial, gather.stack()[:, 0], time, gap, plan)
    return time, np.where(np.isnan(time), np.nan, sd), pull


def _evidence(gather: Gather, peaks: Peaks, stations: Stations, plan: Plan) -> Evidence:
    scatter = gather.resample().std(axis=1)
    early = (plan.times > 0) & (plan.times < plan.lag_range[1])
    usual = np.median(scatter[:, early], axis=1, keepdims=True)
    noise = np.maximum(sample_at(scatter, peaks.time, plan), usual) + 1e-6
    return Evidence(
        snr=np.abs(peaks.amplitude) / noise,
        moveout=moveout_sign(gather, stations.rays.converting, peaks.time, plan),
        allowed=(peaks.time >= stations.window[:, :1]) & (peaks.time <= stations.window[:, 1:]),
    )


def _transverse(stack: Floats, lag: Floats, plan: Plan) -> Floats:
    inside = (plan.times > -plan.pulse_width) & (plan.times < lag[:, None] + plan.pulse_width)
    energy = (stack**2 * inside[:, None]).sum(axis=-1)
    return np.asarray(np.sqrt(energy[:, 2] / np.where(energy[:, 1] > 0, energy[:, 1], np.nan)))


def _agreement(gather: Gather, stack: Floats) -> Floats:
    radial = gather.traces[:, :, :, 1]
    size = np.linalg.norm(radial, axis=-1) * np.linalg.norm(stack[:, 1], axis=-1)[:, None, None]
    correlation = np.einsum("scgt,st->scg", radial, stack[:, 1]) / np.maximum(size, 1e-20)
    return np.asarray((gather.weight * correlation).sum(axis=(1, 2)))


def _traces(gather: Gather, stations: Stations, plan: Plan) -> StationTraces:
    sums, sensors = stations.sums, stations.sensors
    count, weight = sums.bundles.count.sum(axis=2), sums.bundles.weight.sum(axis=2)
    live = np.where(count.any(axis=1), 1, np.nan).astype(np.float32)[:, None, None]
    by_class = np.where(count > 0, 1, np.nan).astype(np.float32)

    step = plan.period / 16
    motion = plan.traces(sums.clearest.spectra, np.arange(0, 4 * plan.period, step))
    motion = to_radial(motion, np.arange(len(count)), sums.clearest.azimuth, sensors)
    motion /= np.maximum(np.abs(motion).max(axis=(1, 2), keepdims=True), 1e-20)

    sectors = sums.directions
    share = np.where(sectors.weight > 0, sectors.weight, np.nan)
    mirrored = sensors.crossline_sign[:, None] < 0
    implied = np.where(mirrored, sectors.left_handed, sectors.right_handed)
    source = np.degrees(np.angle(-sectors.travel)) + 0 * share
    upward = sensors.azimuth + 180 * (sensors.vertical_sign < 0)
    return StationTraces(
        start=float(plan.times[0]),
        interval=plan.interval,
        stack=gather.stack() * live,
        gather=gather.by_class() * by_class[..., None, None],
        gather_offset=sums.arrivals.offset / np.where(weight > 0, weight, np.nan),
        gather_count=count.astype(np.int32),
        gather_used=gather.weight.sum(axis=2) > 0,
        hodogram=motion * live,
        hodogram_interval=step,
        source_azimuth=source % 360,
        polarization_azimuth=(source + upward[:, None] - np.degrees(np.angle(implied))) % 360,
        incidence=np.degrees(sectors.incidence / share),
        linearity=sectors.linearity / share,
    )
