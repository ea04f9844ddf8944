"""A map for the report, with its scale bar, north arrow and colour bar."""

import math
from dataclasses import dataclass

import numpy as np
from geopandas import GeoDataFrame
from markupsafe import Markup

from rfmap.arrays import Floats, Texts
from rfmap.catalogue import statuses
from rfmap.export.figures.colours import Scale
from rfmap.export.figures.lines import vertices
from rfmap.export.figures.svg import GREY, INK, Range, Style, SvgAxes, round_step, ticks
from rfmap.mapping.products import Grid
from rfmap.stations import positions

MOST_DOTS = 5000
"""Past this many stations their dots would hide the surface, so they are left off."""

_MOST_PIXELS = 700  # 200 dots to the inch on half a page
_LEFT, _RIGHT, _TOP, _BOTTOM = 18, 8, 20, 72
_SMALL: Style = {"font_size": 7.5, "fill": GREY}
_HALO: Style = {"stroke": "white", "stroke_width": 2.5, "paint_order": "stroke"}


@dataclass(frozen=True)
class View:
    """The ground that all maps of a survey show."""

    x_range: Range
    y_range: Range
    grid: Grid | None
    is_local: bool
    """The coordinates are the survey's own, so the arrow shows +y, which may not be north."""

    @classmethod
    def of(cls, stations: list[GeoDataFrame], grid: Grid | None) -> "View":
        """Hold the grid and all stations, in a frame that is neither very flat nor very tall."""
        corners = np.concatenate([positions(table) for table in stations])
        if grid is not None:
            corners = np.vstack([corners, np.reshape(grid.bounds, (2, 2))])
        low, high = np.nanmin(corners, axis=0), np.nanmax(corners, axis=0)
        size = high - low
        size = size + 2 * (0.02 if grid else 0.1) * size.max() if size.any() else np.full(2, 200.0)
        half = np.array([max(size[0], size[1] / 1.25), max(size[1], 0.35 * size[0])]) / 2
        (west, south), (east, north) = (low + high) / 2 - half, (low + high) / 2 + half
        return cls((west, east), (south, north), grid, stations[0].crs is None)


