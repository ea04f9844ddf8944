"""Read a vintage that is given as a table of lags rather than as records."""

import logging

import geopandas as gpd
import numpy as np

from rfmap.errors import InputError
from rfmap.survey.crs import check_coordinates, map_crs, to_map
from rfmap.survey.names import some
from rfmap.survey.settings import Survey, Vintage
from rfmap.survey.tables.points import read_points
from rfmap.survey.tables.reader import refuse_rows

_LOG = logging.getLogger(__name__)
_LIKELY_MS = (0.5, 15_000.0)  # from a little topsoil to the thickest crust


def read_lags(survey: Survey, vintage: Vintage, crs: str | None = None) -> gpd.GeoDataFrame:
    """The station table of ``vintage``, in the map CRS ``crs`` (by default, its own).

    A row with no lag is kept, as ``no_data``. ``n_records`` is unknown, and so NaN.
    """
    if (path := vintage.table) is None:
        raise ValueError(f"vintage {vintage.name} has records, not a table")
    table = read_points(path, "station", survey.crs, ["lag_ms"], ["lag_sd_ms", "elevation_m"])
    if (lost := table.x.isna()).all():
        raise InputError.at(path, "no station has a position.", "Fill the columns x and y.")
    if lost.any():
        _LOG.warning(
            f"{path}: stations with no position are left out: {some(table.station[lost])}."
        )
        table = table[~lost]
    refuse_rows(
        path,
        (table.lag_ms <= 0) | (table.lag_sd_ms < 0),
        "a lag must be positive, and its standard deviation cannot be negative.",
        "Leave the cell empty where there is no value.",
    )
    if not (measured := table.lag_ms.notna().to_numpy()).any():
        raise InputError.at(path, "no row has a lag.", "Fill the column lag_ms.")
    if not _LIKELY_MS[0] < (usual := table.lag_ms.median()) < _LIKELY_MS[1]:
        _LOG.warning(f"{path}: the usual lag is {usual:g} ms. Check that lag_ms is in ms.")
    check_coordinates(table.x, table.y, survey.crs, file=path)
    crs = crs or map_crs(survey.crs, table.x, table.y)
    x, y = to_map(table.x, table.y, survey.crs, crs)
    refuse_rows(path, table.x.notna() & np.isnan(x), "there is no such place.", "Correct x and y.")
    columns = {
        "station": table.station.to_numpy(),
        "status": np.where(measured, "ok", "no_data"),
        "reason": np.where(measured, "", "no lag in the table"),
        "n_records": np.nan,
        "elevation_m": table.elevation_m.to_numpy(),
        "lag_ms": table.lag_ms.to_numpy(),
        "lag_sd_ms": np.where(measured, table.lag_sd_ms, np.nan),
    }
    return gpd.GeoDataFrame(columns, geometry=gpd.points_from_xy(x, y), crs=crs)
