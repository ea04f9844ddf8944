"""Group channels into sensors, with a row for each span of time in which a sensor stood still."""

import logging
import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from rfmap.arrays import Floats, Ints
from rfmap.errors import InputError
from rfmap.survey.formats.continuous.archive import Archive
from rfmap.survey.formats.continuous.contents import Channel, ends
from rfmap.survey.formats.listing import count_skipped
from rfmap.survey.index.sensors.inventory import header_histories, mounting_at, with_inventory
from rfmap.survey.index.sensors.rigs import (
    Member,
    Rig,
    component_of,
    in_borehole,
    instrument_of,
    make_rig,
)
from rfmap.survey.names import some
from rfmap.survey.settings import Vintage

_LOG = logging.getLogger(__name__)
_PLACE = ("latitude", "longitude", "x", "y", "elevation", "depth")
_NOT_GROUND_MOTION = "DKMIOW"
"""SEED's instrument letters for pressure, temperature, mass position and the weather."""
_LOGGING_S = 1.0
"""A recorder logs its voltage and its clock at this interval, or a longer one."""


@dataclass(frozen=True)
class SensorList:
    """The sensors that can give a record, best first where they share a station."""

    table: pd.DataFrame
    """``network``, ``code``, ``serial`` and ``take`` name a sensor; ``start`` and ``end`` bound
    the row; ``first`` and ``last`` are the times of its samples; then its place, ``azimuth`` (as
    in `Rig`) and ``interval``. The index is a row of the arrays."""
    channels: Ints
    matrix: Floats
    rotated: bool
    """The horizontals are radial and transverse."""


def list_sensors(archive: Archive, vintage: Vintage, skipped: dict[str, int]) -> SensorList:
    """Raises if no sensor has a channel that is known to be vertical."""
    histories = header_histories(archive)
    if vintage.stations:
        histories = with_inventory(archive, histories, vintage.stations, vintage.time_zone)
    codes = {code.upper(): str(name) for name, code in (vintage.channel_codes or {}).items()}
    components = [component_of(channel, codes) for channel in archive.channels]
    count = Counter(components)
    rotated = count["radial"] > count["north"] + count["inline"] + count[""] / 2
    first, last, interval = _spans(archive)

    def member(row: int, time: float) -> Member:
        code = archive.channels[row].code
        return Member(code, components[row], mounting_at(histories[row], time))

    @cache
    def rig_of(members: tuple[Member, ...]) -> Rig | None:
        return make_rig(members, rotated, vintage.vertical_positive)

    rows: list[dict[str, Any]] = []
    channels, matrices, contradicted = [], [], []
    unused: list[int] = []
    logs: list[int] = []
    for own in _sensors(archive, [bool(history) for history in histories], skipped):
        name, before = archive.channels[own[0]], len(rows)
        times = sorted({time for row in own for time, _ in histories[row]})
        for start, end in pairwise([*times, math.inf]):
            members = tuple(member(row, start) for row in own)
            if (rig := rig_of(members)) is None:
                continue
            vertical = own[rig.members[0]]
            mountings = [members[rig.members[0]].mounting, *(m.mounting for m in members)]
            known = {key: [getattr(m, key) for m in mountings] for key in _PLACE}
            rows.append(
                {"network": name.network, "code": name.station, "serial": name.serial}
                | {"take": name.take, "start": start, "end": end, "azimuth": rig.azimuth}
                | {"first": first[vertical], "last": last[vertical], "interval": interval[vertical]}
                | {k: next((v for v in each if v is not None), np.nan) for k, each in known.items()}
                | {"lacks": rig.members.count(-1), "strong": instrument_of(name)[1:] == "N"}
            )
            channels.append([own[place] if place >= 0 else -1 for place in rig.members])
            matrices.append(rig.matrix)
            if rig.contradicted and start < last[vertical] - 1 < end:
                contradicted.append(name.station)
        if len(rows) == before:
            (unused if interval[own].min() < _LOGGING_S else logs).extend(own)
    unknown = [archive.channels[row] for row in (unused if rows else unused + logs)]
    _explain(archive, vintage, bool(rows), unknown, sorted(set(contradicted)))
    count_skipped(skipped, {"channel of a sensor with no known vertical": len(unused)})
    count_skipped(skipped, {"channel that is not ground motion": len(logs)})
    table = pd.DataFrame(rows).fillna({"depth": 0.0})
    table = table.sort_values(["lacks", "depth", "strong", "interval"], kind="stable")
    return SensorList(table, np.array(channels, np.int32), np.array(matrices), rotated)


def _sensors(archive: Archive, recorded: list[bool], skipped: dict[str, int]) -> list[list[int]]:
    """The channels of each sensor of ground motion at the surface."""
    sensors = defaultdict(list)
    for row, channel in enumerate(archive.channels):
        instrument = instrument_of(channel)
        other = len(instrument) == 2 and instrument[1] in _NOT_GROUND_MOTION
        if in_borehole(channel) or (other and not channel.component):
            reason = "channel that is not ground motion" if other else "borehole sensor"
            skipped[reason] = skipped.get(reason, 0) + 1
        elif recorded[row]:
            site = channel.network, channel.station, channel.location, channel.serial
            sensors[*site, instrument, channel.take].append(row)
    return [sensors[key] for key in sorted(sensors)]


def _spans(archive: Archive) -> tuple[Floats, Floats, Floats]:
    """Each channel's first and last time, and the interval at which it recorded the longest."""
    segments = archive.timeline.segments
    channel, count = segments["channel"], len(archive.channels)
    first, last, interval = np.full(count, np.inf), np.full(count, -np.inf), np.zeros(count)
    np.minimum.at(first, channel, segments["start"])
    np.maximum.at(last, channel, ends(segments))
    order = np.argsort(segments["samples"] * segments["interval"], kind="stable")
    interval[channel[order]] = segments["interval"][order]
    return first, last, interval


def _explain(
    archive: Archive, vintage: Vintage, any_used: bool, unused: list[Channel], doubted: list[str]
) -> None:
    path, codes = archive.timeline.paths[0], some(sorted({channel.code for channel in unused}), 9)
    mend = (
        f'Give azimuths and dips under stations, or name the codes in vintage "{vintage.name}":\n'
        '    channel_codes = { vertical = "...", inline = "...", crossline = "..." }'
    )
    if not any_used and not unused and any(map(in_borehole, archive.channels)):
        raise InputError.at(
            path,
            "these are the records of KiK-net's borehole sensor, and lags need a free surface.",
            "Give the files of the surface sensor, which end in .NS2, .EW2 and .UD2.",
        )
    if not any_used and all(component_of(channel, {}) for channel in unused) and unused:
        problem = f"the records hold no vertical, only channels {codes}."
        raise InputError.at(path, problem, f'Add the files of the vertical to "{vintage.name}".')
    if not any_used:
        problem = f"the channel codes ({codes}) and headers do not tell which is the vertical."
        raise InputError.at(path, problem, mend)
    if unused:
        _LOG.warning(
            f"Stations {some(sorted({channel.station for channel in unused}))} have sensors with "
            f"no known vertical (channels {codes}), which are left out. {' '.join(mend.split())}"
        )
    if doubted:
        _LOG.warning(
            f"The azimuths and dips stated for stations {some(doubted)} are not three different "
            "directions, so their channel codes are followed."
        )
