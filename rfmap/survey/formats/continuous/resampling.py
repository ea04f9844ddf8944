"""Band-limited interpolation of traces that may have gaps. Compiled."""

import numpy as np

from rfmap.arrays import Floats
from rfmap.compiled import compiled

REACH = 12
"""Of the filter on either side, in the longer of the two intervals."""

_STEPS = 1024
_PLACES = np.arange(REACH * _STEPS + 2) / _STEPS
_KERNEL = np.sinc(_PLACES) * np.kaiser(2 * len(_PLACES) - 1, 8.0)[len(_PLACES) - 1 :]


def interpolated(traces: Floats, first: Floats, step: float, count: int) -> Floats:
    """Each row at its sample ``first`` + k × ``step``. NaN stays NaN, and does not spread.

    >>> wave = np.sin(np.arange(200.0) / 3)[None].astype(np.float32)
    >>> found = interpolated(wave, np.array([50.25]), 2.0, 20)[0]
    >>> bool(np.abs(found - np.sin((50.25 + 2 * np.arange(20)) / 3)).max() < 1e-3)
    True
    """
    out = np.full((len(traces), count), np.nan, np.float32)
    _interpolate(traces, first, step, _KERNEL, out)
    return out


@compiled
def _interpolate(traces: Floats, first: Floats, step: float, kernel: Floats, out: Floats) -> None:
    width, length = max(step, 1.0), traces.shape[1]
    for row in range(len(traces)):
        trace = traces[row]
        for column in range(out.shape[1]):
            place = first[row] + column * step
            nearest = int(np.floor(place + 0.5))
            if not 0 <= nearest < length or np.isnan(trace[nearest]):
                continue
            # About the nearest sample, so that a gap counts as level ground and not as a step.
            level, total = trace[nearest], 0.0
            low, high = int(np.ceil(place - REACH * width)), int(place + REACH * width)
            for at in range(max(low, 0), min(high + 1, length)):
                if not np.isnan(trace[at]):
                    weight = kernel[int(abs(at - place) / width * _STEPS + 0.5)]
                    total += weight * (trace[at] - level)
            out[row, column] = level + total / width
