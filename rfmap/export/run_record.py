"""``run.json``: what was run, on which files, with which settings, and what was left out."""

import dataclasses
import enum
import json
import math
import os
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel

from rfmap.catalogue import statuses
from rfmap.errors import InputError
from rfmap.export.publishing.staging import destination
from rfmap.mapping.products import Change, Grid, Surface
from rfmap.results import Result, VintageResult
from rfmap.survey.settings import Survey
from rfmap.version import FORMAT_VERSION, __version__

_FILE = "run.json"


def write_run_record(result: Result, folder: Path) -> None:
    """Write the record. Call it last: it lists the other files in ``folder``."""
    written = {path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file()}
    record = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "name": result.survey.name,
        "finished": datetime.now(UTC),
        **survey_paths(result.survey, folder),
        "settings": result.survey,
        "files": [_input_file(path) for path in shared_files(result.survey) if path.is_file()],
        "vintages": [_vintage(vintage) for vintage in result.vintages],
        "changes": [_change(change) for change in result.changes],
        "grid": result.grid and _grid(result.grid),
        "maps": [_surface(surface) for surface in result.surfaces],
        "warnings": result.warnings,
        "outputs": sorted({*written, _FILE}),
    }
    text = json.dumps(_plain(record), indent=2, allow_nan=False)
    (folder / _FILE).write_text(text + "\n", "utf-8")


def survey_paths(survey: Survey, folder: Path) -> dict[str, str]:
    """The survey and overrides files, as seen from the output folder and in full.

    There are none if the settings were made in Python, or taken from another run's record.
    """
    if "path" not in survey.model_fields_set or survey.path.name == _FILE:
        return {}
    paths = {}
    for key, path in ("survey_file", survey.path), ("overrides_file", survey.overrides_path):
        full = path.parent.resolve() / path.name
        paths[key] = paths[f"{key}_absolute"] = full.as_posix()
        with suppress(ValueError):  # on another Windows drive
            paths[key] = Path(os.path.relpath(full, destination(folder).resolve())).as_posix()
    return paths


def survey_of(out: Path) -> Path:
    """The survey file that the results in ``out`` came from, also after they were moved."""
    path, mend = out / _FILE, f"Make new results with: rfmap run SURVEY.toml --out {out}"
    try:
        record = json.loads(path.read_text("utf-8"))
        is_newer = record["format_version"] > FORMAT_VERSION
        places = [out.resolve() / record["survey_file"], Path(record["survey_file_absolute"])]
    except OSError:
        raise InputError.at(out, f"this is not a folder with a {_FILE}.", mend) from None
    except (ValueError, LookupError, TypeError):
        raise InputError.at(path, "this does not name the survey file of a run.", mend) from None
    if is_newer:
        raise InputError.at(path, "a newer rfmap wrote these results.", "Upgrade rfmap.")
    for place in places:
        if place.is_file():
            return Path(os.path.normpath(place))
    raise InputError.at(path, f"its survey file, {places[-1]}, is no longer there.", mend)


def _vintage(vintage: VintageResult) -> dict[str, Any]:
    status = vintage.stations["status"]
    return {
        "name": vintage.name,
        "files": [_input_file(path) for path in vintage.files],
        "in_force": vintage.in_force,
        "n_records": vintage.n_records,
        "n_first_breaks": len(vintage.first_breaks.time) if vintage.first_breaks else 0,
        "rejected": vintage.rejected,
        "stations": {name: (status == name).sum() for name in statuses()},
        "stack_power_gain": vintage.proof and vintage.proof.power_gain,
    }


def shared_files(survey: Survey) -> list[Path]:
    """The inputs that belong to no one vintage."""
    sections = [value for _, value in survey if isinstance(value, BaseModel)]
    named = [value for section in sections for _, value in section if isinstance(value, Path)]
    return [survey.path, survey.overrides_path, *named]


def _input_file(path: Path) -> dict[str, Any]:
    entry: dict[str, Any] = {"path": path, "bytes": None, "modified": None}
    with suppress(OSError):
        stat = path.stat()
        entry.update(bytes=stat.st_size, modified=datetime.fromtimestamp(stat.st_mtime, UTC))
    return entry


def _change(change: Change) -> dict[str, Any]:
    return {
        "monitor": change.monitor,
        "baseline": change.baseline,
        "paired": change.paired,
        "shift_ms": change.shift_ms,
        "shift_sd_ms": change.shift_sd_ms,
        "shift_significant": change.shift_significant,
        "detectable_ms": change.detectable_ms,
        "n_stations": len(change.stations),
        "n_significant": change.stations["significant"].sum(),
        "n_zones": len(change.zones),
    }


def _grid(grid: Grid) -> dict[str, Any]:
    edges = {"west_m": grid.west, "north_m": grid.north, "cell_m": grid.cell}
    return {"crs": grid.crs, **edges, "rows": grid.rows, "columns": grid.columns}


def _surface(surface: Surface) -> dict[str, Any]:
    return {
        "name": surface.name,
        "variogram": surface.variogram and surface.variogram.description,
        "validation": surface.validation and dataclasses.asdict(surface.validation),
    }


def _plain(value: Any) -> Any:
    """``value`` in JSON's own types. JSON has no NaN, so unknown is null."""
    match value:
        case BaseModel():
            return _plain(value.model_dump(by_alias=True))
        case np.ndarray() | np.generic():
            return _plain(value.tolist())
        case Mapping():
            return {str(key): _plain(item) for key, item in value.items()}
        case list() | tuple():
            return [_plain(item) for item in value]
        case enum.Enum():
            return value.value
        case Path():
            return value.absolute().as_posix()
        case datetime():
            return value.isoformat(timespec="seconds")
        case date():
            return value.isoformat()
        case float() if not math.isfinite(value):
            return None
    return value
