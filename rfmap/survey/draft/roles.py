"""Tell what each file that is given to `rfmap init` is for."""

import re
from collections.abc import Sequence
from pathlib import Path

from rfmap.errors import InputError
from rfmap.survey.paths import reading
from rfmap.survey.tables.columns import find_columns
from rfmap.survey.tables.sheets import open_sheets

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".gpkg", ".shp", ".geojson", ".fgb")
_TABLES = {
    "first_breaks": {"shot", "station", "time_ms"},
    "shots": {"shot", "x", "y"},
    "stations": {"station", "x", "y"},
    "events": {"time", "latitude", "longitude", "depth_km"},
}
"""The columns that mark each kind of table. Any other is taken for lags."""
_COLUMNS = sorted({"lag_ms"}.union(*_TABLES.values()))


def role(path: Path) -> str:
    """The key of a vintage that a file belongs under."""
    suffix = path.suffix.lower()
    if re.fullmatch(r"\.([rsx]\d\d|[rsx]ps)", suffix):
        return "sps"
    if suffix in (".xml", ".qml", ".quakeml"):
        with reading(path), path.open("rb") as file:
            return "stations" if b"FDSNStationXML" in file.read(4000) else "events"
    if suffix not in _TABLE_SUFFIXES:
        return "files"
    header = _header(path)
    if any("lag" in heading.lower().replace("flag", "") for heading in header):
        return "table"
    found = set(find_columns(_COLUMNS, header))
    return next((key for key, columns in _TABLES.items() if columns <= found), "table")


def in_degrees(path: Path) -> bool:
    """Whether a file of positions says that they are latitudes and longitudes."""
    if path.suffix.lower() not in _TABLE_SUFFIXES:
        return role(path) != "sps"
    header = _header(path)
    found = find_columns(["x", "longitude"], header)
    return "longitude" in found and found["x"] == found["longitude"]


def _header(path: Path) -> Sequence[str]:
    def score(header: Sequence[str]) -> tuple[bool, int]:
        count = len(find_columns(_COLUMNS, header))
        return count >= 3, count

    try:
        return max(
            (sheet.header for sheet in open_sheets(path, score, None)), key=score, default=[]
        )
    except InputError:
        return []  # it is opened again, to report what is wrong
