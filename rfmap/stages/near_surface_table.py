"""Read what the user says of the layer: a table by station, and constants for its gaps."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.arrays import Floats, Texts
from rfmap.errors import InputError
from rfmap.nearsurface.station_layer import Known
from rfmap.nearsurface.uncertainty import Estimate
from rfmap.survey.names import match_names, some
from rfmap.survey.settings.near_surface import LAYER_RANGES, NearSurface
from rfmap.survey.tables import read_table, refuse_rows

_LOG = logging.getLogger(__name__)
_SD_OF = {
    "thickness_m": "thickness_sd_m",
    "vp_mps": "vp_sd_mps",
    "refractor_vp_mps": "refractor_vp_sd_mps",
    "vp_vs": "vp_vs_sd",
    "p_static_ms": "p_static_sd_ms",
}


def read_known(settings: NearSurface, names: Texts) -> Known:
    """The user's values at the stations ``names``, NaN where there are none."""
    table = _rows_of(settings.table, names) if settings.table else pd.DataFrame()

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


def _rows_of(path: Path, names: Texts) -> pd.DataFrame:
    """One row for each of ``names``, empty where the table has none."""
    table = read_table(path, texts=["station"], optional=[*_SD_OF, *_SD_OF.values()])
    table = table.drop_duplicates()
    if table[list(_SD_OF)].isna().all(axis=None):
        raise InputError.at(
            path,
            "the table has no values of the layer.",
            f"Beside station, give any of the columns {', '.join(_SD_OF)}.",
        )
    _check_values(table, path)
    rows = match_names(names, table["station"], file=path)
    if (rows < 0).all():
        raise InputError.at(
            path,
            f"none of its stations ({some(table['station'], 3)}) is in the survey "
            f"({some(names, 3)}).",
            "Name them as the survey does. If those names look wrong, set [headers] station.",
        )
    if (rows < 0).any():
        _LOG.warning("%s has no row for the stations %s.", path.name, some(names[rows < 0]))
    return table.reset_index(drop=True).reindex(rows)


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
