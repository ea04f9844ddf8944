"""Sort the traces of an ObsPy stream into three-component records."""

import logging
import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from rfmap.arrays import Floats, Ints
from rfmap.errors import InputError
from rfmap.export.segy_headers import TRACE_CODES
from rfmap.survey.formats.continuous.contents import Channel, Mounting, known
from rfmap.survey.index.batches import resampled
from rfmap.survey.index.earthquakes.arrivals import METRES_PER_DEGREE, from_sac
from rfmap.survey.index.earthquakes.onsets import pick_onset
from rfmap.survey.index.earthquakes.source import search_span
from rfmap.survey.index.sensors.rigs import Member, Rig, component_of, instrument_of, make_rig
from rfmap.survey.names import some
from rfmap.units import ms, per_si_unit

_LOG = logging.getLogger(__name__)
_SAC_EVENT = ("evla", "evlo", "evdp", "baz", "gcarc", "user1", "a", "o", "stla", "stlo")
_LOCAL_DEGREES = 9.0
"""How near an earthquake keeps its high frequencies."""
_IN_ORDER = Rig((0, 1, 2), np.eye(3))


@dataclass(frozen=True)
class Sorted:
    """The records of a stream, in the order of their first traces."""

    samples: list[Floats]
    """(3, samples) each, from the start of the vertical. NaN in a gap, and zero if absent."""
    interval: float
    vertical: Ints
    """The place of each record's vertical in the stream."""
    table: pd.DataFrame
    """What the headers say, under the names of `RecordSet.table`; NaN where they do not."""
    rotated: bool


def is_stream(value: object) -> bool:
    """Whether this is a stream, or a list of traces, without importing ObsPy."""
    traces = getattr(value, "traces", value)
    if not isinstance(traces, list | tuple):
        return False
    return all(hasattr(one, "stats") for one in traces) and (bool(traces) or traces is not value)


def sort_stream(stream: Iterable[Any]) -> Sorted:
    """By their channel codes, by their SEG-Y trace codes, or else three by three."""
    if not (traces := list(stream)):
        raise InputError("samples: the stream holds no trace.\nCheck what was read or selected.")
    rotated = False
    if any(trace.stats.channel for trace in traces):
        components = {_member(trace).component for trace in traces}
        rotated = "radial" in components and not components & {"north", "east"}
        found = _by_codes(traces, rotated)
    else:
        found, rotated = _by_segy_codes(traces) or (_in_threes(traces), False)
    vertical = np.array([rows[rig.members[0]] for rows, rig in found])
    interval = float(pd.Series([traces[row].stats.delta for row in vertical]).mode().iloc[0])
    samples = [_upright([traces[row] for row in rows], rig, interval) for rows, rig in found]
    table = pd.DataFrame([_stated(traces[row]) for row in vertical])
    table["inline_azimuth_deg"] = [rig.azimuth for _, rig in found]
    return Sorted(samples, interval, vertical, table, rotated)


def _channel(trace: Any) -> Channel:
    stats = trace.stats
    return Channel(stats.network, stats.station, stats.location, stats.channel)


def _member(trace: Any) -> Member:
    sac = trace.stats.get("sac", {})
    azimuth, incidence = (float(sac.get(key, math.nan)) for key in ("cmpaz", "cmpinc"))
    mounting = Mounting(azimuth=known(azimuth), dip=known(incidence - 90))
    return Member(trace.stats.channel, component_of(_channel(trace), {}), mounting)


def _by_codes(traces: list[Any], rotated: bool) -> list[tuple[list[int], Rig]]:
    """A trace joins the record of its sensor that lacks its channel, and overlaps it the best."""
    takes: list[list[int]] = []
    unfinished: defaultdict[tuple[str, ...], list[list[int]]] = defaultdict(list)
    for row, trace in enumerate(traces):
        own = trace.stats
        sensor = unfinished[own.network, own.station, own.location, instrument_of(_channel(trace))]
        apart = {
            at: abs(first.starttime - own.starttime)
            for at, take in enumerate(sensor)
            if (first := traces[take[0]].stats).starttime <= own.endtime
            and own.starttime <= first.endtime
            and all(traces[other].stats.channel != own.channel for other in take)
        }
        if not apart:
            takes.append([row])
            sensor.append(takes[-1])
            continue
        at = min(apart, key=apart.__getitem__)
        sensor[at].append(row)
        if len(sensor[at]) == 3:
            del sensor[at]
    rigs = [make_rig([_member(traces[row]) for row in take], rotated, None) for take in takes]
    lost = [traces[take[0]].id for take, rig in zip(takes, rigs, strict=True) if not rig]
    if len(lost) == len(takes):
        codes = some(sorted({trace.stats.channel for trace in traces}))
        raise InputError(
            f"samples: none of the channels {codes} is known to be a vertical.\n"
            "End the codes in Z, N and E; in Z, 1 and 2; or in Z, R and T."
        )
    if lost:
        _LOG.warning(f"{len(lost):,} records have no vertical, and are left out: {some(lost)}.")
    return [(take, rig) for take, rig in zip(takes, rigs, strict=True) if rig]


