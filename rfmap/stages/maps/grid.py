"""Krige one column of any table of points."""

import logging
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from rfmap.arrays import Floats
from rfmap.catalogue import sd_column
from rfmap.errors import InputError
from rfmap.estimates import place_numbers
from rfmap.export.geodata import write_surfaces
from rfmap.export.publishing.publish import published_files, publishing
from rfmap.export.tables import write_csv
from rfmap.export.webmap.page import write_grid_map
from rfmap.mapping.field import Field
from rfmap.mapping.footprint import lay_grid
from rfmap.mapping.kriging import Mapper
from rfmap.mapping.products import Grid, Surface
from rfmap.progress import Progress, silent
from rfmap.running.runner import Runner
from rfmap.running.workers import Workers
from rfmap.stages.maps.areas import read_area
from rfmap.stages.maps.grid_names import free_names, owner_of
from rfmap.stages.maps.observations import LARGEST_VALUE, kriging_method, observe
from rfmap.stages.maps.surfaces import dress_surfaces, mark_left_out, warn_of_doubts, warn_of_gaps
from rfmap.survey.crs import check_coordinates, map_crs, to_map
from rfmap.survey.names import some
from rfmap.survey.possible import warn_of_impossible, zeros_stand_apart
from rfmap.survey.settings.maps import MapSettings
from rfmap.survey.tables.points import check_station_count
from rfmap.survey.tables.reader import read_table, refuse_rows

_LOG = logging.getLogger(__name__)
_OWN_COLUMNS = ("station", "status", "reason", "geometry")


@dataclass(frozen=True)
class GridRequest:
    """A table, the names of its columns, and how to krige it."""

    table: Path
    value: str
    x: str
    y: str
    crs: str
    sd: str | None = None
    at: Path | None = None
    """A table of further points to predict at, with the same x and y columns."""
    settings: MapSettings = field(default_factory=MapSettings)

    @property
    def column(self) -> str:
        """The name of the value in the outputs."""
        return f"{self.value}_value" if self.value.lower() in _OWN_COLUMNS else self.value


@dataclass(frozen=True)
class Gridded:
    """What `grid_table` made. With too few points, there is no grid and no surface."""

    points: gpd.GeoDataFrame
    grid: Grid | None
    surfaces: tuple[Surface, ...]
    predictions: pd.DataFrame | None


def grid_table(request: GridRequest, workers: Workers, progress: Progress = silent) -> Gridded:
    """Read the points, and krige them onto a grid and at the points asked for."""
    points, crs = _read_points(request)
    targets = None if request.at is None else _read_targets(request, request.at, crs)
    settings, column = request.settings, request.column
    observations = observe(points, column, settings)
    method = kriging_method(settings, column, main_column=column)
    if not method.can_krige(observations):
        problem = f"a map needs values at {method.fewest_stations} different places or more."
        if targets is not None:
            raise InputError.at(request.table, problem, "Add points, or leave out --at.")
        _LOG.warning(f"{request.table}: too few points to krige: {problem} The points are written.")
        return Gridded(points, None, (), None)

    xy, reach = observations.xy[np.isfinite(observations.value)], settings.max_distance_m
    boundary = settings.boundary and read_area(settings.boundary, request.crs, crs, xy)
    grid = lay_grid([xy], crs, cell=settings.cell_m, max_distance=reach, boundary=boundary)
    kriged = Field(observations, method)
    mapper = partial(Runner(workers=workers, progress=progress).map, "Kriging")
    raster = kriged.on_grid(grid, max_distance=reach, boundary=boundary, mapper=mapper)
    warn_of_doubts(column, raster, points["station"].to_numpy())
    if reach is None and boundary is None:
        warn_of_gaps(column, xy, "--max-distance-m")
    points = mark_left_out(points, {column: raster.left_out})
    if shared := len(xy) - place_numbers(xy).max() - 1:
        _LOG.warning(f"{column}: {shared:,} points repeat a position. Their values are averaged.")
    if np.nanmin(observations.value) == np.nanmax(observations.value):
        _LOG.warning(f"{column}: all values are the same, so the map is flat.")
    predictions = None if targets is None else _predict(kriged, *targets, mapper)
    return Gridded(points, grid, dress_surfaces(grid, {(column, ()): raster}, {}), predictions)


