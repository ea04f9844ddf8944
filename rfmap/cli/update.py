"""``rfmap update``"""

from pathlib import Path
from typing import Annotated

import typer

from rfmap.cli._console import show_progress
from rfmap.cli._running import WorkersOption, summarize


def update(
    results: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of an earlier run.")],
    workers: WorkersOption = None,
) -> None:
    """Bring results up to date after a change of overrides or map settings.

    It finds the survey file by itself, and reads no records unless they or [rf] have changed.
    """
    import rfmap

    with show_progress() as progress:
        result = rfmap.update(results, workers=workers, progress=progress)
    summarize(result, results)
