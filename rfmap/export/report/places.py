"""Say where in a survey a zone lies."""

import math

import numpy as np
import shapely
from geopandas import GeoDataFrame

from rfmap.arrays import Floats
from rfmap.export.figures.lines import long_axes
from rfmap.stations import positions

NEARLY_ALL = 0.9
"""Of the stations."""
_COMPASS = (
    *("north", "north-east", "east", "south-east"),
    *("south", "south-west", "west", "north-west"),
)


def whereabouts(zone: shapely.Geometry, stations: GeoDataFrame) -> str:
    """Where a zone lies: "in the north-east", say, or "across the middle, from west to east"."""
    xy, outline = positions(stations), shapely.get_coordinates(zone)
    size = max(float(np.ptp(xy, axis=0).max()), 1e-9)
    offset = shapely.get_coordinates(zone.centroid)[0] - (xy.min(axis=0) + xy.max(axis=0)) / 2
    part = _compass(offset) if np.hypot(*offset) > 0.15 * size else "middle"
    axes = long_axes(outline)
    length, width = np.ptp(outline @ axes.T, axis=0)
    if length < 0.75 * size:
        return f"in the {part}"
    if (share := shapely.intersects_xy(zone, *xy.T).mean()) >= NEARLY_ALL:
        return f"over {'nearly ' * bool(share < 1)}the whole survey"
    if width > 0.75 * length:
        return f"across the {part}"
    onward = axes[0] if axes[0] @ (1, 0.3) > 0 else -axes[0]
    return f"across the {part}, from {_compass(-onward)} to {_compass(onward)}"


def _compass(direction: Floats) -> str:
    return _COMPASS[round(math.degrees(math.atan2(*direction)) / 45) % 8]
