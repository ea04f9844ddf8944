"""List and read the traces of a SEG-2 file, as engineering seismographs write them."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rfmap.arrays import Floats, Ints
from rfmap.errors import InputError
from rfmap.survey.formats.listing import (
    KILLED_CODES,
    SHOT_COLUMNS,
    STATION_COLUMNS,
    UNITS,
    Listing,
    compact,
    sightings,
)
from rfmap.survey.formats.obspy_files import read_with_obspy
from rfmap.survey.settings.inputs import Vintage
from rfmap.survey.units import METRES

_UNITS = {"METERS": ("m", 1.0), "CENTIMETERS": ("m", 0.01), "FEET": ("ft", 1.0)}
_UNITS |= {"INCHES": ("ft", 1 / 12)}
_TRACE_CODES = {"SEISMIC_DATA": 1, "DEAD": 2, "TEST_DATA": 9, "UPHOLE": 5, "RADAR_DATA": 9}


@dataclass(frozen=True)
class Seg2Store:
    """The traces of one length in one file. An address is the number of a trace, from 0."""

    path: Path
    samples: int
    interval: float

    def load(self, addresses: Ints, count: int) -> Floats:
        """The first ``count`` samples of each trace, with its own gain taken out."""
        stream = read_seg2(self.path)
        traces = [stream[address] for address in addresses.tolist()]
        with np.errstate(over="ignore", invalid="ignore"):
            scaled = [trace.data[:count] * (trace.stats.calib or 1.0) for trace in traces]
            return np.array(scaled, np.float32)


def read_seg2(path: Path) -> Any:
    """The ObsPy stream of a SEG-2 file."""
    return read_with_obspy(path, "SEG-2", format="SEG2")


def scan_seg2(path: Path, vintage: Vintage) -> Listing:
    """List the traces. Where positions are distances along the line, those name the stations."""
    stream = read_seg2(path)
    headers = [trace.stats.seg2 for trace in stream]
    given = vintage.sample_interval_ms
    stores = [
        Seg2Store(path, len(trace.data), given / 1e3 if given else float(trace.stats.delta))
        for trace in stream
    ]
    if not stores or not all(store.samples and 1e-7 <= store.interval <= 10 for store in stores):
        raise InputError.at(
            path,
            "a trace has no samples or no sample interval.",
            "Copy the file again, or set sample_interval_ms in the vintage.",
        )
    unit, scale = _UNITS.get(str(headers[0].get("UNITS", "")).upper(), ("", 1.0))
    height = METRES.get(vintage.coordinate_unit or unit, 1.0)

    def numbers(key: str, count: int = 1) -> Floats:
        return np.array([_numbers(header.get(key, ""), count) for header in headers]).T

    def place(key: str) -> dict[str, Any]:
        x, y, z = numbers(key, 3) * scale
        return {"x": x, "y": np.nan_to_num(y), "elevation": z * height, "unit": UNITS.index(unit)}

    shots, shot = sightings(
        SHOT_COLUMNS,
        number=numbers("SHOT_SEQUENCE_NUMBER")[0],
        point=numbers("SOURCE_STATION_NUMBER")[0],
        **place("SOURCE_LOCATION"),
    )
    along, across = numbers("RECEIVER_LOCATION", 2)
    point = along if np.isnan(across).all() else numbers("RECEIVER_STATION_NUMBER")[0]
    stations, station = sightings(STATION_COLUMNS, point=point, **place("RECEIVER_LOCATION"))
    delay = vintage.recording_delay_ms
    start = numbers("DELAY")[0] if delay is None else np.full(len(stream), delay / 1e3)
    distinct = list(dict.fromkeys(stores))
    code = np.array([_TRACE_CODES.get(str(h.get("TRACE_TYPE")), 1) for h in headers], np.int8)
    return Listing(
        stores=tuple(distinct),
        shots=shots,
        stations=stations,
        store=compact(np.array([distinct.index(store) for store in stores])),
        address=np.arange(len(stream)),
        start=np.nan_to_num(start).astype(np.float32),
        code=code,
        killed=np.isin(code, KILLED_CODES),
        channel=compact(np.nan_to_num(numbers("CHANNEL_NUMBER")[0]).clip(0, 2**30)),
        shot=shot,
        station=station,
    )


def _numbers(text: object, count: int) -> list[float]:
    """The first ``count`` numbers of a header value, NaN for those that it lacks.

    >>> _numbers("12,5 3", 3)
    [12.5, 3.0, nan]
    """
    values = []
    for word in [*str(text).split(), *[""] * count][:count]:
        try:
            value = float(word.rstrip(",").replace(",", "."))
        except ValueError:
            value = math.nan
        values.append(value if abs(value) < 1e15 else math.nan)
    return values
