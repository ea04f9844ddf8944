"""`rfmap.apply_statics`."""

from pathlib import Path

import pandas as pd

from rfmap.api._arguments import PathName, as_path
from rfmap.api._files import as_file
from rfmap.api._points import has_positions
from rfmap.api.read_survey import as_survey
from rfmap.errors import InputError
from rfmap.export.statics.segy import TraceStatics
from rfmap.stages.statics import hand_over
from rfmap.survey.settings import Survey


def apply_statics(
    file: PathName,
    statics: pd.DataFrame | PathName,
    out: PathName,
    *,
    shift: bool = False,
    survey: Survey | PathName | None = None,
) -> Path:
    """Write receiver statics into a copy of a SEG-Y file, and return the copy's path.

    Bytes 101-102 get the correction, which is added to trace times and so is negative at a late
    station: the S static on horizontal traces, and the P static on verticals.

    Parameters
    ----------
    file
        A SEG-Y or SU file. It is not changed.
    statics
        A run's ``statics_<vintage>.csv``, a table with its columns, or a station table with
        ``s_static_ms`` and ``p_static_ms``, which are delays in ms.
    out
        The copy to write.
    shift
        Also shift the horizontal traces by their statics.
    survey
        The `Survey` that lists ``file``, or its file. Without it the headers must be standard, and
        stations are matched by position.

    Examples
    --------
    >>> import rfmap
    >>> survey = rfmap.sample_survey("small", "demo")
    >>> stations = rfmap.run(survey, "demo").stations("2019")
    >>> rfmap.apply_statics(survey.vintage[0].files[0], stations, "corrected.sgy").name
    'corrected.sgy'
    """
    out = as_path("out", out)
    copy_with_statics(file, statics, out, shift=shift, survey=survey)
    return out


def copy_with_statics(
    file: PathName,
    statics: pd.DataFrame | PathName,
    out: Path,
    *,
    shift: bool,
    survey: Survey | PathName | None,
) -> tuple[TraceStatics, int]:
    """As `apply_statics`. Gives the traces that got a static, and the count of all."""
    file, settings = as_path("file", file), None if survey is None else as_survey(survey)
    if not isinstance(statics, pd.DataFrame):
        path = as_path("statics", statics, "a table of statics, or its file")
        return hand_over.apply_statics(file, path, out, settings, shift=shift)
    if settings is None and not has_positions(statics):
        mend = "Give the columns x and y as the headers have them, or give survey."
        raise InputError(f"statics: the table has no positions to match the traces by.\n{mend}")
    delays = {f"{wave}_static_ms": f"{wave}_delay_ms" for wave in "sp"}
    delays = {old: new for old, new in delays.items() if new not in statics}
    with as_file("statics", statics.rename(columns=delays)) as path:
        return hand_over.apply_statics(file, path, out, settings, shift=shift)
