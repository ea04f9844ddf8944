"""``rfmap run``"""

from pathlib import Path
from typing import Annotated

import typer

from rfmap.cli._console import show_progress
from rfmap.cli._running import SchedulerOption, WorkersOption, summarize


def run(
    survey: Annotated[Path, typer.Argument(metavar="SURVEY.toml", help="The survey file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")] = Path(
        "out"
    ),
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Do the whole job: from records to maps, statics and a report.

    A run into a folder that holds an earlier one does only what has changed, and a killed run
    goes on where it stopped.
    """
    import rfmap

    with show_progress() as progress:
        result = rfmap.run(survey, out, workers=workers, scheduler=scheduler, progress=progress)
    summarize(result, out)
