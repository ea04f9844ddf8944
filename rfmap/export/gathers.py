"""Write shot gathers as SEG-Y revision 1, with the tables and the survey file that go with them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rfmap.arrays import Floats, Ints, Texts
from rfmap.errors import LimitError
from rfmap.export import segy_headers
from rfmap.export.segy_headers import CENTIMETRES, TRACE_FIELDS
from rfmap.export.tables import write_csv
from rfmap.survey.editing import write_toml
from rfmap.survey.records import Geometry, Points, Source
from rfmap.survey.settings import Survey
from rfmap.version import FORMAT_VERSION, __version__

_FILE_HEADER = 3600
_LARGEST_WORD = 65_535
_UTC, _UP_IS_POSITIVE = 4, 2
_PROCESSING = {"near_surface", "rf", "profiles", "statics", "map"}
"""Not ``change``, which may name vintages that have no gathers."""


@dataclass(frozen=True)
class Gathers:
    """The records of one vintage, as they are to be written."""

    name: str
    stem: str
    """Of its files."""
    source: Source
    samples: int
    interval: float


def write_gathers(gathers: Gathers, batches: Iterable[Floats], folder: Path) -> None:
    """Write the samples of the source's ``batches`` by shot and station, however they come."""
    source, geometry, path = gathers.source, gathers.source.geometry, folder / f"{gathers.stem}.sgy"
    micros = gathers.interval * 1e6
    if max(gathers.samples, micros) > _LARGEST_WORD or abs(micros - round(micros)) > 1e-3 * micros:
        raise LimitError.at(
            path.name,
            f"SEG-Y cannot hold traces of {gathers.samples:,} samples at {micros / 1e3:g} ms.",
            "It allows 65,535 samples, at whole microseconds. Set a shorter record_length_ms.",
        )
    shot = np.concatenate([batch.shot for batch in source.batches])
    station = np.concatenate([batch.station for batch in source.batches])
    place = np.argsort(np.lexsort((station, shot)))
    first_of_shot = np.r_[0, np.bincount(shot).cumsum()][shot]
    headers = _Headers(gathers, 3 if source.has_horizontals else 1)
    with path.open("wb") as file:
        file.write(_file_header(gathers, headers.components * int(np.bincount(shot).max())))
        done = 0
        for samples in batches:
            rows = slice(done, done := done + len(samples))
            traces = headers.traces(shot[rows], station[rows], place[rows], first_of_shot[rows])
            traces["samples"] = samples[:, : headers.components]
            starts = np.r_[0, np.flatnonzero(np.diff(place[rows]) != 1) + 1]
            for start, run in zip(starts, np.split(traces, starts[1:]), strict=True):
                file.seek(_FILE_HEADER + int(place[rows][start]) * traces[0].nbytes)
                file.write(run.data)
    _write_tables(geometry, headers, folder, gathers.stem)


def write_gathers_survey(survey: Survey, every: Sequence[Gathers], path: Path) -> None:
    """A survey file that runs the gathers, with the settings of ``survey`` that still apply."""
    keys: dict[str, Any] = {"format_version": FORMAT_VERSION, "name": survey.name}
    keys["crs"] = every[0].source.geometry.crs or "local"
    keys["headers"] = {key: TRACE_FIELDS[key][0] for key in ("station", "shot")}
    keys |= survey.model_dump(exclude_unset=True, include=_PROCESSING)
    keys["vintage"] = [
        {
            "name": gathers.name,
            "files": [f"{gathers.stem}.sgy"],
            "stations": f"stations_{gathers.stem}.csv",
            "shot_times": None if gathers.source.untimed is None else "nominal",
        }
        for gathers in every
    ]
    write_toml(keys, path)


