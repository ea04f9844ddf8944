"""Find the arrivals in stacked receiver functions, and time them between samples."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats
from rfmap.rf.plan import Plan

_ARRIVALS = 7
_RESOLVED = 1.5
"""Pulse widths between two arrivals at which each has a peak of its own."""


@dataclass(frozen=True)
class Peaks:
    """(stations, arrivals), after the direct P wave. An unused place has no amplitude."""

    time: Floats
    amplitude: Floats
    """Against the vertical's pulse, with the side lobes of the other arrivals taken out."""
    direct: Floats
    """(stations,): the amplitude of the direct P wave."""


def find_peaks(stack: Floats, plan: Plan) -> Peaks:
    """Explain each radial as a few delayed copies of its vertical pulse.

    A band-limited pulse has side lobes, which look like arrivals and hide real ones. Copies are
    placed one at a time, each on a turning point of the radial, and all are fitted together.
    """
    times, pulse, radial = plan.times, stack[:, 0], stack[:, 1].astype(float)
    later = radial - sample_at(radial, np.zeros((len(stack), 1)), plan) * pulse
    slope = np.diff(later, axis=1)
    turning = np.zeros(later.shape)
    turning[:, 1:-1] = (np.sign(slope[:, :-1]) - np.sign(slope[:, 1:])) / 2
    turning[:, times < 0.6 * plan.pulse_width] = 0

    rows = np.arange(len(stack))
    time, basis, residual = np.zeros((len(stack), 1)), pulse[:, None].astype(float), later
    for _ in range(_ARRIVALS):
        best = (turning * residual).argmax(axis=1)
        sign = turning[rows, best] * ((turning * residual)[rows, best] > 0)
        new = peak_time(sign[:, None] * later, times[best], plan.interval, plan)
        new = np.where(np.isnan(new), times[best], new)[:, None]
        turning[np.abs(times - new) < 0.6 * plan.pulse_width] = 0
        copy = np.abs(sign)[:, None] * sample_at(pulse, np.abs(times - new), plan)
        time, basis = np.hstack([time, new]), np.concatenate([basis, copy[:, None]], axis=1)
        normal = basis @ basis.transpose(0, 2, 1) + 1e-3 * np.eye(basis.shape[1])
        amplitude = np.linalg.solve(normal, basis @ radial[..., None])[..., 0]
        residual = radial - np.einsum("sa,sat->st", amplitude, basis)
    return Peaks(time[:, 1:], amplitude[:, 1:], amplitude[:, 0])


def interference(peaks: Peaks, stack: Floats, near: Floats, plan: Plan) -> Floats:
    """(stations, samples): every arrival but the one ``near`` a time, whose side lobes bend it."""
    pulse = stack[:, :1]
    others = peaks.amplitude * (np.abs(peaks.time - near[:, None]) > plan.pulse_width)
    copies = sample_at(pulse, np.abs(plan.times - peaks.time[..., None]), plan)
    later = np.einsum("sa,sat->st", others, copies)
    return np.asarray(peaks.direct[:, None] * pulse[:, 0] + later, np.float32)


def shoulder_pull(radial: Floats, pulse: Floats, top: Floats, gap: Floats, plan: Plan) -> Floats:
    """How much earlier than its ``top`` a peak fits as two pulses that are ``gap`` apart.

    An arrival too close behind to have a peak of its own delays the top. Attenuation widens a peak
    too, so this is the size of a possible bias, and no correction. It is 0 where ``gap`` is NaN.
    """
    width = plan.pulse_width
    pulls = width * np.linspace(0, 0.4, 21)
    is_close = (gap < _RESOLVED * width) & np.isfinite(top)
    if not is_close.any():
        return np.zeros(len(top))
    gap = np.where(is_close, gap, width)[:, None]
    after = np.linspace(-0.8 * width, gap[:, 0] + 0.5 * width, 24, axis=1)
    seen = sample_at(radial, top[:, None] + after, plan)[:, None]
    first, second = (
        sample_at(pulse[:, None], np.abs((after - delay)[:, None] + pulls[:, None]), plan)
        for delay in (0, gap)
    )
    pair = np.stack([first, second], axis=2)
    fitted = np.vecdot(pair, seen[:, :, None])
    sizes = np.linalg.solve(pair @ pair.mT + 1e-6 * np.eye(2), fitted[..., None])[..., 0]
    explained = np.where((sizes > 0).all(axis=2), np.vecdot(sizes, fitted), 0)
    return np.where(is_close, pulls[explained.argmax(axis=1)], 0)


def peak_time(traces: Floats, near: Floats, reach: float, plan: Plan) -> Floats:
    """The top of the highest peak within ``reach`` of ``near``, by a parabola; NaN on a flank.

    ``traces`` is (stations, ..., samples) and ``near`` is (stations,).
    """
    steps = np.arange(-round(reach / plan.interval) - 1, round(reach / plan.interval) + 2)
    centre = np.rint((np.nan_to_num(near) - plan.times[0]) / plan.interval).astype(int)
    centre = centre.reshape(-1, *[1] * (traces.ndim - 1))
    window = np.take_along_axis(traces, np.clip(centre + steps, 0, traces.shape[-1] - 1), -1)
    top = window[..., 1:-1].argmax(axis=-1)[..., None]
    left, middle, right = (np.take_along_axis(window, top + step, -1) for step in range(3))
    is_peak = (middle >= left) & (middle >= right) & (2 * middle > left + right)
    fraction = (left - right) / (2 * np.where(is_peak, left - 2 * middle + right, np.nan))
    time = plan.times[0] + plan.interval * (centre + steps[1] + top + fraction)
    return np.asarray(time[..., 0] + 0 * near.reshape(centre.shape[:-1]))


def sample_at(traces: Floats, time: Floats, plan: Plan) -> Floats:
    """Values of ``traces`` (..., samples) at ``time`` (..., any), and zero beyond their end."""
    position = (np.nan_to_num(time) - plan.times[0]) / plan.interval
    before = np.clip(position.astype(int), 0, traces.shape[-1] - 2)
    early, late = (np.take_along_axis(traces, before + step, -1) for step in (0, 1))
    inside = (position >= 0) & (position <= traces.shape[-1] - 1)
    return np.where(inside, early + (position - before) * (late - early), 0)
