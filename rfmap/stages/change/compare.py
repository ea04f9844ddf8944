"""Compare any two vintages of finished runs, from their GeoPackages alone."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

from rfmap.errors import InputError
from rfmap.export.geodata import write_geodata
from rfmap.export.geopackage.reader import find_geopackage, read_stations, read_vintages
from rfmap.export.publishing.publish import published_files, publishing
from rfmap.export.report.page import write_report
from rfmap.export.webmap.page import write_web_map
from rfmap.nearsurface.station_layer import Route
from rfmap.progress import Progress, silent
from rfmap.results import Result, VintageResult
from rfmap.running.cache import recorded_warnings
from rfmap.running.runner import Runner
from rfmap.running.workers import Workers
from rfmap.stages.change.pairing import match_vintages
from rfmap.stages.change.vintages import ChangeRules, compare_vintages
from rfmap.stages.maps.survey import map_survey
from rfmap.survey.crs import LOCAL
from rfmap.survey.limits import MAX_NAME_LENGTH
from rfmap.survey.settings import Survey, Vintage

_STORED_ROUTES = {
    "thickness given": Route.GIVEN.source,
    "thickness from the lag and the given Vp/Vs": Route.GIVEN_VP_VS.source,
    "thickness from the lag and Vp/Vs fitted to the known depths": Route.FITTED_VP_VS.source,
    "thickness from first breaks": Route.DELAY_TIME.source,
    "thickness from Ps and PpPs": Route.PPPS.source,
}
"""Format version 1 may lack ``thickness_source``. These fixed words then stand for its values."""


@dataclass(frozen=True)
class Finished:
    """A vintage of a run. With no name, a baseline is the run's first and a monitor its last."""

    run: Path
    """The output folder, or the GeoPackage in it."""
    vintage: str | None = None


def compare_runs(
    baseline: Finished, monitor: Finished, out: Path, workers: Workers, progress: Progress = silent
) -> Result:
    """Subtract the lags, test and map the change, and write it all into ``out``.

    The map and change settings are those of the baseline's run.
    """
    with recorded_warnings() as warnings:
        before, after = _read(baseline, default=0), _read(monitor, default=-1)
        after = _beside(after, before)
        survey, runner = _survey(before, after), Runner(workers=workers, progress=progress)
        pairs = match_vintages(survey.change, before, after)
        change = compare_vintages(runner.cache, ChangeRules.of(survey), before, after, pairs)
        result = map_survey(runner, Result(survey, (before, after), (change,), None, ()))
    result = replace(result, warnings=tuple(dict.fromkeys(warnings)))
    with publishing(out, "compare", inputs=[*before.files, *after.files]) as folder:
        for write in (write_geodata, write_web_map, write_report):
            write(result, folder, runner.cache)
    return replace(result, written=published_files(out, "compare"))


def _read(wanted: Finished, *, default: int) -> VintageResult:
    path = find_geopackage(wanted.run)
    if not (names := read_vintages(path)):
        raise InputError.at(path, "it holds no vintage.", "Give the results of 'rfmap run'.")
    name = wanted.vintage or names[default]
    stations = read_stations(path, name)
    if stations.empty or stations.geometry.isna().any() or stations.geometry.is_empty.any():
        problem = f"the stations of '{name}' were edited, and not all have a position."
        raise InputError.at(path, problem, "Run 'rfmap update' on the output folder.")
    if "layer_source" in stations and "thickness_source" not in stations:
        first_clause = stations["layer_source"].astype("string").str.split("; ").str[0]
        stations["thickness_source"] = first_clause.map(_STORED_ROUTES)
    return VintageResult(name, stations, (path,))


def _beside(monitor: VintageResult, baseline: VintageResult) -> VintageResult:
    """The monitor in the baseline's CRS, and under a name of its own."""
    (path,), crs = monitor.files, baseline.stations.crs
    if monitor.name == baseline.name and path.samefile(baseline.files[0]):
        raise InputError.at(
            path,
            f"vintage '{monitor.name}' is both the baseline and the monitor.",
            "Name two vintages with --baseline and --monitor, or a second run with --monitor-run.",
        )
    if (crs is None) != (monitor.stations.crs is None):
        problem = "one run is on a local grid, and the other has a CRS."
        raise InputError.at(path, problem, "Run both surveys with a crs, or both as local.")
    clash = monitor.name.casefold() == baseline.name.casefold()
    name = f"{monitor.name[: MAX_NAME_LENGTH - 2]}_2" if clash else monitor.name
    stations = monitor.stations if crs is None else monitor.stations.to_crs(crs)
    return replace(monitor, name=name, stations=stations)


def _survey(baseline: VintageResult, monitor: VintageResult) -> Survey:
    """The two vintages as a survey, with the settings in the baseline's run.json if it has one."""
    record, crs = baseline.files[0].with_name("run.json"), baseline.stations.crs
    keys = {
        "name": "comparison",
        "crs": LOCAL if crs is None else crs.srs,
        "vintage": [Vintage(name=each.name, table=each.files[0]) for each in (baseline, monitor)],
        "path": record,
    }
    if not record.is_file():
        return Survey.model_validate(keys)
    try:
        ran = json.loads(record.read_text("utf-8"))["settings"]
        keys |= {key: ran[key] for key in ("crs", "map", "change")}
        keys["near_surface"] = {"equation": ran["near_surface"]["equation"]}
        return Survey.model_validate(keys)
    except (OSError, ValueError, LookupError, TypeError):
        mend = "Run 'rfmap update' on its folder, or remove it to compare with default settings."
        raise InputError.at(record, "its settings cannot be read.", mend) from None
