"""``rfmap demo``"""

from pathlib import Path
from typing import Annotated

import typer

from rfmap.cli._console import show_progress
from rfmap.cli._running import WorkersOption, run_and_summarize


def demo(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the sample and its results.")
    ] = Path("demo"),
    sample: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help='"weyburn", a 3D patch in three vintages, or "line", a 2D line for statics.',
        ),
    ] = "weyburn",
    workers: WorkersOption = None,
) -> None:
    """Model a sample survey and run it."""
    from rfmap.synthetic.samples import build_sample

    with show_progress() as progress:
        survey = build_sample(sample, out, progress)
    run_and_summarize(survey, out, workers)
    print(f"The sample is synthetic. Its survey file is {survey}, with truth.csv beside it.")
    print(f"Open {out / 'map.html'} or {out / 'report.html'} in a browser.")
