"""Take a user's (Geo)DataFrame of points as a station table."""

import logging

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame, points_from_xy

from rfmap.api._arguments import wrong_kind
from rfmap.arrays import Floats, Texts
from rfmap.errors import InputError
from rfmap.results.choosing import choose
from rfmap.stations import numbers
from rfmap.survey.crs import LOCAL, check_coordinates, map_crs, parse_crs, to_map
from rfmap.survey.names import number_names, some

_LOG = logging.getLogger(__name__)
_PAIRS = {("x", "y"): LOCAL, ("x_m", "y_m"): LOCAL, ("easting", "northing"): LOCAL}
_PAIRS |= dict.fromkeys([("longitude", "latitude"), ("lon", "lat")], "EPSG:4326")
"""Columns of positions, and the CRS that they are taken to be in."""


def as_points(
    name: str, table: object, target: str | None = None, stated: object = None
) -> GeoDataFrame:
    """A copy in a CRS of true metres, or in ``target``, with ``station`` and ``status`` as text.

    Rows with no position are left out. ``name`` is that of the argument, and ``stated`` the CRS of
    a table that has none of its own.
    """
    if not isinstance(table, pd.DataFrame):
        raise wrong_kind(name, table, "a GeoDataFrame of points, or a DataFrame with x and y")
    if table.columns.has_duplicates:
        twice = some(table.columns[table.columns.duplicated()])
        raise InputError(f"{name}: there are several columns {twice}.\nKeep one of each.")
    x, y, crs = _positions(name, table)
    if stated is not None and crs == LOCAL:
        parse_crs(crs := f"EPSG:{stated}" if str(stated).isdecimal() else str(stated))
    if not (placed := np.isfinite(x + y)).any():
        raise InputError(f"{name}: no row has a position.\nGive the points their coordinates.")
    names = station_names(table)
    if not placed.all():
        _LOG.warning(f"{name}: rows with no position are left out: {some(names[~placed])}.")
    x, y = x[placed], y[placed]
    check_coordinates(x, y, crs, file=name)
    if target is not None and (target == LOCAL) != (crs == LOCAL):
        raise InputError(
            f"{name}: one table is on a local grid, and the other has a CRS.\n"
            "Give both a CRS, with set_crs, or neither."
        )
    chosen = None if crs == LOCAL else target or map_crs(crs, x, y)
    rest = pd.DataFrame(table.drop(columns=getattr(table, "active_geometry_name", None) or []))
    rest = rest.assign(station=names)[placed].reset_index(drop=True)
    rest["status"] = rest["status"].fillna("ok").astype(str) if "status" in rest else "ok"
    rest["reason"] = rest["reason"].fillna("").astype(str) if "reason" in rest else ""
    return GeoDataFrame(rest, geometry=points_from_xy(*to_map(x, y, crs, chosen)), crs=chosen)


def crs_name(points: GeoDataFrame) -> str:
    """As a survey file would give it."""
    return LOCAL if points.crs is None else str(points.crs.srs)


def as_names(values: object) -> Texts:
    """Numbers are named as they are in headers: 101.0 is "101". What is missing is empty."""
    given = pd.Series(np.atleast_1d(np.asarray(values, object)).ravel()).infer_objects()
    if pd.api.types.is_float_dtype(given):
        return number_names(given)
    words = (one.decode(errors="replace") if isinstance(one, bytes) else one for one in given)
    return np.array(["" if pd.isna(one) else str(one).strip() for one in words], str)


def station_names(table: pd.DataFrame) -> Texts:
    """Its column ``station``, or else its index."""
    return as_names(table.get("station", table.index))


def has_positions(table: pd.DataFrame) -> bool:
    """Whether `as_points` can place its rows."""
    known = {str(column).lower() for column in table}
    return bool(getattr(table, "active_geometry_name", None)) or any(map(known.issuperset, _PAIRS))


def number_column(name: str, table: pd.DataFrame, column: object) -> Floats:
    """The values of a column that the user named; NaN where there is none."""
    if not isinstance(column, str):
        raise wrong_kind("column", column, f"the name of a column of {name}")
    if column not in table:
        try:
            choose("column", column, [str(own) for own in table if own != "geometry"])
        except InputError as error:
            raise InputError(f"{name}: {str(error).replace('There', 'there', 1)}") from None
        raise InputError(f"{name}: there is no column {column!r}.\nCheck its case and spaces.")
    try:
        if table[column].dtype.kind in "cmM":
            raise TypeError
        return numbers(table, column)
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: the column {column!r} holds other things than numbers.\n"
            "Convert it, as with pandas.to_numeric."
        ) from None


def _positions(name: str, table: pd.DataFrame) -> tuple[Floats, Floats, str]:
    if isinstance(table, GeoDataFrame) and table.active_geometry_name:
        shapes = table.geometry
        if not (shapes.geom_type.dropna() == "Point").all():
            raise InputError(f"{name}: not all of its shapes are points.\nUse their centroids.")
        return shapes.x.to_numpy(), shapes.y.to_numpy(), crs_name(table)
    known = {str(column).lower(): column for column in table}
    for (east, north), crs in _PAIRS.items():
        if east in known and north in known:
            x, y = (number_column(name, table, known[own]) for own in (east, north))
            return x, y, crs
    raise InputError(
        f"{name}: the table has no positions.\nGive a GeoDataFrame of points, or the columns x and "
        "y in metres, or longitude and latitude. For lags, give receiver_functions positions."
    )
