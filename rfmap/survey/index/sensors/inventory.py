"""How each channel was mounted, and when: from the files' headers, or from a file of stations."""

import logging
import math
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rfmap.survey.formats.continuous.archive import Archive
from rfmap.survey.formats.continuous.contents import Channel, Mounting
from rfmap.survey.formats.kinds import inventory_format
from rfmap.survey.formats.obspy_files import read_with_obspy
from rfmap.survey.index.sensors.stays import read_directions
from rfmap.survey.index.sensors.times import Calendar
from rfmap.survey.names import match_names, some

History = list[tuple[float, Mounting]]
"""From when each mounting holds, in order of time."""

_Epoch = tuple[float, float, dict[str, Any]]
"""From when to when some fields of a mounting hold."""

_LOG = logging.getLogger(__name__)
_KEYS = ("latitude", "longitude", "elevation", "depth", "azimuth", "dip")


def header_histories(archive: Archive) -> list[History]:
    """For each channel of the archive."""
    segments = archive.timeline.segments
    channel, mounting = segments["channel"], segments["mounting"]
    changes = np.r_[True, (np.diff(channel) != 0) | (np.diff(mounting) != 0)]
    histories: list[History] = [[] for _ in archive.channels]
    for row, start, which in segments[["channel", "start", "mounting"]][changes].tolist():
        histories[row].append((start if histories[row] else -math.inf, archive.mountings[which]))
    return histories


def with_inventory(
    archive: Archive, histories: list[History], path: Path, zone: str | None
) -> list[History]:
    """Take positions, orientations and gains from a file of stations, where it lists them."""
    if kind := inventory_format(path):
        epochs = _with_other_codes(path, _of_inventory(path, kind), archive)
    else:
        epochs = _of_table(path, archive, Calendar(zone, archive.span, announces_utc=False))
    if not epochs:
        return histories

    def described(channel: Channel, history: History) -> History:
        # A station's place serves only channels that are not listed: between a channel's epochs
        # the node was on its way.
        own = epochs.get(str(channel)) or epochs.get(f"{channel.network}.{channel.station}", [])
        times = {time for epoch in own for time in epoch[:2]} | {time for time, _ in history}
        found = []
        for time in sorted(times - {math.inf}) if history else ():
            values = next((v for first, last, v in own[::-1] if first <= time < last), {})
            found.append((time, replace(mounting_at(history, time), **values)))
        return found

    return list(map(described, archive.channels, histories))


def mounting_at(history: History, time: float) -> Mounting:
    """The last mounting that had begun by ``time``."""
    return next(mounting for start, mounting in reversed(history) if start <= time)


def _of_inventory(path: Path, kind: str) -> dict[str, list[_Epoch]]:
    words = "StationXML" if kind == "STATIONXML" else "a list of stations"
    epochs = defaultdict(list)
    for network in read_with_obspy(path, words, "read_inventory", format=kind):
        for station in network:
            name = f"{network.code}.{station.code}"
            epochs[name].append(_epoch(station))
            for channel in station:
                epochs[f"{name}.{channel.location_code}.{channel.code}"].append(_epoch(channel))
    return epochs


def _with_other_codes(
    path: Path, epochs: dict[str, list[_Epoch]], archive: Archive
) -> dict[str, list[_Epoch]]:
    """Recorders keep the network and location of the factory, which the archive later changes.

    So a channel that is not listed takes the one entry of its station and code that is left over.
    """
    recorded = {str(channel): channel for channel in archive.channels}
    spare, wanting = defaultdict(list), defaultdict(list)
    for name in epochs.keys() - recorded.keys():
        spare[tuple(name.split(".")[1::2])].append(name)
    for name in sorted(recorded.keys() - epochs.keys()):
        wanting[recorded[name].station, recorded[name].code].append(name)
    pairs = {
        own[0]: spare[key][0] for key, own in wanting.items() if len(own) == len(spare[key]) == 1
    }
    if pairs:
        _LOG.warning(
            f"{path}: it lists {len(pairs):,} channels under another network or location than the "
            f"records do, and they are taken to be the same: "
            f"{some((f'{own} as {listed}' for own, listed in pairs.items()), 2)}."
        )
    return epochs | {own: epochs[listed] for own, listed in pairs.items()}


def _of_table(path: Path, archive: Archive, calendar: Calendar) -> dict[str, list[_Epoch]]:
    """The directions that a table with a row for each channel gives."""
    rows, epochs = read_directions(path, calendar), defaultdict(list)
    sensors = rows.sensor.unique()
    named = match_names([channel.station for channel in archive.channels], sensors, file=path)
    by_channel = dict(list(rows.groupby(["sensor", "channel"])))
    for channel, sensor in zip(archive.channels, named, strict=True):
        own = by_channel.get((sensors[sensor], channel.code.upper())) if sensor >= 0 else None
        for row in () if own is None or str(channel) in epochs else own.itertuples():
            angles = {"azimuth": row.azimuth, "dip": row.dip}
            known = {key: angle for key, angle in angles.items() if math.isfinite(angle)}
            epochs[str(channel)].append((row.start, row.end, known))
    return epochs


def _epoch(entry: Any) -> _Epoch:
    values = {key: getattr(entry, key, None) for key in _KEYS}
    gain = getattr(getattr(entry, "response", None), "instrument_sensitivity", None)
    values["gain"] = getattr(gain, "value", None) or None
    first = entry.start_date.timestamp if entry.start_date else -math.inf
    last = entry.end_date.timestamp if entry.end_date else math.inf
    return first, last, {key: float(value) for key, value in values.items() if value is not None}
