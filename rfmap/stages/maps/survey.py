"""Krige every mapped quantity of a survey onto one grid, with one colour scale for each."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely
from geopandas import GeoDataFrame

from rfmap.arrays import Floats
from rfmap.catalogue import known_columns, quantity, sd_column
from rfmap.change.significance import COMMON_ERROR
from rfmap.errors import InputError
from rfmap.estimates import spacing
from rfmap.mapping.field import FEWEST_TO_FIT, Field, Method, Observations, Raster
from rfmap.mapping.footprint import cell_centres, lay_grid
from rfmap.mapping.products import Change, Grid
from rfmap.mapping.pykrige_backend import check_pykrige
from rfmap.mapping.samples import local_mean
from rfmap.results import Result
from rfmap.running.runner import Runner
from rfmap.stages.maps.areas import read_area
from rfmap.stages.maps.observations import kriging_method, observe
from rfmap.stages.maps.surfaces import (
    Key,
    doubts,
    dress_surfaces,
    mark_left_out,
    warn_of_gaps,
)
from rfmap.stations import numbers, positions
from rfmap.survey.names import some
from rfmap.survey.settings import Survey
from rfmap.survey.settings.maps import MapSettings

_LOG = logging.getLogger(__name__)
_ERROR_BARS = {"detectable_ms", "shallow_detectable_ms", "deep_detectable_ms"}
"""A station that is less precise than its neighbours is not wrong for that."""


@dataclass(frozen=True)
class Canvas:
    """The grid of a survey, and what limits the mapped part of it."""

    grid: Grid
    max_distance: float | None
    boundary: shapely.Geometry | None


@dataclass(frozen=True)
class _Task:
    key: Key
    stations: GeoDataFrame
    observations: Observations
    method: Method


def plan_maps(survey: Survey, layouts: Sequence[Floats], crs: str | None) -> Canvas | None:
    """The canvas for the vintages' station positions; None if each has only one.

    This checks the map settings, so call it before any long work too.
    """
    settings, xy = survey.map, np.concatenate(layouts)
    if isinstance(settings.variogram, dict):
        mapped = [column for column in known_columns() if quantity(column).mapped]
        if unknown := [column for column in settings.variogram if column not in mapped]:
            problem, mend = f"{some(unknown)} is not mapped.", f"Use {', '.join(mapped)}."
            raise InputError.at(survey.path, problem, mend, place="[map] variogram")
    if settings.backend == "pykrige":
        check_pykrige()
    if survey.change.stable_area is not None:
        read_area(survey.change.stable_area, survey.crs, crs, xy)
    boundary = settings.boundary and read_area(settings.boundary, survey.crs, crs, xy)
    if not (layouts := [layout for layout in layouts if np.isfinite(spacing(layout))]):
        return None
    reach = settings.max_distance_m
    grid = lay_grid(layouts, crs, cell=settings.cell_m, max_distance=reach, boundary=boundary)
    return Canvas(grid, reach, boundary)


def map_survey(runner: Runner, result: Result) -> Result:
    """``result`` with its grid and all its surfaces, unless nothing can be kriged."""
    survey, vintages, changes = result.survey, result.vintages, result.changes
    crs = vintages[0].stations.crs
    canvas = plan_maps(survey, [positions(each.stations) for each in vintages], crs and crs.srs)
    tables: dict[tuple[str, ...], GeoDataFrame] = {(v.name,): v.stations for v in vintages}
    tables |= {(c.monitor, c.baseline): c.stations for c in changes if c.paired}
    if result.trend is not None:
        tables[()] = result.trend
    tasks = [task for scope, table in tables.items() for task in _tasks(survey.map, scope, table)]
    if canvas is None or not tasks:
        return result
    if canvas.max_distance is None and canvas.boundary is None:
        warn_of_gaps(vintages[0].name, positions(vintages[0].stations), "[map] max_distance_m =")
    rasters = _krige_all(runner, canvas, tasks)
    for change in changes:
        if not change.paired:
            rasters |= _subtracted(canvas.grid, change, rasters)
        rasters |= _detectable(canvas.grid, change, rasters)
    noise = station_noise([*tables.values(), *(change.stations for change in changes)])
    surfaces = dress_surfaces(canvas.grid, rasters, noise)
    return _with_spikes_marked(replace(result, grid=canvas.grid, surfaces=surfaces))


def _with_spikes_marked(result: Result) -> Result:
    """The result, in which no station is ``ok`` whose measured value was left out of a map."""

    def marked(table: GeoDataFrame, *scope: str) -> GeoDataFrame:
        own = (s for s in result.surfaces if s.scope == scope and s.column not in _ERROR_BARS)
        return mark_left_out(table, {surface.column: surface.left_out for surface in own})

    return replace(
        result,
        vintages=tuple(replace(v, stations=marked(v.stations, v.name)) for v in result.vintages),
        changes=tuple(
            replace(c, stations=marked(c.stations, c.monitor, c.baseline)) for c in result.changes
        ),
        trend=None if result.trend is None else marked(result.trend),
    )


def _tasks(settings: MapSettings, scope: tuple[str, ...], table: GeoDataFrame) -> Iterator[_Task]:
    too_few = []
    for column in table.columns:
        if quantity(column).mapped and np.isfinite(numbers(table, column)).any():
            observations = observe(table, column, settings)
            method = replace(kriging_method(settings, column), common_error=COMMON_ERROR)
            if method.can_krige(observations):
                yield _Task((column, scope), table, observations, method)
            else:
                too_few.append(column)
    if too_few:
        doubtful = (table["status"] == "low_confidence").any() and not settings.keep_low_confidence
        _LOG.warning(
            f"{' less '.join(scope) or 'Trend'}: too few stations to krige {', '.join(too_few)}; a "
            f"map needs {FEWEST_TO_FIT} with a sure value. The points are written."
            + (
                " To map the doubtful ones too, set keep_low_confidence under [map]."
                * int(doubtful)
            )
        )


def _krige_all(runner: Runner, canvas: Canvas, tasks: list[_Task]) -> dict[Key, Raster]:
    """Each surface is kept by its own inputs, so an override redoes only those that it touches."""
    given = [(task.observations, task.method) for task in tasks]
    keys = [(canvas, each) for each in given]
    kriged = runner.map_kept("Kriging", "surface", partial(_krige, canvas), keys, given.__getitem__)
    rasters = {task.key: raster for task, raster in zip(tasks, kriged, strict=True)}
    columns = defaultdict(list)
    # What a station could detect follows its own noise, so an odd one is no cause for doubt.
    for task in (task for task in tasks if not task.key[0].endswith("detectable_ms")):
        for doubt in doubts(rasters[task.key], task.stations["station"].to_numpy()):
            columns[task.key[1], doubt].append(task.key[0])
    for (scope, doubt), alike in columns.items():
        _LOG.warning(f"{', '.join(alike)} of {' less '.join(scope) or 'the trend'}: {doubt}")
    return rasters


def _krige(canvas: Canvas, given: tuple[Observations, Method]) -> Raster:
    field = Field(*given)
    return field.on_grid(canvas.grid, max_distance=canvas.max_distance, boundary=canvas.boundary)


def _subtracted(grid: Grid, change: Change, rasters: dict[Key, Raster]) -> dict[Key, Raster]:
    """The change as the difference of two kriged lag maps, for stations that do not repeat."""
    scope, table = (change.monitor, change.baseline), change.stations
    after, before = (rasters.get(("lag_ms", (name,))) for name in scope)
    if after is None or before is None or np.isnan(value := after.value - before.value).all():
        return {}
    sd = np.sqrt(sum(raster.sd**2 for raster in (after, before) if raster.sd is not None))
    made: dict[Key, Raster] = {("d_lag_ms", scope): Raster(value, sd)}
    for column in ("d_vs_vp_pct", "d_s_static_ms"):
        per_ms = table[column] / table["d_lag_ms"].replace(0, np.nan)
        factor = _spread(grid, table, per_ms.to_numpy(), like=value)
        if np.isfinite(factor).any():
            made[column, scope] = Raster(factor * value, np.abs(factor) * sd)
    return made


def _detectable(grid: Grid, change: Change, rasters: dict[Key, Raster]) -> dict[Key, Raster]:
    """The stations' detection limit, raised where the map between them is less sure than they."""
    scope, table = (change.monitor, change.baseline), change.stations
    d_lag = rasters.get(("d_lag_ms", scope))
    if d_lag is None or d_lag.sd is None or np.isnan(change.detectable_ms):
        return {}
    at_stations = _spread(grid, table, numbers(table, "detectable_ms"), like=d_lag.value)
    sds_needed = float((table["detectable_ms"] / table["d_lag_sd_ms"]).median())
    return {("detectable_ms", scope): Raster(np.maximum(at_stations, sds_needed * d_lag.sd), None)}


def _spread(grid: Grid, table: GeoDataFrame, values: Floats, *, like: Floats) -> Floats:
    """Station values carried to the mapped cells of ``like``, with no claim to an error."""
    raster, known, mask = np.full_like(like, np.nan), np.isfinite(values), np.isfinite(like)
    if known.any():
        raster[mask] = local_mean(positions(table)[known], values[known], cell_centres(grid, mask))
    return raster


def station_noise(tables: list[GeoDataFrame]) -> dict[str, float]:
    """For each diverging quantity, the largest of the vintages' median station errors."""
    noise: dict[str, float] = {}
    for table in tables:
        for column in table.columns:
            sd = numbers(table, sd_column(column))
            if quantity(column).diverging and np.isfinite(sd).any():
                noise[column] = max(noise.get(column, 0.0), float(np.nanmedian(sd)))
    return noise
