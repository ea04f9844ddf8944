"""The ground that the stations speak for, and the grid that is laid over it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree, QhullError

from rfmap.arrays import Bools, Floats
from rfmap.errors import InputError, LimitError
from rfmap.estimates import spacing
from rfmap.mapping.products import Grid
from rfmap.mapping.samples import is_collinear

MOST_CELLS = 16_000_000
_ROUND_SIZES = np.array([1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])
_ACROSS = 0.9
"""A side at least this share of its circle's diameter crosses a gap. At a right angle it is 0.7."""
_MUCH_GROUND = 1 / 3
"""Of the stations' hull. Between lines that cross, half the ground is in spanning triangles."""
_CHANCE_GAP = 5
"""Station spacings: the radius of the gaps that points scattered at random leave."""
_WIDEST_GAP = 0.25
"""Radius of the widest gap that is mapped, over the survey's diagonal. In a ring it is 0.35."""


def footprint(xy: Floats, *, least_margin: float = 0.0) -> shapely.Geometry:
    """The area between neighbouring stations, and a margin round it.

    Receiver lines of a 3D survey are joined; a large gap stays open; a 2D line, straight or
    crooked, gets a corridor two station spacings to each side.
    """
    step = spacing(xy)
    inner = _filled_ground(xy, step)
    shapely.prepare(inner)
    loose = xy[~shapely.intersects_xy(inner, *xy.T)]
    margin = max(step * (2.0 if len(loose) > len(xy) / 2 else 0.75), least_margin)
    return shapely.union(inner.buffer(margin, quad_segs=4), discs(loose, margin))


def discs(xy: Floats, radius: float) -> shapely.Geometry:
    """All ground within ``radius`` of the points."""
    return shapely.union_all(shapely.buffer(shapely.points(xy), radius, quad_segs=6))


def open_gap(xy: Floats) -> float | None:
    """The distance from the stations that would map the ground between them, where much is not."""
    if (mesh := _Mesh.of(xy)) is None:
        return None
    step = spacing(xy)
    wide = mesh.spanning & ~mesh.filled(step) & (mesh.radius > _CHANCE_GAP * step)
    if mesh.area[wide].sum() < _MUCH_GROUND * mesh.area.sum():
        return None
    return _round_up(float(mesh.radius[wide].max()))


@dataclass(frozen=True)
class _Mesh:
    """The Delaunay triangles of the stations."""

    triangles: Delaunay
    area: Floats
    radius: Floats
    """Of each triangle's circle, which holds no station."""
    spanning: Bools
    """Triangles with stations on opposite sides of their circle, unlike those in a line's bends."""

    @classmethod
    def of(cls, xy: Floats) -> "_Mesh | None":
        try:
            triangles = Delaunay(xy - xy.mean(axis=0))
        except QhullError:  # all on one line
            return None
        a, b, c = (triangles.points[triangles.simplices] @ [1, 1j]).T
        area = np.maximum(np.abs(((b - a) * (c - a).conj()).imag), 1e-12) / 2
        sides = np.abs([a - b, b - c, c - a])
        radius = sides.prod(axis=0) / (4 * area)
        return cls(triangles, area, radius, sides.max(axis=0) >= _ACROSS * 2 * radius)

    def filled(self, step: float) -> Bools:
        """The triangles whose empty circle is not much larger than is usual in the survey."""
        xy, usual = self.triangles.points, float(np.median(self.radius))
        extent = float(np.hypot(*np.ptp(xy, axis=0)))
        largest = float(np.clip(extent / 6, 2 * step, 15 * step))
        if usual > largest or (is_collinear(xy) and usual > 2 * step):
            largest = 0.0
        filled: Bools = self.radius <= min(3 * usual, largest)
        # Lines side by side are joined however dense they are: most stations then border a gap.
        gaps = self.spanning & (self.radius > 2 * step) & (self.radius <= _WIDEST_GAP * extent)
        if self.area[gaps].sum() >= _MUCH_GROUND * self.area.sum():
            usual = float(np.median(self.radius[gaps]))
            joined = self.radius <= min(3 * usual, _WIDEST_GAP * extent)
            if len(np.unique(self.triangles.simplices[joined & ~filled])) > len(xy) / 2:
                filled |= joined
        return filled


