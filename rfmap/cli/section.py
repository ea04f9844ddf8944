"""``rfmap section``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def section(
    results: Annotated[
        Path, Argument(metavar="DIR", help="The output folder of a run, or its GeoPackage.")
    ],
    line: Annotated[
        str | None,
        Option(
            help='Points as "x,y x,y ...", names of stations, WKT, a GIS file with one line, or a '
            "table of x and y. Default: the receiver line through the middle."
        ),
    ] = None,
    crs: Annotated[
        str | None, Option(help="Of the line's coordinates, if not that of the maps.")
    ] = None,
    vintage: Annotated[
        str | None, Option(help="Default: the first with profiles; with --baseline, the last.")
    ] = None,
    baseline: Annotated[str | None, Option(help="Draw the change since this vintage.")] = None,
    reach_m: Annotated[
        float | None, Option(help="How far a station's profile is shown. Default: their spacing.")
    ] = None,
    depth_m: Annotated[
        float | None, Option(help="How deep to draw. Default: the whole profiles.")
    ] = None,
    elevation: Annotated[
        bool, Option("--elevation", help="Hang each profile from its station's elevation.")
    ] = False,
    out: Annotated[
        Path | None, Option(help="A .png, .pdf or .svg file. Default: a PNG in DIR/plots.")
    ] = None,
) -> None:
    """Draw Vs and its uncertainty along a line, and write the numbers as CSV beside the picture.

    Each place shows the profile of its nearest station. Far from any station it stays blank.
    """
    from rfmap.api.plot_section import SectionRequest, write_section

    request = SectionRequest(line, crs, vintage, baseline, reach_m, depth_m, elevation)
    for path in write_section(results, request, out):
        print(f"Wrote {path}")
