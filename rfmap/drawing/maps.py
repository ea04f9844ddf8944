"""Maps of cells and of stations."""

from typing import TYPE_CHECKING

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Floats
from rfmap.catalogue import quantity
from rfmap.drawing.axes import colours, literal
from rfmap.drawing.values import draw_values
from rfmap.errors import InputError
from rfmap.stations import numbers, positions

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

_KEY_DROP = 30
"""Points below the axes: past the labels of the ticks and of the axis."""
_DOT_AREAS = (4.0, 6000.0, 60.0)
"""In square points: the least, that which all dots share, and the most."""


def draw_cells(
    ax: "Axes",
    values: Floats,
    bounds: tuple[float, float, float, float],
    column: str,
    limits: tuple[float, float],
) -> None:
    """A north-up raster between its west, south, east and north ``bounds``."""
    west, south, east, north = bounds
    extent = west, east, south, north
    _frame(ax, ax.imshow(values, extent=extent, **colours(column, limits)), column)


def draw_stations(ax: "Axes", table: GeoDataFrame, column: str) -> None:
    """Dots for sure values, triangles for doubtful ones and crosses for none."""
    if column in table and quantity(column).classes:
        return _draw_classes(ax, table, column)
    if column not in table or table[column].dtype.kind not in "iuf":
        usual = ", ".join(name for name in table if quantity(name).mapped)
        raise InputError(f"There is no column of numbers {column!r}.\nChoose one such as {usual}.")
    if not isinstance(table, GeoDataFrame):
        return draw_values(ax, table, column)
    xy, values = positions(table), numbers(table, column)
    known = np.isfinite(values)
    sure = known & (table["status"] == "ok").to_numpy(bool)
    scaled = values[sure] if sure.any() else values[known] if known.any() else np.zeros(1)
    reach = float(np.abs(scaled).max()) or 1.0
    limits = (-reach, reach) if quantity(column).diverging else (scaled.min(), scaled.max())
    style = {"s": _dot_area(table), "edgecolors": "0.4", "linewidths": 0.3}
    style |= colours(column, limits)
    dots = ax.scatter(*xy[sure].T, c=values[sure], **style)  # type: ignore[misc, arg-type]
    if (doubted := known & ~sure).any():
        ax.scatter(*xy[doubted].T, c=values[doubted], marker="^", label="doubtful", **style)  # type: ignore[misc, arg-type]
    if not known.all():
        ax.plot(*xy[~known].T, "x", color="0.4", markersize=4, label="no value")
    return _frame(ax, dots, column)


def _draw_classes(ax: "Axes", table: GeoDataFrame, column: str) -> None:
    xy, classes = positions(table), quantity(column).classes
    for name, colour in classes.items():
        if len(own := xy[table[column].isin([name])]):
            ax.scatter(own[:, 0], own[:, 1], _dot_area(table), colour, edgecolors="0.4", label=name)
    if len(own := xy[~table[column].isin(list(classes))]):
        ax.plot(*own.T, "x", color="0.4", markersize=4, label="no value")
    _frame(ax, None, column)


def draw_places(ax: "Axes", table: GeoDataFrame) -> None:
    """Mark where the stations stand."""
    ax.plot(*positions(table).T, ".", color="0.2", markersize=_dot_area(table) ** 0.5 / 3)


def draw_verdict(ax: "Axes", table: GeoDataFrame, column: str, zones: GeoDataFrame | None) -> None:
    """Ring the stations where ``column`` is true, and outline the ``zones``."""
    if isinstance(table, GeoDataFrame) and len(xy := positions(table)[numbers(table, column) == 1]):
        ring = {"facecolors": "none", "edgecolors": "black", "label": "significant"}
        ax.scatter(xy[:, 0], xy[:, 1], 1.3 * _dot_area(table), linewidths=1, **ring)  # type: ignore[arg-type]
    for line in [] if zones is None else zones.boundary.explode():
        ax.plot(*line.xy, color="0.3", linewidth=0.7, zorder=0)


def _dot_area(table: GeoDataFrame) -> float:
    """Of a station's marker, in square points."""
    least, shared, most = _DOT_AREAS
    return float(np.clip(shared / len(table), least, most))


def draw_key(ax: "Axes") -> None:
    """Name the markers below the map, where they hide no station."""
    from matplotlib.transforms import offset_copy

    if ax.get_legend_handles_labels()[0] and ax.get_legend() is None:
        below = offset_copy(ax.transAxes, ax.figure.figure, y=-_KEY_DROP, units="points")
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
        ax.legend(**place, ncols=6, frameon=False, fontsize="small")  # type: ignore[call-overload]


def _frame(ax: "Axes", drawn: "ScalarMappable | None", column: str) -> None:
    ax.set(xlabel="Easting (m)", ylabel="Northing (m)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=4)
    if drawn is not None:
        ax.figure.colorbar(drawn, ax=ax, label=literal(quantity(column).title))
