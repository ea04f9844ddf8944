"""Write a vintage's first breaks as CSV.

There are millions, so the rows are put together by numpy. Each field is an array of byte strings
padded with zeros; the fields are laid side by side, and the zeros dropped.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rfmap.arrays import Floats
from rfmap.export.tables import as_text
from rfmap.rf.products import FirstBreaks
from rfmap.survey.records import Geometry
from rfmap.units import ms

Field = NDArray[np.bytes_]

_HEADER = b"shot,station,source_x,source_y,x,y,offset_m,time_ms,time_sd_ms\n"
_ROWS_AT_ONCE = 8192
_GROUP = 10_000


def write_first_breaks(picks: FirstBreaks, geometry: Geometry, path: Path) -> None:
    """One row per accepted pick, with positions in the map CRS."""
    with path.open("wb") as file:
        file.write(_HEADER)
        file.writelines(_blocks(picks, geometry))


def _blocks(picks: FirstBreaks, geometry: Geometry) -> Iterator[bytes]:
    shots, stations = geometry.shots, geometry.stations
    shot_name, station_name = (
        np.array([f"{_cell(name)},".encode() for name in points.name], np.bytes_)
        for points in (shots, stations)
    )
    shot_place, station_place = (
        np.array([f"{_metres(x)},{_metres(y)}," for x, y in zip(p.x, p.y, strict=True)], np.bytes_)
        for p in (shots, stations)
    )
    offsets, times, errors = _Decimals(2, ","), _Decimals(3, ","), _Decimals(3, "\n")
    for start in range(0, len(picks.time), _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        shot, station = picks.shot[rows], picks.station[rows]
        fields = [shot_name[shot], station_name[station], shot_place[shot], station_place[station]]
        fields += offsets.spell(geometry.offsets(shot, station))
        fields += times.spell(ms(picks.time[rows].astype(float)))
        fields += errors.spell(ms(picks.sd[rows].astype(float)))
        table = np.hstack([field.view(np.uint8).reshape(len(shot), -1) for field in fields])
        yield table.tobytes().translate(None, b"\0")


class _Decimals:
    """Spells numbers to fixed decimal places by looking their digits up. NaN is left empty."""

    def __init__(self, places: int, end: str) -> None:
        self._scale = 10**places
        self._wholes = np.arange(_GROUP).astype("S4")
        self._fractions = np.array([f".{n:0{places}}{end}" for n in range(self._scale)], np.bytes_)
        self._end = end.encode()

    def spell(self, values: Floats) -> list[Field]:
        """The sign, the whole part, and the fraction with the character that ends the field."""
        known = np.isfinite(values)
        scaled = np.rint(np.where(known, values, 0) * self._scale).astype(np.int64)
        whole, fraction = np.divmod(np.abs(scaled), self._scale)
        digits = self._wholes[whole] if whole.max() < _GROUP else whole.astype(np.bytes_)
        return [
            np.where(scaled < 0, b"-", b""),
            np.where(known, digits, b""),
            np.where(known, self._fractions[fraction], self._end),
        ]


def _metres(value: float) -> str:
    return f"{value:.2f}" if np.isfinite(value) else ""


def _cell(name: str) -> str:
    text = as_text(name)
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"\n') else text
