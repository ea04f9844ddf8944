"""Tell which of the files that were cut for earthquakes belong together."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from rfmap.survey.formats.continuous.contents import Channel, Contents, ends
from rfmap.survey.index.sensors.rigs import component_of

_ORIGIN = ("evla", "evlo", "baz")
_SAME_DEGREES = 0.01


@dataclass
class _Take:
    """The files of one earthquake at one station."""

    number: int
    end: float
    header: dict[str, float]
    channels: set[Channel]


def by_earthquake(
    files: Mapping[Path, Contents],
) -> tuple[dict[Path, Contents], list[dict[str, float]]]:
    """The files, with a `Channel.take` for each earthquake and station; and each take's header.

    The horizontals may lack the vertical's picks, but not contradict its earthquake.
    """
    cut = [(path, contents) for path, contents in files.items() if contents.earthquake]
    cut.sort(key=lambda item: item[1].segments["start"][0])
    current: defaultdict[tuple[str, str], list[_Take]] = defaultdict(list)
    headers: list[dict[str, float]] = []
    found = {}
    for path, contents in cut:
        (channel,), own = contents.channels, dict(contents.earthquake)
        takes = current[channel.network, channel.station]
        takes[:] = [take for take in takes if take.end > contents.segments["start"][0]]
        take = next((t for t in takes if channel not in t.channels and _agree(t.header, own)), None)
        if take is None:
            takes.append(take := _Take(len(headers), ends(contents.segments)[0], own, set()))
            headers.append(own)
        leads = component_of(channel, {}) == "vertical"
        for key, value in own.items():
            if math.isfinite(value) and (leads or math.isnan(take.header[key])):
                take.header[key] = value
        take.channels.add(channel)
        found[path] = replace(contents, channels=(replace(channel, take=take.number),))
    return found, headers


def _agree(one: Mapping[str, float], other: Mapping[str, float]) -> bool:
    return not any(abs(one[key] - other[key]) > _SAME_DEGREES for key in _ORIGIN)
