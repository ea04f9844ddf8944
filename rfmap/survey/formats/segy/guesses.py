"""Guess what the non-standard fields of a SEG-Y file hold. Only `inspect` and `init` guess."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import permutations

import numpy as np
import pandas as pd

from rfmap.survey.formats.segy.fields import STANDARD_BYTES, read_field, scaled
from rfmap.survey.formats.segy.layout import Layout
from rfmap.survey.spacing import spacing

_SAMPLED_TRACES = 30_000
_SAMPLED_FILES = 12
# Where a station number may be, likeliest first. The channel is no candidate: the spread rolls.
_STATION_BYTES = (233, 237, 225, 219, 205, 171, 173, 175, 197, 189, 193, 181, 185, 21, 25, 9, 17)
_NOT_COMPONENT = (1, 5, 9, 17, *range(37, 92), 109, 115, 117, *range(157, 167))


@dataclass(frozen=True)
class Guesses:
    """First bytes of trace-header fields. None where no field fits."""

    station: int | None
    station_line: int | None
    component: int | None
    component_values: tuple[int, ...]


def sample_headers(
    layouts: Sequence[Layout],
    traces: int = _SAMPLED_TRACES,
    fields: Collection[int] = STANDARD_BYTES,
) -> pd.DataFrame:
    """The fields of the first traces of some of the files, in columns named by first byte."""
    chosen = layouts[:: -(-len(layouts) // _SAMPLED_FILES)]
    blocks = [
        pd.DataFrame({byte: read_field(raw, layout.header.order, byte) for byte in fields})
        for layout in chosen
        for _, raw in layout.header_blocks(traces // len(chosen))
    ]
    return pd.concat(blocks, ignore_index=True).sort_index(axis=1)


def places(headers: pd.DataFrame, x_byte: int) -> pd.Series:
    """Source (73) or receiver (81) positions as x + iy, in the file's own unit."""
    x, y = (scaled(headers[byte], headers[71]) for byte in (x_byte, x_byte + 4))
    return pd.Series(x + 1j * y, headers.index)


def guess_fields(headers: pd.DataFrame, text: str) -> Guesses:
    """The likely station and component fields, given sampled headers and the text header."""
    headers = headers[~headers[29].between(4, 11)] if (headers[29] > 11).any() else headers
    *line, station = _station_fields(headers, text) or (None,)
    component = _component_field(headers, [*line, station] if station else [81, 85])
    values = () if component is None else np.unique(headers[component]).astype(int).tolist()
    return Guesses(station, line[0] if line else None, component, tuple(values))


def stated_crs(text: str) -> str | None:
    """The EPSG code that a text header gives, if it gives just one.

    >>> stated_crs("C 2 NAD83 / UTM ZONE 13N (EPSG:26913)"), stated_crs("C 2 UTM ZONE 13N")
    ('EPSG:26913', None)
    """
    codes = set(re.findall(r"(?i)\bEPSG(?: CODE)?[ :=#]{0,4}(\d{4,5})\b", text))
    return f"EPSG:{codes.pop()}" if len(codes) == 1 else None


def _station_fields(headers: pd.DataFrame, text: str) -> tuple[int, ...]:
    """A field, or a line and a point field, whose values go one to one with receiver positions."""
    receiver, source = places(headers, 81), places(headers, 73)
    told = re.findall(r"(?i)(?:station|receiver (?:point|number))\D{0,20}?bytes?\W{0,3}(\d+)", text)
    named = [int(byte) for byte in told if int(byte) in headers]
    if not receiver.any():
        return tuple(named[:1])
    if receiver.nunique() == 1:  # any constant would fit
        return tuple(byte for byte in (*named, 233, 237) if _is_label(headers[byte]))[:1]
    # With one shot, whatever depends on the midpoint also goes with the receiver.
    usable = _STATION_BYTES if source.nunique() > 1 else _STATION_BYTES[:8]
    varying = [byte for byte in dict.fromkeys((*named, *usable)) if headers[byte].nunique() > 1]
    for byte in varying:
        if _names_places(headers[[byte]], receiver):
            return (byte,)
    for line, point in permutations(varying, 2):
        fewer_lines = headers[line].nunique() <= headers[point].nunique()
        if fewer_lines and _names_places(headers[[line, point]], receiver):
            return line, point
    return ()


def _is_label(values: pd.Series) -> bool:
    return bool(values.nunique() == 1 and values.any())


def _names_places(fields: pd.DataFrame, place: pd.Series) -> bool:
    xy = pd.DataFrame({"x": np.real(place), "y": np.imag(place)}, place.index)
    groups = xy.groupby([fields[byte] for byte in fields])
    centres = groups.median()
    step = spacing(centres.x, centres.y)
    steady = np.hypot(*(xy - groups.transform("median")).to_numpy().T) < 0.3 * step
    # Under jitter a mere count of traces would fit too, but it never repeats.
    repeats = 3 * len(centres) < len(xy) or len(centres) == place.nunique() < 1000
    return bool(steady.mean() > 0.98 and centres.duplicated().mean() < 0.1 and repeats)


def _component_field(headers: pd.DataFrame, station: Sequence[int | None]) -> int | None:
    """A field of three or four values that tells apart the traces of a shot on a station."""
    if headers[29].between(12, 17).mean() > 0.5:
        return 29
    record = headers.groupby([9, 73, 77, *station]).ngroup()
    for byte in headers.columns.difference(_NOT_COMPONENT):
        count = headers[byte].nunique()
        if count in (3, 4) and len(headers) > 0.8 * count * (record.max() + 1):
            repeated = pd.DataFrame({"record": record, "value": headers[byte]}).duplicated()
            if repeated.mean() < 0.05:
                return int(byte)
    return None
