"""The two loops over samples that numpy cannot do quickly."""

import numpy as np

from rfmap.arrays import Floats
from rfmap.compiled import compiled

_SPIKE_RATIO = 4.0
_SPIKE_REACH = 6


def sample_at(traces: Floats, position: Floats) -> Floats:
    """Each trace at its row of fractional sample numbers, by cubic convolution. Zero outside.

    >>> sample_at(np.arange(6.0)[None], np.array([[2.5, 9.0]]))
    array([[2.5, 0. ]], dtype=float32)
    """
    position = np.ascontiguousarray(position, np.float32)
    found = np.zeros(position.shape, np.float32)
    _sample_at(np.ascontiguousarray(traces, np.float32), position, found)
    return found


def despike(traces: Floats) -> Floats:
    """Bridge spikes of one or two samples, which no wave inside the recorded band can make.

    >>> despike(np.array([[1.0, 1, 1, 90, 1, 1, 1]]))
    array([[1., 1., 1., 1., 1., 1., 1.]], dtype=float32)
    """
    mended = np.array(traces, np.float32, order="C")
    _despike(mended)
    return mended


@compiled
def _sample_at(traces: Floats, position: Floats, found: Floats) -> None:
    # Constants are float32 and indices unsigned, or numba widens the sums and tests for wrapping.
    last, half, one = np.float32(traces.shape[1] - 2), np.float32(0.5), np.uint64(1)
    for row in range(position.shape[0]):
        trace, wanted, out = traces[row], position[row], found[row]
        for column in range(len(wanted)):
            at = wanted[column]
            if 1 <= at < last:
                whole = np.int32(at)
                k, f = np.uint64(whole), at - np.float32(whole)
                a, b, c, d = trace[k - one], trace[k], trace[k + one], trace[k + one + one]
                rise, first, second = c - b, half * (c - a), half * (d - b)
                cubic = first + second - rise - rise
                out[column] = b + f * (first + f * (rise - first - cubic + f * cubic))


@compiled
def _despike(traces: Floats) -> None:
    length = traces.shape[1]
    for row in range(traces.shape[0]):
        trace = traces[row]
        for k in range(2, length - 2):
            limit = abs(trace[k]) / _SPIKE_RATIO
            if max(abs(trace[k - 1]), abs(trace[k + 2])) >= limit:
                continue
            alone = True
            for near in range(max(k - _SPIKE_REACH, 0), min(k + _SPIKE_REACH + 1, length)):
                alone &= near in (k, k + 1) or abs(trace[near]) < limit
            if alone:
                if abs(trace[k + 1]) >= limit:
                    trace[k + 1] = (trace[k - 1] + 2 * trace[k + 2]) / 3
                trace[k] = (trace[k - 1] + trace[k + 1]) / 2
