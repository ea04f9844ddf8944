"""A result with known content, made without running a survey."""

from pathlib import Path

import numpy as np
import shapely
from geopandas import GeoDataFrame, points_from_xy

from rfmap.export.geodata import write_geodata
from rfmap.export.geopackage.reader import find_geopackage
from rfmap.export.publishing.publish import publishing
from rfmap.export.run_record import write_run_record
from rfmap.mapping.products import Change, Grid, Surface
from rfmap.results import Result, VintageResult
from rfmap.rf.products import FirstBreaks, StationTraces
from rfmap.running.cache import Cache
from rfmap.survey.records import Geometry, Points
from rfmap.survey.settings import Survey

WEST, NORTH, CELL = 600_000.0, 5_480_000.0, 5.0


def made_up_result(
    vintages=("2019", "2021"),
    *,
    name="site",
    crs="EPSG:26913",
    lag=30.0,
    stations=("1", "2", "3", "4", "5", "6"),
    shape=(40, 60),
    shots=3,
    columns=("lag_ms",),
    samples=20,
    survey_file=Path("survey.toml"),
):
    """Lags start at ``lag``. The first station has no data, and the second is doubtful."""
    grid = Grid(WEST, NORTH, CELL, *shape, crs)
    random = np.random.default_rng(0)
    west, south, east, north = grid.bounds
    x, y = random.uniform((west, south), (east, north), (len(stations), 2)).T
    points = Points(np.array(stations), x, y, np.zeros(len(x)))
    sources = Points(np.arange(shots).astype(str), *random.uniform(0, 900, (3, shots)))
    sources = Points(sources.name, sources.x + WEST, sources.y + south, sources.elevation)
    geometry = Geometry(crs, points, sources, np.zeros(shots), np.zeros(len(x)))
    each = tuple(_vintage(v, geometry, lag, samples, random) for v in vintages)
    changes = tuple(_change(monitor, each[0], grid) for monitor in each[1:])
    surfaces = [_surface(c, (v,), grid, lag) for v in vintages for c in columns]
    surfaces += [_surface("d_lag_ms", (v, vintages[0]), grid, -2.0) for v in vintages[1:]]
    survey = Survey(
        name=name,
        crs=crs or "local",
        vintage=[{"name": f"v{n}", "table": "lags.csv"} for n in range(len(vintages))],
        path=survey_file,
    )
    return Result(survey, each, changes, grid, tuple(surfaces))


def _vintage(name, geometry, lag, samples, random):
    points, shots = geometry.stations, len(geometry.shots)
    count = len(points)
    table = GeoDataFrame(
        {
            "station": points.name,
            "status": ["no_data", "low_confidence"] + ["ok"] * (count - 2),
            "reason": ["dead", "few records"] + [""] * (count - 2),
            "n_records": np.arange(count),
            "lag_ms": np.r_[np.nan, lag + np.arange(count - 1)],
            "lag_sd_ms": np.r_[np.nan, np.full(count - 1, 0.25)],
        },
        geometry=points_from_xy(points.x, points.y),
        crs=geometry.crs,
    )
    shot, station = np.divmod(np.arange(shots * count), count)
    picks = FirstBreaks(shot, station, *random.uniform(0, [[0.5], [0.002]], (2, len(shot))))

    def noise(*shape):
        return random.standard_normal((count, *shape), np.float32)

    traces = StationTraces(
        *(-0.02, 0.001, noise(3, samples), noise(8, 3, samples), noise(8)),
        *(random.integers(0, 99, (count, 8)), noise(8) > 0, noise(3, 12), 0.002),
        *(noise(12) for _ in range(4)),
    )
    return VintageResult(name, table, (), geometry, picks, traces, rejected={"dead": shots})


def _change(monitor, baseline, grid):
    table = monitor.stations[["station", "status", "reason", "geometry"]].copy()
    table["d_lag_ms"] = np.resize([np.nan, 0.5, -2.0, 2.0, 0.1, -0.1], len(table))
    table["p_value"] = np.resize([np.nan, np.nan, 1e-4, 1e-4, 0.7, np.nan], len(table))
    table["significant"] = table["d_lag_ms"].abs() > 1
    west, south, _, _ = grid.bounds
    box = shapely.box(west + 20, south + 20, west + 90, south + 70)
    zones = GeoDataFrame({"zone": [1], "sign": [-1], "area_m2": [box.area]}, geometry=[box])
    zones = zones.set_crs(grid.crs) if grid.crs else zones
    return Change(monitor.name, baseline.name, table, zones, 0.0, 0.1, False, 0.8, True)


def _surface(column, scope, grid, low):
    """Rises by 4 from west to east. The north-western quarter is masked."""
    value = np.tile(np.linspace(low, low + 4, grid.columns), (grid.rows, 1))
    value[: grid.rows // 2, : grid.columns // 2] = np.nan
    west, south, east, north = grid.bounds
    line = shapely.LineString([((west + east) / 2, south), ((west + east) / 2, north)])
    contours = GeoDataFrame({"level": [low + 2]}, geometry=[line], crs=grid.crs)
    sd = value * 0 + 0.25
    return Surface(column, scope, value, sd, (low, low + 4), (0.25, 0.25), contours=contours)


def publish(result, out):
    """Write a result as a run does. Returns the GeoPackage."""
    with publishing(out) as folder:
        write_geodata(result, folder, Cache(out / ".rfmap" / "cache"))
        write_run_record(result, folder)
    return find_geopackage(out)
