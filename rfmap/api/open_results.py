"""`rfmap.open_results`."""

import json
import logging
import sqlite3
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from geopandas import GeoDataFrame

from rfmap.api._arguments import PathName, as_path
from rfmap.api._points import crs_name
from rfmap.errors import InputError
from rfmap.export.geopackage import raster_reader, reader
from rfmap.mapping.field import Raster
from rfmap.mapping.products import Change, Grid, Surface, Validation
from rfmap.results import Result, VintageResult
from rfmap.stages.maps.surfaces import dress_surfaces
from rfmap.stages.maps.survey import station_noise
from rfmap.survey.settings import Survey

_LOG = logging.getLogger(__name__)
_Finder: TypeAlias = Callable[..., Mapping[str, Any] | None]


def open_results(folder: PathName) -> Result:
    """Open what a run wrote, with this release or an earlier one. No file is changed.

    The records and the survey file are not needed. The first breaks, the variograms and the stacks
    of the statics stay in their files, so those fields of the result are None.

    Parameters
    ----------
    folder
        The output folder of ``run`` or ``compare``, or the GeoPackage in it.

    Examples
    --------
    >>> import rfmap
    >>> _ = rfmap.run(rfmap.sample_survey("small", "demo"), "demo")
    >>> result = rfmap.open_results("demo")
    >>> len(result.stations("2021")), result.raster("d_lag_ms", "2021").scope
    (25, ('2021', '2019'))
    """
    folder = as_path("folder", folder, "the output folder of a run")
    if not folder.exists():
        raise InputError.at(folder, "there is no such folder.", "Give the output folder of a run.")
    path = reader.find_geopackage(folder)
    if not (names := reader.read_vintages(path)):
        raise InputError.at(path, "it holds no vintage.", "Give the results of 'rfmap run'.")
    record = _record(path)
    vintages = tuple(
        _vintage(path, name, _entry(record, "vintages", "name", name)) for name in names
    )
    with reader.opened(path) as db:
        layers = reader.listed_layers(db)

        def find(role: str, **keys: object) -> Mapping[str, Any] | None:
            wanted = (keys | {"role": role}).items()
            return next((layer for layer in layers if wanted <= layer.items()), None)

        changes = tuple(
            _change(db, find, name, record, reader.read_shallow_m(path, name))
            for name in names
            if find("change", vintage=name)
        )
        tables = [each.stations for each in (*vintages, *changes)]  # type: ignore[attr-defined]
        rasters = [layer for layer in layers if layer["role"] == "value"]
        grid, surfaces = _maps(db, find, rasters, record, tables)
        trend = _features(db, find("trend"))
    written = (path.parent / name for name in record.get("outputs", [path.name]))
    survey, warnings = _survey(path, record, vintages), tuple(record.get("warnings", ()))
    return Result(survey, vintages, changes, grid, surfaces, trend, warnings, tuple(written))


def _features(db: sqlite3.Connection, layer: Mapping[str, Any] | None) -> GeoDataFrame | None:
    return None if layer is None else reader.read_features(db, layer["name"])


def _record(path: Path) -> dict[str, Any]:
    """The ``run.json`` of this GeoPackage; empty if there is none, as after ``compare``."""
    beside = path.with_name("run.json")
    if not beside.is_file():
        return {}
    try:
        record: dict[str, Any] = json.loads(beside.read_text("utf-8"))
        return record if path.name in record["outputs"] else {}
    except (OSError, ValueError, LookupError, TypeError):
        _LOG.warning(f"{beside} cannot be read, so the settings of the run are not known.")
        return {}


def _entry(record: Mapping[str, Any], part: str, key: str, name: str) -> Mapping[str, Any]:
    return next((entry for entry in record.get(part, ()) if entry[key] == name), {})


