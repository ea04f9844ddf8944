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
from rfmap.export.figures.colours import SERIES, Scale
from rfmap.export.figures.lines import vertices
from rfmap.export.figures.scenes import Scene, columns_of, scale_of
from rfmap.export.figures.svg import ticks
from rfmap.export.figures.traces import Window
from rfmap.export.figures.wording import area, number, plus_minus
from rfmap.export.webmap.ground import Ground
from rfmap.export.webmap.packing import pack, pack_texts
from rfmap.mapping.products import Grid, Surface
from rfmap.mapping.samples import spacing
from rfmap.stations import numbers, positions

MOST_CELLS = 1024
"""Along a side. A finer grid is thinned for the page."""

_MOST_SAMPLES = 160
_LEGEND_PIXELS, _POPUP_PIXELS = 240, 260
_WHOLE_NUMBERS = ("n_records", "inline_azimuth_deg")
_MORE_TEXTS = ("repair", "override", "layer_reason", "statics_reason")

Json = dict[str, Any]


def describe(name: str, scenes: Sequence[Scene], ground: Ground) -> Json:
    """The content of the page."""
    grid = ground.view.grid
    every = math.ceil(max(grid.rows, grid.columns) / MOST_CELLS) if grid else 1
    lags = np.concatenate([scene.values("lag_ms") for scene in scenes])
    step = spacing(positions(scenes[0].stations))
    return {
        "name": name,
        "mesh": ground.mesh(),
        "grid": grid and _grid(grid, every),
        "spacing": step if math.isfinite(step) else float(np.ptp(ground.view.x_range)),
        "statuses": {key: vars(look) for key, look in statuses().items()},
        "series": SERIES,
        "quantities": [_quantity(scenes, column) for column in columns_of(scenes)],
        "scenes": [_scene(scene, ground, every, lags) for scene in scenes],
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
    return {**vars(scale), "ticks": list(ticks(*scale.limits, _LEGEND_PIXELS).items())}


def _scene(scene: Scene, ground: Ground, every: int, lags: Floats) -> Json:
    stations = scene.stations
    texts = {quantity(name).label: stations[name] for name in _MORE_TEXTS if name in stations}
    if "significant" in stations:
        is_tested = np.isfinite(scene.values("p_value")) | (scene.kind != "change")
        words = np.where(scene.values("significant") == 1, "yes", "no")
        texts["Significant"] = pd.Series(np.where(is_tested, words, "not tested"))
    return {
        "name": scene.name,
        "scope": scene.scope,
        **_places(ground.place(positions(stations))),
        **{column: pack_texts(stations[column]) for column in ("station", "status", "reason")},
        "texts": [[label, pack_texts(column)] for label, column in texts.items()],
        "counts": [
            [quantity(column).title, pack(scene.values(column), 3)]
            for column in _WHOLE_NUMBERS
            if column in stations and column not in scene.columns
        ],
        "layers": [_layer(scene, column, ground, every) for column in scene.columns],
        "zones": [] if scene.zones is None else _zones(scene.zones, ground),
        "traces": _traces(scene, lags),
    }


def _places(places: Floats) -> Json:
    return {"lng": pack(places[:, 0], 4), "lat": pack(places[:, 1], 4)}


def _layer(scene: Scene, column: str, ground: Ground, every: int) -> Json:
    sd, surface = scene.values(sd_column(column)), scene.surfaces.get(column)
    return {
        "column": column,
        "stations": {
            "value": pack(scene.values(column), 3),
            "sd": pack(sd, 3) if np.isfinite(sd).any() else None,
        },
        "surface": surface and _surface(surface, every),
        "contours": surface and _contours(surface, ground),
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


def _contours(surface: Surface, ground: Ground) -> Json | None:
    if surface.contours is None or ground.view.grid is None:
        return None
    return _places(
        ground.place(vertices(surface.contours.geometry.array, ground.view.grid.cell / 8))
    )


def _zones(zones: GeoDataFrame, ground: Ground) -> list[Json]:
    lag, sd, ratio = (numbers(zones, c) for c in ("d_lag_ms", "d_lag_sd_ms", "d_vs_vp_pct"))
    outlines = shapely.transform(zones.geometry.array, ground.place)
    return [
        {
            "name": str(zones["zone"].iloc[row]),
            "outline": shapely.geometry.mapping(outline),
            "inside": outline.representative_point().coords[0][::-1],
            "facts": [
                ["Mean lag change", plus_minus(lag[row], sd[row], "ms", signed=True)],
                [quantity("d_vs_vp_pct").title, number(ratio[row], 1, signed=True)],
                ["Area", area(zones["area_m2"].iloc[row])],
                ["Stations", f"{zones['n_stations'].iloc[row]:,}"],
            ],
        }
        for row, outline in enumerate(outlines)
    ]


def _traces(scene: Scene, lags: Floats) -> Json | None:
    """Each station's radial receiver function, scaled to its peak."""
    if scene.traces is None:
        return None
    window = Window.of(scene.traces, lags)
    every = math.ceil(len(window.times) / _MOST_SAMPLES)
    times, radial = window.times[::every], scene.traces.stack[:, 1, window.samples][:, ::every]
    peak = np.maximum(np.abs(radial).max(axis=1, keepdims=True), 1e-30)
    return {
        "times": times.round(6).tolist(),
        "ticks": list(ticks(times[0], times[-1], _POPUP_PIXELS).items()),
        "label": window.label,
        "perMs": window.per_ms,
        "radial": pack(radial / peak, 1),
    }
