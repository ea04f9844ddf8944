"""`rfmap.krige`."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame, GeoSeries
from numpy.typing import ArrayLike
from pyproj import CRS

from rfmap.api._arguments import as_numbers, settings_of, worker_count, wrong_kind
from rfmap.api._points import as_points, crs_name, number_column
from rfmap.arrays import Floats
from rfmap.catalogue import sd_column
from rfmap.errors import InputError
from rfmap.mapping.field import Field
from rfmap.mapping.footprint import lay_grid
from rfmap.mapping.products import Surface
from rfmap.running.workers import start_workers
from rfmap.stages.maps.areas import read_area
from rfmap.stages.maps.observations import LARGEST_VALUE, kriging_method, observe
from rfmap.stages.maps.surfaces import dress_surfaces, warn_of_doubts, warn_of_gaps
from rfmap.survey.crs import LOCAL
from rfmap.survey.possible import warn_of_impossible
from rfmap.survey.settings.maps import MapSettings
from rfmap.survey.tables.points import check_station_count


def krige(
    points: pd.DataFrame,
    column: str,
    *,
    sd: str | ArrayLike | None = None,
    crs: Any = None,
    boundary: Any = None,
    workers: int | None = None,
    **settings: Any,
) -> Surface:
    """Map a column of any table of points by kriging, with its standard deviation.

    The variogram is the best by cross-validation. Rows whose ``status`` is "low_confidence" are
    left out, and so are lone spikes, with a warning.

    Parameters
    ----------
    points
        A GeoDataFrame, or a DataFrame with ``x`` and ``y`` in metres, or with ``longitude`` and
        ``latitude``. Degrees and feet are mapped in a CRS of metres.
    column
        The one to map.
    sd
        Each value's standard error, in its unit: a column's name, or numbers. The default is the
        column's twin, such as ``lag_sd_ms``, if the table has it.
    crs
        Of ``x`` and ``y``, such as "EPSG:26913". Default: a local grid in metres.
    boundary
        Polygons to clip the map to: a GeoDataFrame, a shapely shape in the points' CRS, or a file.
    workers
        Cores to use. Default: all.
    **settings
        Keys of ``[map]``, such as ``cell_m=10``, ``variogram="spherical"`` or ``trend="linear"``.

    Examples
    --------
    >>> import numpy as np, pandas as pd, rfmap
    >>> x, y = np.mgrid[0:500:50, 0:500:50].reshape(2, -1)
    >>> points = pd.DataFrame({"x": x, "y": y, "depth_m": 20 + x / 100})
    >>> depth = rfmap.krige(points, "depth_m", sd=0.1, cell_m=10).to_xarray()
    >>> round(float(depth.sel(x=230, y=230, method="nearest")))
    22
    """
    is_shape = isinstance(boundary, GeoDataFrame | GeoSeries | shapely.Geometry)
    keys = settings_of(
        MapSettings, settings | {"boundary": None if is_shape else boundary}, "krige"
    )
    table = as_points("points", _with_errors(points, column, sd), stated=crs)
    check_station_count(len(table), Path("points"))
    observations = observe(table, column, keys)
    method = kriging_method(keys, column, main_column=column)
    if not method.can_krige(observations):
        doubted = (table["status"] == "low_confidence").any() and not keys.keep_low_confidence
        raise InputError(
            f"points: a map needs a sure {column} at {method.fewest_stations} different places.\n"
            f"Add points{', or set keep_low_confidence=True' * bool(doubted)}."
        )
    xy, reach = observations.xy[np.isfinite(observations.value)], keys.max_distance_m
    given = getattr(points, "crs", None) or (CRS(crs) if crs and table.crs else table.crs)
    crs = table.crs and crs_name(table)
    if is_shape:
        area = _area(boundary, given, crs, xy)
    else:
        area = keys.boundary and read_area(keys.boundary, given.srs if given else LOCAL, crs, xy)
    grid = lay_grid([xy], crs, cell=keys.cell_m, max_distance=reach, boundary=area)
    with start_workers(worker_count(workers)) as pool:
        on_grid = partial(Field(observations, method).on_grid, mapper=pool.map)
        raster = on_grid(grid, max_distance=reach, boundary=area)
    warn_of_doubts(column, raster, table["station"].to_numpy())
    if reach is None and area is None:
        warn_of_gaps(column, xy, "max_distance_m =")
    return dress_surfaces(grid, {(column, ()): raster}, {})[0]


def _with_errors(points: object, column: str, sd: str | ArrayLike | None) -> pd.DataFrame:
    if not isinstance(points, pd.DataFrame):
        hint = "its .stations" if hasattr(points, "stations") else "a (Geo)DataFrame of points"
        raise wrong_kind("points", points, hint)
    values = number_column("points", points, column)
    if (np.abs(values) > LARGEST_VALUE).any():
        raise InputError(f"points: a value of {column} is too large to map.\nUse NaN for none.")
    warn_of_impossible(column, values, "points")
    if sd is None:
        return points
    if isinstance(sd, pd.Series) and sd.index.is_unique and points.index.isin(sd.index).all():
        sd = sd.reindex(points.index)
    errors = number_column("points", points, sd) if isinstance(sd, str) else as_numbers("sd", sd)
    if errors.shape not in ((1,), values.shape) or (errors < 0).any():
        raise InputError(
            f"sd: these are not the standard errors of {len(values):,} points.\n"
            "Give one for each or one for all, and none below 0."
        )
    return points.assign(**{sd_column(column): np.broadcast_to(errors, len(values)).copy()})


def _area(boundary: Any, given: object, crs: str | None, xy: Floats) -> shapely.Geometry:
    shapes = GeoSeries([boundary]) if isinstance(boundary, shapely.Geometry) else boundary.geometry
    if crs is not None:
        shapes = (shapes if shapes.crs else shapes.set_crs(given)).to_crs(crs)
    area = shapes.make_valid().union_all()
    if not (area.area and shapely.intersects_xy(area, *xy.T).any()):
        raise InputError("boundary: no point lies inside it.\nGive polygons, and check their CRS.")
    return area
