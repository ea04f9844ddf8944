"""Find the wanted columns in a header, however it spells them."""

import difflib
import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

_SYNONYMS = {
    "x": ("x_m", "easting", "easting_m", "longitude", "lon", "long"),
    "y": ("y_m", "northing", "northing_m", "latitude", "lat"),
    "station": ("receiver", "station_id", "station_name"),
    "latitude": ("lat",),
    "longitude": ("lon", "long"),
    "time": ("origin_time",),
    "depth_km": ("depth",),
    "elevation_m": ("elev_m", "z_m"),
}
_SHAPEFILE_WIDTH = 10
_UNIT = re.compile(r"_(m|ms|s|mps|deg|km|pct)$")


def plain_heading(heading: str) -> str:
    """A heading without its case, spacing and punctuation.

    >>> plain_heading(" Vp (m/s)") == plain_heading("vp_mps")
    True
    """
    return re.sub(r"[\W_]", "", heading.casefold().replace("m/s", "mps").replace("°", "deg"))


def find_columns(
    names: Sequence[str], header: Sequence[str], *, shortened: bool = False
) -> dict[str, list[int]]:
    """For each of ``names`` that ``header`` has, where: in one place, unless it is repeated.

    A shapefile keeps only the first ten characters of a name, which ``shortened`` allows for.
    """
    exact, plain = defaultdict(list), defaultdict(list)
    for place, heading in enumerate(header):
        exact[heading.strip()].append(place)
        plain[plain_heading(heading)].append(place)
    found = {}
    for name in names:
        loose = (plain[spelling] for spelling in _spellings(name, shortened) if spelling in plain)
        if places := exact.get(name) or next(loose, None):
            found[name] = places
    return found


@lru_cache(maxsize=256)
def _spellings(name: str, shortened: bool) -> list[str]:
    spellings = [name, *_SYNONYMS.get(name, ())] + [name[:_SHAPEFILE_WIDTH]] * shortened
    return list(filter(None, map(plain_heading, spellings)))


def look_alike(name: str, headings: Sequence[str]) -> str | None:
    """The heading that may be ``name`` misspelt, without its unit or in another.

    >>> look_alike("thickness_m", ["vs_mps", "Thickness (ft)"])
    'Thickness (ft)'
    """
    stem = plain_heading(_UNIT.sub("", name))
    for heading in headings:
        plain = plain_heading(heading)
        same_quantity = re.fullmatch(
            rf"{re.escape(stem)}(ft|feet|s|sec|ms|us|km|kms|kmps|fts|fps|rad)?", plain
        )
        likeness = difflib.SequenceMatcher(None, plain_heading(name), plain).ratio()
        if same_quantity or likeness > 0.92:
            return heading
    return None
