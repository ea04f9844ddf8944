"""Find the onset of the first arrival in single traces. Compiled; times are in samples."""

import numpy as np
from numba import njit

from rfmap.arrays import Floats

compiled = njit(nogil=True, cache=True, error_model="numpy")

_DYNAMIC_RANGE = 1e-8
"""Energy this far below a trace's strongest is rounding error, however quiet the trace is."""


@compiled
def remove_drift(traces: Floats, period: float) -> Floats:
    """A causal low cut at an eighth of the dominant frequency, which moves no onset."""
    out = np.empty(traces.shape, np.float32)
    keep = np.exp(-2 * np.pi / (8 * period))
    lead = max(1, min(int(period / 4), traces.shape[1]))
    for row in range(len(traces)):
        level = 0.0
        for i in range(lead):
            level += traces[row, i] / lead
        for i in range(traces.shape[1]):
            out[row, i] = traces[row, i] - level
            level = keep * level + (1 - keep) * traces[row, i]
    return out


@compiled
def find_onsets(
    traces: Floats, period: float, first: Floats, last: Floats, clear: float
) -> tuple[Floats, Floats]:
    """The first clear rise of energy between ``first`` and ``last``, and its amplitude ratio.

    With no rise of ``clear`` times the noise, the strongest one is given.
    """
    count, length = traces.shape
    onset, ratio = np.full(count, np.nan), np.zeros(count)
    energy = np.zeros(length + 1)
    width = max(3, int(0.75 * period))
    for row in range(count):
        low, high = max(1, int(first[row])), min(length - width, int(last[row]))
        if low >= high:
            continue
        for i in range(length):
            energy[i + 1] = energy[i] + float(traces[row, i]) ** 2
        floor = _quietest(energy, 2 * width)
        if floor > 0:
            at = _first_rise(energy, floor, width, low, high, clear**2)
            split = _best_split(energy, floor, max(0, at - 2 * width), at + width, low, high)
            onset[row] = split - 0.5
            ratio[row] = np.sqrt(_rise(energy, floor, width, split))
    return onset, ratio


@compiled
def _quietest(energy: Floats, width: int) -> float:
    """The mean energy of the quietest stretch that is not muted."""
    least, most = np.inf, 0.0
    for i in range(0, len(energy) - width, width):
        part = (energy[i + width] - energy[i]) / width
        most = max(most, part)
        if part > 0:
            least = min(least, part)
    return max(least, _DYNAMIC_RANGE * most) if most > 0 else 0.0


@compiled
def _rise(energy: Floats, floor: float, width: int, at: int) -> float:
    """Mean energy just after ``at`` over that before. The floor stands in for missing history."""
    back = min(at, 8 * width)
    before = (energy[at] - energy[at - back] + 2 * width * floor) / (back + width)
    return float((energy[at + width] - energy[at]) / width / before)


@compiled
def _first_rise(energy: Floats, floor: float, width: int, low: int, high: int, clear: float) -> int:
    best, best_at = 0.0, low
    for at in range(low, high):
        rise = _rise(energy, floor, width, at)
        if rise > best:
            best, best_at = rise, at
        elif best > clear and at > best_at + width:
            break
    return best_at


@compiled
def _best_split(energy: Floats, floor: float, start: int, end: int, low: int, high: int) -> int:
    """Where a window divides best into two variances (Akaike's criterion)."""
    best, best_at = np.inf, low
    for at in range(max(low, start + 1), min(high, end - 1)):
        before = (energy[at] - energy[start] + floor) / (at - start)
        after = (energy[end] - energy[at] + floor) / (end - at)
        cost = (at - start) * np.log(before) + (end - at) * np.log(after)
        if cost < best:
            best, best_at = cost, at
    return best_at
