"""Find the onset of the first arrival in single traces. Compiled; all times are in samples."""

import numpy as np

from rfmap.arrays import Floats
from rfmap.compiled import compiled

_DYNAMIC_RANGE = 1e-8
"""Energy this far below a trace's strongest is rounding error, however quiet the trace is."""
_HISTORY, _LEAST_HISTORY = 8, 3
"""Windows of noise that an arrival is compared with."""
_QUIETEST_TO_TYPICAL = 4.0
_OPENING_MARGIN = 30.0
"""A few samples of noise can be this much quieter than the rest by chance."""
_CLEAR_RISE = 16.0
_LEAST_LOBE = 0.05
"""A swing under this share of the arrival's peak is a precursor, such as a filter's ringing."""


@compiled
def condition(traces: Floats, period: float, low_cut: float) -> Floats:
    """Smooth away hiss and apply a causal low cut, which moves no onset. Works in place.

    Padding and dropouts stay zero: the filter's decay into them would pass for very quiet ground.
    """
    keep = np.exp(-2 * np.pi * low_cut / period)
    side = min((period / 32) ** 2, 1 / 3)
    length = traces.shape[1]
    for row in range(len(traces) if length else 0):
        trace = traces[row]
        level = before = np.float64(trace[0])
        is_muted = False
        for i in range(length):
            here, after = np.float64(trace[i]), trace[min(i + 1, length - 1)]
            is_muted = here == 0 and (is_muted or after == trace[min(i + 2, length - 1)] == 0)
            if not is_muted:
                value = (1 - 2 * side) * here + side * (before + after)
                trace[i] = value - level
                level, before = keep * level + (1 - keep) * value, here
    return traces


@compiled
def find_onsets(
    traces: Floats, period: float, first: Floats, last: Floats
) -> tuple[Floats, Floats, Floats]:
    """The first clear rise of energy between ``first`` and ``last``, or else the strongest.

    Gives its onset, its signal-to-noise ratio and its RMS amplitude.
    """
    count, length = traces.shape
    onset, snr, amplitude = np.zeros(count), np.zeros(count), np.zeros(count)
    energy, width = np.zeros(length + 1), _window(period)
    for row in range(count):
        onset[row] = np.nan
        if not (first[row] < length and last[row] > 0):
            continue
        low, high = int(max(1.0, first[row])), int(min(length - width, last[row]))
        floor = _accumulate(energy, traces[row], width)
        if low < high and floor > 0:
            at = _first_rise(energy, floor, width, low, high)
            at = _best_split(energy, floor, max(0, at - 2 * width), at + width, low, high)
            signal, noise = _signal(energy, width, at), _noise(energy, floor, width, at)
            snr[row], amplitude[row] = np.sqrt(signal / noise), np.sqrt(signal)
            onset[row] = _foot_of_lobe(traces[row], at, width, np.sqrt(noise))
    return onset, snr, amplitude


@compiled
def signal_to_noise(traces: Floats, period: float, onset: Floats) -> tuple[Floats, Floats]:
    """RMS amplitude after each onset, over that before it and by itself. Zero with no onset."""
    count, length = traces.shape
    snr, amplitude = np.zeros(count), np.zeros(count)
    energy, width = np.zeros(length + 1), _window(period)
    for row in range(count):
        if -1 < onset[row] < length - width - 1:
            floor, at = _accumulate(energy, traces[row], width), int(onset[row] + 1)
            if floor > 0:
                amplitude[row] = np.sqrt(_signal(energy, width, at))
                snr[row] = amplitude[row] / np.sqrt(_noise(energy, floor, width, at))
    return snr, amplitude


@compiled
def _window(period: float) -> int:
    return max(3, int(0.75 * period))


@compiled
def _accumulate(energy: Floats, trace: Floats, window: int) -> float:
    """Fill in the running sum of energy, and give the mean of its quietest unmuted stretch."""
    total = 0.0
    for i in range(len(trace)):
        total += np.float64(trace[i]) ** 2
        energy[i + 1] = total
    width = max(1, min(2 * window, len(trace)))
    least, most = np.inf, 0.0
    for i in range(0, len(energy) - width, width):
        part = (energy[i + width] - energy[i]) / width
        most = max(most, part)
        if energy[i + 1] > energy[i] and energy[i + width] > energy[i + width - 1]:
            least = min(least, part)
    # Close to the shot, the ground never comes to rest again; only the opening is quiet.
    opening = max(3, window // 2)
    if opening < len(trace) and energy[2] > 0:
        least = min(least, _OPENING_MARGIN * energy[opening] / opening)
    return max(least if least < np.inf else 0.0, _DYNAMIC_RANGE * most)


@compiled
def _signal(energy: Floats, width: int, at: int) -> float:
    return float((energy[at + width] - energy[at]) / width)


@compiled
def _noise(energy: Floats, floor: float, width: int, at: int) -> float:
    """Mean energy before ``at``. The floor stands in where the record is too short or muted."""
    back = min(at, _HISTORY * width)
    missing = max(0, _LEAST_HISTORY * width - back)
    before = energy[at] - energy[at - back] + missing * _QUIETEST_TO_TYPICAL * floor
    return max(float(before / (back + missing)), floor)


@compiled
def _first_rise(energy: Floats, floor: float, width: int, low: int, high: int) -> int:
    best, best_at = 0.0, low
    for at in range(low, high):
        rise = _signal(energy, width, at) / _noise(energy, floor, width, at)
        if rise > best:
            best, best_at = rise, at
        elif best > _CLEAR_RISE and at > best_at + width:
            break
    return best_at


@compiled
def _best_split(energy: Floats, floor: float, start: int, end: int, low: int, high: int) -> int:
    """Where a window divides best into two variances (Akaike's criterion)."""
    best, best_at = np.inf, low
    for at in range(max(low, start + 1), min(high, end - 1)):
        before = (energy[at] - energy[start]) / (at - start) + floor / 4
        after = (energy[end] - energy[at]) / (end - at) + floor / 4
        cost = (at - start) * np.log(before) + (end - at) * np.log(after)
        if cost < best:
            best, best_at = cost, at
    return best_at


@compiled
def _foot_of_lobe(trace: Floats, at: int, width: int, noise: float) -> float:
    """Where the flank of the first swing after ``at``, drawn as a straight line, leaves zero.

    Unlike the time at which a wave rises out of the noise, this does not depend on its strength.
    """
    end, peak = min(len(trace) - 1, at + width), 0.0
    for i in range(at, end):
        peak = max(peak, abs(trace[i]))
    if peak == 0:
        return float(at)
    top, least = at, min(peak, max(_LEAST_LOBE * peak, 3 * noise))
    while top < end and (abs(trace[top]) < least or trace[top + 1] / trace[top] > 1):
        top += 1
    upper, lower = _flank(trace, top, width, 0.6), _flank(trace, top, width, 0.25)
    return max(0.0, lower - (upper - lower) * 0.25 / (0.6 - 0.25))


@compiled
def _flank(trace: Floats, top: int, width: int, share: float) -> float:
    """Going back from ``top``, where the trace falls to ``share`` of its value there."""
    for i in range(top, max(0, top - width), -1):
        here, before = trace[i] / trace[top], trace[i - 1] / trace[top]
        if before < share:
            return float(i - (here - share) / (here - before))
    return float(max(0, top - width))
