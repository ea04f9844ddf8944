"""Read what the user says of the layer: a table by station, and constants for its gaps."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.arrays import Floats, Ints, Texts
from rfmap.errors import InputError
from rfmap.estimates import Estimate
from rfmap.nearsurface.station_layer import Known
from rfmap.survey.crs import to_map
from rfmap.survey.names import match_names, some
from rfmap.survey.records import Geometry
from rfmap.survey.settings import Survey
from rfmap.survey.settings.near_surface import LAYER_RANGES
from rfmap.survey.tables.reader import read_table, refuse_rows

_LOG = logging.getLogger(__name__)
_SD_OF = {
    "thickness_m": "thickness_sd_m",
    "vp_mps": "vp_sd_mps",
    "refractor_vp_mps": "refractor_vp_sd_mps",
    "vp_vs": "vp_vs_sd",
    "p_static_ms": "p_static_sd_ms",
}


def read_known(survey: Survey, names: Texts, geometry: Geometry | None) -> Known:
    """The user's values at the stations ``names``, NaN where there are none."""
    settings, table = survey.near_surface, pd.DataFrame()
    if settings.table:
        table = _rows_of(settings.table, survey.crs, names, geometry)

    def column(name: str) -> Floats:
        return table[name].to_numpy(float) if name in table else np.full(len(names), np.nan)

    def estimate(name: str) -> Estimate:
        value, sd = (getattr(settings, key, None) or np.nan for key in (name, _SD_OF[name]))
        listed_sd = np.where(np.isnan(column(_SD_OF[name])), sd, column(_SD_OF[name]))
        merged = Estimate(column(name), listed_sd).otherwise(Estimate.of(value, sd))
        return Estimate(merged.value, np.where(np.isnan(merged.value), np.nan, merged.sd))

    return Known(
        thickness=estimate("thickness_m"),
        vp=estimate("vp_mps"),
        refractor_vp=estimate("refractor_vp_mps"),
        vp_vs=estimate("vp_vs"),
        p_static=estimate("p_static_ms").scaled(1e-3),
        delay=Estimate.of(count=len(names)),
    )


def _rows_of(path: Path, crs: str, names: Texts, geometry: Geometry | None) -> pd.DataFrame:
    """One row for each of ``names``, empty where the table has none."""
    optional = ["station", "x", "y", *_SD_OF, *_SD_OF.values()]
    table = read_table(path, texts=["station"], optional=optional, crs=crs).drop_duplicates()
    if table[list(_SD_OF)].isna().all(axis=None):
        raise InputError.at(
            path,
            "the table has no values of the layer.",
            f"Beside station, give any of the columns {', '.join(_SD_OF)}.",
        )
    _check_values(table, path)
    rows = match_names(names, table["station"], file=path)
    if (rows < 0).all() and geometry:
        rows = _rows_by_position(table, crs, geometry)
    if (rows < 0).all():
        raise InputError.at(
            path,
            f"none of its rows is at a station of the survey ({some(names, 3)}).",
            "Name the stations as the survey does, or with records give their x and y.",
        )
    if (rows < 0).any():
        _LOG.warning("%s has no row for the stations %s.", path.name, some(names[rows < 0]))
    return table.reset_index(drop=True).reindex(rows)


def _rows_by_position(table: pd.DataFrame, crs: str, geometry: Geometry) -> Ints:
    """Give each row to the nearest station, if that is close. Of several, the closest stays."""
    from scipy.spatial import KDTree

    points = np.column_stack(to_map(table["x"], table["y"], crs, geometry.crs))
    stations = geometry.stations.xy
    placed, rows = np.flatnonzero(np.isfinite(points).all(axis=1)), np.full(len(stations), -1)
    if len(placed) and np.isfinite(stations).all():
        tree = KDTree(stations)
        distance, station = tree.query(points[placed])
        order = np.argsort(distance)
        order = order[distance[order] < np.median(tree.query(stations, k=[2])[0])]
        taken, first = np.unique(station[order], return_index=True)
        rows[taken] = placed[order[first]]
    return rows


def _check_values(table: pd.DataFrame, path: Path) -> None:
    for name, (low, high) in LAYER_RANGES.items():
        refuse_rows(
            path,
            (table[name] < low) | (table[name] > high),
            f"{name} must lie between {low:g} and {high:g}.",
            "Check its unit, or leave the cell empty where there is no value.",
        )
        refuse_rows(path, table[_SD_OF[name]] < 0, f"{_SD_OF[name]} is negative.", "Correct it.")
    refuse_rows(
        path,
        table["vp_mps"] >= table["refractor_vp_mps"],
        "refractor_vp_mps must be above vp_mps, or there is no head wave.",
        "Check that the two columns are not swapped.",
    )
