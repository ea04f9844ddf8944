"""What every reader yields: the geometry of a vintage and batches of its records.

A record is one shot on one station. Readers settle units, byte order and component order, so
that nothing downstream knows what kind of file a record came from.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Protocol

import numpy as np

from rfmap.arrays import Bools, Floats, Ints, Texts
from rfmap.survey.names import counted


class Defect(IntEnum):
    """Why a trace cannot be used."""

    NONE = 0
    MISSING = 1
    DEAD = 2
    NOT_FINITE = 3
    CLIPPED = 4


@dataclass(frozen=True)
class Points:
    """Named positions in the survey's map CRS, in metres. Unknown is NaN."""

    name: Texts
    x: Floats
    y: Floats
    elevation: Floats

    def __len__(self) -> int:
        return len(self.name)

    @property
    def xy(self) -> Floats:
        """(points, 2): x and y."""
        return np.column_stack([self.x, self.y])


@dataclass(frozen=True)
class Geometry:
    """The stations and shots of one vintage."""

    crs: str | None
    """The map CRS, projected and in metres, as text that pyproj reads. None for a local grid."""
    stations: Points
    shots: Points
    shot_depth: Floats
    inline_azimuth: Floats
    """Nominal azimuth of each station's inline axis, in degrees clockwise from grid north.
    NaN where the survey does not say."""
    station_line: Floats | None = None
    station_point: Floats | None = None
    """The line and point numbers of each station, from SPS or the headers. NaN where unknown."""
    shot_time: Floats | None = None
    """POSIX seconds of each shot on the records' clock, where records are cut by time."""

    def offsets(self, shot: Ints, station: Ints) -> Floats:
        """The distance from each ``shot`` to its ``station``, in metres."""
        east = self.stations.x[station] - self.shots.x[shot]
        return np.asarray(np.hypot(east, self.stations.y[station] - self.shots.y[shot]))


@dataclass(frozen=True)
class Records:
    """A batch of records. All of a vintage have one sample interval. One row per record."""

    samples: Floats
    """float32, (records, 3, samples): vertical (up), inline, crossline (90° clockwise of inline).
    Defective traces and the padding of short ones are zero."""
    defect: Ints
    """(records, 3), a `Defect` for each trace."""
    interval: float
    start: Floats
    """Time of the first sample after the shot, in seconds."""
    shot: Ints
    station: Ints
    """Rows of the `Geometry`'s shots and stations."""
    offset: Floats
    azimuth: Floats
    """The way the wave travels at the station (away from the shot), in degrees clockwise from
    grid north."""
    onset: Floats
    """P arrival on the clock of `start`, where the input gives one. Otherwise NaN."""
    slowness: Floats
    """Ray parameter in s/m, where the input gives one. Otherwise NaN."""
    gap: Floats | None = None
    """When a gap or zero padding begins, on the clock of `start`; infinite where none does. From
    then on the record is zero. None if the files cannot have gaps."""

    def __len__(self) -> int:
        return len(self.shot)


class Batch(Protocol):
    """Where to find some records. Small, and it pickles, so that any worker can read it."""

    @property
    def shot(self) -> Ints:
        """As in `Records`, but known without reading them."""

    @property
    def station(self) -> Ints:
        """As in `Records`, but known without reading them."""

    def __len__(self) -> int:
        """The number of records."""

    def read(self, until: float | None = None) -> Records:
        """Read the records, leaving out samples later than ``until`` seconds after the shot."""


@dataclass(frozen=True)
class Source:
    """The records of one vintage, indexed but not yet read."""

    geometry: Geometry
    batches: Sequence[Batch]
    """In the order of the files. A batch holds whole gathers (of shots or of stations, as the
    files are sorted), about two thousand records; the split depends on the files alone."""
    files: tuple[Path, ...]
    """Every file that the records and their geometry depend on."""
    offset_quantiles: Floats
    """The 0th to 100th percentile of the records' offsets."""
    has_horizontals: bool
    rotated: bool
    """The horizontals are radial and transverse already."""
    earthquakes: bool
    """The shots are distant earthquakes: records carry `onset` and `slowness`."""
    skipped: Mapping[str, int]
    """Traces left out while indexing, counted by reason."""
    untimed: Bools | None = None
    """The stations whose records have no known time zero, so that their first breaks are not
    travel times. None where all have one."""

    @property
    def summary(self) -> str:
        """The size of the vintage, in words."""
        kind = "record" if self.has_horizontals else "vertical-only record"
        return "{} of {} on {}".format(
            counted(sum(map(len, self.batches)), kind),
            counted(len(self.geometry.shots), "earthquake" if self.earthquakes else "shot"),
            counted(len(self.geometry.stations), "station"),
        )
