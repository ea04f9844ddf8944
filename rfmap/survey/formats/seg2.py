"""List and read the traces of a SEG-2 file, as engineering seismographs write them."""

import logging
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from rfmap.arrays import Floats, Ints
from rfmap.errors import InputError
from rfmap.survey.defects import defect_warnings, find_defects
from rfmap.survey.formats.description import Description, varying_field
from rfmap.survey.formats.listing import (
    KILLED_CODES,
    SHOT_COLUMNS,
    STATION_COLUMNS,
    UNITS,
    Listing,
    compact,
    sightings,
)
from rfmap.survey.formats.seg2_file import Seg2Trace, read_seg2
from rfmap.survey.settings.inputs import Vintage
from rfmap.survey.units import METRES

_LOG = logging.getLogger(__name__)
_INTERVALS = (1e-7, 10.0)
_UNITS = {"METERS": ("m", 1.0), "CENTIMETERS": ("m", 0.01), "FEET": ("ft", 1.0)}
_UNITS |= {"INCHES": ("ft", 1 / 12), "METRES": ("m", 1.0), "METER": ("m", 1.0)}
_TRACE_CODES = {"SEISMIC_DATA": 1, "DEAD": 2, "TEST_DATA": 9, "UPHOLE": 5, "RADAR_DATA": 9}


@dataclass(frozen=True)
class Seg2Store:
    """The traces of one length in one file. An address is the number of a trace, from 0."""

    path: Path
    samples: int
    interval: float

    def load(self, addresses: Ints, count: int) -> Floats:
        """The first ``count`` samples of each trace, with its own gain taken out."""
        traces = read_seg2(self.path).traces
        if addresses.max(initial=0) >= len(traces):
            mend = "Run again when it is whole."
            raise InputError.at(self.path, "the file changed during the run.", mend)
        with np.errstate(over="ignore", invalid="ignore"):
            return np.array([_descaled(traces[row])[:count] for row in addresses], np.float32)


def describe_seg2(path: Path) -> Description:
    """Describe a SEG-2 file."""
    file = read_seg2(path)
    traces, first = file.traces, file.traces[0]
    intervals = {1e3 * _number(trace, "SAMPLE_INTERVAL") for trace in traces}
    is_settled = len(intervals) == 1 and min(intervals) > 0
    numbers = pd.DataFrame([{key: _number(one, key) for key in one.keywords} for one in traces])
    defects = np.array([find_defects(trace.decoded()[None])[0] for trace in traces])
    return Description(
        file=str(path),
        format="SEG-2",
        traces=len(traces),
        samples=max(trace.samples for trace in traces),
        interval_ms=min(intervals) if is_settled else None,
        delay_ms=1e3 * float(np.nan_to_num(_number(first, "DELAY"))),
        byte_order="big" if first.order == ">" else "little",
        sample_format=first.encoding,
        text_header="\n".join(f"{key} {value}" for key, value in first.keywords.items()),
        traces_sampled=len(traces),
        fields=[found for key in numbers for found in varying_field(key, None, numbers[key])],
        warnings=[
            *file.warnings,
            *["the traces differ in sample interval, or give none."] * (not is_settled),
            *_statics_applied(traces),
            *defect_warnings(defects),
        ],
    )


def scan_seg2(path: Path, vintage: Vintage) -> Listing:
    """List the traces. Where positions are distances along the line, those name the stations."""
    file = read_seg2(path)
    traces, headers = file.traces, [trace.keywords for trace in file.traces]
    for warning in (*file.warnings, *_statics_applied(traces)):
        _LOG.warning(f"{path}: {warning}")
    given = vintage.sample_interval_ms
    stores = [
        Seg2Store(path, trace.samples, given / 1e3 if given else _number(trace, "SAMPLE_INTERVAL"))
        for trace in traces
    ]
    if not all(_INTERVALS[0] <= store.interval <= _INTERVALS[1] for store in stores):
        raise InputError.at(
            path,
            "a trace has no SAMPLE_INTERVAL, or none in seconds.",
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
    point = _station_numbers(numbers("RECEIVER_STATION_NUMBER")[0], numbers("RECEIVER_LOCATION", 2))
    stations, station = sightings(STATION_COLUMNS, point=point, **place("RECEIVER_LOCATION"))
    delay = vintage.recording_delay_ms
    start = numbers("DELAY")[0] if delay is None else np.full(len(traces), delay / 1e3)
    distinct = list(dict.fromkeys(stores))
    code = np.array([_TRACE_CODES.get(str(h.get("TRACE_TYPE")), 1) for h in headers], np.int8)
    return Listing(
        stores=tuple(distinct),
        shots=shots,
        stations=stations,
        store=compact(np.array([distinct.index(store) for store in stores])),
        address=np.arange(len(traces)),
        start=np.nan_to_num(start).astype(np.float32),
        code=code,
        killed=np.isin(code, KILLED_CODES),
        channel=compact(np.nan_to_num(numbers("CHANNEL_NUMBER")[0]).clip(0, 2**30)),
        shot=shot,
        station=station,
    )


def _station_numbers(number: Floats, location: Floats) -> Floats:
    """What names the stations. Recorders fill both fields, whether or not anyone set them.

    >>> _station_numbers(np.zeros(2), np.array([[100.0, 120], [200, 200]])).tolist()
    [nan, nan]
    """
    along, across = location
    places = len(np.unique(np.nan_to_num(along) + 1j * np.nan_to_num(across)))
    numbers = len(np.unique(number[np.isfinite(number)]))
    if np.isnan(across).all() and np.isfinite(along).any() and (places > 1 or numbers <= 1):
        return np.asarray(along)
    is_unset = numbers == 1 and (places > 1 or not np.nanmax(np.abs(number)))
    return np.full(len(number), np.nan) if is_unset else number


def _statics_applied(traces: list[Seg2Trace]) -> list[str]:
    statics = [_numbers(trace.keywords.get("STATIC_CORRECTIONS", ""), 3) for trace in traces]
    note = (
        "STATIC_CORRECTIONS is set, and is not used. If the samples were moved by it, the first "
        "breaks are wrong, and so are the lags where it differs between components."
    )
    return [note] * bool(np.nan_to_num(statics).any())


def _descaled(trace: Seg2Trace) -> Floats:
    return trace.decoded() * (np.nan_to_num(_number(trace, "DESCALING_FACTOR")) or 1.0)


def _number(trace: Seg2Trace, key: str) -> float:
    return _numbers(trace.keywords.get(key, ""), 1)[0]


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
