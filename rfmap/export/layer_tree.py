"""Choose the layers of a result, and put them in the order and groups that a GIS shows."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from geopandas import GeoDataFrame, points_from_xy

from rfmap.catalogue import quantity, sd_column
from rfmap.errors import InputError
from rfmap.export.geopackage.trace_table import traces_to_table
from rfmap.export.layer import Group, Layer, Raster
from rfmap.export.names import layer_name
from rfmap.export.qgis import styles
from rfmap.mapping.products import Change, Grid, Surface
from rfmap.results import Result, VintageResult

_HEADLINES = ("d_lag_ms", "lag_ms")


def survey_layers(result: Result) -> list[Layer]:
    """Changes, latest first; then vintages; then the trend. The top group is the one shown."""

    def maps(group: Group, *scope: str) -> list[Layer]:
        return _maps(group, result.grid, [s for s in result.surfaces if s.scope == scope])

    layers: list[Layer] = []
    for change in reversed(result.changes):
        monitor, baseline = change.monitor, change.baseline
        title = f"Change from {baseline} to {monitor}"
        group = Group(title, "change", monitor, baseline, note=_change_note(change))
        layers += [*_change_layers(group, change), *maps(group, monitor, baseline)]
    for vintage in result.vintages:
        group = Group(f"Vintage {vintage.name}", "vintage", vintage.name)
        layers += [*_vintage_layers(group, vintage), *maps(group, vintage.name)]
    group = Group("Trend")
    if result.trend is not None:
        layers.append(_points("trend", "trend", "Stations", group, result.trend))
    return _finished([*layers, *maps(group)])


def grid_layers(
    name: str, points: GeoDataFrame, grid: Grid | None, surfaces: Sequence[Surface]
) -> list[Layer]:
    """A table of points over its kriged surfaces."""
    group = Group(name)
    maps = _maps(group, grid, surfaces)
    is_taken = any(layer.name.lower() == "points" for layer in maps)
    own = _points("input_points" if is_taken else "points", "points", "Points", group, points)
    return _finished([own, *maps])


def point_layers(name: str, tables: Mapping[str, GeoDataFrame]) -> list[Layer]:
    """Tables of points, each under its own name."""
    group = Group(name)
    return _finished([_points(key, "points", key, group, table) for key, table in tables.items()])


def _change_note(change: Change) -> str:
    note = "Monitor less baseline."
    if math.isfinite(change.shift_ms + change.shift_sd_ms):
        shift = f"{change.shift_ms:+z.2f} ± {change.shift_sd_ms:.2f} ms"
        note += f" Significance is tested beyond a survey-wide shift of {shift}."
    return note


def _change_layers(group: Group, change: Change) -> Iterator[Layer]:
    pair, stations, zones = f"{change.monitor}_{change.baseline}", change.stations, change.zones
    points = Layer(f"change_{pair}", "points", "change", "Stations", group, stations, visible=True)
    yield replace(points, style=styles.change_style(stations, change.shift_ms))
    title, style = "Zones of significant change", styles.zone_style(zones)
    yield Layer(f"zones_{pair}", "polygons", "zones", title, group, zones, style, visible=True)


def _vintage_layers(group: Group, vintage: VintageResult) -> Iterator[Layer]:
    yield _points(f"stations_{vintage.name}", "stations", "Stations", group, vintage.stations)
    if vintage.proof is not None and (horizons := vintage.proof.horizons) is not None:
        places = points_from_xy(horizons.x, horizons.y)
        table = GeoDataFrame(dict(horizons.columns), geometry=places, crs=vintage.stations.crs)
        layer = _points(f"vp_vs_{vintage.name}", "horizons", "Vp/Vs from horizons", group, table)
        yield replace(layer, visible=False)
    if vintage.traces is not None:
        table = traces_to_table(vintage.stations["station"], vintage.traces)
        yield Layer(f"rf_{vintage.name}", "table", "traces", "Receiver functions", group, table)


def _points(name: str, role: str, title: str, group: Group, table: GeoDataFrame) -> Layer:
    return Layer(name, "points", role, title, group, table, styles.point_style(table), visible=True)


def _maps(group: Group, grid: Grid | None, surfaces: Sequence[Surface]) -> list[Layer]:
    """Contours over standard deviations over values, so that whatever is ticked shows."""
    if grid is None or not surfaces:
        return []
    ordered = sorted(surfaces, key=lambda surface: surface.column not in _HEADLINES)
    contours = [_contours(group, s) for s in ordered if s.contours is not None]
    errors = [_errors(group, grid, s) for s in ordered if s.sd is not None]
    first, *others = [_values(group, grid, s) for s in ordered]
    return [*contours, *errors, replace(first, visible=True), *others]


def _values(group: Group, grid: Grid, surface: Surface) -> Layer:
    shown = quantity(surface.column)
    raster, style = Raster(grid, surface.value, shown), styles.raster_style(shown, surface.limits)
    layer = Layer(surface.name, "raster", "value", shown.title, group, raster, style)
    return replace(layer, quantity=surface.column, subgroup="Maps")


def _errors(group: Group, grid: Grid, surface: Surface) -> Layer:
    assert surface.sd is not None
    shown = quantity(sd_column(surface.column))
    raster, style = Raster(grid, surface.sd, shown), styles.raster_style(shown, surface.sd_limits)
    layer = Layer(f"{surface.name}_sd", "raster", "sd", shown.title, group, raster, style)
    return replace(layer, quantity=surface.column, subgroup="Standard deviations")


def _contours(group: Group, surface: Surface) -> Layer:
    shown, name = quantity(surface.column), f"contours_{surface.name}"
    style = styles.contour_style(surface.contours, shown)
    layer = Layer(name, "lines", "contours", shown.title, group, surface.contours, style)
    return replace(layer, quantity=surface.column, subgroup="Contours")


def _finished(layers: Sequence[Layer]) -> list[Layer]:
    """Show the top group, and give each layer a name that is safe and its own."""
    finished: dict[str, Layer] = {}
    for layer in layers:
        name = layer_name(layer.name)
        if name.lower() in finished:
            raise InputError(
                f"'{finished[name.lower()].group.title}' and '{layer.group.title}' would both"
                f" have a layer called '{name}'.\nRename one of these vintages in the survey file."
            )
        group = replace(layer.group, visible=layer.group == layers[0].group)
        finished[name.lower()] = replace(layer, name=name, group=group)
    return list(finished.values())
