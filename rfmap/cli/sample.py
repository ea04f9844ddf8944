"""``rfmap sample``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rfmap.cli._console import show_progress
from rfmap.cli._running import SAMPLES, synthetic_note


def sample(
    name: Annotated[str, Argument(help=SAMPLES)],
    out: Annotated[Path, Option(metavar="DIR", help="It goes into sample_NAME here.")] = Path(),
) -> None:
    """Model the records of a sample survey, and write its survey file."""
    import rfmap

    with show_progress() as progress:
        survey = rfmap.sample_survey(name, out, progress=progress)
    print(synthetic_note(survey.path, out))
