"""Outline the ground where neighbouring stations agree that it changed."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray
from scipy.special import log_ndtr, ndtri

from rfmap.arrays import Floats, Ints
from rfmap.change.significance import COMMON_ERROR
from rfmap.estimates import Estimate, place_numbers, spacing
from rfmap.mapping.footprint import footprint
from rfmap.stations import column_pair, estimate_of

FEWEST_IN_ZONE = 2
"""Of many tests a few are false alarms, and so is a bad pick; but these stand alone."""
_SHAPES = 6.0
"""About how many ways a group of stations can grow by one neighbour."""


def outline_zones(
    xy: Floats, sign: Ints, p_value: Floats, rate: float, boundary: shapely.Geometry | None = None
) -> tuple[list[shapely.Polygon], Ints]:
    """Polygons, largest first, and the row of the polygon that holds each station, or -1.

    ``sign`` is ±1 at the significant stations and 0 at the other tested ones. A zone is the ground
    nearer to significant stations of one sign than to any other, with its corners rounded. It rests
    on the tests alone, so no choice of variogram can make or hide one.
    """
    member = np.full(len(xy), -1)
    if np.count_nonzero(sign) < FEWEST_IN_ZONE or np.isnan(step := spacing(xy)):
        return [], member
    area = footprint(xy)
    cells = _voronoi_cells(xy, area)
    if boundary is not None:
        area = area.intersection(boundary)
    found: list[tuple[shapely.Polygon, Ints]] = []
    for side in (-1, 1):
        rows = np.flatnonzero(sign == side)
        ground = shapely.union_all(cells[rows]).intersection(area)
        rounded = ground.buffer(0.3 * step).buffer(-0.55 * step).buffer(0.25 * step)
        tree = shapely.STRtree(shapely.points(xy[rows]))
        for part in shapely.get_parts(rounded.intersection(area)):
            inside = rows[tree.query(part, predicate="intersects")]
            if part.area > 0 and _beyond_chance(p_value[inside], len(xy), rate):
                found.append((part, inside))
    found.sort(key=lambda zone: -zone[0].area)
    for number, (_, inside) in enumerate(found):
        member[inside] = number
    return [polygon for polygon, _ in found], member


def _beyond_chance(p_value: Floats, tested: int, rate: float) -> bool:
    """Whether a group's joint evidence, Σz / √k, outweighs the number of groups like it.

    A large real change lets many false alarms through elsewhere, and some fall side by side.
    """
    if (count := len(p_value)) < FEWEST_IN_ZONE:
        return False
    joint = ndtri(p_value / 2).sum() / np.sqrt(count)
    return bool(log_ndtr(joint) + np.log(2 * tested) + (count - 1) * np.log(_SHAPES) < np.log(rate))


def _voronoi_cells(xy: Floats, area: shapely.Geometry) -> NDArray[np.object_]:
    """The ground nearest to each station, out to at least the edge of ``area``."""
    place = place_numbers(xy)
    sites = shapely.multipoints(xy[np.unique(place, return_index=True)[1]])
    diagram = shapely.voronoi_polygons(sites, extend_to=area, ordered=True)
    cells: NDArray[np.object_] = shapely.make_valid(shapely.get_parts(diagram))[place]
    return cells


def describe_zones(polygons: list[shapely.Polygon], stations: GeoDataFrame) -> GeoDataFrame:
    """A row for each polygon, from the stations that name it as their ``zone``."""
    members = pd.DataFrame(stations[stations["zone"].notna()])
    zones = members.groupby("zone")
    local = members["d_lag_local_ms"]
    peak = members.loc[local.abs().groupby(members["zone"]).idxmax()]
    columns = {
        "zone": np.arange(1, len(polygons) + 1),
        "sign": np.sign(peak["d_lag_local_ms"].to_numpy()).astype(int),
        **zone_means(members, "d_lag_ms"),
        "d_lag_local_ms": zones["d_lag_local_ms"].mean().to_numpy(),
        "peak_d_lag_ms": peak["d_lag_ms"].to_numpy(),
        "d_vs_vp_pct": zones["d_vs_vp_pct"].mean().to_numpy(),
        "area_m2": np.array([polygon.area for polygon in polygons]),
        "n_stations": zones.size().to_numpy(),
    }
    return GeoDataFrame(columns, geometry=polygons, crs=stations.crs)


def zone_means(members: pd.DataFrame, column: str) -> pd.DataFrame:
    """The mean of a column in each ``zone``, and its sd, of which a share never averages out."""
    own = estimate_of(members, column)
    zones = pd.DataFrame({"value": own.value, "variance": own.sd**2}).groupby(
        members["zone"].to_numpy(int)
    )
    value, variance = zones.mean().to_numpy().T
    sd = np.sqrt(variance * (1 / zones.size().to_numpy() + COMMON_ERROR**2))
    return pd.DataFrame(column_pair(column, Estimate(value, sd)))
