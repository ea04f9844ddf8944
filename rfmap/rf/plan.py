"""The windows, band and classes of offset that a vintage's receiver functions are made with."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfmap.arrays import Complexes, Floats, Ints
from rfmap.survey.settings.rf import RfSettings
from rfmap.units import seconds

CLASSES = 8
SECTORS = 12
MAX_PERIODS = 80
"""The longest lag, in periods at the top of the band. Memory for each station grows with it."""

_HALF_AMPLITUDE = float(np.sqrt(2 * np.log(2)))


@dataclass(frozen=True)
class Plan:
    """Times are in seconds. Monitors share the baseline's plan, so that their sums compare."""

    settings: RfSettings
    period: float
    """Of the first arrival, as far as the band lets it through. Lengths are multiples of it."""
    lag_range: tuple[float, float]
    band: tuple[float, float]
    offset_edges: Floats
    """Between the classes of offset."""

    @property
    def lead(self) -> float:
        """How long before the first break a window opens."""
        return self.period

    @property
    def length(self) -> float:
        """Of a window: the lead, the longest lag and the wavelet that arrives then."""
        return self.lead + max(self.lag_range[1], 4 * self.period) + 2.5 * self.period

    @property
    def gauss(self) -> float:
        """G of the low-pass exp(−f²/2G²), in hertz."""
        return self.band[1] / _HALF_AMPLITUDE

    @property
    def pulse_width(self) -> float:
        """Full width at half height of the low-pass's pulse: the resolution in lag."""
        return _HALF_AMPLITUDE / (np.pi * self.gauss)

    @property
    def interval(self) -> float:
        """Of the receiver functions: fine enough for a parabola to find the top of a peak."""
        return self.pulse_width / 5

    @cached_property
    def frequencies(self) -> Floats:
        """Where spectra are kept: the band alone, spaced so that lags do not wrap round."""
        step = 1 / (1.5 * self.length)
        return np.arange(step / 2, 2.9 * self.gauss, step)

    @cached_property
    def times(self) -> Floats:
        """Of the samples of a receiver function, after the direct P wave."""
        before = int(np.ceil(4 * self.pulse_width / self.interval))
        after = int(np.ceil((self.length - 2 * self.lead) / self.interval))
        return self.interval * np.arange(-before, after + 1.0)

    @cached_property
    def band_pass(self) -> Floats:
        """The zero-phase filter, at `frequencies`."""
        squared = self.frequencies**2
        gain = np.exp(-squared / (2 * self.gauss**2)) * squared / (squared + self.band[0] ** 2)
        return np.asarray(gain, np.float32)

    def offset_class(self, offset: Floats) -> Ints:
        """The class of each offset."""
        return np.searchsorted(self.offset_edges, offset)

    def spectra(self, traces: Floats, interval: float, start: float = 0.0) -> Complexes:
        """The Fourier transform at `frequencies`, whatever the traces' sampling."""
        times = start + interval * np.arange(traces.shape[-1])
        kernel = np.exp(-2j * np.pi * np.outer(times, self.frequencies))
        kernel[:, self.frequencies > 0.5 / interval] = 0
        flat = traces.reshape(-1, len(times)).astype(np.float32, copy=False)
        parts: Floats = flat @ kernel.astype(np.complex64).view(np.float32)
        return parts.view(np.complex64).reshape(*traces.shape[:-1], len(self.frequencies))

    def traces(self, spectra: Complexes | Floats, times: Floats | None = None) -> Floats:
        """Back from `spectra` to time, but for a constant factor."""
        times = self.times if times is None else times
        kernel = np.exp(-2j * np.pi * np.outer(times, self.frequencies)).astype(np.complex64)
        flat = np.ascontiguousarray(spectra, np.complex64).reshape(-1, len(self.frequencies))
        samples: Floats = flat.view(np.float32) @ kernel.view(np.float32).T
        return samples.reshape(*spectra.shape[:-1], len(times))


def make_plan(
    settings: RfSettings,
    period: float,
    interval: float,
    offsets: Floats,
    usual_lag: float = 0.0,
    *,
    broadband: bool = False,
) -> Plan:
    """Fill in what the user left out.

    ``offsets`` are evenly spaced quantiles of the survey's, and ``usual_lag`` is a rough one.
    The windows of a ``broadband`` source, such as an earthquake, grow to suit a low band. Those of
    a shot do not: they would only take in its ground roll.
    """
    if settings.band_hz:
        top = settings.band_hz[1]
        period = min(max(period, broadband / top), MAX_PERIODS / 8 / top)
    low, high = 0.2 / period, 1.4 / period
    lag_range = (0.0, 4 * period * max(2, math.ceil(2 * usual_lag / (4 * period))))
    if settings.lag_range_ms:
        lag_range = seconds(settings.lag_range_ms[0]), seconds(settings.lag_range_ms[1])
        # Reach up, within reason, to the frequencies that resolve the shortest lag asked for.
        high = max(high, 0.35 / max(lag_range[0], period / 10))
    band = settings.band_hz or (low, min(high, 0.25 / interval))
    if not settings.lag_range_ms:
        lag_range = (0.0, min(lag_range[1], MAX_PERIODS / band[1]))
    if settings.offset_range_m:
        shortest, longest = settings.offset_range_m
        inside = offsets[(offsets >= shortest) & (offsets <= longest)]
        offsets = inside if len(inside) > 1 else np.array([shortest, longest])
    # On a regular grid many offsets equal a quantile, and rounding would decide their class.
    edges = 1.004 * np.quantile(offsets, np.arange(1, CLASSES) / CLASSES)
    return Plan(settings, period, lag_range, band, edges)
