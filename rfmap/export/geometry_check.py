"""Write what `rfmap check` found: the geometry as layers, and as a picture."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rfmap.export.geodata import write_points
from rfmap.survey.preview import Preview
from rfmap.units import ms

_ROW_INCHES = 4.6
_MOST_ROWS = 12


def write_geometry(previews: Sequence[Preview], folder: Path) -> None:
    """Write ``geometry.gpkg`` and ``geometry.png``, which has a row for each vintage."""
    layers = {f"stations_{one.name}": one.stations for one in previews}
    layers |= {f"shots_{one.name}": one.shots for one in previews if one.shots is not None}
    write_points(folder / "geometry.gpkg", layers)
    drawn = previews[:_MOST_ROWS]
    columns = 1 + any(len(one.time) for one in drawn)
    figure = Figure(figsize=(6.2 * columns, _ROW_INCHES * len(drawn)), layout="constrained")
    for axes, preview in zip(
        figure.subplots(len(drawn), columns, squeeze=False), drawn, strict=True
    ):
        _draw_map(axes[0], preview)
        if columns > 1:
            _draw_first_breaks(axes[1], preview)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # names may be in any script
        figure.savefig(folder / "geometry.png", dpi=110)


def _draw_map(axes: Axes, preview: Preview) -> None:
    stations, shots = preview.stations, preview.shots
    size = np.clip(6000 / len(stations), 1, 30)
    silent = stations["n_records"] == 0
    styles = [
        (stations[~silent], "stations", "v", "#0072b2"),
        (stations[silent], "stations with no records", "x", "#777777"),
        (shots, "shots", "*", "#d55e00"),
    ]
    for points, label, marker, colour in styles:
        if points is not None and len(points):
            x, y = points.geometry.x, points.geometry.y
            axes.scatter(x, y, size, colour, marker=marker, label=f"{len(points):,} {label}")
    axes.set_aspect("equal", adjustable="datalim")
    axes.ticklabel_format(style="plain", useOffset=False)
    axes.locator_params(nbins=6)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    where = stations.crs.name if stations.crs else "local grid"
    axes.set_title(f"{preview.name}: {where}", parse_math=False)
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.13), ncols=3, frameon=False)


def _draw_first_breaks(axes: Axes, preview: Preview) -> None:
    if not len(preview.time):
        axes.set_axis_off()
        return
    picked = np.isfinite(preview.time).sum()
    axes.plot(preview.offset, ms(preview.time), ".", color="#333333", ms=2 if picked > 500 else 5)
    axes.set(xlabel="Offset (m)", ylabel="First break (ms)")
    axes.set_title(f"First breaks of {picked:,} of {len(preview.time):,} sampled records")
