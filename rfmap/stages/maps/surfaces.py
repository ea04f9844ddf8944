"""Turn kriged rasters into surfaces, with colour scales and contours, and voice their doubts."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Floats, Texts
from rfmap.catalogue import quantity
from rfmap.mapping.contours import colour_limits, contour_levels, trace_contours
from rfmap.mapping.field import Raster
from rfmap.mapping.footprint import open_gap
from rfmap.mapping.products import Grid, Surface
from rfmap.stations import joined
from rfmap.survey.names import some

Key: TypeAlias = tuple[str, tuple[str, ...]]
"""A surface's column and scope."""

_LOG = logging.getLogger(__name__)
_LEAST_SCALE = 4
"""A scale of change spans at least this many station errors, so that noise looks pale."""
_USUAL_SDS, _WIDEST_SD_SCALE = 0.9, 4
"""A scale of errors ends by this many times that quantile, so that a spike does not blank it."""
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
            sd_limits=_sd_limits([other.sd for other in kin if other.sd is not None]),
            variogram=raster.variogram,
            validation=raster.validation,
            contours=None if contours is None or contours.empty else contours,
            left_out=raster.left_out,
            grid=grid,
        )
        surfaces.append(surface)
    return tuple(surfaces)


def _sd_limits(rasters: list[Floats]) -> tuple[float, float]:
    known = np.concatenate([_ZERO, *(sd[np.isfinite(sd)] for sd in rasters)])
    top = _WIDEST_SD_SCALE * np.quantile(known, _USUAL_SDS)
    return colour_limits([np.minimum(known, top or np.inf)])


def mark_left_out(points: GeoDataFrame, left_out: Mapping[str, Sequence[int]]) -> GeoDataFrame:
    """The points, with those in doubt whose rows were left out of the map of any column."""
    if not any(left_out.values()):
        return points
    why = np.full(len(points), "", object)
    for row in {row for rows in left_out.values() for row in rows}:
        columns = ", ".join(column for column, rows in left_out.items() if row in rows)
        why[row] = f"left out of the map of {columns}: far out of line with its neighbours"
    reason = joined(points["reason"].fillna(""), why) if "reason" in points else why
    in_doubt = (why != "") & (points["status"] == "ok")
    return points.assign(status=points["status"].mask(in_doubt, "low_confidence"), reason=reason)


def warn_of_gaps(label: str, xy: Floats, setting: str) -> None:
    """Say so where much of the ground between the stations is left empty, and how to fill it."""
    if (reach := open_gap(xy)) is not None:
        _LOG.warning(
            f"{label}: the stations are not joined across their widest gaps, so much of the ground "
            f"between them is empty. To map it, use {setting} {reach:g}."
        )


def warn_of_doubts(label: str, raster: Raster, names: Texts) -> None:
    """Give each of the `doubts` about one map as a warning."""
    for doubt in doubts(raster, names):
        _LOG.warning(f"{label}: {doubt}")


def doubts(raster: Raster, names: Texts) -> Iterator[str]:
    """Name the outliers, and say so where cross-validation belies the map's errors."""
    if np.isnan(raster.value).all():
        yield (
            "no cell lies near a station, so the map is empty. "
            "Use smaller cells, or a larger maximum distance."
        )
    kept = [row for row in raster.outliers if row not in raster.left_out]
    for rows, outcome in (
        (kept, "They are mapped as given; check them."),
        (raster.left_out, "They are left out of the map; keep_outliers puts them back."),
    ):
        if rows:
            yield f"far out of line with their neighbours: {some(names[list(rows)])}. {outcome}"
    if raster.validation is not None and raster.validation.loo_coverage < _POOR_COVERAGE:
        yield (
            f"the 95% interval holds at only {raster.validation.loo_coverage:.0%} of the "
            "stations, so the map is less sure than its sd says. A fixed variogram may need a "
            "larger nugget or sill."
        )
