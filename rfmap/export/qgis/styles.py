"""QGIS styles from the catalogue. Each is the elements that a QML file and a project share."""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely
from geopandas import GeoDataFrame

from rfmap.catalogue import Quantity, quantity, statuses
from rfmap.export.figures.splitting import Bars
from rfmap.export.names import field_names
from rfmap.export.parts import Part
from rfmap.export.qgis.templates import DOCTYPE, render

_TEMPLATE = "styles.xml"
_PAGE_MM = 180
_MARKER_MM = (0.5, 2.0)
_DARK, _GREY, _WHITE, _ALARM = "#222222", "#999999", "#ffffff", "#d55e00"
_IS_OK = "\"status\" = 'ok'"


@dataclass(frozen=True)
class _Mark:
    """One class of points: its line in the legend, its look and the expression that selects it."""

    label: str
    shape: str
    colour: str
    outline: str = _WHITE
    scale: float = 1.0
    filter: str = ""


def qml(style: str) -> str:
    """A style as a whole document."""
    labelled = int("<labeling" in style)
    return f'{DOCTYPE}\n<qgis version="3.22.0" labelsEnabled="{labelled}">\n{style}</qgis>\n'


def point_style(table: GeoDataFrame) -> str:
    """Points by their status, where they have one, in both shape and colour."""
    marks, size, fields = _status_marks(), _marker_size(table), _aliases(table)
    if "status" in table and table["status"].isin(marks).all():
        return render(_TEMPLATE, "points_by_status", marks=marks, size=size, fields=fields)
    return _points(table, [_Mark("Point", "circle", _DARK)])


def change_style(table: GeoDataFrame, shift_ms: float, *, shifted: bool = False) -> str:
    """Stations by whether, and which way, their lag changed beyond the survey-wide shift."""
    ramp, shift = quantity("d_lag_ms").ramp, float(np.nan_to_num(shift_ms))
    changed = f'{_IS_OK} AND "significant"'
    unchanged = f'{_IS_OK} AND NOT "significant" AND "p_value" IS NOT NULL'
    rose, fell = (f'{changed} AND "d_lag_ms" {side} {shift}' for side in (">", "<="))
    marks = _verdict_marks(ramp, rose, fell, unchanged, f'{_IS_OK} AND "p_value" IS NULL')
    if shifted:
        marks[2] = replace(marks[2], label="No change beyond the shift")
    doubts = [mark for status, mark in _status_marks().items() if status != "ok"]
    return _points(table, marks + doubts)


def part_style(table: GeoDataFrame, part: Part) -> str:
    """Stations by whether, and which way, the shallow or the deep part of their lag changed."""
    ramp, value = quantity(part.column).ramp, f'"{part.column}"'
    changed = f'coalesce("{part.verdict}", false)'
    unchanged = f"{_IS_OK} AND NOT {changed} AND {value} IS NOT NULL"
    rose, fell = (f"{changed} AND {value} {side} 0" for side in (">", "<="))
    return _points(table, _verdict_marks(ramp, rose, fell, unchanged, "ELSE"))


def class_style(table: GeoDataFrame, column: str) -> str:
    """Points in the colour of their class. One that is not ``ok`` is a triangle, as elsewhere."""
    classes = {
        c: colour for c, colour in quantity(column).classes.items() if c in set(table[column])
    }
    looks = [("", "circle", _IS_OK), (", doubtful", "triangle", f"NOT {_IS_OK}")]
    marks = [
        _Mark(
            f"Class {name}{note}", shape, colour, _DARK, 1.6, f"\"{column}\" = '{name}' AND {test}"
        )
        for name, colour in classes.items()
        for note, shape, test in looks
    ]
    return _points(table, [*marks, _Mark("No class", "cross", _GREY, filter="ELSE")])


def ring_style(table: GeoDataFrame, label: str) -> str:
    """Open rings that show round the marks of the stations."""
    ring = _Mark(label, "circle", "0,0,0,0", _ALARM, 2)
    return render(_TEMPLATE, "points", marks=[ring], size=_MARKER_MM[1], fields=_aliases(table))


def bar_style(bars: Bars) -> str:
    """Heavy lines, with their scale in the legend."""
    return render(_TEMPLATE, "bars", label=bars.legend, fields=_aliases(bars.lines))


def zone_style(table: GeoDataFrame) -> str:
    """Outlines only, so that the map shows through."""
    return render(_TEMPLATE, "zones", fields=_aliases(table))


def contour_style(table: GeoDataFrame, of: Quantity) -> str:
    """Thin lines, labelled with their level."""
    return render(_TEMPLATE, "contours", fields={**_aliases(table), "level": of.title})


def raster_style(of: Quantity, limits: tuple[float, float]) -> str:
    """The quantity's ramp between ``limits``, with its unit in the legend."""
    low, high = map(float, np.nan_to_num(limits))
    if high <= low:
        margin = 0.01 * abs(low) or 1.0
        low, high = low - margin, low + margin
    stops = list(zip(np.linspace(low, high, len(of.ramp)).tolist(), of.ramp, strict=True))
    decimals = max(0, 2 - math.floor(math.log10(high - low)))
    suffix = f" {of.unit}" if of.unit else ""
    return render(_TEMPLATE, "raster", stops=stops, suffix=suffix, decimals=decimals)


def _points(table: GeoDataFrame, marks: list[_Mark]) -> str:
    size = _marker_size(table)
    return render(_TEMPLATE, "points", marks=marks, size=size, fields=_aliases(table))


def _verdict_marks(ramp: list[str], rose: str, fell: str, same: str, untested: str) -> list[_Mark]:
    return [
        _Mark("Significant rise", "circle", ramp[-2], scale=1.3, filter=rose),
        _Mark("Significant fall", "square", ramp[1], scale=1.15, filter=fell),
        _Mark("No significant change", "circle", _WHITE, _DARK, 0.7, same),
        _Mark("Not tested", "diamond", _GREY, filter=untested),
    ]


def _status_marks() -> dict[str, _Mark]:
    return {
        status: _Mark(look.label, look.shape, look.colour, filter=f"\"status\" = '{status}'")
        for status, look in statuses().items()
    }


def _marker_size(table: GeoDataFrame) -> float:
    """Millimetres: half the gap between neighbours when the whole survey fills a page."""
    points = np.asarray(table.geometry.array)
    points = points[np.isfinite(shapely.bounds(points)).all(axis=1)]
    sample, tree = points[:: 1 + len(points) // 100], shapely.STRtree(points)
    _, gaps = tree.query_nearest(sample, return_distance=True, exclusive=True, all_matches=False)
    if not len(gaps):
        return _MARKER_MM[1]
    west, south, east, north = shapely.total_bounds(points)
    gap = _PAGE_MM * np.median(gaps) / max(east - west, north - south)
    return float(np.clip(gap / 2, *_MARKER_MM))


def _aliases(table: GeoDataFrame) -> dict[str, str]:
    fields = field_names(table.columns.drop(table.geometry.name))
    return {field: quantity(field).title for field in fields.values()}
