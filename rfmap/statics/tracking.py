"""Find the events on a stack and follow them from trace to trace, unattended."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, maximum_filter1d

from rfmap.arrays import Bools, Floats
from rfmap.statics import alignment
from rfmap.statics.kernels import sample_at
from rfmap.statics.neighbours import integrate, near_pairs

_MOST_EVENTS = 6
_WEAKEST_EVENT = 0.35
_HALF_WINDOW = 2.0
"""In periods. Events are at least this far apart."""
_ENERGY_KEPT = 0.9
_NEIGHBOURS = 8
_LEAST_CORRELATION = 0.5
_ROUNDS = 3
_RUN = 24


def envelope(traces: Floats) -> Floats:
    """The amplitude of the analytic signal, along the last axis."""
    length = traces.shape[-1]
    return np.asarray(2 * np.abs(fft.ifft(fft.rfft(traces, 2 * length), 2 * length))[..., :length])


def event_strength(stack: Floats) -> Floats:
    """From 0 to 1: the envelope of what the traces of a flattened stack have in common.

    Traces are summed in short runs only, since events that dip apart cannot all be flat.
    """
    strength = envelope(_runs(stack)).mean(axis=0)
    strength = np.maximum(strength - np.quantile(strength, 0.3), 0)
    return np.asarray(strength / (strength.max() or 1))


def flat_power(stack: Floats) -> float:
    """The power of what neighbouring traces have in common."""
    return float(np.square(_runs(stack)).sum())


def coherence(stack: Floats, live: Bools, period: float) -> float:
    """From 0 to 1: the semblance of a flattened stack's events across its ``live`` traces."""
    events = stack * emphasis(stack, period)
    energy = _runs(np.square(events).sum(axis=1))
    return flat_power(events) / float(energy @ _runs(live.astype(float)) or 1)


def emphasis(stack: Floats, period: float) -> Floats:
    """Weights up to 1 that favour a flattened stack's events. ``period`` is in samples."""
    smooth = gaussian_filter1d(event_strength(stack), period)
    return np.asarray(smooth / (smooth.max() or 1))


def strongest_events(strength: Floats, interval: float, period: float) -> list[float]:
    """The times of the highest peaks of `event_strength`."""
    tallest = maximum_filter1d(strength, 2 * round(_HALF_WINDOW * period / interval) + 1)
    peaks = np.flatnonzero((strength == tallest) & (strength > _WEAKEST_EVENT))
    return sorted(interval * peaks[np.argsort(-strength[peaks])[:_MOST_EVENTS]])


def denoise(windows: Floats) -> Floats:
    """Keep the leading principal components of (traces, samples).

    At least three stay: a wavelet and its first two derivatives, which carry its time shifts.
    """
    energy, components = np.linalg.eigh(windows.T @ windows)
    needed = np.searchsorted(np.cumsum(energy[::-1]), _ENERGY_KEPT * energy.sum()) + 1
    leading = components[:, -max(3, int(needed)) :]
    return np.asarray(windows @ leading @ leading.T)


def track(
    stack: Floats, interval: float, period: float, position: Floats, events: Floats
) -> Floats:
    """(traces, events): the time of each event on each trace. NaN where it is lost."""
    times = np.full((len(stack), len(events)), np.nan)
    live = np.flatnonzero(stack.any(axis=1))
    if len(live) < 2:
        return times
    pairs = near_pairs(position[live], np.arange(len(live)), _NEIGHBOURS)
    half = round(_HALF_WINDOW * period / interval)
    around, taper = np.arange(-half, half + 1), np.hanning(2 * half + 3)[1:-1] ** 0.5
    reach, traces = np.full(len(pairs), period / 3), stack[live]
    for column, event in enumerate(events):
        shift = np.zeros(len(live))
        for _ in range(_ROUNDS):
            windows = sample_at(traces, (event + shift[:, None]) / interval + around) * taper
            peaks = alignment.match_traces(denoise(windows), interval, period)(pairs, reach)
            keep = peaks.height > _LEAST_CORRELATION
            steps = alignment.edited_steps(pairs, peaks, keep, period, 3 * reach)
            shift += integrate(steps, len(live))[0]
        found = np.bincount(pairs.ravel(), np.repeat(keep - 0.5, 2)) >= 0
        times[live[found], column] = event + shift[found]
    return times


def _runs(stack: Floats) -> Floats:
    return np.asarray(np.add.reduceat(stack, np.arange(0, len(stack), _RUN)))
