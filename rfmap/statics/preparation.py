"""Make raw traces fit to stack: spikes, ground roll, gain, statics and the mute."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from rfmap.arrays import Floats
from rfmap.statics.kernels import despike, sample_at

_GAIN_PERIODS = 4.0
_MUTE_PERIODS = 2.0
_RINGING_PERIODS = 6.0
_GROUND_ROLL_WEIGHT = 2.0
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
    top: float = 0.0
    """Before this zero-offset PS time, the layer still rings from the shot."""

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
    the methods from skipping a cycle.
    """
    frequency = np.linspace(0, 0.5 / interval, 513)
    passed, step = _band_pass(frequency, *band), interval * max(1, int(0.2 / (band[1] * interval)))
    plain = Conditioning(step, int(duration / step) + 1, frequency, passed, band)
    power = np.square(np.abs(fft.rfft(_gained(traces, interval, plain)))).mean(axis=0)
    amplitude = np.sqrt(np.interp(frequency, fft.rfftfreq(traces.shape[1], interval), power))
    amplitude = gaussian_filter1d(amplitude, 0.1 / plain.period / frequency[1], mode="nearest")
    return replace(plain, response=passed**2 / (amplitude / (amplitude.max() or 1) + _WATER_LEVEL))


def prepare(traces: Floats, interval: float, start: Floats, conditioning: Conditioning) -> Floats:
    """Despike, filter, gain and resample traces whose first samples lie at the times ``start``.

    Statics are applied by taking the delay from ``start``.
    """
    position = (conditioning.times - start.astype(np.float32)[:, None]) / np.float32(interval)
    return sample_at(_gained(traces, interval, conditioning), position)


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
    return Mute(x, t + _MUTE_PERIODS * period, 2 * period, t[0] + _RINGING_PERIODS * period)


def _gained(traces: Floats, interval: float, conditioning: Conditioning) -> Floats:
    """Filter, and divide by the local amplitude (AGC), so that no burst rules a stack.

    Ground roll lies mostly below the band, but a plain AGC would raise what leaks through to full
    height. So the amplitude below the band counts too, which dims the trace wherever it passes.
    """
    length, low = traces.shape[1], conditioning.band[0]
    size = fft.next_fast_len(length + length // 4, real=True)
    frequency = fft.rfftfreq(size, interval)
    response = np.interp(frequency, conditioning.frequency, conditioning.response, right=0)
    mended = despike(traces)
    spectra = fft.rfft(mended - mended.mean(axis=1, keepdims=True), size)
    wanted, ground_roll = (
        fft.irfft(spectra * gain.astype(np.float32), size)[:, :length]
        for gain in (response, _GROUND_ROLL_WEIGHT * _band_pass(frequency, low / 3, low))
    )
    window = 2 * round(_GAIN_PERIODS * conditioning.period / interval / 2.8) + 1
    level = uniform_filter1d(uniform_filter1d(np.abs(wanted) + np.abs(ground_roll), window), window)
    floor = np.maximum(np.float32(1e-5) * level.max(axis=1, keepdims=True), np.float32(1e-36))
    return np.asarray(wanted / (level + floor))


def _band_pass(frequency: Floats, low: float, high: float) -> Floats:
    """The amplitude of a Butterworth filter of order 6."""
    cut = (low / np.maximum(frequency, 1e-3 * low)) ** 12
    return np.asarray(1 / np.sqrt((1 + cut) * (1 + (frequency / high) ** 12)))