class Map:
    """One map. Draw on it from the bottom layer up, then take its `svg`."""

    def __init__(self, title: str, view: View, scale: Scale, width: float) -> None:
        aspect = np.ptp(view.y_range) / np.ptp(view.x_range)
        height = (width - _LEFT - _RIGHT) * aspect + _TOP + _BOTTOM
        margins = _LEFT, _RIGHT, _TOP, _BOTTOM
        self._axes = SvgAxes(title, view.x_range, view.y_range, width, height, *margins)
        self._view, self._scale = view, scale

    def surface(self, values: Floats, contours: GeoDataFrame | None = None) -> None:
        """Colour the cells of the grid."""
        axes, grid = self._axes, self._view.grid
        assert grid is not None
        west, south, east, north = grid.bounds
        every = math.ceil(max(values.shape) / _MOST_PIXELS)
        top, left = (min(every, side) // 2 for side in values.shape)
        picture = self._scale.image(values[top::every, left::every])
        axes.image(picture, (west, east), (north, south))
        if contours is not None:
            self._outline(contours.geometry.array, INK, stroke_width=0.4, opacity=0.35)

    def zones(self, zones: GeoDataFrame) -> None:
        """Outline and number the zones of change."""
        self._outline(zones.boundary.array, "white", stroke_width=2.6)
        self._outline(zones.boundary.array, INK, stroke_width=1.2)
        for name, inside in zip(zones["zone"], zones.representative_point(), strict=True):
            x, y = float(self._axes.x(inside.x)), float(self._axes.y(inside.y))
            self._axes.text(str(name), x, y + 4, font_size=11, font_weight=700, **_HALO)

    def bars(self, lines: GeoDataFrame) -> None:
        """Draw the bars of shear-wave splitting."""
        self._outline(lines.geometry.array, "white", stroke_width=2.4)
        self._outline(lines.geometry.array, INK, stroke_width=1.2, data_part="bars")

    def stations(self, xy: Floats, status: Texts, values: Floats | None = None) -> None:
        """Mark each station by its status. With ``values``, set it in a disc of their colour."""
        axes, (x, y) = self._axes, xy.T
        room = math.sqrt(math.prod(axes.frame) / max(len(x), 1))
        if values is not None:
            self._discs(x, y, values, float(np.clip(0.45 * room, 2, 11)))
        if len(x) > MOST_DOTS:
            return
        r = round(float(np.clip(0.13 * room, 1.1, 2.4)), 1)
        if values is None:  # a disc marks its station already, and a dot would hide its colour
            axes.dots(x[status == "ok"], y[status == "ok"], INK, 0.8 * r, opacity=0.7)
        doubtful, empty = status == "low_confidence", status == "no_data"
        triangle = f"m0 {-1.3 * r:.1f}l{1.2 * r:.1f} {2.1 * r:.1f}h{-2.4 * r:.1f}z"
        fill = statuses()["low_confidence"].colour
        axes.symbols(x[doubtful], y[doubtful], triangle, fill=fill, stroke=INK, stroke_width=0.5)
        cross = f"m-{r} -{r}l{2 * r} {2 * r}m0 -{2 * r}l-{2 * r} {2 * r}"
        axes.symbols(x[empty], y[empty], cross, stroke="white", stroke_width=0.9 * r)
        axes.symbols(x[empty], y[empty], cross, stroke=INK, stroke_width=0.4 * r)

    def svg(self) -> Markup:
        """The finished map."""
        for add in (self._coordinates, self._scale_bar, self._north_arrow, self._colour_bar):
            add()
        return self._axes.svg()

    def _discs(self, x: Floats, y: Floats, values: Floats, size: float) -> None:
        known, shades, palette = ~np.isnan(values), self._scale.shades(values), self._scale.palette
        self._axes.dots(x[known], y[known], INK, 1.15 * size)
        for shade in np.unique(shades[known]):
            colour = "#" + palette[shade].tobytes().hex()
            self._axes.dots(x[shades == shade], y[shades == shade], colour, size)

    def _outline(self, lines: object, colour: str, **style: str | float) -> None:
        pixel = np.ptp(self._view.x_range) / self._axes.frame[0]
        points = vertices(lines, pixel / 3)
        self._axes.line(points[:, 0], points[:, 1], colour, stroke_linejoin="round", **style)

    def _coordinates(self) -> None:
        axes = self._axes
        base = axes.height - axes.bottom
        for value, words in ticks(*axes.x_range, axes.frame[0]).items():
            if 16 < (at := float(axes.x(value))) < axes.width - 16:
                axes.label("path", d=f"M{at:.1f} {base:.1f}v2.5", stroke=GREY, stroke_width=0.6)
                axes.text(words, at, base + 10, **_SMALL)
        for value, words in ticks(*axes.y_range, axes.frame[1]).items():
            at = float(axes.y(value))
            axes.label("path", d=f"M{axes.left} {at:.1f}h-2.5", stroke=GREY, stroke_width=0.6)
            axes.text(words, -at, axes.left - 5, transform="rotate(-90)", **_SMALL)

    def _scale_bar(self) -> None:
        axes = self._axes
        metres = round_step(0.35 * np.ptp(axes.x_range))
        length, at = metres / np.ptp(axes.x_range) * axes.frame[0], axes.height - 47
        bar = f"M{axes.left} {at - 4:.1f}v4h{length:.1f}v-4"
        axes.label("path", d=bar, stroke=INK, stroke_width=1.2, fill="none", data_part="scale-bar")
        words = f"{metres / 1000:g} km" if metres >= 1000 else f"{metres:g} m"
        axes.text(words, axes.left + length + 4, at + 1, text_anchor="start")

    def _north_arrow(self) -> None:
        axes = self._axes
        x, y = axes.width - axes.right - 4, axes.height - 58
        axes.label("path", d=f"M{x:.1f} {y:.1f}l4 13l-4 -3l-4 3z", data_part="north-arrow")
        axes.text("+y" if self._view.is_local else "N", x - 6, y + 12, text_anchor="end")

    def _colour_bar(self) -> None:
        axes, scale = self._axes, self._scale
        low, high = scale.limits
        box = {"x": axes.left, "y": axes.height - 39, "width": axes.frame[0], "height": 7}
        picture = scale.image(np.linspace(low, high, 128)[None])
        axes.label("image", href=picture, preserveAspectRatio="none", data_part="colour-bar", **box)
        for value, words in scale.ticks(axes.frame[0]).items():
            at = axes.left + (value - low) / (high - low) * axes.frame[0]
            axes.label("path", d=f"M{at:.1f} {axes.height - 32:.1f}v2.5", stroke=GREY)
            axes.text(words, min(at, axes.width - 2.7 * len(words)), axes.height - 21)
        axes.text(scale.label, axes.left + axes.frame[0] / 2, axes.height - 8)
