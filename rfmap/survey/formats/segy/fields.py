"""The fields of a SEG-Y trace header, and how to read one from a block of headers."""

import numpy as np
from numpy.typing import NDArray

from rfmap.arrays import Floats
from rfmap.survey.formats.segy.encoding import decode, ordered, sample_bytes

NAMES = {
    1: "trace in line", 5: "trace in file", 9: "field record", 13: "channel", 17: "source point",
    21: "ensemble (CDP)", 25: "trace in ensemble", 29: "trace code", 31: "vertical stack",
    33: "horizontal stack", 35: "data use", 37: "offset", 41: "receiver elevation",
    45: "source elevation", 49: "source depth", 53: "receiver datum", 57: "source datum",
    61: "water depth at source", 65: "water depth at receiver", 69: "elevation scalar",
    71: "coordinate scalar", 73: "source x", 77: "source y", 81: "receiver x", 85: "receiver y",
    89: "coordinate units", 95: "source uphole time", 97: "receiver uphole time",
    99: "source static", 101: "receiver static", 103: "total static applied",
    105: "lag time A", 107: "lag time B", 111: "mute start", 113: "mute end",
    109: "recording delay", 115: "samples", 117: "sample interval", 157: "year", 159: "day",
    161: "hour", 163: "minute", 165: "second", 169: "trace weight", 171: "roll switch group",
    173: "first group", 175: "last group", 181: "CDP x", 185: "CDP y", 189: "inline number",
    193: "crossline number", 197: "shotpoint", 215: "time scalar",
}  # fmt: skip
"""The standard fields that are worth a name, by first byte."""

_SHORT = {
    *range(29, 37, 2), 69, 71, *range(89, 181, 2), 201, 203, *range(209, 219, 2), 223, 229, 231
}  # fmt: skip

STANDARD_BYTES = (
    *range(1, 29, 4), *range(37, 69, 4), *range(73, 89, 4), *range(181, 201, 4),
    205, 219, 225, 233, 237, *_SHORT,
)  # fmt: skip
"""The first byte of every field. The two at the end of the header are unassigned."""


def standard_type(byte: int) -> str:
    """The type of the standard field that starts at ``byte``; "int32" if none does."""
    return "int16" if byte in _SHORT else "int32"


def read_field(block: NDArray[np.uint8], order: str, byte: int, kind: str | None = None) -> Floats:
    """One field of every header in ``block``. NaN where a float is not finite."""
    kind = kind or standard_type(byte)
    raw = block[:, byte - 1 : byte - 1 + sample_bytes(kind)]
    numbers = decode(raw, kind, order) if kind == "ibm" else raw.view(ordered(kind, order))
    with np.errstate(invalid="ignore"):
        values = numbers[:, 0].astype(float)
    return values if "int" in kind else np.where(np.abs(values) < 1e15, values, np.nan)


def scaled(values: Floats, scalar: Floats | float) -> Floats:
    """Apply a SEG-Y scalar: a negative one divides, a positive one multiplies, and 0 means 1.

    >>> scaled(np.array([150.0, 150.0, 150.0]), np.array([-100.0, 0.0, 10.0])).tolist()
    [1.5, 150.0, 1500.0]
    """
    return values * np.where(scalar > 0, scalar, 1) / np.where(scalar < 0, -scalar, 1)


def scaled_time(values: Floats, scalar: Floats) -> Floats:
    """Apply the time scalar where it is one. Before revision 1 its bytes were free for any use."""
    return scaled(values, np.where(np.isin(np.abs(scalar), 10 ** np.arange(5)), scalar, 0))
