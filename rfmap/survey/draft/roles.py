"""Tell what each file that is given to `rfmap init` is for."""

import re
from collections.abc import Sequence
from pathlib import Path

from rfmap.errors import InputError
from rfmap.survey.paths import reading
from rfmap.survey.tables.columns import find_columns
from rfmap.survey.tables.sheets import open_sheets

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".gpkg", ".shp", ".geojson", ".fgb")
_XML = {b"fdsnstationxml": "stations", b"quakeml": "events"}
_TABLES = {
    "first_breaks": {"shot", "station", "time_ms"},
    "shots": {"shot", "x", "y"},
    "stations": {"station", "x", "y"},
    "events": {"latitude", "longitude", "depth_km"},
}
"""The columns that mark each kind of table. Any other is taken for lags."""
_COLUMNS = sorted({"lag_ms", "point"}.union(*_TABLES.values()))


def role(path: Path) -> str:
    """The key of a vintage that a file belongs under. XML of no known kind is among the files."""
    suffix = path.suffix.lower()
    if re.fullmatch(r"\.([rsx]\d\d|[rsx]ps)", suffix):
        return "sps"
    if suffix in (".xml", ".qml", ".quakeml"):
        with reading(path), path.open("rb") as file:
            head = file.read(4000).lower()
        return next((key for mark, key in _XML.items() if mark in head), "files")
    if suffix not in _TABLE_SUFFIXES:
        return "files"
    found = set(find_columns(_COLUMNS, _header(path)))
    if "shot" not in found and has_lags(path):
        return "table"
    found |= {"station"} if "point" in found else set()
    return next((key for key, columns in _TABLES.items() if columns <= found), "table")


def has_lags(path: Path) -> bool:
    """Whether some heading of a table speaks of a lag."""
    return any("lag" in heading.lower().replace("flag", "") for heading in _header(path))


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
