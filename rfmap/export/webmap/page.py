"""Write ``map.html``, for a run or for one kriged table."""

import json
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from geopandas import GeoDataFrame
from markupsafe import escape

from rfmap.export.figures.maps import View
from rfmap.export.figures.scenes import Scene, scenes_of
from rfmap.export.webmap.base_map import OPEN_TOPO_MAP, BaseMap, base_map_of
from rfmap.export.webmap.content import describe
from rfmap.export.webmap.ground import MapFrame
from rfmap.export.webmap.shell import CONTENT, SCRIPTS, STYLE, build_shell
from rfmap.mapping.products import Grid, Surface
from rfmap.results import Result
from rfmap.running.cache import Cache


def write_web_map(result: Result, folder: Path, cache: Cache) -> None:
    """The map of a run: its vintages, changes and trend."""
    base = base_map_of(result.survey.map)
    _write(result.survey.name, scenes_of(result), result.grid, base, folder, cache)


def write_grid_map(
    name: str, points: GeoDataFrame, grid: Grid | None, surfaces: Sequence[Surface], folder: Path
) -> None:
    """The map of a table of points, whose first column of numbers is the value."""
    subject = points.select_dtypes("number").columns[0]
    kriged = {surface.column: surface for surface in surfaces}
    scene = Scene(name, (), points, kriged, subject=subject)
    _write(name, [scene], grid, OPEN_TOPO_MAP, folder, Cache(None))


def _write(
    name: str,
    scenes: list[Scene],
    grid: Grid | None,
    base: BaseMap | None,
    folder: Path,
    cache: Cache,
) -> None:
    view = View.of([scene.stations for scene in scenes], grid)
    ground = MapFrame.of(view, scenes[0].stations.crs)
    in_degrees = ground.degrees is not None
    # Kept, because importing folium takes longer than all the rest of this page.
    build = partial(build_shell, in_degrees=in_degrees)
    shell = cache.remember("map", (in_degrees, STYLE, SCRIPTS), build)
    data = json.dumps(describe(name, scenes, ground, base), separators=(",", ":"), allow_nan=False)
    data = data.replace("<", r"\u003c")  # so that no name can end the element that holds it
    content = (
        f"<title>{escape(name)}: map</title>\n"
        f'<script type="application/json" id="content">{data}</script>'
    )
    (folder / "map.html").write_bytes(shell.replace(CONTENT, content, 1).encode(errors="replace"))