class _Headers:
    """What the trace headers say of each shot and station."""

    def __init__(self, gathers: Gathers, components: int) -> None:
        geometry, self.components = gathers.source.geometry, components
        shots, stations = geometry.shots, geometry.stations
        largest = np.abs([*shots.xy.ravel(), *stations.xy.ravel()]).max()
        scalar = CENTIMETRES if largest * 100 < 2**31 else -10
        assert geometry.shot_time is not None  # gathers are cut by these times
        times = pd.to_datetime(np.nan_to_num(geometry.shot_time), unit="s").round("us")
        self.of_shot: dict[str, Any] = {
            "shot": _numbers(shots.name),
            "source_point": _numbers(shots.name),
            "source_x": _whole(-scalar * shots.x),
            "source_y": _whole(-scalar * shots.y),
            "source_elevation": _whole(100 * shots.elevation),
            "source_depth": _whole(100 * geometry.shot_depth),
            "day": times.day_of_year.to_numpy(),
        }
        for part in ("year", "hour", "minute", "second", "microsecond"):
            self.of_shot[part] = getattr(times, part).to_numpy()
        self.of_station = {
            "station": _numbers(stations.name),
            "x": _whole(-scalar * stations.x),
            "y": _whole(-scalar * stations.y),
            "elevation": _whole(100 * stations.elevation),
        }
        self.times, self._geometry, self._samples = times, geometry, gathers.samples
        self._of_all = {
            "code": segy_headers.TRACE_CODES[gathers.source.rotated][:components],
            "height_scalar": CENTIMETRES,
            "scalar": scalar,
            "units": 1,
            "count": gathers.samples,
            "interval": round(gathers.interval * 1e6),
            "basis": _UTC,
        }

    def traces(self, shot: Ints, station: Ints, place: Ints, first_of_shot: Ints) -> Any:
        """(records, components), for the records at ``place`` in the file. The samples are zero."""
        traces = segy_headers.blank_traces((len(shot), self.components), self._samples)
        for rows, columns in ((shot, self.of_shot), (station, self.of_station)):
            for name, values in columns.items():
                traces[name] = values[rows, None]
        for name, value in self._of_all.items():
            traces[name] = value
        number = self.components * place[:, None] + np.arange(self.components) + 1
        traces["in_line"] = traces["in_file"] = number
        traces["channel"] = number - self.components * first_of_shot[:, None]
        traces["offset"] = _whole(self._geometry.offsets(shot, station))[:, None]
        return traces


def _file_header(gathers: Gathers, traces_a_shot: int) -> bytes:
    source, crs = gathers.source, gathers.source.geometry.crs
    azimuths = np.unique(source.geometry.inline_azimuth.round(1))
    direction = "SEE THE TABLE OF STATIONS"
    if len(azimuths) == 1 and np.isfinite(azimuths[0]):
        direction = f"{azimuths[0]:g} DEGREES FROM GRID NORTH"
    lines = [
        f"SHOT GATHERS OF VINTAGE {gathers.name}, CUT BY RFMAP {__version__}",
        f"COORDINATES IN METRES, CRS {crs if crs and len(crs) < 40 else 'AS IN THE SURVEY FILE'}",
        "RECEIVER STATION IN BYTES 233-236",
        "TIME OF THE FIRST SAMPLE (UTC) IN BYTES 157-166, ITS MICROSECONDS IN 237-240",
        "TRACE CODES: 12 VERTICAL (POSITIVE UP), "
        + ("17 RADIAL, 16 TRANSVERSE" if source.rotated else "14 INLINE, 13 CROSSLINE"),
        "CROSSLINE IS 90 DEGREES CLOCKWISE OF INLINE",
        f"INLINE AZIMUTH: {direction}",
        "SAMPLES ARE AS RECORDED, AND ZERO IN GAPS",
    ]
    if source.untimed is not None:
        lines.append("TIME ZERO IS ESTIMATED FROM THE FIRST ARRIVALS: THEY ARE NOT TRAVEL TIMES")
    more = {3213: traces_a_shot * (traces_a_shot < 2**15), 3229: 1, 3257: _UP_IS_POSITIVE}
    return segy_headers.file_header(lines, round(gathers.interval * 1e6), gathers.samples, more)


def _write_tables(geometry: Geometry, headers: _Headers, folder: Path, stem: str) -> None:
    """They keep what SEG-Y has no field for: the names, and each sensor's direction."""

    def table(key: str, numbers: Ints, points: Points, **more: Any) -> pd.DataFrame:
        columns = {key: numbers, "name": points.name, "x": points.x, "y": points.y}
        return pd.DataFrame(columns | {"elevation_m": points.elevation} | more)

    azimuth, times = geometry.inline_azimuth, headers.times.strftime("%Y-%m-%dT%H:%M:%S.%fZ")
    stations = table("station", headers.of_station["station"], geometry.stations)
    shots = table("shot", headers.of_shot["shot"], geometry.shots, time=times)
    write_csv(stations.assign(inline_azimuth_deg=azimuth), folder / f"stations_{stem}.csv")
    write_csv(shots[headers.times.year > 1970], folder / f"shots_{stem}.csv")


def _numbers(names: Texts) -> Ints:
    """The names, where all are distinct whole numbers; or else a count."""
    if all(re.fullmatch(r"[0-9]{1,9}", name) for name in names):
        numbers = names.astype(np.int64)
        if len(set(numbers)) == len(numbers):
            return numbers
    return np.arange(1, len(names) + 1)


def _whole(values: Floats) -> Ints:
    return np.rint(np.nan_to_num(values)).astype(np.int64)
