"""Find where a recorder or a converter wrote zeros for want of samples."""

import numpy as np

from rfmap.arrays import Bools, Floats

_SHORTEST_RUN = 32
"""Ground noise of even one count gives no such run of zeros."""


def zero_runs(traces: Floats) -> Bools:
    """The samples of (traces, samples) that lie in a long run of exact zeros."""
    from scipy.ndimage import maximum_filter1d, minimum_filter1d

    padding = np.zeros(traces.shape, bool)
    step = _SHORTEST_RUN // 2
    probes = traces[:, ::step] == 0  # any such run holds two of these in a row
    if len(rows := np.flatnonzero((probes[:, 1:] & probes[:, :-1]).any(axis=1))):
        cores = minimum_filter1d(traces[rows] == 0, _SHORTEST_RUN + 1, mode="constant")
        padding[rows] = maximum_filter1d(cores, _SHORTEST_RUN + 1, mode="constant")
    return padding
