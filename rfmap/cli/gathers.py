"""``rfmap gathers``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rfmap.cli._console import show_progress
from rfmap.cli._running import WorkersOption


def gathers(
    survey: Annotated[Path, Argument(help="The survey file.")],
    out: Annotated[Path, Option(help="The folder for the SEG-Y files.")] = Path("gathers"),
    workers: WorkersOption = None,
) -> None:
    """Cut shot gathers from continuous records or SEG-D, and write them as SEG-Y."""
    from rfmap.api.cut_gathers import cut_gathers

    with show_progress() as progress:
        written = cut_gathers(survey, out, workers=workers, progress=progress)
    for one in written:
        print(f"{out / one.stem}.sgy: {one.source.summary}")
        if one.source.skipped:
            counts = (f"{count:,} ({reason})" for reason, count in one.source.skipped.items())
            print(f"  left out: {', '.join(counts)}")
    print(f"To process them: rfmap run {out / 'gathers.toml'}")
