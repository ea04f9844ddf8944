"""``rfmap update``"""

from pathlib import Path
from typing import Annotated

import typer

from rfmap.cli._running import WorkersOption, run_and_summarize


def update(
    results: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of an earlier run.")],
    workers: WorkersOption = None,
) -> None:
    """Bring results up to date after a change of overrides or map settings.

    It finds the survey file by itself, and reads no records unless they or [rf] have changed.
    """
    from rfmap.export.run_record import survey_of

    run_and_summarize(survey_of(results), results, workers)
