"""Read the user's own first breaks."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.arrays import Floats, Ints
from rfmap.errors import InputError
from rfmap.survey.names import match_names, some
from rfmap.survey.possible import P_VELOCITY_MPS
from rfmap.survey.records import Geometry
from rfmap.survey.tables.reader import read_table, refuse_rows

_LOG = logging.getLogger(__name__)
_INSTANT_MPS, _BESIDE_M = 10 * P_VELOCITY_MPS[1], 20.0  # nearer, a time may be rounded to 0
_EARLY = 2.0  # picks may be early by this factor, as after statics, and still be in ms


def read_first_breaks(path: Path, geometry: Geometry, shot: Ints, station: Ints) -> Floats:
    """The time in seconds for each record of ``shot`` on ``station``. NaN where none is given."""
    table = read_table(path, texts=["shot", "station"], numbers=["time_ms"])
    table = table[table.time_ms >= 0]  # pickers write -1 for no pick
    shots = match_names(table.shot, geometry.shots.name, file=path)
    stations = match_names(table.station, geometry.stations.name, file=path)
    known = (shots >= 0) & (stations >= 0)
    if not known.any():
        raise InputError.at(
            path,
            "no row has a time for a shot and a station of the records.",
            f"The shots are named {some(geometry.shots.name, 3)}, and the stations "
            f"{some(geometry.stations.name, 3)}.",
        )
    if not known.all():
        _LOG.warning(
            f"{path}: {(~known).sum():,} rows, from line {table.index[~known][0]}, name a shot or "
            "a station that the records lack."
        )
    offset = geometry.offsets(shots, stations)
    _check_unit(path, offset[known], table.time_ms.to_numpy()[known])
    if (
        instant := known
        & (1e3 * offset > _INSTANT_MPS * table.time_ms.to_numpy())
        & (offset > _BESIDE_M)
    ).any():
        _LOG.warning(
            f"{path}: no wave is as fast as the times in line {some(table.index[instant])}. They "
            "may be in seconds, or 0 for no pick, and are left out."
        )
    known &= ~instant
    count = len(geometry.stations)
    times = table.time_ms[known].groupby((shots * count + stations)[known])
    refuse_rows(
        path,
        times.transform("max") - times.transform("min") > 20,
        "this shot and station are listed again, with a very different time.",
        "Keep one row for them.",
    )
    found: pd.Series = times.median().reindex(shot.astype(np.int64) * count + station)
    seconds: Floats = found.to_numpy() / 1e3
    return seconds


def _check_unit(path: Path, offset: Floats, time_ms: Floats) -> None:
    if not (usable := (offset > 0) & (time_ms > 0)).any():
        return
    velocity = float(np.median(1e3 * offset[usable] / time_ms[usable]))
    slowest, fastest = P_VELOCITY_MPS[0] / _EARLY, P_VELOCITY_MPS[1] * _EARLY
    if not slowest < velocity < fastest:
        unit, factor = ("seconds", 1e-3) if velocity > fastest else ("microseconds", 1e3)
        fits = P_VELOCITY_MPS[0] < velocity * factor < P_VELOCITY_MPS[1]
        raise InputError.at(
            path,
            f"by these times the first breaks travel at {velocity:,.6g} m/s, which no P wave does."
            + f" time_ms looks like {unit}." * fits,
            "Give time_ms in milliseconds. If it is, check the unit of the coordinates.",
        )
