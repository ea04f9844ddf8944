"""What one file of timed traces holds. Times are POSIX seconds, and unknown is NaN."""

import math
import mmap
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from enum import IntEnum
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from rfmap.errors import InputError
from rfmap.survey.paths import reading

SHORTEST_INTERVAL, LONGEST_INTERVAL = 1e-6, 1e3
"""A channel sampled outside these seconds is a log, or its header is damaged."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


class Coding(IntEnum):
    """How the samples of a segment are stored."""

    BIG_FLOATS = 0
    LITTLE_FLOATS = 1
    MINISEED = 2
    KNET = 3
    BY_OBSPY = 4
    """miniSEED in one of the encodings of the 1980s."""


SEGMENT = np.dtype(
    [
        ("file", "i4"),
        ("channel", "i4"),
        ("mounting", "i4"),
        ("start", "f8"),
        ("interval", "f8"),
        ("samples", "i8"),
        ("coding", "i1"),
        ("offset", "i8"),  # of the first block, in bytes
        ("stride", "i8"),  # from one block to the next
        ("blocks", "i8"),  # in miniSEED, with those of other channels that lie between
        ("block_samples", "i8"),  # where all blocks hold as many
    ]
)
"""An unbroken run of samples of one channel in one file, however long."""

Segments: TypeAlias = NDArray[np.void]


@dataclass(frozen=True)
class Channel:
    """What a trace is called. In SEG-D the network is the line, and the station the point."""

    network: str
    station: str
    location: str
    code: str
    serial: str = ""
    component: str = ""
    """Where the user or the format says what it is, whatever its code."""
    take: int = 0
    """Parts files that were cut for different earthquakes, and may claim the same time."""

    def __str__(self) -> str:
        return f"{self.network}.{self.station}.{self.location}.{self.code}"


@dataclass(frozen=True)
class Mounting:
    """Where a channel's sensor stands and points, in degrees and metres. Unknown is None."""

    latitude: float | None = None
    longitude: float | None = None
    x: float | None = None
    y: float | None = None
    """In the survey's CRS."""
    elevation: float | None = None
    depth: float | None = None
    azimuth: float | None = None
    dip: float | None = None
    """Downwards from the horizontal: a vertical that is positive up has -90."""
    gain: float | None = None
    """Counts for a unit of ground motion. It is negative where the polarity is reversed."""


@dataclass(frozen=True)
class HeaderShot:
    """A shot that the traces of a file were cut for. Its place is in the survey's CRS."""

    name: str
    time: float
    x: float
    y: float
    elevation: float
    depth: float


@dataclass(frozen=True)
class Contents:
    """One file. A segment's ``channel`` is a row of both ``channels`` and ``mountings``."""

    channels: tuple[Channel, ...]
    mountings: tuple[Mounting, ...]
    segments: Segments
    damage: str = ""
    """What could not be read, as a sentence."""
    earthquake: Mapping[str, float] = field(default_factory=dict)
    """What the header says of the event, under SAC's names; ``s`` is the S wave's time."""
    shots: tuple[HeaderShot, ...] = ()
    sample_format: str = "float32"


def new_segments(count: int, **columns: Any) -> Segments:
    """``count`` segments, zero but for ``columns``."""
    segments = np.zeros(count, SEGMENT)
    for name, values in columns.items():
        segments[name] = values
    return segments


def ends(segments: Segments) -> NDArray[np.float64]:
    """The time of the last sample of each."""
    return np.asarray(segments["start"] + (segments["samples"] - 1) * segments["interval"])


def known(value: float) -> float | None:
    """A header's number as `Mounting` keeps it."""
    return float(value) if math.isfinite(value) else None


def utc(time: float) -> datetime:
    """The date of a POSIX time, also before 1970."""
    return _EPOCH + timedelta(seconds=float(time))


def utc_text(time: float) -> str:
    """A time for a message.

    >>> utc_text(1502294400.38), utc_text(0)
    ('2017-08-09 16:00:00.38', '1970-01-01 00:00:00')
    """
    return f"{utc(time):%Y-%m-%d %H:%M:%S.%f}".rstrip("0").rstrip(".")


@contextmanager
def mapped(path: Path) -> Iterator[NDArray[np.uint8]]:
    """The bytes of a file, of which only those that are looked at are read."""
    with reading(path), path.open("rb") as file:
        try:
            memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        except ValueError:
            raise InputError.at(path, "the file is empty.", "Copy it again.") from None
        try:
            yield np.frombuffer(memory, np.uint8)
        finally:
            with suppress(BufferError):  # it then closes with the last array that views it
                memory.close()
