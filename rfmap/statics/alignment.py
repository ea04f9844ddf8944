"""Align receivers with their neighbours by cross-correlation. Both methods are built on this."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy import fft

from rfmap.arrays import Bools, Complexes, Floats, Ints
from rfmap.estimates import spacing
from rfmap.statics.neighbours import Steps, adjacent_pairs, integrate, lengths, near_pairs

_SIGNIFICANT = 4.0
"""A peak must be this many times the rms correlation of unrelated traces."""
_LEAST_SHARE = 0.4
"""... and this share of the survey's usual peak."""
_NEIGHBOURS = 6
_LONGEST_BRIDGE = 4.0
"""The largest step believed grows with the gap, up to this many stations."""


@dataclass(frozen=True)
class Matches:
    """The best match of each pair of receivers."""

    lag: Floats
    """Seconds by which the second is later than the first."""
    height: Floats
    """The correlation there, up to 1. Zero if the best match lies beyond the lags searched."""
    periods: Floats
    """How many periods of live trace were compared."""

    def accepted(self) -> Bools:
        """Edit out the pairs that correlate no better than noise, or far worse than is usual."""
        # Whitened traces hold about three independent samples in a period.
        real = self.height * np.sqrt(3 * self.periods) > _SIGNIFICANT
        usual = np.median(self.height[real]) if real.any() else 1.0
        return real & (self.height > _LEAST_SHARE * usual)

    def sd(self, period: float) -> Floats:
        """T/2π · √((1/c² − 1) / 2N), the Cramér–Rao bound for N periods that correlate at c."""
        ratio = 1 / np.clip(self.height, 0.01, 0.99) ** 2 - 1
        return np.asarray(period / (2 * np.pi) * np.sqrt(ratio / (2 * np.maximum(self.periods, 1))))


Measure: TypeAlias = Callable[[Ints, Floats], Matches]
"""Correlates (pairs, 2) stations, each pair within its own largest lag."""


def cross_spectra(first: Floats, second: Floats, reach: int) -> Complexes:
    """Of traces scaled to unit energy, padded so that lags up to ``reach`` do not wrap round."""
    size = 2 * fft.next_fast_len((first.shape[1] + reach + 3) // 2, real=True)
    energy = np.einsum("ij,ij->i", first, first) * np.einsum("ij,ij->i", second, second)
    scale = (energy > 0) / np.sqrt(energy + np.float32(1e-30))
    return np.asarray(fft.rfft(first * scale[:, None], size).conj() * fft.rfft(second, size))


def highest(spectra: Complexes, reach: Floats) -> tuple[Floats, Floats]:
    """The lag (between samples) and height of each correlation's peak within ± ``reach``."""
    lags = np.arange(-int(reach.max()) - 2, int(reach.max()) + 3)
    curves = np.take(fft.irfft(spectra), lags, axis=1, mode="wrap")
    top = np.where(np.abs(lags) <= reach[:, None] + 1, curves, -np.inf).argmax(axis=1)
    before, at, after = np.take_along_axis(curves, top[:, None] + np.arange(-1, 2), axis=1).T
    is_peak = (at > before) & (at >= after)
    shift = is_peak * (after - before) / np.where(is_peak, 2 * (2 * at - before - after), 1)
    return lags[top] + shift, is_peak * (at + shift * (after - before) / 4)


def match_traces(traces: Floats, interval: float, period: float, sign: int = 1) -> Measure:
    """Measure on one trace for each station. A ``sign`` of -1 seeks a reversed match."""

    def measure(pairs: Ints, reach: Floats) -> Matches:
        parts = []
        for rows in np.array_split(np.arange(len(pairs)), len(pairs) // 2000 + 1):
            first, second = traces[pairs[rows].T]
            spectra = cross_spectra(first, sign * second, int(reach.max() / interval))
            periods = np.count_nonzero(first * second, axis=1) * interval / period
            parts.append((*highest(spectra, reach[rows] / interval), periods))
        lag, height, periods = np.concatenate(parts, axis=1)
        return Matches(lag * interval, height, periods)

    return measure


def edited_steps(pairs: Ints, peaks: Matches, keep: Bools, period: float, doubt: Floats) -> Steps:
    """Steps from peaks. One that is edited out becomes zero, give or take ``doubt``."""
    return Steps(pairs, np.where(keep, peaks.lag, 0), np.where(keep, peaks.sd(period), doubt))


def largest_steps(position: Floats, pairs: Ints, max_step: float) -> Floats:
    """The largest difference believed across each pair."""
    return np.asarray(
        max_step
        * np.clip(lengths(position, pairs) / spacing(position, lone=1.0), 1, _LONGEST_BRIDGE)
    )


def align(
    measure: Measure, position: Floats, live: Bools, period: float, max_step: float
) -> Floats:
    """Delays with median zero, from adjacent receivers alone, so that steps stay small.

    A receiver that matches none of its neighbours is NaN, and they are joined across it.
    """
    known: dict[tuple[int, int], Floats] = {}
    while len(pairs := adjacent_pairs(position, np.flatnonzero(live))):
        reach = largest_steps(position, pairs, max_step)
        peaks = _measure_once(measure, pairs, reach, known)
        keep = peaks.accepted()
        matched = np.bincount(pairs[keep].ravel(), minlength=len(live)) > 0
        if (matched == live).all():
            delay, _ = integrate(edited_steps(pairs, peaks, keep, period, reach), len(live))
            return np.where(live, delay - np.median(delay[live]), np.nan)
        live = matched
    return np.full(len(live), np.nan)


def refine(
    measure: Measure, position: Floats, rough: Floats, period: float, max_step: float
) -> tuple[Floats, Steps]:
    """Improve ``rough`` delays, which ``measure`` has removed already, and give the steps too.

    What is left is small, so receivers further apart can be compared. Their loops outvote a
    skipped cycle, and average the noise.
    """
    pairs = near_pairs(position, np.flatnonzero(np.isfinite(rough)), _NEIGHBOURS)
    peaks = measure(pairs, np.full(len(pairs), max(max_step, 1.5 * period)))
    doubt = largest_steps(position, pairs, max_step)
    steps = edited_steps(pairs, peaks, peaks.accepted(), period, doubt)
    residual, steps = integrate(steps, len(rough))
    return rough + residual, steps


def _measure_once(
    measure: Measure, pairs: Ints, reach: Floats, known: dict[tuple[int, int], Floats]
) -> Matches:
    """Bridging a receiver changes few pairs. The peaks of the others are ``known``."""
    keys = [(first, second) for first, second in pairs.tolist()]
    if new := [row for row, key in enumerate(keys) if key not in known]:
        peaks = measure(pairs[new], reach[new])
        found = np.column_stack([peaks.lag, peaks.height, peaks.periods])
        known.update(zip((keys[row] for row in new), found, strict=True))
    return Matches(*np.array([known[key] for key in keys]).T)
