"""Find the wanted columns in a header, however it spells them."""

import difflib
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

_AXES = {"x": "easting", "y": "northing"}
_LABELS = ("id", "name", "number", "no", "code")
_LONGITUDES = ("longitude", "lon", "long", "lng", "stlo", "longitude_deg", "lon_deg")
_LATITUDES = ("latitude", "lat", "stla", "latitude_deg", "lat_deg")
_SYNONYMS = {
    "x": ("easting", *_LONGITUDES),
    "y": ("northing", *_LATITUDES),
    "vintage": ("year",),
    "reject": ("rejected",),
    "note": ("notes", "comment", "comments"),
    "station": ("receiver", "sta", *(f"station_{word}" for word in _LABELS), "receiver_id"),
    "line": ("receiver_line", "line_number", "line_no"),
    "shot": (*(f"shot_{word}" for word in _LABELS), "ffid", "shot_point", "source", "source_id"),
    "sensor": ("sensor_id", "serial_number", "serial_no", "sn", "node_id", "node_serial"),
    "start": ("start_time", "start_date", "deploy_time", "deployed", "on_date"),
    "end": ("end_time", "end_date", "pickup_time", "retrieved", "off_date"),
    "channel": ("channel_code", "chan"),
    "azimuth_deg": ("azimuth",),
    "dip_deg": ("dip",),
    "latitude": (*_LATITUDES, "evla"),
    "longitude": (*_LONGITUDES, "evlo"),
    "year": ("yr",),
    "hour": ("hr",),
    "minute": ("min", "mn"),
    "second": ("sec", "seconds"),
    "gps_second": ("gps_seconds", "seconds_of_week", "sow", "tow"),
    "time": ("origin_time",),
    "depth_km": ("depth", "evdp"),
    "elevation_m": ("elev_m", "z_m"),
}
_COUSINS = {"thickness_m": "depth", "vp_vs": "vsvp", "inline_azimuth_deg": "azimuth", **_AXES}
"""Headings, without their unit, that may or may not mean the same."""
_SHAPEFILE_WIDTH = 10
_OTHER_UNITS = "m|ft|feet|s|sec|ms|us|km|kms|kmps|fts|fps|rad|deg"
_UNIT = re.compile(r"_(m|ms|s|mps|deg|km|pct)$")


def plain_heading(heading: str) -> str:
    """A heading without its case, spacing and punctuation.

    >>> plain_heading(" Vp (m/s)") == plain_heading("vp_mps")
    True
    """
    return re.sub(r"[\W_]", "", heading.casefold().replace("m/s", "mps").replace("°", "deg"))


def find_columns(
    names: Sequence[str], header: Sequence[str], *, shortened: bool = False, unit: str = "m"
) -> dict[str, list[int]]:
    """For each of ``names`` that ``header`` has, where: in one place, unless it is repeated.

    A shapefile keeps only the first ten characters of a name, which ``shortened`` allows for.
    The headings of x and y may end in ``unit``. In degrees, lon and lat win over an easting.
    """
    exact, plain = defaultdict(list), defaultdict(list)
    for place, heading in enumerate(header):
        exact[heading.strip()].append(place)
        plain[plain_heading(heading)].append(place)
    found = {}
    for name, spellings in _spellings(tuple(names), shortened, unit).items():
        loose = (plain[spelling] for spelling in spellings if spelling in plain)
        if places := exact.get(name) or next(loose, None):
            found[name] = places
    return found


@lru_cache(maxsize=64)
def _spellings(names: tuple[str, ...], shortened: bool, unit: str) -> dict[str, list[str]]:
    spellings = {name: [name, *_SYNONYMS.get(name, ())] for name in names}
    for name in _AXES.keys() & spellings.keys():
        spellings[name][1:1] = [name + unit, _AXES[name] + unit]
        if unit == "deg":
            spellings[name][1:1] = _LONGITUDES if name == "x" else _LATITUDES
    if shortened:
        # Where names start alike, the stump is the shortest: a value, not its standard deviation.
        stumps = {name[:_SHAPEFILE_WIDTH]: name for name in sorted(names, key=len, reverse=True)}
        for stump, name in stumps.items():
            spellings[name].append(stump)
    return {name: list(filter(None, map(plain_heading, each))) for name, each in spellings.items()}


def look_alike(name: str, headings: Sequence[str]) -> str | None:
    """The heading that may be ``name`` misspelt, without its unit or in another.

    >>> look_alike("thickness_m", ["vs_mps", "Thickness (ft)"])
    'Thickness (ft)'
    """
    stems = [plain_heading(_UNIT.sub("", name)), *filter(None, [_COUSINS.get(name)])]
    renumbered = plain_heading(name[: _SHAPEFILE_WIDTH - 2]) + "1"  # as GDAL parts equal stumps
    for heading in headings:
        plain = plain_heading(heading)
        same_quantity = (plain == renumbered and len(name) > _SHAPEFILE_WIDTH) or any(
            re.fullmatch(rf"{re.escape(stem)}({_OTHER_UNITS})?", plain) for stem in stems
        )
        likeness = difflib.SequenceMatcher(None, plain_heading(name), plain).ratio()
        if same_quantity or likeness > 0.92:
            return heading
    return None
