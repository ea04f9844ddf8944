"""`rfmap.update`."""

from rfmap.api._arguments import PathName, as_path
from rfmap.api.run import run
from rfmap.export.run_record import survey_of
from rfmap.progress import Progress, silent
from rfmap.results import Result


def update(folder: PathName, *, workers: int | None = None, progress: Progress = silent) -> Result:
    """Bring results up to date with their survey file and its overrides.

    Parameters
    ----------
    folder
        The output folder of a run, which names its survey file.
    workers, progress
        As for `run`.

    Examples
    --------
    >>> import rfmap
    >>> _ = rfmap.run(rfmap.sample_survey("small", "demo"), "demo")
    >>> rfmap.update("demo")
    <Result small: 25 stations, vintages 2019, 2021>
    """
    folder = as_path("folder", folder, "the output folder of a run")
    return run(survey_of(folder), folder, workers=workers, progress=progress)