def _filled_ground(xy: Floats, step: float) -> shapely.Geometry:
    if (mesh := _Mesh.of(xy)) is None or not (filled := mesh.filled(step)).any():
        return shapely.Polygon()
    beyond = np.append(filled, False)[mesh.triangles.neighbors]
    triangle, corner = np.nonzero(filled[:, None] & ~beyond)
    rim = mesh.triangles.simplices[triangle[:, None], (corner[:, None] + [1, 2]) % 3]
    return shapely.make_valid(shapely.build_area(shapely.multilinestrings(xy[rim])))


def lay_grid(
    layouts: Sequence[Floats],
    crs: str | None,
    *,
    cell: float | None = None,
    max_distance: float | None = None,
    boundary: shapely.Geometry | None = None,
) -> Grid:
    """A grid over one or more sets of stations, with edges on whole multiples of the cell.

    The default cell is a round size that gives about ten mapped cells a station, from 10,000 to
    250,000 in all, and a million at most with the masked ones.
    """
    distinct = {xy.tobytes(): xy for xy in layouts}.values()
    area = shapely.union_all([footprint(xy) for xy in distinct])
    cell_area = area.area / np.clip(10 * max(map(len, layouts)), 1e4, 2.5e5)
    if max_distance is not None:
        hull = shapely.convex_hull(shapely.multipoints(np.concatenate(layouts)))
        reached = hull.buffer(max_distance)
        area, cell_area = reached, cell_area * max(reached.area / area.area / 4, 1)
    if boundary is not None and area.intersection(boundary).area > 0:
        area = area.intersection(boundary)
    west, south, east, north = area.bounds
    box = (east - west) * (north - south)
    usual = _round_up(max(cell_area, box / 1e6) ** 0.5)
    cell = cell or usual
    if cell > max(east - west, north - south):
        raise InputError(
            f"A cell of {cell:g} m is larger than the whole map, {east - west:,.0f} by "
            f"{north - south:,.0f} m.\nSet a smaller cell size (cell_m, or --cell-m). "
            f"The default here is {usual:g} m."
        )
    if (cells := ((east - west) / cell + 1) * ((north - south) / cell + 1)) > MOST_CELLS:
        raise LimitError(
            f"A cell of {cell:g} m makes {cells:.3g} cells over {east - west:,.0f} by "
            f"{north - south:,.0f} m, and the limit is {MOST_CELLS:,}.\n"
            f"Set a larger cell size (cell_m, or --cell-m). The default here is {usual:g} m."
        )
    left, bottom = int(np.floor(west / cell)), int(np.floor(south / cell))
    right, top = int(np.ceil(east / cell)), int(np.ceil(north / cell))
    return Grid(left * cell, top * cell, cell, top - bottom, right - left, crs)


def _round_up(size: float) -> float:
    sizes = _ROUND_SIZES * 10 ** np.floor(np.log10(size))
    return float(f"{sizes[np.searchsorted(sizes[:-1], size)]:.3g}")


def cell_axes(grid: Grid) -> tuple[Floats, Floats]:
    """The x of each column's centre, and the y of each row's."""
    x = grid.west + grid.cell * (np.arange(grid.columns) + 0.5)
    return x, grid.north - grid.cell * (np.arange(grid.rows) + 0.5)


def cell_centres(grid: Grid, mask: Bools) -> Floats:
    """(cells, 2): the centres of the cells in ``mask``, in the order that it indexes them."""
    (x, y), (row, column) = cell_axes(grid), np.nonzero(mask)
    return np.column_stack([x[column], y[row]])


def covered_cells(
    grid: Grid,
    xy: Floats,
    *,
    max_distance: float | None = None,
    boundary: shapely.Geometry | None = None,
) -> Bools:
    """The cells that these stations speak for."""
    x, y = cell_axes(grid)
    if max_distance is None:
        mask = shapely.contains_xy(footprint(xy, least_margin=grid.cell), x, y[:, None])
    else:
        centres = np.stack(np.meshgrid(x, y), axis=-1)
        mask = np.isfinite(KDTree(xy).query(centres, distance_upper_bound=max_distance)[0])
    if boundary is not None:
        mask &= shapely.contains_xy(shapely.from_wkb(boundary.wkb), x, y[:, None])
    covered: Bools = mask
    return covered
