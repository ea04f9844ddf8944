"""Read what the user says of the layer: a table by station, and constants for its gaps."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.arrays import Ints, Texts
from rfmap.catalogue import sd_column
from rfmap.errors import InputError
from rfmap.estimates import Estimate, spacing
from rfmap.nearsurface.station_layer import Known
from rfmap.stations import column_pair, estimate_in_si, estimate_of
from rfmap.survey.crs import to_map
from rfmap.survey.names import match_names, some
from rfmap.survey.possible import likely_cause, warn_of_far_datum, warn_of_seconds
from rfmap.survey.records import Geometry
from rfmap.survey.settings import Survey
from rfmap.survey.settings.near_surface import LAYER_RANGES
from rfmap.survey.tables.reader import read_table, refuse_rows

_LOG = logging.getLogger(__name__)
_SD_OF = {
    name: sd_column(name)
    for name in ("thickness_m", "vp_mps", "refractor_vp_mps", "vp_vs", "p_static_ms")
}


def read_known(survey: Survey, names: Texts, geometry: Geometry | None) -> Known:
    """The user's values at the stations ``names``, NaN where there are none."""
    settings, table = survey.near_surface, pd.DataFrame(index=range(len(names)))
    if geometry:
        warn_of_far_datum(geometry.stations.elevation, survey.statics.datum_m, survey.path)
    if settings.table:
        table = _rows_of(settings.table, survey.crs, names, geometry)

    def estimate(name: str) -> Estimate:
        value, sd = (getattr(settings, key, None) or np.nan for key in (name, _SD_OF[name]))
        listed = estimate_of(table, name)
        listed = Estimate(listed.value, np.where(np.isnan(listed.sd), sd, listed.sd))
        merged = column_pair(name, listed.otherwise(Estimate.of(value, sd)))
        return estimate_in_si(pd.DataFrame(merged), name)

    return Known(
        thickness=estimate("thickness_m"),
        vp=estimate("vp_mps"),
        refractor_vp=estimate("refractor_vp_mps"),
        vp_vs=estimate("vp_vs"),
        p_static=estimate("p_static_ms"),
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
    warn_of_seconds("p_static_ms", table["p_static_ms"].to_numpy(), path)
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
        distance, station = KDTree(stations).query(points[placed])
        order = np.argsort(distance)
        order = order[distance[order] < spacing(stations, lone=np.inf)]
        taken, first = np.unique(station[order], return_index=True)
        rows[taken] = placed[order[first]]
    return rows


def _check_values(table: pd.DataFrame, path: Path) -> None:
    for name, (low, high) in LAYER_RANGES.items():
        if (bad := (table[name] < low) | (table[name] > high)).any():
            cause = likely_cause(name, table[name][bad].iloc[0], (low, high))
            problem = f"{name} must lie between {low:g} and {high:g}. {cause}"
            refuse_rows(path, bad, problem, "Correct it, or leave the cell empty.")
        refuse_rows(path, table[_SD_OF[name]] < 0, f"{_SD_OF[name]} is negative.", "Correct it.")
    refuse_rows(
        path,
        table["vp_mps"] >= table["refractor_vp_mps"],
        "refractor_vp_mps must be above vp_mps, or there is no head wave.",
        "Check that the two columns are not swapped.",
    )
