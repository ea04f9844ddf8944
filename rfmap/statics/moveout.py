"""Moveout of reflections: Slotboom's for converted waves, the hyperbola for P waves."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats
from rfmap.statics.kernels import sample_at
from rfmap.statics.preparation import Mute

_MAX_STRETCH = 1.5
_PP_OVER_PS_TIME = 2 / 3


@dataclass(frozen=True)
class Moveout:
    """A stacking velocity for each sample of a time axis that starts at the shot."""

    interval: float
    velocity: Floats
    converted: bool
    mute: Mute
    emphasis: Floats | float = 1.0
    """A further weight, for each zero-offset time."""

    @property
    def times(self) -> Floats:
        """Zero-offset times."""
        return (self.interval * np.arange(len(self.velocity))).astype(np.float32)

    def arrival(self, offset: Floats) -> Floats:
        """(offsets, samples): when each zero-offset time arrives."""
        offset, velocity = offset.astype(np.float32), self.velocity.astype(np.float32)
        return reflection_time(self.times, offset[:, None], velocity, self.converted)

    def weights(self, offset: Floats, arrival: Floats) -> Floats:
        """Zero under the mute and where the wavelet would be stretched too far; else up to 1."""
        rate = np.gradient(arrival, np.float32(self.interval), axis=1)
        unstretched = np.clip(10 * (rate - np.float32(1 / _MAX_STRETCH)), 0, 1)
        top = self.mute.top * (1 if self.converted else _PP_OVER_PS_TIME)
        deep = np.clip((self.times - top) / self.mute.taper, 0, 1) * self.emphasis
        weights: Floats = unstretched * self.mute.weights(offset, arrival) * deep.astype(np.float32)
        return weights

    def correct(self, traces: Floats, offset: Floats, delay: Floats) -> tuple[Floats, Floats]:
        """Remove each trace's ``delay`` and then its moveout. Gives muted traces and the mute."""
        arrival = self.arrival(offset)
        position = (arrival + delay.astype(np.float32)[:, None]) / np.float32(self.interval)
        flat = sample_at(traces, position)
        weights = self.weights(offset, arrival) * (flat != 0)
        return flat * weights, weights

    def recorded_weights(self, offset: Floats) -> Floats:
        """(offsets, samples): `weights`, against the time of arrival at each offset."""
        arrival = self.arrival(offset)
        return self._as_recorded(arrival, self.weights(offset, arrival))

    def slopes(self, offset: Floats) -> Floats:
        """(offsets, samples): dt/dx in s/m, against the time of arrival at each offset."""
        arrival = self.arrival(offset)
        shift, factor = (self.times / 2, 2) if self.converted else (0, 1)
        slope = offset[:, None] / (factor * self.velocity**2 * np.maximum(arrival - shift, 1e-6))
        return self._as_recorded(arrival, slope)

    def _as_recorded(self, arrival: Floats, values: Floats) -> Floats:
        rows = zip(np.maximum.accumulate(arrival, axis=1), values, strict=True)
        return np.array([np.interp(self.times, *row) for row in rows], np.float32)


def reflection_time(t0: Floats, offset: Floats, velocity: Floats, converted: bool) -> Floats:
    """Seconds: t0/2 + √(t0²/4 + x²/2Vc²) for PS (Slotboom), and √(t0² + x²/V²) for PP.

    >>> reflection_time(np.array([0.6]), np.array([800.0]), np.array([1000 * 2**0.5]), True)
    array([0.8])
    """
    if converted:
        return t0 / 2 + np.sqrt(t0**2 / 4 + offset**2 / (2 * velocity**2))
    return np.sqrt(t0**2 + (offset / velocity) ** 2)
