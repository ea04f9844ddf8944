"""How far apart shots or stations stand."""

import numpy as np

from rfmap.arrays import Floats


def spacing(x: Floats, y: Floats) -> float:
    """The usual distance from a place to the next. NaN for one place."""
    from scipy.spatial import KDTree

    places = np.unique(np.column_stack([x, y]), axis=0)
    if len(places) < 2:
        return np.nan
    return float(np.median(KDTree(places).query(places, 2)[0][:, 1]))
