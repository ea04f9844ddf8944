"""Turn users' names into names that files and layers can bear."""

import hashlib
import re
from collections.abc import Iterable

_NOT_IN_FILES = re.compile(r'[<>:"/\\|?*\x00-\x1f\x7f\ud800-\udfff]|^[ .-]|[ .]\Z')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com[\d¹²³]|lpt[\d¹²³]) *(\.|\Z)", re.IGNORECASE)
_NOT_IN_LAYERS = re.compile(r"[|\x00-\x1f]|%(?=\d)|^(?=gpkg|sqlite_|rtree_|rfmap_)", re.IGNORECASE)
_LONGEST_BYTES = 120


def file_name(text: str) -> str:
    """A name that stays in its folder on any system. Add the suffix afterwards.

    A name that had to be changed ends in a digest of the text, which keeps it apart from others.

    >>> file_name("statics_Été 2019"), file_name("../a")
    ('statics_Été 2019', '_._a-61b4c98b')
    """
    safe = _NOT_IN_FILES.sub("_", text).encode()[:_LONGEST_BYTES].decode(errors="ignore")
    if not safe or _WINDOWS_DEVICE.match(safe):
        safe = f"_{safe}"
    return _marked(safe, text)


def layer_name(text: str) -> str:
    """A name for a GeoPackage table: QGIS trips on ``|`` and ``%1``; some starts are reserved.

    >>> layer_name("stations_<b>'19"), layer_name("stations_a|b")
    ("stations_<b>'19", 'stations_a_b-2f393e78')
    """
    return _marked(_NOT_IN_LAYERS.sub("_", text), text)


def field_names(columns: Iterable[str]) -> dict[str, str]:
    """Each column's name in a GeoPackage, which ignores case and has two columns of its own.

    >>> list(field_names(["FID", "zinc", "Zinc"]).values())
    ['FID_', 'zinc', 'Zinc_']
    """
    taken, names = {"fid", "geom", ""}, {}
    for column in columns:
        name = column.replace("\0", "")
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        names[column] = name
    return names


def _marked(safe: str, text: str) -> str:
    digest = hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:8]
    return text if safe == text else f"{safe}-{digest}"
