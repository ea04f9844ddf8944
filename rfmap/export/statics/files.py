"""Hand the statics to a processor: as a table, as plain columns and as SPS, with the stacks."""

from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame
from pandas import DataFrame

from rfmap.arrays import Floats
from rfmap.export.names import file_name
from rfmap.export.statics.forms import SIGN, SUFFIXES, form_bytes, form_name, form_text, table_name
from rfmap.export.statics.sps import station_keys
from rfmap.export.statics.stacks import write_stacks
from rfmap.export.tables import write_csv
from rfmap.results import Result
from rfmap.survey.crs import parse_crs, to_map
from rfmap.survey.geometry.positions import sps_points
from rfmap.survey.geometry.sps import read_receivers
from rfmap.survey.paths import expanded
from rfmap.survey.settings import Vintage

_DELAYS = {
    "s_static_ms": "s_delay_ms",
    "s_static_sd_ms": "s_delay_sd_ms",
    "p_static_ms": "p_delay_ms",
    "p_static_sd_ms": "p_delay_sd_ms",
    **{f"s_static_{method}_ms": f"s_delay_{method}_ms" for method in ("rf", "crs", "crg")},
}


def write_statics(result: Result, folder: Path) -> None:
    """Write each vintage's table, its other forms in ``statics/`` and its stacks in ``stacks/``."""
    given = {vintage.name: vintage for vintage in result.survey.vintage}
    for vintage in result.vintages:
        name = file_name(vintage.name)
        settings, receivers = given.get(vintage.name), None
        crs = (settings and settings.crs) or result.survey.crs
        table = statics_table(vintage.stations, crs)
        if settings and settings.sps and not settings.stations:
            table = table.join(_sps_keys(vintage.stations, settings, crs))
            receivers = read_receivers(expanded(settings.sps))
        write_csv(table, folder / table_name(vintage.name))
        has_statics = table["s_correction_ms"].notna().any()
        # With no S statics, the survey's records are kept all the same, for the P statics.
        for form in SUFFIXES if has_statics else ["sps"] * bool(receivers):
            text = form_text(table, form, "s", result.survey.statics.point_digits, receivers)
            (folder / "statics").mkdir(exist_ok=True)
            (folder / form_name(vintage.name, form)).write_bytes(form_bytes(text))
        if vintage.proof is not None:
            (folder / "stacks").mkdir(exist_ok=True)
            write_stacks(vintage.proof, vintage.stations.crs, folder / "stacks", name)


def statics_table(stations: GeoDataFrame, survey_crs: str) -> DataFrame:
    """Each station's delays and corrections, at the coordinates that a processor knows it by."""
    x, y = _as_surveyed(stations, survey_crs)
    table = DataFrame({"station": stations["station"], "x": x, "y": y}).round(3)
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


def _as_surveyed(stations: GeoDataFrame, survey_crs: str) -> tuple[Floats, Floats]:
    """Maps are in metres, but statics must meet headers that may be in a projected CRS in feet."""
    x, y = stations.geometry.x.to_numpy(), stations.geometry.y.to_numpy()
    if stations.crs is None or (given := parse_crs(survey_crs)) is None or given.is_geographic:
        return x, y
    return to_map(x, y, stations.crs.srs, survey_crs)


def _sps_keys(stations: GeoDataFrame, vintage: Vintage, crs: str) -> DataFrame:
    target = stations.crs and stations.crs.srs
    receivers = sps_points(expanded(vintage.sps or ()), vintage, crs, "R").receivers
    receivers["x"], receivers["y"] = to_map(receivers.x, receivers.y, crs, target)
    places = stations[["station"]].assign(x=stations.geometry.x, y=stations.geometry.y)
    return station_keys(receivers.dropna(subset=["x", "y"]), places)
