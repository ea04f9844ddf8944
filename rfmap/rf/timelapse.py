"""Compare the receiver functions of one station in two vintages, like with like."""

from dataclasses import dataclass, replace

import numpy as np

from rfmap.arrays import Bools, Floats
from rfmap.rf.lags import Stations, isolate, overlap_error
from rfmap.rf.moveout import ps_stretch
from rfmap.rf.peaks import sample_at
from rfmap.rf.plan import Plan
from rfmap.rf.stacking import correct_moveout, make_gather, weigh_by_agreement
from rfmap.rf.sums import Bundles

_UNSEEN = 0.01
"""Of the pulse width. Most of the bias in a lag is the same in both vintages, and cancels."""
_UNSEEN_SHARE = 0.03
"""Of the change: the part of that bias which moves with the lag."""
_LEAST_CORRELATION = 0.6


@dataclass(frozen=True)
class Visit:
    """The paired stations in one vintage."""

    stations: Stations
    lag: Floats
    used: Bools
    """(stations, classes): the offsets in their stacks."""


@dataclass(frozen=True)
class Calibration:
    """How the monitor's first arrival differs from the baseline's, one row per station."""

    time: Floats
    """Seconds by which it is later."""
    gain: Floats
    """Its amplitude over the baseline's."""
    phase: Floats
    """Degrees by which its phase leads."""


@dataclass(frozen=True)
class LagChange:
    """Monitor less baseline, in seconds. NaN where the two cannot be correlated."""

    change: Floats
    sd: Floats
    correlation: Floats
    calibration: Calibration


def measure_change(plan: Plan, pair: tuple[Visit, Visit]) -> LagChange:
    """Calibrate, stack the offsets that both vintages use, and correlate the two Ps pulses."""
    baseline, monitor = pair
    common = baseline.used & monitor.used
    verticals = [visit.stations.sums.bundles.vertical.sum(axis=2) for visit in pair]
    target = _common_vertical(verticals) * common[..., None]
    steps = plan.interval * np.arange(-12, 13)
    before, after = [
        _ps_pulses(visit, _match(visit.stations.sums.bundles, target), steps, plan, seed)
        for seed, visit in enumerate(pair)
    ]
    shift, correlation = _correlate(before, after, steps)
    change = monitor.lag - baseline.lag + shift[:, 0]
    scatter = np.sqrt(np.mean((shift[:, 1:] - shift[:, :1]) ** 2, axis=1))
    overlap = overlap_error(np.minimum(baseline.lag, monitor.lag), plan)
    unseen = np.hypot(_UNSEEN * plan.pulse_width, _UNSEEN_SHARE * change)
    sd = np.sqrt(scatter**2 + unseen**2 + overlap**2)
    bundles = [((v.stations.sums.bundles.count > 0) & common[..., None]).sum((1, 2)) for v in pair]
    valid = np.where((correlation > _LEAST_CORRELATION) & (np.minimum(*bundles) > 2), 1, np.nan)
    return LagChange(change * valid, sd * valid, correlation, _calibration(pair, common, plan))


def moved_as_one(before: Floats, after: Floats, first: Floats, second: Floats, plan: Plan) -> Bools:
    """False where the lags ``first`` and ``second`` are two peaks, and not one that has moved.

    A change of the ground stretches the radial (stations, samples). If the two radials match no
    better for being stretched, they are the same, and each vintage took another peak of it.
    """
    apart = np.abs(second - first) > plan.pulse_width / 2
    first, second = (np.where(apart, lag, 1)[:, None] for lag in (first, second))
    inside = (plan.times > np.minimum(first, second) / 2) & (
        plan.times < 1.5 * np.maximum(first, second)
    )

    def match(moved: Floats) -> Floats:
        size = np.linalg.norm(moved * inside, axis=1) * np.linalg.norm(after * inside, axis=1)
        return np.asarray((moved * after * inside).sum(axis=1) / (size + 1e-30))

    stretched = sample_at(before, plan.times * first / second, plan)
    return np.asarray(~apart | (match(stretched) > np.maximum(match(before), _LEAST_CORRELATION)))


