"""Pass a user's DataFrame through the reader of files, and so through all of its checks."""

import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
from geopandas import GeoDataFrame

from rfmap.api._arguments import settings_of
from rfmap.api._points import station_names
from rfmap.errors import InputError
from rfmap.export.tables import write_csv
from rfmap.stations import positions
from rfmap.survey.settings.near_surface import NearSurface


@contextmanager
def as_file(name: str, table: pd.DataFrame) -> Iterator[Path]:
    """A CSV file, which errors call ``name``. Points become ``x`` and ``y``."""
    plain = pd.DataFrame(table).assign(station=station_names(table))
    if isinstance(table, GeoDataFrame) and table.active_geometry_name:
        x, y = positions(table).T
        plain = plain.drop(columns=table.active_geometry_name).assign(x=x, y=y)
    with tempfile.TemporaryDirectory(prefix="rfmap-") as folder:
        write_csv(plain, path := Path(folder, f"{name}.csv"))
        try:
            yield path
        except InputError as error:
            raise type(error)(str(error).replace(str(path), name)) from None


@contextmanager
def as_near_surface(given: object) -> Iterator[NearSurface]:
    """Keys of ``[near_surface]``, whose ``table`` may be a DataFrame; or that table alone."""
    keys = {"table": given} if isinstance(given, pd.DataFrame) else given
    if isinstance(keys, Mapping) and isinstance(keys.get("table"), pd.DataFrame):
        with as_file("near_surface", keys["table"]) as path:
            yield settings_of(NearSurface, {**keys, "table": path}, "near_surface")
    else:
        yield settings_of(NearSurface, keys, "near_surface")
