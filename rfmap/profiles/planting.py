"""Which sensors stand so badly that they should be planted anew."""

import numpy as np

from rfmap.arrays import Texts
from rfmap.estimates import Estimate
from rfmap.profiles.spectra import Tiling

_MOST_TILT = np.radians(5)
"""Crews level a 3C sensor to within about this."""
_CLEAR_OF_THE_BAND = 1.25
"""A resonance closer than this to the top of the band more than doubles the motion there."""


def replanting(tilt: Estimate, coupling: Estimate, tiling: Tiling) -> Texts:
    """Each sensor's faults, where they stand two sd clear. ``coupling`` is in ln hertz."""
    tilted = tilt.value - 2 * tilt.sd > _MOST_TILT
    loose = coupling.value + 2 * coupling.sd < np.log(_CLEAR_OF_THE_BAND * tiling.high)
    faults = (
        [f"tilted {np.degrees(angle):.0f}°"] * is_tilted
        + [f"loose: the horizontals resonate near {np.exp(hertz):.0f} Hz"] * is_loose
        for angle, hertz, is_tilted, is_loose in zip(
            tilt.value, coupling.value, tilted.tolist(), loose.tolist(), strict=True
        )
    )
    return np.array(["; ".join(each) for each in faults], str)
