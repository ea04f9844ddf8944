"""`rfmap.apply_statics`."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from rfmap.api._arguments import PathName, as_path
from rfmap.api._points import as_names, number_column
from rfmap.errors import InputError
from rfmap.export.statics.segy import TraceStatics
from rfmap.export.tables import write_csv
from rfmap.stages.statics import hand_over
from rfmap.stations import positions

_FROM_A_FILE = ("x", "y", "s_delay_ms", "s_correction_ms", "p_delay_ms", "p_correction_ms")


def apply_statics(
    file: PathName,
    statics: pd.DataFrame | PathName,
    out: PathName,
    *,
    shift: bool = False,
    survey: PathName | None = None,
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
        The survey file that lists ``file``. Without it the headers must be standard, and stations
        are matched by position.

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
    survey: PathName | None,
) -> tuple[TraceStatics, int]:
    """As `apply_statics`. Gives the traces that got a static, and the count of all."""
    survey = getattr(survey, "path", survey)
    survey = None if survey is None else as_path("survey", survey, "the path of a survey file")
    with _as_file(statics) as table:
        return hand_over.apply_statics(as_path("file", file), table, out, survey, shift=shift)


@contextmanager
def _as_file(statics: pd.DataFrame | PathName) -> Iterator[Path]:
    """A table passes through the reader of files, and so through all of its checks."""
    if not isinstance(statics, pd.DataFrame):
        yield as_path("statics", statics, "a table of statics, or its file")
        return
    names = {name: name for name in _FROM_A_FILE}
    names = {f"{wave}_static_ms": f"{wave}_delay_ms" for wave in "sp"} | names
    table = {
        new: number_column("statics", statics, old) for old, new in names.items() if old in statics
    }
    if isinstance(statics, GeoDataFrame):
        table["x"], table["y"] = positions(statics).T
    station = as_names(statics["station"] if "station" in statics else np.arange(len(statics)))
    with tempfile.TemporaryDirectory(prefix="rfmap-") as folder:
        write_csv(pd.DataFrame({"station": station, **table}), path := Path(folder, "statics.csv"))
        try:
            yield path
        except InputError as error:
            raise type(error)(str(error).replace(str(path), "statics")) from None
