"""Encode synthetic shot gathers as SEG-Y revision 1, a whole gather at a time."""

import numpy as np

from rfmap.arrays import Floats, Ints
from rfmap.export import segy_headers
from rfmap.synthetic.recipe import Recipe
from rfmap.synthetic.site import Site

STATION_BYTE = segy_headers.TRACE_FIELDS["station"][0]


def file_header(recipe: Recipe) -> bytes:
    """The textual and the binary header."""
    lines = [
        "SYNTHETIC SURVEY, MODELLED BY RFMAP",
        f"CRS {recipe.crs}",
        f"RECEIVER STATION IN BYTES {STATION_BYTE}-{STATION_BYTE + 3}",
        f"VERTICAL IS POSITIVE {'UP' if recipe.recording.vertical_up else 'DOWN'}",
        "CROSSLINE IS 90 DEGREES CLOCKWISE OF INLINE",
    ]
    interval, samples = round(1000 * recipe.recording.interval_ms), recipe.recording.samples
    return segy_headers.file_header(lines, interval, samples, {}, last=())


def encode_gather(
    recipe: Recipe, site: Site, shot: int, station: Ints, offset: Floats, samples: Floats
) -> bytes:
    """The traces of one shot; ``samples`` is (stations, components, samples)."""
    traces: np.ndarray = segy_headers.blank_traces(samples.shape[:2], samples.shape[2])
    traces["samples"] = samples
    traces["shot"] = traces["source_point"] = site.shots.number[shot]
    traces["channel"] = station[:, None] + 1
    traces["station"] = site.stations.number[station, None]
    traces["code"] = segy_headers.TRACE_CODES[False][: samples.shape[1]]
    traces["offset"] = np.round(offset[:, None])
    traces["scalar"] = traces["height_scalar"] = segy_headers.CENTIMETRES
    traces["units"], traces["count"] = 1, samples.shape[2]
    traces["interval"] = round(1000 * recipe.recording.interval_ms)
    traces["source_depth"] = round(100 * recipe.shots.depth_m)
    for name in ("x", "y", "elevation"):
        traces[name] = np.round(100 * getattr(site.stations, name)[station, None])
        traces[f"source_{name}"] = np.round(100 * getattr(site.shots, name)[shot])
    return traces.tobytes()
