"""``rfmap compare``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from rfmap.cli._console import show_progress
from rfmap.cli._running import WorkersOption


def compare(
    run: Annotated[Path, Argument(metavar="RUN", help="A run's output folder, or its GeoPackage.")],
    out: Annotated[Path, Option(metavar="DIR", help="Another folder, for the comparison.")],
    baseline: Annotated[str | None, Option(help="A vintage. Default: the first.")] = None,
    monitor: Annotated[str | None, Option(help="A vintage. Default: the last.")] = None,
    monitor_run: Annotated[Path | None, Option(help="A second run, with the monitor.")] = None,
    workers: WorkersOption = None,
) -> None:
    """Map and test the change between any two vintages of finished runs.

    It subtracts their lags. A run's own change layers are more precise: there the two
    vintages' waveforms are fitted together.
    """
    from rfmap.api.compare import Finished, write_comparison

    pair = Finished(run, baseline), Finished(monitor_run or run, monitor)
    with show_progress() as progress:
        result, headline = write_comparison(*pair, out, workers=workers, progress=progress)
    print(headline)
    print(f"Wrote {len(result.written)} files to {out}. Open report.html.")
