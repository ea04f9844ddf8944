"""Find the events on a stack and follow them from trace to trace, unattended."""

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from rfmap.arrays import Floats
from rfmap.nearsurface.converted import alignment
from rfmap.nearsurface.converted.kernels import sample_at
from rfmap.nearsurface.converted.neighbours import integrate, near_pairs

MOST = 6
WEAKEST = 0.35
HALF = 2.0
APART = 2.0
ENERGY = 0.9
NEAR = 8
LEAST = 0.5


def envelope(traces: Floats) -> Floats:
    """The amplitude of the analytic signal, along the last axis."""
    length = traces.shape[-1]
    return np.asarray(2 * np.abs(fft.ifft(fft.rfft(traces, 2 * length), 2 * length))[..., :length])


def strongest_events(stack: Floats, interval: float, period: float) -> list[float]:
    """The times of the strongest events that a flattened stack's traces have in common."""
    strength = envelope(stack.mean(axis=0))
    tallest = maximum_filter1d(strength, 2 * round(APART * period / interval) + 1)
    peaks = np.flatnonzero((strength == tallest) & (strength > WEAKEST * strength.max()))
    return sorted(interval * peaks[np.argsort(-strength[peaks])[:MOST]])


def denoise(windows: Floats) -> Floats:
    """Keep the leading principal components of (traces, samples).

    At least three stay: a wavelet and its first two derivatives, which carry its time shifts.
    """
    energy, components = np.linalg.eigh(windows.T @ windows)
    needed = np.searchsorted(np.cumsum(energy[::-1]), ENERGY * energy.sum()) + 1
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
    pairs = near_pairs(position[live], np.arange(len(live)), NEAR)
    half = round(HALF * period / interval)
    around, taper = np.arange(-half, half + 1), np.hanning(2 * half + 3)[1:-1] ** 0.5
    reach, traces = np.full(len(pairs), period / 3), stack[live]
    for column, event in enumerate(events):
        shift = np.zeros(len(live))
        for _ in range(3):
            windows = sample_at(traces, (event + shift[:, None]) / interval + around) * taper
            peaks = alignment.match_traces(denoise(windows), interval, period)(pairs, reach)
            keep = peaks.height > LEAST
            steps = alignment.edited_steps(pairs, peaks, keep, period, 3 * reach)
            shift += integrate(steps, len(live))[0]
        found = 2 * np.bincount(pairs[keep].ravel(), minlength=len(live)) >= np.bincount(pairs.ravel())
        times[live[found], column] = event + shift[found]
    return times
