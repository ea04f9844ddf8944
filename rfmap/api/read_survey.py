"""`rfmap.read_survey`."""

from pathlib import Path

from rfmap.api._arguments import PathName, as_path
from rfmap.survey.file import check_settings, load_survey
from rfmap.survey.settings import Survey


def read_survey(path: PathName) -> Survey:
    """Read a survey file, and check its keys. The records are not opened.

    Parameters
    ----------
    path
        The ``.toml`` file. The paths in it are relative to it.

    Examples
    --------
    >>> import rfmap
    >>> rfmap.read_survey(rfmap.sample_survey("small", "demo").path)
    <Survey small, EPSG:26913: vintages 2019, 2021>
    """
    return load_survey(as_path("path", path, "the path of a survey file"))


def as_survey(survey: Survey | PathName) -> Survey:
    """One that was built in Python passes the same checks as one from a file."""
    if not isinstance(survey, Survey):
        return load_survey(as_path("survey", survey, "a Survey, or the path of a survey file"))
    check_settings(survey, Path("Survey"))
    return survey
