"""The headers of SEG-Y revision 1 with IEEE samples, for all that rfmap writes in that form."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

TRACE_FIELDS = {
    "in_line": (1, ">i4"), "in_file": (5, ">i4"), "shot": (9, ">i4"), "channel": (13, ">i4"),
    "source_point": (17, ">i4"), "code": (29, ">i2"), "offset": (37, ">i4"),
    "elevation": (41, ">i4"), "source_elevation": (45, ">i4"), "source_depth": (49, ">i4"),
    "height_scalar": (69, ">i2"), "scalar": (71, ">i2"), "source_x": (73, ">i4"),
    "source_y": (77, ">i4"), "x": (81, ">i4"), "y": (85, ">i4"), "units": (89, ">i2"),
    "count": (115, ">u2"), "interval": (117, ">u2"), "year": (157, ">i2"), "day": (159, ">i2"),
    "hour": (161, ">i2"), "minute": (163, ">i2"), "second": (165, ">i2"), "basis": (167, ">i2"),
    "ensemble": (21, ">i4"), "fold": (33, ">i2"), "bin_x": (181, ">i4"), "bin_y": (185, ">i4"),
    "station": (233, ">i4"), "microsecond": (237, ">i4"),
}  # fmt: skip
"""The first byte and the type of each."""
TRACE_CODES = {False: (12, 14, 13), True: (12, 17, 16)}
"""Of the vertical and the horizontals, as recorded and as rotated."""
CENTIMETRES = -100
"""As a scalar of coordinates or of heights."""
LAST_CARDS = ("SEG Y REV1", "END TEXTUAL HEADER")


def file_header(
    lines: Sequence[str],
    interval_us: int,
    samples: int,
    more: Mapping[int, int],
    last: Sequence[str] = LAST_CARDS,
) -> bytes:
    """The textual header, and the binary one with ``more`` of its words by their first byte."""
    lines = [*lines, *[""] * (40 - len(lines) - len(last)), *last]
    cards = "".join(f"C{number:2} {line:76.76}" for number, line in enumerate(lines, 1))
    fields = {
        3217: interval_us,
        3221: samples,
        3225: 5,  # IEEE floats
        3255: 1,  # metres
        3501: 0x0100,  # revision 1
        3503: 1,  # traces of one length
    }
    words = np.zeros(200, ">u2")
    for byte, value in {**fields, **more}.items():
        words[(byte - 3201) // 2] = value
    return cards.encode("cp037", "replace") + words.tobytes()


def blank_traces(shape: tuple[int, ...], samples: int) -> Any:
    """Traces of zeros, with `TRACE_FIELDS` and ``samples`` by name."""
    fields = TRACE_FIELDS | {"samples": (241, f"({samples},)>f4")}
    layout: Any = {name: (kind, byte - 1) for name, (byte, kind) in fields.items()}
    return np.zeros(shape, np.dtype(layout))
