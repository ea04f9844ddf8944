"""Read stations, their traces and their profiles back from the GeoPackage of a finished run."""

import datetime
import json
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal

import shapely
from geopandas import GeoDataFrame
from pandas import DataFrame

from rfmap.errors import InputError
from rfmap.export.geopackage.crs_table import crs_of_layer
from rfmap.export.geopackage.profile_table import tables_to_profiles
from rfmap.export.geopackage.sql import column_types, connect, quoted
from rfmap.export.geopackage.trace_table import table_to_traces
from rfmap.export.names import file_name
from rfmap.profiles.products import StationProfiles
from rfmap.results import VintageResult
from rfmap.rf.products import StationTraces
from rfmap.version import FORMAT_VERSION

_MEND = "Give the output folder of 'rfmap run', or the .gpkg file in it."
_ENVELOPE_BYTES = (0, 32, 48, 48, 64)


def find_geopackage(path: Path) -> Path:
    """The GeoPackage of a run, given the file itself or the run's output folder."""
    if not path.is_dir():
        return path
    try:
        name = json.loads((path / "run.json").read_text("utf-8"))["name"]
        return path / f"{file_name(name)}.gpkg"
    except (OSError, ValueError, LookupError, TypeError):
        found = list(path.glob("*.gpkg"))
    if len(found) != 1:
        raise InputError.at(path, "this folder holds no finished run.", _MEND)
    return found[0]


def read_vintages(path: Path) -> list[str]:
    """The names of the vintages, baseline first."""
    with opened(path) as db:
        return _vintages(db)


def read_stations(path: Path, vintage: str) -> GeoDataFrame:
    """The station table of one vintage."""
    with opened(path) as db:
        name = _layer(db, "stations", vintage)
        if name is None:
            known = ", ".join(f"'{name}'" for name in _vintages(db))
            mend = f"Choose one of {known}." if known else _MEND
            raise InputError.at(path, f"there is no vintage '{vintage}'.", mend)
        return read_features(db, name)


def read_change(path: Path, monitor: str) -> GeoDataFrame | None:
    """The stations' change from the baseline to ``monitor``, if the run compared the two."""
    with opened(path) as db:
        name = _layer(db, "change", monitor)
        return None if name is None else read_features(db, name)


def read_dates(path: Path) -> dict[str, datetime.date]:
    """The dates that the survey file gave its vintages."""
    with opened(path) as db:
        dates = json.loads(_info(db).get("dates", "{}"))
        return {name: datetime.date.fromisoformat(date) for name, date in dates.items()}


def read_shallow_m(path: Path, monitor: str) -> float | None:
    """The depth at which the change to ``monitor`` was parted, if it was."""
    with opened(path) as db:
        depths: dict[str, float | None] = json.loads(_info(db).get("shallow_m", "{}"))
        return depths.get(monitor)


def vintages_with(path: Path, role: Literal["traces", "fits"]) -> list[str]:
    """Those that have receiver functions, as a table of lags has not, or fitted profiles."""
    with opened(path) as db:
        return [name for name in _vintages(db) if _layer(db, role, name) is not None]


def read_vintage(path: Path, name: str) -> VintageResult:
    """A vintage's stations, with whatever traces and profiles it has."""
    stations, profiles = read_profiles(path, name)
    traces = read_traces(path, name)[1] if name in vintages_with(path, "traces") else None
    return VintageResult(name, stations, (), traces=traces, profiles=profiles)


def read_traces(path: Path, vintage: str) -> tuple[GeoDataFrame, StationTraces]:
    """The station table of one vintage, and its traces in the same order."""
    stations = read_stations(path, vintage)
    with opened(path) as db:
        name = _layer(db, "traces", vintage)
        if name is None:
            problem = f"vintage '{vintage}' has no receiver functions."
            raise InputError.at(path, problem, "Choose one that was run from 3C records.")
        table = _read_table(db, name)
    return stations, table_to_traces(_in_order(table, stations, path, vintage))


def read_profiles(path: Path, vintage: str) -> tuple[GeoDataFrame, StationProfiles | None]:
    """The station table of one vintage, and its profiles in the same order, if it has any."""
    stations = read_stations(path, vintage)
    with opened(path) as db:
        names = _layer(db, "profiles", vintage), _layer(db, "fits", vintage)
        if names[0] is None or names[1] is None:
            return stations, None
        layers, fits = _read_table(db, names[0]), _read_table(db, names[1])
    return stations, tables_to_profiles(layers, _in_order(fits, stations, path, vintage))


def listed_layers(db: sqlite3.Connection) -> list[dict[str, Any]]:
    """The rows of ``rfmap_layers``, in the order of the layer tree."""
    keys = ("name", "role", "quantity", "vintage", "baseline")
    rows = db.execute(f"SELECT {', '.join(keys)} FROM rfmap_layers ORDER BY fid")
    return [dict(zip(keys, row, strict=True)) for row in rows]


def _in_order(table: DataFrame, stations: GeoDataFrame, path: Path, vintage: str) -> DataFrame:
    if stations.empty or not stations["station"].isin(table["station"]).all():
        problem = f"the stations of '{vintage}' were edited, and no longer match their traces."
        raise InputError.at(path, problem, "Run 'rfmap update' on the output folder.")
    return table.set_index("station").loc[stations["station"]]


@contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
    """For reading. Whatever shows the file to be no result of rfmap's is an `InputError`."""
    if not path.is_file():
        raise InputError.at(path, "there is no such file.", _MEND)
    try:
        with connect(path) as db:
            db.execute("BEGIN")
            if int(_info(db)["format_version"]) > FORMAT_VERSION:
                raise InputError.at(path, "a newer rfmap wrote this file.", "Upgrade rfmap.")
            yield db
    except (sqlite3.DatabaseError, LookupError, ValueError) as error:
        problem = f"this cannot be read as a GeoPackage of rfmap's results ({error})."
        raise InputError.at(path, problem, _MEND) from None


def _info(db: sqlite3.Connection) -> dict[str, str]:
    return dict(db.execute("SELECT key, value FROM rfmap_info"))


def _vintages(db: sqlite3.Connection) -> list[str]:
    return list(json.loads(_info(db)["vintages"]))


def _layer(db: sqlite3.Connection, role: str, vintage: str) -> str | None:
    query = "SELECT name FROM rfmap_layers WHERE role = ? AND vintage = ?"
    return next((name for (name,) in db.execute(query, (role, vintage))), None)


def read_features(db: sqlite3.Connection, name: str) -> GeoDataFrame:
    """The vector layer ``name``."""
    table = _read_table(db, name)
    shapes = shapely.from_wkb([_wkb(blob) for blob in table.pop("geom")])
    return GeoDataFrame(table, geometry=shapes, crs=crs_of_layer(db, name))


def _read_table(db: sqlite3.Connection, name: str) -> DataFrame:
    types = column_types(db, name)
    rows = db.execute(f"SELECT * FROM {quoted(name)} ORDER BY fid").fetchall()
    table = DataFrame(rows, columns=list(types)).drop(columns="fid")
    dtypes = {"REAL": "float64", "BOOLEAN": "boolean"}
    return table.astype({column: dtypes[kind] for column, kind in types.items() if kind in dtypes})


def _wkb(blob: object) -> bytes | None:
    """Skip the header. It has an envelope if a GIS has edited the feature."""
    return blob[8 + _ENVELOPE_BYTES[blob[3] >> 1 & 7] :] if isinstance(blob, bytes) else None
