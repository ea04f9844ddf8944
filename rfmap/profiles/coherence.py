"""Whether a station's horizontals follow its vertical at all, which no model is needed to tell."""

import numpy as np

from rfmap.arrays import Bools, Floats
from rfmap.profiles.spectra import INDEPENDENT, Products

_CLEAR = 2.0
"""Standard deviations above the most that noise gives on average."""


def follows_vertical(sums: Products) -> Bools:
    """Where the radial is more coherent with the vertical than noise would be.

    For noise in n terms, −(n − 1) ln(1 − coherence) is exponential with a mean of 1.
    """
    zz, rr, squares = (_total(part) for part in (sums.zz, sums.rr, sums.squares))
    coherence = np.abs(sums.rz.sum(axis=1)) ** 2 / (zz * rr)
    surprise = np.maximum((zz + rr) ** 2 / squares - 1, 0) * -np.log1p(-coherence.clip(0, 0.999))
    return np.asarray(surprise.mean(axis=1) > 1 + _CLEAR / np.sqrt(INDEPENDENT * zz.shape[1]))


def faces_sideways(sums: Products) -> Bools:
    """Where the transverse follows the vertical more than the radial does, over all the records.

    Such a sensor is turned by over 45°, and a model that fits its radial does so by chance.
    """
    radial, transverse = (np.abs(part.sum(axis=1)) ** 2 for part in (sums.rz, sums.tz))
    excess = (transverse - radial) / (_total(sums.zz) * _total(sums.rr + sums.tt))
    return np.asarray(excess.sum(axis=1) > 0)


def _total(by_class: Floats) -> Floats:
    return np.asarray(by_class.sum(axis=1, dtype=float) + 1e-30)