def write_gridded(request: GridRequest, gridded: Gridded, out: Path) -> tuple[Path, ...]:
    """Write the GeoPackage, the GeoTIFFs, the web map and any predictions; return the files.

    They replace the results of the same table and column, and lie beside those of any other.
    """
    inputs = [path for path in (request.table, request.at, request.settings.boundary) if path]
    owner = owner_of(out, request.table, request.column)
    with publishing(out, owner, inputs=inputs) as folder:
        names = free_names(out, owner, request.table, request.column, inputs)
        surfaces = [replace(surface, scope=names.scope) for surface in gridded.surfaces]
        write_surfaces(names.project, gridded.points, gridded.grid, surfaces, folder)
        write_grid_map(names.project, gridded.points, gridded.grid, gridded.surfaces, folder)
        (folder / "map.html").replace(folder / names.page)
        if gridded.predictions is not None:
            write_csv(gridded.predictions, folder / names.predictions)
    return published_files(out, owner)


def _read_points(request: GridRequest) -> tuple[gpd.GeoDataFrame, str | None]:
    path, wanted = request.table, [request.x, request.y, request.value, *filter(None, [request.sd])]
    if request.x == request.y:
        raise InputError(f"--x and --y both name the column {request.x}.\nName two columns.")
    names = [] if "station" in map(str.lower, wanted) else ["station"]
    read = partial(read_table, crs=request.crs, positions=(request.x, request.y))
    table = read(path, numbers=wanted, texts=names, optional=names)
    if zeros_stand_apart(table[request.value].to_numpy()):
        zero = table[request.value] == 0
        _LOG.warning(
            f"{path}: {request.value} is 0 in line {some(table.index[zero])}, far from its other "
            "values. That is taken as a code for no value. For a true zero, write 0.001."
        )
        table.loc[zero, request.value] = np.nan
    placed = table[request.x].notna() & table[request.y].notna()
    if not (placed & table[request.value].notna()).any():
        problem = f"no row has a position and a value of {request.value}."
        raise InputError.at(path, problem, "Check --value, --x and --y.")
    if not placed.all():
        _LOG.warning(
            f"{path}: {(~placed).sum():,} rows have no position and are left out, "
            f"from line {placed.idxmin()}."
        )
    table = table[placed]
    check_station_count(len(table), path)
    huge = (table[wanted].abs() > LARGEST_VALUE).any(axis=1)
    refuse_rows(path, huge, "a number is too large to map.", "Leave a cell with no value empty.")
    warn_of_impossible(request.value, table[request.value].to_numpy(), path)
    check_coordinates(table[request.x], table[request.y], request.crs, file=path)
    crs = map_crs(request.crs, table[request.x], table[request.y])
    xy = _in_map(request, path, table, crs)

    lines, missing = "line " + table.index.astype(str), table[request.value].isna()
    columns = {
        "station": table["station"].where(table["station"] != "", lines) if names else lines,
        "status": np.where(missing, "no_data", "ok"),
        "reason": np.where(missing, "no value in the table", ""),
        request.column: table[request.value],
    }
    if request.sd is not None:
        refuse_rows(path, table[request.sd] < 0, f"{request.sd} is negative.", "Correct it.")
        columns[sd_column(request.column)] = table[request.sd]
    frame = pd.DataFrame(columns).reset_index(drop=True)
    return gpd.GeoDataFrame(frame, geometry=gpd.points_from_xy(*xy.T), crs=crs), crs


def _read_targets(request: GridRequest, path: Path, crs: str | None) -> tuple[pd.DataFrame, Floats]:
    columns = request.x, request.y
    table = read_table(path, numbers=columns, crs=request.crs, positions=columns)
    if table.empty:
        raise InputError.at(path, "the table has no rows.", "Add the points to predict at.")
    refuse_rows(path, table.isna().any(axis=1), "there is no position.", "Give both coordinates.")
    check_coordinates(table[request.x], table[request.y], request.crs, file=path)
    return table, _in_map(request, path, table, crs)


def _in_map(request: GridRequest, path: Path, table: pd.DataFrame, crs: str | None) -> Floats:
    xy = np.column_stack(to_map(table[request.x], table[request.y], request.crs, crs))
    lost = pd.Series(~(np.abs(xy) < 1e9).all(axis=1), table.index)
    refuse_rows(path, lost, "there is no such place.", "Correct the coordinates.")
    return xy


def _predict(kriged: Field, table: pd.DataFrame, xy: Floats, mapper: Mapper) -> pd.DataFrame:
    value, sd = kriged.at(xy, mapper)
    return table.assign(value=value, sd=sd).reset_index(drop=True)
