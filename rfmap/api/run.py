"""`rfmap.run`."""

from rfmap import pipeline
from rfmap.api._arguments import PathName, as_path, as_progress, worker_count
from rfmap.api.read_survey import as_survey
from rfmap.progress import Progress, silent
from rfmap.results import Result
from rfmap.survey.settings import Survey


def run(
    survey: Survey | PathName,
    out: PathName | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress = silent,
) -> Result:
    """Do the whole job: from records to lags, profiles, statics, maps and their change.

    Bad input raises `InputError`, and leaves earlier results as they were.

    Parameters
    ----------
    survey
        A `Survey`, or its file.
    out
        The folder for the GeoPackage, the QGIS project, the report and the rest. Stages whose
        inputs have not changed since the last run into it are not done again. With none, nothing
        is written.
    workers
        Cores to use. Default: all.
    scheduler
        The address of a Dask scheduler, or "local".
    progress
        Called with the name of a task, the steps done and the steps in all. ``print`` serves.

    Examples
    --------
    >>> import rfmap
    >>> result = rfmap.run(rfmap.sample_survey("small", "demo"), "demo")
    >>> result.stations("2019")["status"].value_counts().idxmax()
    'ok'
    """
    return pipeline.run(
        as_survey(survey)
        if isinstance(survey, Survey)
        else as_path("survey", survey, "a Survey, or its file"),
        None if out is None else as_path("out", out, "the path of a folder, or None"),
        workers=worker_count(workers or None),
        scheduler=scheduler,
        progress=as_progress(progress),
    )
