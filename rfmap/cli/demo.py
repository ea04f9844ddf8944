"""``rfmap demo``"""

from pathlib import Path
from typing import Annotated

import typer

from rfmap.cli._console import show_progress
from rfmap.cli._running import SAMPLES, WorkersOption, summarize, synthetic_note


def demo(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="The folder for the sample and its results.")
    ] = Path("demo"),
    sample: Annotated[str, typer.Option(metavar="NAME", help=SAMPLES)] = "soil",
    workers: WorkersOption = None,
) -> None:
    """Model a sample survey and run it."""
    import rfmap

    with show_progress() as progress:
        survey = rfmap.sample_survey(sample, out, progress=progress)
        result = rfmap.run(survey.path, out, workers=workers, progress=progress)
    summarize(result, out)
    print(synthetic_note(survey.path, out))
    print(f"Open {out / 'map.html'} or {out / 'report.html'} in a browser.")