def _by_segy_codes(traces: list[Any]) -> tuple[list[tuple[list[int], Rig]], bool] | None:
    """The k-th vertical goes with the k-th of each horizontal, however the file is sorted."""
    headers = [trace.stats.get("segy", {}).get("trace_header") for trace in traces]
    codes = np.array([header.trace_identification_code if header else 0 for header in headers])
    for rotated, wanted in TRACE_CODES.items():
        each = [np.flatnonzero(codes == code) for code in wanted]
        if all(map(len, each)):
            places = [[_place(headers[row]) for row in rows] for rows in each]
            if not places[0] == places[1] == places[2]:
                raise InputError(
                    "samples: the three components do not hold the same records in one order.\n"
                    "Read this file with read_records, which matches them by their headers."
                )
            return [(rows, _IN_ORDER) for rows in np.column_stack(each).tolist()], rotated
    return None


def _place(header: Any) -> tuple[int, ...]:
    ends = ("source_coordinate", "group_coordinate")
    return tuple(header[f"{end}_{axis}"] for end in ends for axis in "xy")


def _in_threes(traces: list[Any]) -> list[tuple[list[int], Rig]]:
    if len(traces) % 3:
        raise InputError(
            f"samples: the {len(traces):,} traces have no channel codes, and are not in threes.\n"
            "Order them as vertical, inline, crossline, or set each one's stats.channel."
        )
    _LOG.warning(
        "The traces have no channel codes, so they are taken to repeat as vertical, inline, "
        "crossline. If they do not, set each one's stats.channel."
    )
    return [([at, at + 1, at + 2], _IN_ORDER) for at in range(0, len(traces), 3)]


def _upright(traces: list[Any], rig: Rig, interval: float) -> Floats:
    """On the vertical's clock, and cut to the time that all the components have."""
    first, laid = traces[rig.members[0]].stats.starttime, []
    for trace in (traces[member] for member in rig.members if member >= 0):
        data: Floats = np.ma.filled(np.ma.asarray(trace.data, float), np.nan)
        late = (trace.stats.starttime - first) / trace.stats.delta
        if abs(late - round(late)) > 0.01 and len(data):  # a lag is a time between components
            spectrum = np.fft.rfft(data - data.mean())
            turn = np.exp(-2j * np.pi * np.fft.rfftfreq(len(data)) * (late - round(late)))
            data = np.fft.irfft(spectrum * turn, len(data)) + data.mean()
        data = np.pad(data, (max(round(late), 0), 0), constant_values=np.nan)[
            max(-round(late), 0) :
        ]
        if not math.isclose(trace.stats.delta, interval, rel_tol=1e-6):
            data = resampled(data[None], trace.stats.delta, interval)[0]
        laid.append(data)
    length = min(map(len, laid))
    three = np.zeros((3, length))
    three[np.array(rig.members) >= 0] = [data[:length] for data in laid]
    upright = rig.matrix @ np.nan_to_num(three)
    return np.where((rig.matrix != 0) @ ~np.isfinite(three), np.nan, upright)


def _stated(trace: Any) -> dict[str, Any]:
    """From a SAC header, or from the names that the package ``rf`` gives to the same things."""
    stats, sac = trace.stats, trace.stats.get("sac", {})
    header = {key: float(sac.get(key, math.nan)) for key in _SAC_EVENT}
    if sac:
        from obspy.io.sac.util import SacHeaderTimeError, get_sac_reftime

        try:  # trimming a trace leaves its b as it was
            zero = get_sac_reftime(sac) - stats.starttime
        except SacHeaderTimeError:
            zero = -float(sac.get("b", 0))
        header["a"], header["o"] = header["a"] + zero, header["o"] + zero
    names = {"back_azimuth": "baz", "distance": "gcarc", "slowness": "user1"}
    names |= {"station_latitude": "stla", "station_longitude": "stlo"}
    if "onset" in stats:
        header |= {key: float(stats[name]) for name, key in names.items() if name in stats}
        header["a"] = stats.onset - stats.starttime
    place = {"station": stats.station, "longitude": header["stlo"], "latitude": header["stla"]}
    if math.isnan(header["baz"]) and math.isnan(header["evla"]):
        return place
    arrival = from_sac(header, header["stla"], header["stlo"])
    onset = arrival.time
    if not arrival.picked and math.isfinite(onset):
        data, near = np.ma.filled(trace.data, 0).astype(float), arrival.distance < _LOCAL_DEGREES
        picked = pick_onset(data, stats.delta, *search_span(arrival), near)
        onset = picked if math.isfinite(picked) else onset
    return place | {
        "offset_m": arrival.distance * METRES_PER_DEGREE,
        "azimuth_deg": (arrival.back_azimuth + 180) % 360,
        "onset_ms": ms(onset),
        "slowness_spkm": per_si_unit("slowness_spkm") * arrival.slowness,
        "s_delay_ms": ms(arrival.s_delay),
    }
