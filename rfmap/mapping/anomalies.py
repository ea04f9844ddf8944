"""Ground that one variogram for the whole survey does not describe: strong anomalies."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats
from rfmap.mapping.samples import Samples
from rfmap.mapping.variogram import Variogram

_ORDINARY = 3.0
"""Standard deviations from the mean. The gain rises only round stations beyond this."""
_STRENGTH = 2.0
"""Brings the peak of a strong anomaly to about two of its local standard deviations."""
_MOST_CENTRES = 400


@dataclass(frozen=True)
class Gain:
    """A smooth factor g(x) ≥ 1 that lets the ground vary more round a strong anomaly.

    A variogram is an average. Where a survey is flat but for one small anomaly, it would have the
    kriging shave the anomaly's peak and call the result sure. So departures from the mean are
    divided by g before kriging and multiplied by it after, which makes the covariance
    g(x) g(y) C(x − y). Here g² is 1 plus a bell on each anomalous station.
    """

    centres: Floats
    heights: Floats
    bell: Variogram

    @classmethod
    def none(cls) -> "Gain":
        """A gain of 1."""
        return cls(np.empty((0, 2)), np.empty(0), Variogram("gaussian", 1.0, 1.0))

    @classmethod
    def of(cls, residuals: Samples, variogram: Variogram, width: float) -> "Gain":
        """Bells at least ``width`` metres wide, on the residuals too large for the variogram."""
        excess = residuals.value**2 / (_ORDINARY**2 * (variogram.sill + residuals.error)) - 1
        rows = np.argsort(-excess, kind="stable")[: min((excess > 0).sum(), _MOST_CENTRES)]
        bell = Variogram("gaussian", 1.0, max(variogram.range * variogram.ratio**0.5, width))
        centres = bell.reduced(residuals.xy[rows])
        crowding = bell.covariance(centres, centres).sum(axis=1)
        return cls(centres, _STRENGTH * excess[rows] / crowding, bell)

    def at(self, xy: Floats) -> Floats:
        """g at points."""
        tiles = np.array_split(self.bell.reduced(xy), 1 + len(xy) * len(self.centres) // 2**18)
        bells = [self.bell.covariance(tile, self.centres) @ self.heights for tile in tiles]
        return np.asarray(np.sqrt(1 + np.concatenate(bells)))
