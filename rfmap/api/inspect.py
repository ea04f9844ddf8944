"""`rfmap.inspect`."""

from rfmap.api._arguments import PathName, as_path
from rfmap.survey.formats.description import Description
from rfmap.survey.formats.inspection import describe


def inspect(path: PathName) -> Description:
    """Describe a seismic file: its sampling, its headers and anything suspicious.

    Parameters
    ----------
    path
        A SEG-Y, SU, SEG-2, SEG-D, SAC, miniSEED or K-NET file.

    Examples
    --------
    >>> import rfmap
    >>> survey = rfmap.sample_survey("small", "demo")
    >>> rfmap.inspect(survey.vintage[0].files[0])  # doctest: +ELLIPSIS
    <Description of 2019.sgy: SEG-Y, ... traces of 300 samples at 2 ms>
    """
    return describe(as_path("path", path, "the path of a seismic file"))