def _common_vertical(verticals: list[Floats]) -> Floats:
    """The power that both vintages have in each class and frequency, at the baseline's level."""
    totals = [np.maximum(power.sum(axis=(1, 2), keepdims=True), 1e-30) for power in verticals]
    shared = np.minimum(verticals[0] / totals[0], verticals[1] / totals[1])
    return np.asarray(np.maximum(shared, 0) * totals[0])


def _match(bundles: Bundles, target: Floats) -> Bundles:
    """Bring the vertical of each class to ``target``, with one operator for all three components.

    The bundles hold spectra times the conjugate of the vertical's. The time shift and the phase of
    an operator cancel in that product, so its gain at each frequency is all that is left to apply.
    """
    own = bundles.vertical.sum(axis=2)
    gain = np.divide(target, own, out=np.zeros_like(own), where=own > 1e-20)[:, :, None]
    return replace(
        bundles,
        vertical=bundles.vertical * gain,
        horizontal=bundles.horizontal * gain[..., None, :],
    )


def _ps_pulses(visit: Visit, bundles: Bundles, steps: Floats, plan: Plan, seed: int) -> Floats:
    """(stations, 1 + replicates, steps): the stack and its replicates round the vintage's pick."""
    gather = make_gather(bundles, visit.stations.sensors, plan)
    gather = correct_moveout(gather, ps_stretch(visit.stations.rays, visit.lag), plan)
    gather = weigh_by_agreement(gather, plan, visit.used)
    radial, replicates = isolate(gather, visit.lag, plan, seed)
    traces = np.concatenate([radial[:, None], replicates], axis=1)
    return sample_at(traces, (visit.lag[:, None] + steps)[:, None], plan)


def _correlate(before: Floats, after: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """The delay of ``after`` for each trace, and the normalized correlation of the first traces.

    The window stays on ``before`` while ``after`` slides under it, so it does not bias the delay.
    """
    half, reach = 7, len(steps) // 2 - 7
    taper = np.cos(np.pi / 2 * np.arange(-half, half + 1) / (half + 1)) ** 2
    taper /= taper.sum()

    def unit(pulses: Floats) -> Floats:
        centred = pulses - (pulses @ taper)[..., None]
        return np.asarray(centred / np.sqrt(centred**2 @ taper + 1e-30)[..., None])

    pilot = unit(before[..., reach:-reach]) * taper
    slides = range(2 * reach + 1)
    match = np.stack([(pilot * unit(after[..., k : k + len(taper)])).sum(-1) for k in slides], -1)
    top = match[..., 1:-1].argmax(axis=-1)[..., None]
    left, middle, right = (np.take_along_axis(match, top + k, -1)[..., 0] for k in range(3))
    fraction = np.clip((left - right) / (2 * np.minimum(left - 2 * middle + right, -1e-12)), -1, 1)
    delay = (top[..., 0] + 1 - reach + fraction) * (steps[1] - steps[0])
    return delay, np.where(middle[:, 0] != 0, middle[:, 0], np.nan)


def _calibration(pair: tuple[Visit, Visit], common: Bools, plan: Plan) -> Calibration:
    """The shift, gain and phase that best turn the baseline's wavelet into the monitor's."""
    before, after = (visit.stations.sums.arrivals for visit in pair)
    weights = [np.maximum(v.stations.sums.bundles.weight.sum(axis=2), 1e-30) for v in pair]
    share = np.minimum(*weights) * common
    share = share / np.where(common.any(axis=1), share.sum(axis=1), np.nan)[:, None]

    def difference(name: str) -> Floats:
        return np.asarray(getattr(after, name) / weights[1] - getattr(before, name) / weights[0])

    slowness = np.nan_to_num(pair[0].stations.rays.slowness)
    picked = (share * (difference("time") - slowness * difference("offset"))).sum(axis=1)
    cross = (after.wavelet * before.wavelet.conj() * common[..., None]).sum(axis=1)
    delays = plan.period * np.linspace(-1, 1, 401)
    analytic = plan.traces(cross, delays) + 1j * plan.traces(-1j * cross, delays)
    best = np.abs(analytic).argmax(axis=1)
    return Calibration(
        time=picked + delays[best],
        gain=np.exp((share * difference("log_amplitude")).sum(axis=1)),
        phase=np.degrees(np.angle(analytic[np.arange(len(best)), best])) + 0 * picked,
    )
