"""The tiles that a user can put under the map.

A page opened from disk sends no Referer. OpenStreetMap's own servers refuse such requests, and
CARTO's want a key. OpenTopoMap asks only for its line of credit.
"""

from dataclasses import dataclass
from urllib.parse import urlsplit

from rfmap.survey.settings.maps import MapSettings

_USUAL_DEEPEST_ZOOM = 19


@dataclass(frozen=True)
class BaseMap:
    """A tile server."""

    address: str
    credit: str
    """Plain text."""
    deepest_zoom: int
    """Past this level its tiles are enlarged."""


OPEN_TOPO_MAP = BaseMap(
    "https://{s}.tile.opentopomap.org/{z}/{x}/{y}.png",
    "Map data: © OpenStreetMap contributors, SRTM | Map style: © OpenTopoMap (CC-BY-SA)",
    17,
)


def base_map_of(settings: MapSettings) -> BaseMap | None:
    """The user's own, or the default. None if they want none."""
    if settings.base_map is None:
        return OPEN_TOPO_MAP
    if settings.base_map == "none":
        return None
    server = urlsplit(settings.base_map).hostname or ""
    credit = settings.base_map_credit or server.removeprefix("{s}.")
    return BaseMap(settings.base_map, credit, _USUAL_DEEPEST_ZOOM)