def _survey(path: Path, record: Mapping[str, Any], vintages: tuple[VintageResult, ...]) -> Survey:
    """The settings as they were run. Where they were not kept, each vintage is its stored table."""
    if "settings" in record:
        keys = record["settings"] | {"overrides": record.get("overrides_file_absolute")}
        if not (keys["overrides"] and Path(_moved(keys["overrides"], path, record)).is_file()):
            keys["overrides"] = record["settings"]["overrides"]
        return Survey(**_moved(keys, path, record))
    tables = [{"name": vintage.name, "table": path} for vintage in vintages]
    return Survey(name=path.stem[:80], crs=crs_name(vintages[0].stations), vintage=tables)


def _moved(value: Any, path: Path, record: Mapping[str, Any]) -> Any:
    """Settings with their paths where they are now, if the survey file moved with its results."""
    if isinstance(value, dict):
        return {key: _moved(item, path, record) for key, item in value.items()}
    if isinstance(value, list):
        return [_moved(item, path, record) for item in value]
    if not (isinstance(value, str) and "survey_file" in record):
        return value
    then = record["survey_file_absolute"].rpartition("/")[0] + "/"
    now = (path.parent.resolve() / record["survey_file"]).resolve()
    if value.startswith(then) and now.is_file():
        return str(now.parent / value.removeprefix(then))
    return value


def _vintage(path: Path, name: str, entry: Mapping[str, Any]) -> VintageResult:
    return replace(
        reader.read_vintage(path, name),
        files=tuple(Path(file["path"]) for file in entry.get("files", ())),
        n_records=entry.get("n_records", 0),
        rejected=entry.get("rejected", {}),
        in_force=entry.get("in_force", {}),
    )


def _change(
    db: sqlite3.Connection,
    find: _Finder,
    monitor: str,
    record: Mapping[str, Any],
    shallow_m: float | None,
) -> Change:
    layer, entry = find("change", vintage=monitor), _entry(record, "changes", "monitor", monitor)
    stations, zones, shallow, deep = (
        _features(db, find(role, vintage=monitor))
        for role in ("change", "zones", "zones_shallow", "zones_deep")
    )
    assert layer is not None and stations is not None
    shift = (stations["d_lag_ms"] - stations["d_lag_local_ms"]).median()
    shift, shift_sd = np.array([entry.get("shift_ms", shift), entry.get("shift_sd_ms")], float)
    return Change(
        monitor=monitor,
        baseline=layer["baseline"],
        stations=stations,
        zones=zones,
        shift_ms=float(shift),
        shift_sd_ms=float(shift_sd),
        shift_significant=entry.get("shift_significant", False),
        detectable_ms=float(stations["detectable_ms"].dropna().median()),
        paired=entry.get("paired", "monitor_station" in stations),
        shallow_m=shallow_m,
        shallow_zones=shallow,
        deep_zones=deep,
    )


def _maps(
    db: sqlite3.Connection,
    find: _Finder,
    layers: list[dict[str, Any]],
    record: Mapping[str, Any],
    tables: list[GeoDataFrame],
) -> tuple[Grid | None, tuple[Surface, ...]]:
    if not layers:
        return None, ()
    grid = raster_reader.read_grid(db, layers[0]["name"], tables[0].crs and crs_name(tables[0]))
    rasters, contours = {}, []
    for layer in layers:
        keys = {key: layer[key] for key in ("quantity", "vintage", "baseline")}
        scope, sd = tuple(filter(None, (layer["vintage"], layer["baseline"]))), find("sd", **keys)
        errors = _entry(record, "maps", "name", "_".join((layer["quantity"], *scope))).get(
            "validation"
        )
        rasters[layer["quantity"], scope] = Raster(
            raster_reader.read_cells(db, layer["name"], grid),
            None if sd is None else raster_reader.read_cells(db, sd["name"], grid),
            validation=errors
            and Validation(**{k: np.nan if v is None else v for k, v in errors.items()}),
        )
        contours.append(_features(db, find("contours", **keys)))
    dressed = zip(dress_surfaces(grid, rasters, station_noise(tables)), contours, strict=True)
    return grid, tuple(replace(surface, contours=lines) for surface, lines in dressed)
