"""``rfmap plot``."""

from pathlib import Path
from typing import Annotated

import typer


def plot(
    results: Annotated[
        Path, typer.Argument(metavar="DIR", help="The output folder of a run, or its GeoPackage.")
    ],
    station: Annotated[str | None, typer.Option(help="Draw this station.")] = None,
    line: Annotated[
        str | None,
        typer.Option(help="Draw a section: give a station on the line, or how its names begin."),
    ] = None,
    vintage: Annotated[
        str | None, typer.Option(help="Default: the first that has receiver functions.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="A .png, .pdf or .svg file. Default: a PNG in DIR/plots.")
    ] = None,
    history: Annotated[
        bool, typer.Option("--history", help="Follow --station through all the vintages.")
    ] = False,
) -> None:
    """Draw one station, or the receiver functions along a line.

    A station gets its observed and modelled receiver function, its Vs profile, its gather, its
    stack, its hodogram and its P polarization. With neither --station nor --line, the line
    through the middle is drawn. For Vs along a line, see 'rfmap section'.
    """
    from rfmap.api.plot_results import write_plot

    path = write_plot(
        results, station=station, line=line, vintage=vintage, out=out, history=history
    )
    print(f"Wrote {path}")
