"""Encode synthetic shot gathers as SEG-Y revision 1, a whole gather at a time."""

import numpy as np

from rfmap.arrays import Floats, Ints
from rfmap.synthetic.recipe import Recipe
from rfmap.synthetic.site import Site

STATION_BYTE = 233

_CENTIMETRES = -100
_TRACE_CODES = (12, 14, 13)
_IEEE_FLOAT = 5
_FIELDS = {
    "shot": (9, ">i4"),
    "channel": (13, ">i4"),
    "source_point": (17, ">i4"),
    "code": (29, ">i2"),
    "offset": (37, ">i4"),
    "elevation": (41, ">i4"),
    "source_elevation": (45, ">i4"),
    "source_depth": (49, ">i4"),
    "scalars": (69, "(2,)>i2"),
    "source_x": (73, ">i4"),
    "source_y": (77, ">i4"),
    "x": (81, ">i4"),
    "y": (85, ">i4"),
    "units": (89, ">i2"),
    "sampling": (115, "(2,)>u2"),
    "station": (STATION_BYTE, ">i4"),
}


def file_header(recipe: Recipe) -> bytes:
    """The textual and the binary header."""
    lines = [
        "SYNTHETIC SURVEY, MODELLED BY RFMAP",
        f"CRS {recipe.crs}",
        f"RECEIVER STATION IN BYTES {STATION_BYTE}-{STATION_BYTE + 3}",
        f"VERTICAL IS POSITIVE {'UP' if recipe.recording.vertical_up else 'DOWN'}",
        "CROSSLINE IS 90 DEGREES CLOCKWISE OF INLINE",
    ]
    cards = (f"C{n:2} {line:76.76}" for n, line in enumerate((lines + [""] * 40)[:40], 1))
    interval, samples = round(1000 * recipe.recording.interval_ms), recipe.recording.samples
    words = np.zeros(200, ">u2")
    fields = {3217: interval, 3221: samples, 3225: _IEEE_FLOAT, 3255: 1, 3501: 0x100, 3503: 1}
    for byte, value in fields.items():
        words[(byte - 3201) // 2] = value
    return "".join(cards).encode("cp037", "replace") + words.tobytes()


def encode_gather(
    recipe: Recipe, site: Site, shot: int, station: Ints, offset: Floats, samples: Floats
) -> bytes:
    """The traces of one shot; ``samples`` is (stations, components, samples)."""
    traces = np.zeros(samples.shape[:2], _trace_type(samples.shape[2]))
    traces["samples"] = samples
    traces["shot"] = traces["source_point"] = site.shots.number[shot]
    traces["channel"] = station[:, None] + 1
    traces["station"] = site.stations.number[station, None]
    traces["code"] = _TRACE_CODES[: samples.shape[1]]
    traces["offset"] = np.round(offset[:, None])
    traces["scalars"], traces["units"] = _CENTIMETRES, 1
    traces["sampling"] = samples.shape[2], round(1000 * recipe.recording.interval_ms)
    traces["source_depth"] = round(100 * recipe.shots.depth_m)
    for name in ("x", "y", "elevation"):
        traces[name] = np.round(100 * getattr(site.stations, name)[station, None])
        traces[f"source_{name}"] = np.round(100 * getattr(site.shots, name)[shot])
    return traces.tobytes()


def _trace_type(samples: int) -> np.dtype[np.void]:
    fields = {**_FIELDS, "samples": (241, f"({samples},)>f4")}
    offsets, formats = (
        [byte - 1 for byte, _ in fields.values()],
        [kind for _, kind in fields.values()],
    )
    return np.dtype({"names": list(fields), "formats": formats, "offsets": offsets})
