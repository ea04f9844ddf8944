"""``rfmap grid``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rfmap.cli._console import show_progress
from rfmap.cli._running import WorkersOption
from rfmap.errors import InputError

if TYPE_CHECKING:
    from rfmap.stages.maps.grid import Gridded
    from rfmap.survey.settings.maps import MapSettings


def grid(
    table: Annotated[
        Path, Argument(help="Points: CSV, text, xlsx, GeoPackage, GeoJSON or (zipped) shapefile.")
    ],
    value: Annotated[str, Option(help="The column to map.")],
    crs: Annotated[str, Option(help="Of x and y: such as EPSG:4326, or 'local' for metres.")],
    out: Annotated[Path, Option(help="The folder for the results.")],
    x: Annotated[str, Option("--x", help="The column of eastings or longitudes.")] = "x",
    y: Annotated[str, Option("--y", help="The column of northings or latitudes.")] = "y",
    sd: Annotated[str | None, Option(help="The column of each value's standard error.")] = None,
    at: Annotated[Path | None, Option(help="Also predict at this table's points.")] = None,
    variogram: Annotated[
        str | None,
        Option(
            help="A model to fit (spherical, exponential, gaussian, matern), or a fixed one: "
            "spherical:nugget=N,psill=S,range=R. Default: the best by cross-validation."
        ),
    ] = None,
    cell_m: Annotated[float | None, Option(help="Side of a grid cell.")] = None,
    neighbours: Annotated[str | None, Option(help="Points in each system, or 'all'.")] = None,
    trend: Annotated[str, Option(help="none, or linear.")] = "none",
    boundary: Annotated[Path | None, Option(help="Polygons to clip the map to.")] = None,
    max_distance_m: Annotated[float | None, Option(help="Map this far from points.")] = None,
    backend: Annotated[str, Option(help="scipy, or pykrige.")] = "scipy",
    keep_outliers: Annotated[bool, Option("--keep-outliers", help="Map lone spikes too.")] = False,
    workers: WorkersOption = None,
) -> None:
    """Krige a column of any table of points, with its standard deviation."""
    settings = _settings(
        variogram=variogram,
        cell_m=cell_m,
        neighbours=int(neighbours) if neighbours and neighbours.isdecimal() else neighbours,
        trend=trend,
        boundary=boundary,
        max_distance_m=max_distance_m,
        backend=backend,
        keep_outliers=keep_outliers,
    )
    from rfmap.api.grid_table import GridRequest, grid_table

    request = GridRequest(table, value, x, y, crs, sd, at, settings)
    with show_progress() as progress:
        gridded, written, is_repeat = grid_table(request, out, workers=workers, progress=progress)
    page = next(path.name for path in written if path.suffix == ".html")
    instead = f", in place of the earlier map of {value} from {table.name}" * is_repeat
    closing = f"Wrote {len(written)} files to {out}{instead}. Open {page}."
    print(*_summary(gridded), closing, sep="\n")


def _settings(**options: object) -> "MapSettings":
    """The options are the keys of ``[map]``, and pass the same checks."""
    from pydantic import ValidationError

    from rfmap.survey.settings.maps import MapSettings

    try:
        return MapSettings.model_validate(options)
    except ValidationError as error:
        first = error.errors()[0]
        key, problem = str(first["loc"][0]), first["msg"].removeprefix("Value error, ")
        raise InputError(f"--{key.replace('_', '-')} {options[key]}: {problem}.") from None


def _summary(gridded: "Gridded") -> list[str]:
    status = gridded.points["status"]
    lines = [f"{(status != 'no_data').sum():,} of {len(status):,} points have a value."]
    if spikes := (status == "low_confidence").sum():
        lines.append(f"Left out of the map and of its cross-validation, as spikes: {spikes:,}.")
    if (cells := gridded.grid) is not None:
        lines.append(f"Grid: {cells.columns} by {cells.rows} cells of {cells.cell:g} m.")
    for surface in gridded.surfaces:
        if surface.variogram is not None and (found := surface.validation) is not None:
            errors = "{} RMSE {:.4g}; the 95% interval holds at {:.0%} of points.".format
            lines.append(f"Variogram: {surface.variogram.description}")
            lines.append(errors("Leave-one-out", found.loo_rmse, found.loo_coverage))
            lines.append(errors("Spatially blocked", found.blocked_rmse, found.blocked_coverage))
    return lines
