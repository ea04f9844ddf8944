"""Turn kriged rasters into surfaces, with colour scales and contours, and voice their doubts."""

import logging
from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from rfmap.arrays import Texts
from rfmap.catalogue import quantity
from rfmap.mapping.contours import colour_limits, contour_levels, trace_contours
from rfmap.mapping.field import Raster
from rfmap.mapping.products import Grid, Surface
from rfmap.survey.names import some

Key: TypeAlias = tuple[str, tuple[str, ...]]
"""A surface's column and scope."""

_LOG = logging.getLogger(__name__)
_LEAST_SCALE = 4
"""A scale of change spans at least this many station errors, so that noise looks pale."""
_POOR_COVERAGE = 0.8
_ZERO = np.zeros(1)
"""Scales of errors start here, so that a slight ripple does not look like structure."""


def dress_surfaces(
    grid: Grid, rasters: Mapping[Key, Raster], noise: Mapping[str, float]
) -> tuple[Surface, ...]:
    """Give all rasters of a column the same scale and levels. ``noise`` is its station error."""
    surfaces = []
    for (column, scope), raster in rasters.items():
        kin = [other for key, other in rasters.items() if key[0] == column]
        centred, least = quantity(column).diverging, _LEAST_SCALE * noise.get(column, 0.0)
        values = [other.value for other in kin] + [_ZERO] * (raster.sd is None)
        limits = colour_limits(values, centred=centred, at_least=least)
        levels = contour_levels(limits, centred=centred)
        contours = None if raster.sd is None else trace_contours(grid, raster.value, levels)
        surface = Surface(
            column=column,
            scope=scope,
            value=raster.value,
            sd=raster.sd,
            limits=limits,
            sd_limits=colour_limits([_ZERO, *(other.sd for other in kin if other.sd is not None)]),
            variogram=raster.variogram,
            validation=raster.validation,
            contours=None if contours is None or contours.empty else contours,
        )
        surfaces.append(surface)
    return tuple(surfaces)


def warn_of_doubts(label: str, raster: Raster, names: Texts) -> None:
    """Name the outliers, and say so where cross-validation belies the map's errors."""
    if np.isnan(raster.value).all():
        _LOG.warning(
            f"{label}: no cell lies near a station, so the map is empty. "
            "Use smaller cells, or a larger maximum distance."
        )
    if raster.outliers:
        outcome = (
            "They are mapped as given; check them."
            if raster.outliers_kept
            else "They are left out of the map; keep_outliers puts them back."
        )
        stations = some(names[list(raster.outliers)])
        _LOG.warning(f"{label}: far out of line with their neighbours: {stations}. {outcome}")
    if raster.validation is not None and raster.validation.loo_coverage < _POOR_COVERAGE:
        _LOG.warning(
            f"{label}: the 95% interval holds at only {raster.validation.loo_coverage:.0%} of the "
            "stations, so the map is less sure than its sd says. A fixed variogram may need a "
            "larger nugget or sill."
        )
