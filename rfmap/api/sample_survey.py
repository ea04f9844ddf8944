"""`rfmap.sample_survey`."""

from rfmap.api._arguments import PathName, as_path, as_progress
from rfmap.progress import Progress, silent
from rfmap.resources import data_folder
from rfmap.results.choosing import choose
from rfmap.survey.file import load_survey
from rfmap.survey.settings import Survey
from rfmap.synthetic.samples import build_sample


def sample_survey(name: str, folder: PathName, *, progress: Progress = silent) -> Survey:
    """Model a synthetic survey, and write its SEG-Y files, its survey file and its ``truth.csv``.

    Parameters
    ----------
    name
        "small": 25 stations on one layer, shot twice. "tutorial": 60 stations on soil, shot twice.
        "soil": layered ground in three vintages. "weyburn": one layer in three. "line": a 2D line
        for statics.
    folder
        The sample goes into ``sample_<name>`` inside it. One that is there already is kept.
    progress
        As for `run`.

    Examples
    --------
    >>> import rfmap
    >>> rfmap.sample_survey("small", "demo")
    <Survey small, EPSG:26913: vintages 2019, 2021>
    """
    names = sorted(path.stem for path in data_folder("sample_surveys").glob("*.toml"))
    name = names[choose("sample", str(name), names)]
    return load_survey(build_sample(name, as_path("folder", folder), as_progress(progress)))
