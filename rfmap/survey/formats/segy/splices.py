"""Tell by the samples whether bytes were lost just at the end of a trace, and not within it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rfmap.arrays import Floats

_ORDER = 4  # samples that predict the next: enough for two waves of any period
_FEWEST = 8 * _ORDER
_CLEARLY = 2.0
"""Times the largest other error, which in Gaussian noise is near three standard deviations."""
_WILD = 1e4
"""Times the usual sample. Stray bytes, read as floats, span all magnitudes, and no wave does."""


def are_spliced(before: Floats, after: Floats) -> bool:
    """Whether both are unbroken waves, and the one does not run on into the other.

    An earlier splice of noise onto noise cannot show, and nor can a change no larger than it.

    >>> wave = np.sin(np.arange(200) / 3) + np.random.default_rng(0).normal(0, 0.01, 200)
    >>> are_spliced(wave[:50], wave[50:]), are_spliced(wave[:50], wave[80:])
    (False, True)
    """
    samples = np.r_[before, after[:_FEWEST]]
    if min(len(before), len(after)) < _FEWEST or not np.isfinite(samples).all():
        return False
    if np.abs(samples).max() / _WILD > np.median(np.abs(samples)):
        return False
    rows, join = sliding_window_view(samples.astype(float), _ORDER + 1), len(before) - _ORDER
    apart = np.r_[:join, join + _ORDER : len(rows)]
    # Not from the last samples: stray bytes there would bend the fit until it explained them.
    taught = np.r_[: join - _ORDER, join + _ORDER : len(rows)]
    weights = np.linalg.lstsq(rows[taught, :-1], rows[taught, -1])[0]
    error = np.abs(rows[:, -1] - rows[:, :-1] @ weights)
    if error[apart].max() > _CLEARLY * error[taught].max():
        return False  # the break is before the join
    # A run of zeros is padding or a header, and no wave.
    return bool(error[join] > _CLEARLY * error[apart].max() and rows.any(axis=1).all())
