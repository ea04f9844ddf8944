"""Make raw traces fit to stack: spikes, ground roll, gain, statics and the mute."""

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from rfmap.arrays import Floats
from rfmap.nearsurface.converted.kernels import despike, sample_at

_GAIN_PERIODS = 4.0
_MUTE_PERIODS = 2.0
_SLOWEST_GROUND, _FASTEST_ROCK = 200.0, 7000.0
_WATER_LEVEL = 0.1
"""Whitening raises no frequency by more than the inverse of this."""


@dataclass(frozen=True)
class Conditioning:
    """How one component of every record is filtered and resampled."""

    interval: float
    length: int
    """The time axis of the prepared traces, which starts at the shot."""
    frequency: Floats
    response: Floats
    """The zero-phase filter."""
    band: tuple[float, float]

    @property
    def period(self) -> float:
        """The dominant period of the prepared traces."""
        return 2 / sum(self.band)

    @property
    def times(self) -> Floats:
        """Seconds after the shot."""
        return (self.interval * np.arange(self.length)).astype(np.float32)


@dataclass(frozen=True)
class Mute:
    """The time, against offset, before which first arrivals hide the reflections."""

    offset: Floats
    time: Floats
    taper: float

    @property
    def velocity(self) -> float:
        """The apparent velocity of the far first arrivals."""
        return float((self.offset[-1] - self.offset[-2]) / (self.time[-1] - self.time[-2]))

    def weights(self, offset: Floats, time: Floats) -> Floats:
        """From 0 to 1, for (traces,) offsets and (traces, samples) or (samples,) times."""
        start = np.interp(offset, self.offset, self.time).astype(np.float32)
        return np.clip((time - start[:, None]) / np.float32(self.taper), 0, 1)


def design_conditioning(
    traces: Floats, interval: float, band: tuple[float, float], duration: float
) -> Conditioning:
    """A filter that flattens the mean spectrum of ``traces`` inside ``band`` (Hz).

    A flat spectrum narrows the correlation peak and lowers its side lobes, which is what keeps
    the methods from skipping a cycle. The low cut takes out the ground roll.
    """
    low, high = band
    frequency = np.linspace(0, 0.5 / interval, 513)
    with np.errstate(divide="ignore"):
        passed = 1 / np.sqrt((1 + (low / frequency) ** 12) * (1 + (frequency / high) ** 12))
    period = 2 / (low + high)
    gained = balance(_filter(despike(traces), interval, frequency, passed), period / interval)
    power = np.square(np.abs(fft.rfft(gained))).mean(axis=0)
    own = fft.rfftfreq(gained.shape[1], interval)
    amplitude = np.sqrt(np.interp(frequency, own, power))
    amplitude = gaussian_filter1d(amplitude, 0.1 / period / frequency[1], mode="nearest")
    response = passed**2 / (amplitude / (amplitude.max() or 1) + _WATER_LEVEL)
    step = interval * max(1, int(1 / (5 * high * interval)))
    return Conditioning(step, int(duration / step) + 1, frequency, response, band)


def prepare(traces: Floats, interval: float, start: Floats, conditioning: Conditioning) -> Floats:
    """Despike, filter, resample and gain traces whose first samples lie at the times ``start``.

    Statics are applied by taking the delay from ``start``.
    """
    filtered = _filter(despike(traces), interval, conditioning.frequency, conditioning.response)
    gained = balance(filtered, conditioning.period / interval)
    return sample_at(gained, (conditioning.times - start.astype(np.float32)[:, None]) / interval)


def balance(traces: Floats, period: float) -> Floats:
    """Automatic gain control over a few periods (in samples), so that no burst rules a stack."""
    peak = np.abs(traces).max(axis=1, keepdims=True)
    unit = traces / np.where(peak > 0, peak, 1)
    size = 2 * round(_GAIN_PERIODS * period / 2.8) + 1
    level = uniform_filter1d(uniform_filter1d(np.abs(unit), size), size)
    gained: Floats = unit / (level + np.float32(1e-5))
    return gained


def fit_mute(offset: Floats, first_break: Floats, period: float) -> Mute:
    """Follow the median first break, a little behind it, and run on past the last offset."""
    groups = np.array_split(np.argsort(offset), int(np.clip(len(offset) // 20, 1, 24)))
    knots = np.array([[np.median(offset[rows]), np.median(first_break[rows])] for rows in groups])
    x, t = knots[:, 0], np.maximum.accumulate(knots[:, 1])
    half = len(x) // 2
    slope = (t[-1] - t[half]) / (x[-1] - x[half]) if x[-1] > x[half] else t[-1] / max(x[-1], 1)
    slope = np.clip(slope, 1 / _FASTEST_ROCK, 1 / _SLOWEST_GROUND)
    far = 10 * x[-1] + 1
    x, t = np.append(x, far), np.append(t, t[-1] + slope * (far - x[-1]))
    return Mute(x, t + _MUTE_PERIODS * period, 2 * period)


def _filter(traces: Floats, interval: float, frequency: Floats, response: Floats) -> Floats:
    length = traces.shape[1]
    size = fft.next_fast_len(length + length // 4, real=True)
    gain = np.interp(fft.rfftfreq(size, interval), frequency, response, right=0)
    filtered: Floats = fft.irfft(fft.rfft(traces, size) * gain.astype(np.float32), size)
    return filtered[:, :length]
