"""Pick the P onset of an earthquake on one vertical trace."""

import math

import numpy as np

from rfmap.arrays import Floats

NOISE_SECONDS = 15.0
"""The most that is used before the search begins."""
SIGNAL_SECONDS = 3.0
"""And after it ends."""

_LOCAL, _DISTANT = ((1.0, 15.0), 0.5), ((0.4, 2.0), 2.0)
"""The band in hertz where P stands clearest of microseisms and of man, and the seconds over which
its energy is measured."""
_CLEAR_RISE = 12.0
"""Of energy. Noise in these bands and windows seldom rises fourfold."""
_LEAST_NOISE_WINDOWS = 2
_RINGING_CYCLES = 8
"""Of the low corner. By then the filter has died away, so the end does not wrap round."""


def pick_onset(trace: Floats, interval: float, first: float, last: float, local: bool) -> float:
    """Seconds from the first sample to a clear onset between ``first`` and ``last``, or NaN.

    It is the first rise of energy that bears comparison with the greatest, which may be S. The
    time is where the trace then divides best into two variances (Akaike's criterion).
    """
    (low, high), seconds = _LOCAL if local else _DISTANT
    high = min(high, 0.4 / interval)
    width = max(round(seconds / interval), 4)
    at = np.arange(
        max(round(first / interval), _LEAST_NOISE_WINDOWS * width),
        min(round(last / interval), len(trace) - width),
    )
    if not len(at) or np.ptp(trace) == 0:
        return math.nan
    wave = _band_passed(
        trace - trace[:width].mean(), min(low, high / 3) * interval, high * interval
    )
    energy = np.r_[0, np.cumsum(wave**2)]
    back = np.minimum(at, round(NOISE_SECONDS / interval))
    floor = 1e-12 * energy[-1] / len(wave)
    noise = (energy[at] - energy[at - back]) / back + floor
    rise = (energy[at + width] - energy[at]) / width / noise
    if rise.max() < _CLEAR_RISE:
        return math.nan
    risen = at[np.argmax(rise >= max(_CLEAR_RISE, math.sqrt(rise.max())))]
    start, end = max(risen - 4 * width, 0), min(risen + 3 * width // 2, len(wave))
    split = np.arange(start + width, end - 1)
    before = (energy[split] - energy[start]) / (split - start) + floor
    after = (energy[end] - energy[split]) / (end - split) + floor
    cost = (split - start) * np.log(before) + (end - split) * np.log(after)
    return float(split[cost.argmin()] * interval)


def _band_passed(trace: Floats, low: float, high: float) -> Floats:
    """Through Butterworth's filter of order 2, whose corners are in cycles a sample.

    It is causal, so that nothing comes before the onset.
    """
    size = 1 << (len(trace) + round(_RINGING_CYCLES / low)).bit_length()
    s = 1j * np.tan(np.pi * np.fft.rfftfreq(size))
    lower, upper = math.tan(math.pi * low), math.tan(math.pi * high)
    band, off = s * (upper - lower), s**2 + lower * upper
    response = band**2 / (off**2 + math.sqrt(2) * off * band + band**2)
    return np.fft.irfft(np.fft.rfft(trace, size) * response, size)[: len(trace)]
