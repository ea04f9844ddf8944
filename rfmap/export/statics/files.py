"""Hand the statics to a processor: as a table, as plain columns and as SPS, with the stacks."""

from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame
from pandas import DataFrame
from pyproj import CRS

from rfmap.export.names import file_name
from rfmap.export.statics.forms import SIGN, SUFFIXES, form_text, table_name
from rfmap.export.statics.stacks import write_stacks
from rfmap.export.tables import write_csv
from rfmap.results import Result

_DELAYS = {
    "s_static_ms": "s_delay_ms",
    "s_static_sd_ms": "s_delay_sd_ms",
    "p_static_ms": "p_delay_ms",
    "p_static_sd_ms": "p_delay_sd_ms",
    **{f"s_static_{method}_ms": f"s_delay_{method}_ms" for method in ("rf", "crs", "crg")},
}


def write_statics(result: Result, folder: Path) -> None:
    """Write each vintage's table, its other forms in ``statics/`` and its stacks in ``stacks/``."""
    for vintage in result.vintages:
        name = file_name(vintage.name)
        table = statics_table(vintage.stations, result.survey.crs)
        write_csv(table, folder / table_name(vintage.name))
        if table["s_correction_ms"].notna().any():
            (folder / "statics").mkdir(exist_ok=True)
            for form, suffix in SUFFIXES.items():
                text = form_text(table, form, "s", result.survey.statics.point_digits)
                (folder / "statics" / f"{name}{suffix}").write_bytes(text.encode("ascii"))
        if vintage.proof is not None:
            (folder / "stacks").mkdir(exist_ok=True)
            write_stacks(vintage.proof, vintage.stations.crs, folder / "stacks", name)


def statics_table(stations: GeoDataFrame, survey_crs: str) -> DataFrame:
    """Each station's delays and corrections, at the coordinates that a processor knows it by."""
    points = _as_surveyed(stations, survey_crs)
    table = DataFrame({"station": stations["station"], "x": points.x, "y": points.y}).round(3)
    table["elevation_m"] = stations.get("elevation_m", np.nan)
    for column, name in _DELAYS.items():
        if name in ("s_delay_ms", "p_delay_ms"):
            table[name] = np.round(stations.get(column, np.nan), 3)
            table[name.replace("delay", "correction")] = 0.0 - table[name]
        elif column in stations:
            table[name] = stations[column].round(3)
    table["status"] = stations.get("statics_status", stations["status"])
    table["reason"] = stations.get("statics_reason", stations["reason"])
    has_only_a_lag = table["s_delay_ms"].isna() & (table["status"] != "no_data")
    table["status"] = table["status"].mask(has_only_a_lag, "no_data")
    table["reason"] = table["reason"].mask(has_only_a_lag, stations.get("layer_reason", ""))
    # A column, because a comment line would trip most programs that read CSV.
    table["sign_convention"] = SIGN
    return table


def _as_surveyed(stations: GeoDataFrame, survey_crs: str) -> GeoDataFrame:
    """Maps are in metres, but statics must meet headers that may be in a projected CRS in feet."""
    if stations.crs is None or not (given := CRS.from_user_input(survey_crs)).is_projected:
        return stations.geometry
    return stations.geometry.to_crs(given)
