"""Each deconvolution beside the ``rf`` package's function for the same method, on one core."""

import numpy as np
from rf import deconvolve as peer
from threadpoolctl import threadpool_limits

from benchmarks.measuring import Row, best_time
from rfmap.rf import deconvolution

SHIFT, GAUSS, DAMPING, SPIKES = 32, 0.1, 0.01, 100
BATCH = 256


def compare(traces):
    """``traces`` is (records, 3, samples). Yields a row for each method."""
    length = traces.shape[-1]
    methods = {
        "water level": (
            lambda x: deconvolution.water_level(x, x[:, 0], SHIFT, DAMPING, GAUSS),
            lambda x: peer.deconv_waterlevel(list(x), x[0], 1, DAMPING, GAUSS, SHIFT),
        ),
        "spiking": (
            lambda x: deconvolution.spiking(x, x[:, 0], SHIFT, DAMPING),
            lambda x: peer.deconv_time(
                list(x), x[0], SHIFT - length // 2, DAMPING, solve_toeplitz="scipy"
            ),
        ),
        "iterative": (
            lambda x: deconvolution.iterative(x, x[:, 0], SHIFT, GAUSS, SPIKES),
            lambda x: peer.deconv_iterative(list(x), x[0], 1, SHIFT, GAUSS, SPIKES)[0],
        ),
    }
    with threadpool_limits(1):
        for name, (ours, theirs) in methods.items():
            yield _row(name, ours, theirs, traces[:BATCH])


def _row(name, ours, theirs, traces):
    found = ours(traces)
    found /= np.abs(found[:, 0]).max(axis=1)[:, None, None]
    doubles = traces.astype(float)
    expected = np.real([theirs(record) for record in doubles])
    difference = np.median(np.abs(found - expected).max(axis=(1, 2)))
    our_time = best_time(lambda: ours(traces))
    their_time = best_time(lambda: [theirs(record) for record in doubles], repeats=3)
    each = 1e6 / len(traces)
    return Row(
        f"Deconvolution, {name}",
        f"{each * our_time:.1f} µs a record, differs by {difference:.0e}",
        f"`rf`: {each * their_time:.0f} µs",
        f"{their_time / our_time:.1f} times faster",
    )
