"""All that the web map shows, as JSON. Users' text reaches the page only as data in it."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from rfmap.arrays import Floats
from rfmap.catalogue import quantity, sd_column, statuses
from rfmap.estimates import spacing
from rfmap.export.figures.colours import SERIES, Scale
from rfmap.export.figures.lines import vertices
from rfmap.export.figures.scenes import Scene, columns_of, scale_of
from rfmap.export.figures.splitting import Bars
from rfmap.export.figures.wording import area, number, plus_minus, texts
from rfmap.export.webmap.base_map import OPEN_TOPO_MAP, BaseMap
from rfmap.export.webmap.ground import MapFrame
from rfmap.export.webmap.packing import pack, pack_texts
from rfmap.export.webmap.waveforms import describe_fits, describe_traces
from rfmap.mapping.products import Grid, Surface
from rfmap.stations import numbers, positions

MOST_CELLS = 1024
"""Along a side. A finer grid is thinned for the page."""

_LEGEND_PIXELS = 240
_WHOLE_NUMBERS = ("n_records", "inline_azimuth_deg")
_MORE_NUMBERS = ("split_ms", "fast_azimuth_deg", "tilt_deg", "misfit", "d_s_time_ms", "d_p_time_ms")
_MORE_TEXTS = (
    *("profile_note", "vs30_note", "changed", "causes", "repair", "replant"),
    *("override", "layer_reason", "statics_reason"),
)

Json = dict[str, Any]


def describe(
    name: str, scenes: Sequence[Scene], ground: MapFrame, base: BaseMap | None = OPEN_TOPO_MAP
) -> Json:
    """The content of the page."""
    grid = ground.view.grid
    every = math.ceil(max(grid.rows, grid.columns) / MOST_CELLS) if grid else 1
    step = spacing(positions(scenes[0].stations))
    return {
        "name": name,
        "mesh": ground.mesh(),
        "base": vars(base) if base and ground.degrees is not None else None,
        "grid": grid and _grid(grid, every),
        "spacing": step if math.isfinite(step) else float(np.ptp(ground.view.x_range)),
        "statuses": {key: vars(look) for key, look in statuses().items()},
        "series": SERIES,
        "quantities": [_quantity(scenes, column) for column in columns_of(scenes)],
        "scenes": [_scene(scene, ground, every) for scene in scenes],
    }


def _grid(grid: Grid, every: int) -> Json:
    cell, columns = grid.cell * every, math.ceil(grid.columns / every)
    rows = math.ceil(grid.rows / every)
    return {"west": grid.west, "north": grid.north, "cell": cell, "rows": rows, "columns": columns}


def _quantity(scenes: Sequence[Scene], column: str) -> Json:
    known = quantity(column)
    return {
        "column": column,
        "label": known.label,
        "unit": known.unit,
        "description": known.description,
        "value": _scale(scale_of(scenes, column)),
        "sd": _scale(scale_of(scenes, column, sd=True)),
    }


def _scale(scale: Scale) -> Json:
    return {**vars(scale), "ticks": list(scale.ticks(_LEGEND_PIXELS).items())}


def _scene(scene: Scene, ground: MapFrame, every: int) -> Json:
    stations = scene.stations
    said = {quantity(name).label: stations[name] for name in _MORE_TEXTS if name in stations}
    if "significant" in stations:
        is_tested = np.isfinite(scene.values("p_value")) | (scene.kind != "change")
        words = np.where(scene.values("significant") == 1, "yes", "no")
        said["Significant beyond the shift" if scene.parts else "Significant"] = pd.Series(
            np.where(is_tested, words, "not tested")
        )
    for part in scene.parts:
        words = np.select([part.significant, part.measured], ["yes", "no"], "not tested")
        said[f"Significant {part.where}"] = pd.Series(words)
    return {
        "name": scene.name,
        "scope": scene.scope,
        **_places(ground.place(positions(stations))),
        **{column: pack_texts(stations[column]) for column in ("station", "status", "reason")},
        "texts": [[label, pack_texts(column)] for label, column in said.items()],
        "counts": [
            [quantity(column).title, pack(scene.values(column), 3)]
            for column in _WHOLE_NUMBERS
            if column in stations and column not in scene.columns
        ],
        "layers": [_layer(scene, column, ground, every) for column in scene.columns],
        "more": [
            {
                "label": quantity(column).label,
                "unit": quantity(column).unit,
                **_measured(scene, column),
            }
            for column in _MORE_NUMBERS
            if column not in scene.columns and np.isfinite(scene.values(column)).any()
        ],
        "notes": {part.column: scene.description(part.column) for part in scene.parts},
        "zones": _zones(scene, ground),
        "bars": scene.bars and _bars(scene.bars, ground),
        "traces": describe_traces(scene),
        "fits": describe_fits(scene),
    }


def _places(places: Floats) -> Json:
    return {"lng": pack(places[:, 0], 4), "lat": pack(places[:, 1], 4)}


def _layer(scene: Scene, column: str, ground: MapFrame, every: int) -> Json:
    surface = scene.surfaces.get(column)
    return {
        "column": column,
        "stations": _measured(scene, column),
        "surface": surface and _surface(surface, every),
        "contours": surface and _contours(surface, ground),
    }


def _measured(scene: Scene, column: str) -> Json:
    sd = scene.values(sd_column(column))
    return {
        "value": pack(scene.values(column), 3),
        "sd": pack(sd, 3) if np.isfinite(sd).any() else None,
    }


def _surface(surface: Surface, every: int) -> Json:
    def thinned(raster: Floats) -> Json:
        """The middle cell of each block, or the last of a block that the edge cuts short."""
        middles = (np.minimum(np.arange(0, n, every) + every // 2, n - 1) for n in raster.shape)
        return pack(raster[np.ix_(*middles)], 2)

    return {
        "value": thinned(surface.value),
        "sd": None if surface.sd is None else thinned(surface.sd),
    }


def _contours(surface: Surface, ground: MapFrame) -> Json | None:
    if surface.contours is None or ground.view.grid is None:
        return None
    return _places(
        ground.place(vertices(surface.contours.geometry.array, ground.view.grid.cell / 8))
    )


def _zones(scene: Scene, ground: MapFrame) -> Json:
    """By the column on whose map they are drawn. Those under "" go on all the others."""
    sets = {"": ("Zone", scene.zones)}
    sets |= {part.column: (f"{part.name.capitalize()} zone", part.zones) for part in scene.parts}
    return {
        column: [_zone(kind, zones.iloc[[row]], ground) for row in range(len(zones))]
        for column, (kind, zones) in sets.items()
        if zones is not None
    }


def _zone(kind: str, zone: GeoDataFrame, ground: MapFrame) -> Json:
    def measured(column: str) -> str:
        value, sd = (numbers(zone, name)[0] for name in (column, sd_column(column)))
        return plus_minus(value, sd, "ms", signed=True) if math.isfinite(value) else ""

    outline, ratio = (
        shapely.transform(zone.geometry.iloc[0], ground.place),
        numbers(zone, "d_vs_vp_pct")[0],
    )
    return {
        "kind": kind,
        "name": str(zone["zone"].iloc[0]),
        "outline": shapely.geometry.mapping(outline),
        "inside": outline.representative_point().coords[0][::-1],
        "facts": [
            ["Mean lag change", measured("d_lag_ms")],
            *([quantity(name).label, measured(name)] for name in ("d_s_time_ms", "d_p_time_ms")),
            [quantity("d_vs_vp_pct").title, number(ratio, 1, signed=True) * math.isfinite(ratio)],
            ["Area", area(zone["area_m2"].iloc[0])],
            ["Stations", f"{zone['n_stations'].iloc[0]:,}"],
            *([quantity(name).label, texts(zone, name).iloc[0]] for name in ("changed", "causes")),
        ],
    }


def _bars(bars: Bars, ground: MapFrame) -> Json:
    return {"legend": bars.legend, **_places(ground.place(vertices(bars.lines.geometry.array, 0)))}
