"""Read a vintage that is given as a table of lags rather than as records."""

import logging
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from rfmap.errors import InputError
from rfmap.survey.crs import check_coordinates, map_crs, to_map, warn_of_rough_conversion
from rfmap.survey.names import some
from rfmap.survey.possible import LAG_MS, likely_cause, warn_of_far_datum
from rfmap.survey.settings import Survey, Vintage
from rfmap.survey.tables.points import read_points
from rfmap.survey.tables.reader import refuse_impossible, refuse_rows

_LOG = logging.getLogger(__name__)
_FINEST_SD = 5e-5  # of the lag; no pick is a hundredth as sure


def read_lags(survey: Survey, vintage: Vintage, crs: str | None = None) -> gpd.GeoDataFrame:
    """The station table of ``vintage``, in the map CRS ``crs`` (by default, its own).

    A row with no lag is kept, as ``no_data``. ``n_records`` is unknown, and so NaN.
    """
    if (path := vintage.table) is None:
        raise ValueError(f"vintage {vintage.name} has records, not a table")
    given = vintage.crs or survey.crs
    table = read_points(path, "station", given, ["lag_ms"], ["lag_sd_ms", "elevation_m"])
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
    _check_unit(table, path)
    warn_of_far_datum(table.elevation_m.to_numpy(), survey.statics.datum_m, path)
    check_coordinates(table.x, table.y, given, file=path)
    crs = crs or map_crs(survey.crs, *to_map(table.x, table.y, given, survey.crs))
    x, y = to_map(table.x, table.y, given, crs)
    warn_of_rough_conversion(table.x, table.y, given, survey.crs)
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


def _check_unit(table: pd.DataFrame, path: Path) -> None:
    if not LAG_MS[0] < (usual := table.lag_ms.median()) < LAG_MS[1]:
        cause = likely_cause("lag_ms", usual, LAG_MS)
        raise InputError.at(path, f"the usual lag is {usual:g} ms. {cause}", "Give lag_ms in ms.")
    refuse_impossible(path, table, "lag_ms")
    if 0 < (sd := table.lag_sd_ms.median()) < _FINEST_SD * usual:
        problem = f"the usual lag_sd_ms is {sd:g}, of a lag of {usual:g} ms. It looks like seconds."
        raise InputError.at(path, problem, "Give it in ms.")
