"""How far apart shots or stations stand, before the unit of their coordinates is known."""

import numpy as np

from rfmap import estimates
from rfmap.arrays import Floats


def spacing(x: Floats, y: Floats) -> float:
    """`rfmap.estimates.spacing` with no places merged: a thousandth may be of a degree."""
    return estimates.spacing(np.column_stack([x, y]), same_place=0)
