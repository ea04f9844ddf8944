"""List the traces in SAC and miniSEED files, with what their headers or a StationXML file say."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rfmap.errors import InputError
from rfmap.survey.formats.kinds import Format
from rfmap.survey.formats.obspy_files import read_with_obspy

OBSPY_FORMATS = {Format.SAC: "SAC", Format.MINISEED: "MSEED"}

_BY_LAST_LETTER = {
    "Z": "vertical", "N": "north", "E": "east", "1": "inline", "2": "crossline",
    "R": "radial", "T": "transverse",
}  # fmt: skip
_BY_NAME = {"UP": "vertical", "UD": "vertical", "U": "vertical", "NS": "north", "EW": "east"}
_BY_NAME |= {name.upper(): name for name in _BY_LAST_LETTER.values()}
_SAC_KEYS = ("evla", "evlo", "evdp", "baz", "gcarc", "user1")


@dataclass(frozen=True)
class Channel:
    """One unbroken trace. Times are POSIX seconds, angles are degrees, and unknown is NaN."""

    path: Path
    format: Format
    seed_id: str
    component: str
    """Empty if the channel code names none that is used."""
    start: float
    interval: float
    samples: int
    latitude: float = math.nan
    longitude: float = math.nan
    elevation: float = math.nan
    azimuth: float = math.nan
    dip: float = math.nan
    """Downwards from the horizontal: a vertical that is positive up has -90."""
    sensitivity: float = math.nan

    @property
    def end(self) -> float:
        """The time of the last sample."""
        return self.start + (self.samples - 1) * self.interval

    @property
    def station(self) -> str:
        """``network.station``."""
        return ".".join(self.seed_id.split(".")[:2])

    @property
    def instrument(self) -> str:
        """What the components of one sensor share."""
        site, _, code = self.seed_id.rpartition(".")
        return site if code.upper() in _BY_NAME else f"{site}.{code[:-1]}"


def list_channels(
    path: Path, kind: Format, component: str
) -> list[tuple[Channel, dict[str, float]]]:
    """Each trace in a file, with what its SAC header says of the earthquake.

    ``component`` overrules the channel codes, unless it is "".
    """
    found = []
    for trace in read_with_obspy(path, kind.value, format=OBSPY_FORMATS[kind], headonly=True):
        stats, code = trace.stats, trace.stats.channel.upper()
        if not 1e-5 <= stats.delta <= 1e3:
            if kind is Format.SAC:
                raise InputError.at(path, "it has no sample interval.", "Set delta in its header.")
            continue  # a log channel
        sac = stats.get("sac", {})
        channel = Channel(
            path=path,
            format=kind,
            seed_id=trace.id,
            component=component or _BY_NAME.get(code) or _BY_LAST_LETTER.get(code[-1:], ""),
            start=stats.starttime.timestamp,
            interval=float(stats.delta),
            samples=int(stats.npts),
            latitude=_number(sac, "stla"),
            longitude=_number(sac, "stlo"),
            elevation=_number(sac, "stel"),
            azimuth=_number(sac, "cmpaz"),
            dip=_number(sac, "cmpinc") - 90,
        )
        reference = channel.start - (_number(sac, "b") if "b" in sac else 0)
        event = {key: _number(sac, key) for key in _SAC_KEYS}
        event |= {key: reference + _number(sac, key) for key in ("a", "o")}
        found.append((channel, event))
    return found


def with_inventory(channels: list[Channel], path: Path) -> list[Channel]:
    """Take positions, orientations and gains from a StationXML file, where it lists them."""
    inventory = read_with_obspy(path, "StationXML", "read_inventory", format="STATIONXML")
    epochs: dict[str, list[Any]] = {}
    for network in inventory:
        for station in network:
            name = f"{network.code}.{station.code}"
            epochs.setdefault(name, []).append(station)
            for epoch in station:
                epochs.setdefault(f"{name}.{epoch.location_code}.{epoch.code}", []).append(epoch)
    return [
        _described(channel, [*epochs.get(channel.seed_id, ()), *epochs.get(channel.station, ())])
        for channel in channels
    ]


def _described(channel: Channel, epochs: list[Any]) -> Channel:
    middle = (channel.start + channel.end) / 2
    for epoch in epochs:
        first, last = epoch.start_date, epoch.end_date
        if (first and middle < first.timestamp) or (last and middle > last.timestamp):
            continue
        keys = ("latitude", "longitude", "elevation", "azimuth", "dip")
        values = {key: getattr(epoch, key, None) for key in keys}
        gain = getattr(getattr(epoch, "response", None), "instrument_sensitivity", None)
        values["sensitivity"] = getattr(gain, "value", None) or None
        known: dict[str, Any] = {
            k: float(value) for k, value in values.items() if value is not None
        }
        return replace(channel, **known)
    return channel


def _number(header: Any, key: str) -> float:
    value = float(header.get(key, math.nan))
    return value if abs(value) < 1e11 else math.nan
