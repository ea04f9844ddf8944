"""Read a table with one row for each station or shot."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.errors import InputError, LimitError
from rfmap.survey.crs import roughly_in_metres
from rfmap.survey.elevations import possible_elevations
from rfmap.survey.limits import MAX_STATIONS
from rfmap.survey.tables.reader import read_table, refuse_impossible, refuse_rows


def read_points(
    path: Path, key: str, crs: str, numbers: Sequence[str] = (), optional: Sequence[str] = ()
) -> pd.DataFrame:
    """The column ``key``, which names each row once, x and y in ``crs``, and further numbers."""
    table = read_table(path, texts=[key], numbers=["x", "y", *numbers], optional=optional, crs=crs)
    table.loc[table.x.isna() | table.y.isna(), ["x", "y"]] = np.nan
    table = table.drop_duplicates()
    if table.empty:
        raise InputError.at(path, "the table has no rows.", f"Add one for each {key}.")
    if key == "station":
        check_station_count(len(table), path)
    refuse_rows(path, table[key] == "", f"the {key} has no name.", "Name it, or remove the row.")
    again = table[key].duplicated()
    refuse_rows(
        path,
        again,
        f"{key} {next(iter(table[key][again]), '')} is listed again, with other values.",
        f"Keep one row for each {key}.",
    )
    refuse_impossible(path, table, "inline_azimuth_deg")
    if "elevation_m" in table and table.elevation_m.notna().any():
        xy, heights = roughly_in_metres(table.x, table.y, crs), table.elevation_m.to_numpy()
        source, mend = f"{path}, column elevation_m", "Correct it, in metres."
        table["elevation_m"] = possible_elevations(xy, heights, list(table[key]), source, mend)
    return table


def check_station_count(count: int, file: Path) -> None:
    """Refuse a vintage with more stations than the limit."""
    if count > MAX_STATIONS:
        raise LimitError.at(
            file,
            f"{count:,} stations are past the limit of {MAX_STATIONS:,} in a vintage.",
            "Check that the station field or column is the right one, or split the survey.",
        )
