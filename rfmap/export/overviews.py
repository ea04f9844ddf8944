"""Coarser copies of a large raster, which a GIS draws when the whole of it is in view."""

import numpy as np

from rfmap.arrays import Floats

_LARGEST_WITHOUT = 512
"""Cells along a side. A smaller raster is drawn as quickly from itself."""
_SMALLEST = 256


def overview_factors(shape: tuple[int, ...]) -> list[int]:
    """By how much each overview is coarser, down to one that fits in a tile.

    >>> overview_factors((500, 400)), overview_factors((40, 1500))
    ([], [2, 4, 8])
    """
    if max(shape) <= _LARGEST_WITHOUT:
        return []
    halvings = int(np.ceil(np.log2(max(shape) / _SMALLEST)))
    return [2**level for level in range(1, halvings + 1)]


def halved(values: Floats) -> Floats:
    """The mean of the known cells in each square of four. NaN where there is none.

    >>> halved(np.array([[1, 3, np.nan], [np.nan, 2, np.nan]])).tolist()
    [[2.0, nan]]
    """
    even = np.pad(values, [(0, side % 2) for side in values.shape], constant_values=np.nan)
    quarters = [even[row::2, column::2] for row in (0, 1) for column in (0, 1)]
    total = sum(np.where(np.isfinite(quarter), quarter, 0) for quarter in quarters)
    count = sum(np.isfinite(quarter).astype(np.float32) for quarter in quarters)
    return np.asarray(total / np.where(count > 0, count, np.float32(np.nan)))
