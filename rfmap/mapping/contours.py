"""Colour scales and contour lines that all vintages of a quantity share."""

from collections.abc import Iterable
from typing import cast

import numpy as np
import shapely
from contourpy import LineType, contour_generator
from geopandas import GeoDataFrame

from rfmap.arrays import Floats, Ints
from rfmap.mapping.footprint import cell_axes
from rfmap.mapping.products import Grid

_MOST_LEVELS = 12


def colour_limits(
    rasters: Iterable[Floats], *, centred: bool = False, at_least: float = 0.0
) -> tuple[float, float]:
    """Ends of a scale that holds all the rasters; if ``centred``, about 0 and ±``at_least`` wide.

    >>> colour_limits([np.array([-1.0, np.nan]), np.array([4.0])], centred=True)
    (-4.0, 4.0)
    """
    known = [raster for raster in rasters if np.isfinite(raster).any()] or [np.zeros(1)]
    low = min(float(np.nanmin(raster)) for raster in known)
    high = max(float(np.nanmax(raster)) for raster in known)
    if centred:
        high = max(-low, high, at_least) or 1.0
        return -high, high
    if high - low <= 1e-6 * abs(high):  # a constant still needs a scale to be drawn on
        return (low - 0.05 * abs(low), high + 0.05 * abs(high)) if high else (0.0, 1.0)
    return low, high


def contour_levels(limits: tuple[float, float], *, centred: bool = False) -> Floats:
    """Round levels inside the limits. A change has none at 0, where it would only trace noise.

    >>> contour_levels((-4.2, 4.2), centred=True).tolist()
    [-4.0, -3.0, -2.0, -1.0, 1.0, 2.0, 3.0, 4.0]
    """
    low, high = limits
    least = (high - low) / _MOST_LEVELS
    power = int(np.floor(np.log10(least)))
    step = next(size * 10.0**power for size in (1, 2, 5, 10) if size * 10.0**power >= least)
    counts = np.arange(np.ceil(low / step), np.floor(high / step) + 1)
    return np.round(step * (counts[counts != 0] if centred else counts), -power)


def trace_contours(grid: Grid, raster: Floats, levels: Floats) -> GeoDataFrame:
    """Lines of equal value, each with its ``level``."""
    lines: list[shapely.LineString] = []
    heights: list[float] = []
    if min(raster.shape) > 1:
        tracer = contour_generator(*cell_axes(grid), raster, line_type=LineType.ChunkCombinedOffset)
        for level in levels.tolist():
            (points,), (starts,) = cast(
                "tuple[list[Floats | None], list[Ints]]", tracer.lines(level)
            )
            if points is not None:
                line = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
                traced = shapely.linestrings(points, indices=line)
                traced = traced[shapely.length(traced) > 0]
                lines.extend(traced)
                heights.extend([level] * len(traced))
    return GeoDataFrame({"level": np.array(heights, float)}, geometry=lines, crs=grid.crs)
