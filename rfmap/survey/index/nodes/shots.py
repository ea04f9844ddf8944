"""When and where the shots were: from a table, from SPS, or from the headers of cut files."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.errors import InputError
from rfmap.survey.crs import roughly_in_metres
from rfmap.survey.elevations import possible_elevations
from rfmap.survey.formats.continuous.contents import Contents, utc
from rfmap.survey.index.sensors.time_columns import TIME_COLUMNS, TIME_TEXTS, times_of_rows
from rfmap.survey.index.sensors.times import Calendar, read_times
from rfmap.survey.names import match_names
from rfmap.survey.tables.reader import read_table, refuse_rows

_COLUMNS = ["name", "x", "y", "elevation", "depth", "time"]
_SPS_STAMP = re.compile(r"([ \d]{3})([ \d]{2})([ \d]{2})([ \d]{2})(\.\d+)?")


def shots_of_table(path: Path, crs: str, calendar: Calendar, cut: pd.DataFrame) -> pd.DataFrame:
    """One row for each shot. A table with no times places the shots that were ``cut``."""
    optional = [*TIME_COLUMNS, "elevation_m", "depth_m"]
    texts = ["shot", *TIME_TEXTS]
    table = read_table(path, texts=texts, numbers=["x", "y"], optional=optional, crs=crs)
    table = table.drop_duplicates()
    refuse_rows(path, table.shot == "", "the shot has no name.", "Name it, or remove the row.")
    shots = table.rename(columns={"shot": "name", "elevation_m": "elevation", "depth_m": "depth"})
    if shots.elevation.notna().any():
        xy, source = roughly_in_metres(shots.x, shots.y, crs), f"{path}, column elevation_m"
        heights, names = shots.elevation.to_numpy(), list(shots.name)
        shots["elevation"] = possible_elevations(xy, heights, names, source, "Correct it.")
    if (times := times_of_rows(path, table, calendar)) is None:
        return _placed(cut, shots, path)
    shots["time"] = times
    return _checked(shots[_COLUMNS], path)


def shots_of_sps(sources: pd.DataFrame, path: Path, calendar: Calendar) -> pd.DataFrame:
    """SPS gives the day of the year and the time to the second. The records give the year."""
    first = utc(calendar.span[0])

    def written(stamp: str) -> str:
        if not (match := _SPS_STAMP.match(stamp)) or not match[1].strip("0 "):
            return ""
        day, *clock = (part.replace(" ", "0") for part in match.groups()[:4])
        year = first.year + round((first.timetuple().tm_yday - int(day)) / 366)
        return f"{year}-{day} {':'.join(clock)}{match[5] or ''}"

    sources = sources.explode("stamps", ignore_index=True)
    stamps = sources.stamps.map(written)
    if (stamps == "").all():
        mend = "Fill in columns 72-80, or give shots: a table of shot, x, y and time."
        raise InputError.at(path, "its shots have no day and time.", mend)
    return _checked(sources.assign(time=read_times(path, stamps, calendar))[_COLUMNS], path)


def shots_of_headers(files: Mapping[Path, Contents]) -> pd.DataFrame:
    """The shots that the files were cut for. Each node starts on the sample nearest the shot."""
    rows = {shot for contents in files.values() for shot in contents.shots}
    table = pd.DataFrame(map(vars, rows), columns=_COLUMNS).sort_values(["time", "name"])
    again = table.groupby("name").time.diff() < 1
    table = table[~again].reset_index(drop=True)
    points = table.name.str.replace(r"^-?[\d.]+-", "", regex=True)
    return table.assign(name=points) if points.nunique() == table.name.nunique() else table


def named_apart(shots: pd.DataFrame) -> pd.DataFrame:
    """In order of time. A shot that is fired again under its name becomes ``7-2``."""
    shots = shots.sort_values("time", kind="stable", ignore_index=True)
    turn = shots.groupby("name").cumcount() + 1
    return shots.assign(name=shots.name.where(turn == 1, shots.name + "-" + turn.astype(str)))


def _placed(cut: pd.DataFrame, table: pd.DataFrame, path: Path) -> pd.DataFrame:
    if cut.empty:
        raise InputError.at(
            path,
            "there is no column time, and the records are continuous.",
            "Add the date and time of each shot, as 2021-05-08T20:06:00.25Z.",
        )
    row = match_names(cut.name, table.name, file=path)
    places = table[_COLUMNS[1:-1]].reset_index(drop=True).reindex(row).set_axis(cut.index)
    return cut.assign(**places)


def _checked(shots: pd.DataFrame, path: Path) -> pd.DataFrame:
    if not np.isfinite(shots.time + shots.x + shots.y).any():
        raise InputError.at(path, "no shot has both a time and a place.", "Add them.")
    return shots
