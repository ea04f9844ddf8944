"""What each maker keeps in the trace header and its 32-byte extensions."""

import math
import re
import struct
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rfmap.arrays import Floats
from rfmap.survey.formats.continuous.contents import Channel, HeaderShot, Mounting, known
from rfmap.survey.formats.continuous.gps import gps_to_utc
from rfmap.survey.formats.segd.headers import BLOCK, Maker, RecordHeader

TRACE_HEADER = 20

_SENSOR_TYPES = {2: "Z", 3: "X", 4: "Y", 6: "Z", 7: "X", 8: "Y"}
"""Vertical, inline and crossline geophones, then accelerometers."""
_DOWN = 90.0
"""The dip of a vertical that follows the SEG's rule, as both makers' do."""


@dataclass(frozen=True)
class Dialect:
    """How to read one maker's trace headers."""

    extensions: int
    """The fewest that a trace has."""
    identity: NDArray[np.intp]
    """The bytes that `describe` reads."""
    times: Callable[[NDArray[np.uint8]], Floats]
    """Of the first sample of each trace."""
    describe: Callable[[bytes, RecordHeader, Path], tuple[Channel, Mounting]]
    shot: Callable[[bytes, RecordHeader, float], HeaderShot]


def _at(extension: int, byte: int = 0) -> int:
    """Extensions count from 1, and their bytes from 0."""
    return TRACE_HEADER + BLOCK * (extension - 1) + byte


def _bytes(*spans: tuple[int, int]) -> NDArray[np.intp]:
    return np.concatenate([np.arange(first, first + count) for first, count in spans])


def _column(heads: NDArray[np.uint8], at: int, kind: str) -> Floats:
    size = np.dtype(kind).itemsize
    return np.ascontiguousarray(heads[:, at : at + size]).view(kind)[:, 0].astype(float)


def _whole(head: bytes, at: int, size: int = 4) -> int:
    return int.from_bytes(head[at : at + size], signed=True)


def _number(head: bytes, at: int) -> str:
    """A line or a point: three bytes, and two of binary fraction."""
    return f"{round(_whole(head, at, 5) / 65_536, 2):.10g}"


def _line_and_point(head: bytes) -> tuple[str, str, str]:
    short = [_whole(head, _at(1, byte), 3) for byte in (0, 3)]
    line, point = (
        _number(head, _at(1, byte)) if value == -1 else str(value)
        for value, byte in zip(short, (10, 15), strict=True)
    )
    return line, point, str(head[_at(1, 6)])


def _place(head: bytes, scale: float, *starts: int) -> tuple[float, float]:
    """The first pair of coordinates that is filled in."""
    pairs = ((_whole(head, at) / scale, _whole(head, at + 4) / scale) for at in starts)
    return next((pair for pair in pairs if any(pair)), (math.nan, math.nan))


def _fairfield_times(heads: NDArray[np.uint8]) -> Floats:
    return _column(heads, _at(3), ">i8") / 1e6 - _column(heads, _at(4), ">i4") / 1e3


def _fairfield(head: bytes, record: RecordHeader, _: Path) -> tuple[Channel, Mounting]:
    kind = head[_at(1, 20)]
    code = _SENSOR_TYPES.get(kind, f"type {kind} sensor")
    x, y = _place(head, 10, _at(5, 17), _at(5, 9))  # as laid, or else as planned
    (heading,) = struct.unpack_from(">f", head, _at(7, 4))
    has_compass = 0 < abs(heading) <= 360 and code in "XY"
    mounting = Mounting(
        x=known(x),
        y=known(y),
        azimuth=(heading + 90 * (code == "Y")) % 360 if has_compass else None,
        dip=_DOWN if code == "Z" else None,
        gain=-1 if record.reversed else 1,
    )
    serial = str(_whole(record.extended, 4))
    return Channel(*_line_and_point(head), code, serial), mounting


def _fairfield_shot(head: bytes, _: RecordHeader, start: float) -> HeaderShot:
    name = f"{_whole(head, _at(2))}-{_whole(head, _at(2, 4))}"
    x, y = _place(head, 10, _at(2, 17), _at(2, 9))
    guard_band = _whole(head, _at(4)) / 1e3
    return HeaderShot(name, start + guard_band, x, y, math.nan, _whole(head, _at(2, 25)) / 10)


def _smartsolo_times(heads: NDArray[np.uint8]) -> Floats:
    return gps_to_utc(_column(heads, _at(2), ">i8") / 1e6)


def _smartsolo(head: bytes, record: RecordHeader, path: Path) -> tuple[Channel, Mounting]:
    # The header seldom tells the component. The maker's software ends the file's name with it.
    letters = re.findall(r"(?:^|[._-])([ZNEXY])(?=[._-]|$)", path.stem.upper())
    code = _SENSOR_TYPES.get(head[_at(1, 20)]) or (letters or [str(head[_at(6, 5)])])[-1]
    x, y = _place(head, 100, _at(3))
    latitude, longitude = _degrees(head, _at(4)), _degrees(head, _at(4, 6))
    has_fix = bool(latitude or longitude) and abs(latitude) <= 90 and abs(longitude) <= 180
    mounting = Mounting(
        latitude=latitude if has_fix else None,
        longitude=longitude if has_fix else None,
        x=known(x),
        y=known(y),
        elevation=_whole(head, _at(3, 8)) / 100 or None,
        dip=_DOWN if code == "Z" else None,
        gain=-1 if record.reversed else 1,
    )
    return Channel(*_line_and_point(head), code, str(_whole(head, _at(6, 1)))), mounting


def _degrees(head: bytes, at: int) -> float:
    """A signed whole number and a binary fraction: degrees or, in older files, DDDMMSS."""
    whole = _whole(head, at)
    size = abs(whole) + int.from_bytes(head[at + 4 : at + 6]) / 65_536
    if size > 360:
        size = size // 10_000 + size // 100 % 100 / 60 + size % 100 / 3600
    return math.copysign(size, whole)


def _smartsolo_shot(head: bytes, record: RecordHeader, start: float) -> HeaderShot:
    """Only a shot gather holds the place of its shot. A receiver gather has their numbers."""
    if record.extended[37] or len(record.general) < 3 * BLOCK:
        return HeaderShot(str(_whole(head, _at(2, 10))), start, *[math.nan] * 4)
    name = "-".join(_number(record.general, 2 * BLOCK + byte) for byte in (3, 8))
    elevation = _whole(record.external, 16) / 100 or math.nan
    return HeaderShot(name, start, *_place(record.external, 100, 8), elevation, math.nan)


DIALECTS: Mapping[Maker, Dialect] = {
    Maker.FAIRFIELD: Dialect(
        7,
        _bytes((_at(1), 7), (_at(1, 10), 11), (_at(5, 9), 16), (_at(7, 4), 4)),
        _fairfield_times,
        _fairfield,
        _fairfield_shot,
    ),
    Maker.SMARTSOLO: Dialect(
        6,
        _bytes((_at(1), 7), (_at(1, 10), 11), (_at(3), 12), (_at(4), 12), (_at(6, 1), 5)),
        _smartsolo_times,
        _smartsolo,
        _smartsolo_shot,
    ),
}
