"""Choose the layers of a result, and put them in the order and groups that a GIS shows."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from geopandas import GeoDataFrame, points_from_xy

from rfmap.catalogue import quantity, sd_column
from rfmap.errors import InputError
from rfmap.export.figures.splitting import Bars, splitting_bars
from rfmap.export.figures.wording import texts
from rfmap.export.geopackage.profile_table import fits_to_table
from rfmap.export.geopackage.trace_table import traces_to_table
from rfmap.export.layer import Band, Group, OutputLayer
from rfmap.export.names import layer_name
from rfmap.export.parts import Part, depth_in_words, parts_of
from rfmap.export.qgis import styles
from rfmap.mapping.products import Change, Grid, Surface
from rfmap.results import Result, VintageResult

_HEADLINES = ("d_lag_ms", "lag_ms")
_SITE_COLUMNS = (
    *("status", "site_class", "site_class_probability"),
    *("vs30_mps", "vs30_sd_mps", "vs30_note", "f0_hz", "f0_sd_hz"),
)


def survey_layers(result: Result) -> list[OutputLayer]:
    """Changes, latest first; then vintages; then the trend. The top group is the one shown."""

    def maps(group: Group, *scope: str) -> list[OutputLayer]:
        return _maps(group, result.grid, [s for s in result.surfaces if s.scope == scope])

    layers: list[OutputLayer] = []
    for change in reversed(result.changes):
        monitor, baseline = change.monitor, change.baseline
        title = f"Change from {baseline} to {monitor}"
        group = Group(title, "change", monitor, baseline, note=_change_note(change))
        own = [*_change_layers(group, change), *maps(group, monitor, baseline)]
        layers += _showing_depth(own) if change.shift_significant else own
    splitting = splitting_bars([vintage.stations for vintage in result.vintages])
    for vintage, bars in zip(result.vintages, splitting, strict=True):
        group = Group(f"Vintage {vintage.name}", "vintage", vintage.name)
        layers += [*_vintage_layers(group, vintage), *_site_layers(group, vintage.stations, bars)]
        layers += [*_tables(group, vintage), *maps(group, vintage.name)]
    group = Group("Trend")
    if result.trend is not None:
        layers.append(_points("trend", "trend", "Stations", group, result.trend))
    return _finished([*layers, *maps(group)])


def grid_layers(
    name: str, points: GeoDataFrame, grid: Grid | None, surfaces: Sequence[Surface]
) -> list[OutputLayer]:
    """A table of points over its kriged surfaces."""
    group = Group(name)
    maps = _maps(group, grid, surfaces)
    is_taken = any(layer.name.lower() == "points" for layer in maps)
    own = _points("input_points" if is_taken else "points", "points", "Points", group, points)
    return _finished([own, *maps])


def point_layers(name: str, tables: Mapping[str, GeoDataFrame]) -> list[OutputLayer]:
    """Tables of points, each under its own name."""
    group = Group(name)
    return _finished([_points(key, "points", key, group, table) for key, table in tables.items()])


def _change_note(change: Change) -> str:
    note = "Monitor less baseline."
    if math.isfinite(change.shift_ms + change.shift_sd_ms):
        shift = f"{change.shift_ms:+z.2f} ± {change.shift_sd_ms:.2f} ms"
        note += f" The whole lag is tested beyond a survey-wide shift of {shift}."
    if change.shallow_m is not None:
        depth = depth_in_words(change.shallow_m)
        note += f" The parts above and below {depth} are tested against zero."
    return note


def _change_layers(group: Group, change: Change) -> Iterator[OutputLayer]:
    pair, stations, zones = f"{change.monitor}_{change.baseline}", change.stations, change.zones
    points = OutputLayer(
        f"change_{pair}", "points", "change", "Stations", group, stations, visible=True
    )
    style = styles.change_style(stations, change.shift_ms, shifted=change.shift_significant)
    yield replace(points, style=style)
    title, style = "Zones of significant change", styles.zone_style(zones)
    yield OutputLayer(
        f"zones_{pair}", "polygons", "zones", title, group, zones, style, visible=True
    )
    for part in parts_of(change):
        yield from _part_layers(group, part, pair)


def _showing_depth(layers: list[OutputLayer]) -> list[OutputLayer]:
    """Where all the soil has changed too, it colours the whole map. Tick the deep part instead."""
    shown = {("change_deep", None), ("zones_deep", None), ("value", "d_lag_deep_ms")}
    deep = [layer for layer in layers if (layer.role, layer.quantity) in shown]
    if len(deep) < len(shown) or not all(
        isinstance(d.content, Band) or len(d.content) for d in deep
    ):
        return layers
    return [replace(layer, visible=(layer.role, layer.quantity) in shown) for layer in layers]


def _part_layers(group: Group, part: Part, pair: str) -> Iterator[OutputLayer]:
    """The stations and zones of the shallow or the deep change. Its raster is among the maps."""
    shown = ("status", "reason", part.column, sd_column(part.column), part.verdict)
    table, branch = _some(part.stations, shown), f"{part.name.capitalize()} change, {part.where}"
    role, style = f"change_{part.name}", styles.part_style(table, part)
    yield OutputLayer(
        f"{role}_{pair}", "points", role, "Stations", group, table, style, subgroup=branch
    )
    if part.zones is not None:
        role, title = f"zones_{part.name}", f"Zones of {part.name} change"
        layer = OutputLayer(f"{role}_{pair}", "polygons", role, title, group, part.zones)
        yield replace(layer, style=styles.zone_style(part.zones), subgroup=branch)


def _vintage_layers(group: Group, vintage: VintageResult) -> Iterator[OutputLayer]:
    yield _points(f"stations_{vintage.name}", "stations", "Stations", group, vintage.stations)
    if vintage.proof is not None and (horizons := vintage.proof.horizons) is not None:
        places = points_from_xy(horizons.x, horizons.y)
        table = GeoDataFrame(dict(horizons.columns), geometry=places, crs=vintage.stations.crs)
        layer = _points(f"vp_vs_{vintage.name}", "horizons", "Vp/Vs from horizons", group, table)
        yield replace(layer, visible=False)


def _site_layers(group: Group, stations: GeoDataFrame, bars: Bars | None) -> Iterator[OutputLayer]:
    """Other views of the station table, each only where it has something to show."""
    name = group.vintage
    if (texts(stations, "site_class") != "").any():
        table = _some(stations, _SITE_COLUMNS)
        style = styles.class_style(table, "site_class")
        yield OutputLayer(
            f"site_class_{name}", "points", "site_class", "Site class", group, table, style
        )
    if bars is not None:
        layer = OutputLayer(
            f"splitting_{name}", "lines", "splitting", "Splitting", group, bars.lines
        )
        yield replace(layer, style=styles.bar_style(bars), visible=True)
    if (is_listed := texts(stations, "replant") != "").any():
        table = _some(stations[is_listed], ("replant", "tilt_deg", "tilt_sd_deg"))
        style = styles.ring_style(table, "Needs replanting")
        yield OutputLayer(f"replant_{name}", "points", "replant", "To replant", group, table, style)


def _tables(group: Group, vintage: VintageResult) -> Iterator[OutputLayer]:
    name, stations = vintage.name, vintage.stations["station"]
    if vintage.traces is not None:
        table = traces_to_table(stations, vintage.traces)
        yield OutputLayer(f"rf_{name}", "table", "traces", "Receiver functions", group, table)
    if (profiles := vintage.profiles) is not None:
        yield OutputLayer(
            f"profiles_{name}", "table", "profiles", "Profiles", group, profiles.layers
        )
        table = fits_to_table(stations, profiles)
        yield OutputLayer(f"fits_{name}", "table", "fits", "Fits of the profiles", group, table)


def _some(stations: GeoDataFrame, columns: Sequence[str]) -> GeoDataFrame:
    return stations.filter(["station", *columns, stations.geometry.name])


def _points(name: str, role: str, title: str, group: Group, table: GeoDataFrame) -> OutputLayer:
    return OutputLayer(
        name, "points", role, title, group, table, styles.point_style(table), visible=True
    )


def _maps(group: Group, grid: Grid | None, surfaces: Sequence[Surface]) -> list[OutputLayer]:
    """Contours over standard deviations over values, so that whatever is ticked shows."""
    if grid is None or not surfaces:
        return []
    ordered = sorted(surfaces, key=lambda surface: surface.column not in _HEADLINES)
    contours = [_contours(group, s) for s in ordered if s.contours is not None]
    errors = [_errors(group, grid, s) for s in ordered if s.sd is not None]
    first, *others = [_values(group, grid, s) for s in ordered]
    return [*contours, *errors, replace(first, visible=True), *others]


def _values(group: Group, grid: Grid, surface: Surface) -> OutputLayer:
    shown = quantity(surface.column)
    raster, style = Band(grid, surface.value, shown), styles.raster_style(shown, surface.limits)
    layer = OutputLayer(surface.name, "raster", "value", shown.title, group, raster, style)
    return replace(layer, quantity=surface.column, subgroup="Maps")


def _errors(group: Group, grid: Grid, surface: Surface) -> OutputLayer:
    assert surface.sd is not None
    shown = quantity(sd_column(surface.column))
    raster, style = Band(grid, surface.sd, shown), styles.raster_style(shown, surface.sd_limits)
    layer = OutputLayer(f"{surface.name}_sd", "raster", "sd", shown.title, group, raster, style)
    return replace(layer, quantity=surface.column, subgroup="Standard deviations")


def _contours(group: Group, surface: Surface) -> OutputLayer:
    shown, name = quantity(surface.column), f"contours_{surface.name}"
    style = styles.contour_style(surface.contours, shown)
    layer = OutputLayer(name, "lines", "contours", shown.title, group, surface.contours, style)
    return replace(layer, quantity=surface.column, subgroup="Contours")


def _finished(layers: Sequence[OutputLayer]) -> list[OutputLayer]:
    """Show the top group, and give each layer a name that is safe and its own."""
    finished: dict[str, OutputLayer] = {}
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
