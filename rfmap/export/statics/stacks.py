"""Write stacks as SEG-Y revision 1, with IEEE samples."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from rfmap.nearsurface.products import Stack, StaticsProof
from rfmap.version import FORMAT_VERSION, __version__

_LOG = logging.getLogger(__name__)
_LARGEST_SHORT = 2**15 - 1
_TRACE_FIELDS = {  # name: first byte, type
    "line_sequence": (1, ">i4"),
    "file_sequence": (5, ">i4"),
    "ensemble": (21, ">i4"),
    "code": (29, ">i2"),
    "fold": (33, ">i2"),
    "scalar": (71, ">i2"),
    "receiver_x": (81, ">i4"),
    "receiver_y": (85, ">i4"),
    "units": (89, ">i2"),
    "count": (115, ">i2"),
    "interval": (117, ">i2"),
    "x": (181, ">i4"),
    "y": (185, ">i4"),
}


def write_stacks(proof: StaticsProof, crs: CRS | None, folder: Path, name: str) -> None:
    """Write every stack of a vintage, as ``<name>_<stack>.sgy``."""
    if round(proof.pp.interval * 1e6) > _LARGEST_SHORT:
        _LOG.warning("The stacks are not written: SEG-Y cannot hold their sample interval.")
        return
    _write(proof.pp, "PP common-midpoint stack", crs, folder / f"{name}_pp.sgy")
    for kind, title, pair in (
        ("receiver", "PS common-receiver stack", proof.receiver),
        ("asymptotic", "PS stack, asymptotic binning", proof.asymptotic),
        ("ccp", "PS stack, depth-varying binning", proof.depth_varying),
    ):
        for when, stack in (("before", pair.before), ("after", pair.after)):
            path = folder / f"{name}_{kind}_{when}.sgy"
            _write(stack, f"{title}, {when} receiver statics", crs, path)


def _write(stack: Stack, title: str, crs: CRS | None, path: Path) -> None:
    with path.open("wb") as file:
        file.write(_text_header(title, crs))
        file.write(_binary_header(stack))
        file.write(_traces(stack).data)


def _text_header(title: str, crs: CRS | None) -> bytes:
    lines = [
        f"rfmap {__version__}, format {FORMAT_VERSION}",
        title,
        "A receiver static is a delay: positive is late. It is subtracted from times.",
        "Amplitudes are balanced by AGC. The radial points away from the shot.",
        f"Coordinates: metres, {crs.name if crs else 'local grid'}",
        "Bytes: trace 21-24, fold 33-34, scalar 71-72, x 181-184, y 185-188",
    ]
    lines += [""] * (38 - len(lines)) + ["SEG Y REV1", "END TEXTUAL HEADER"]
    text = "".join(f"C{number:2} {line:<76.76}" for number, line in enumerate(lines, 1))
    return text.encode("cp037", "replace")


def _binary_header(stack: Stack) -> bytes:
    header = np.zeros(200, ">i2")
    fields = {
        3213: 1,  # traces in an ensemble
        3217: round(stack.interval * 1e6),
        3221: stack.samples.shape[1],
        3225: 5,  # IEEE floats
        3229: 4,  # horizontally stacked
        3255: 1,  # metres
        3501: 0x0100,  # revision 1
        3503: 1,  # traces of one length
    }
    for byte, value in fields.items():
        header[(byte - 3201) // 2] = value
    return header.tobytes()


def _traces(stack: Stack) -> np.ndarray:
    count, length = stack.samples.shape
    fields = {**_TRACE_FIELDS, "samples": (241, f"({length},)>f4")}
    layout: Any = {name: (kind, byte - 1) for name, (byte, kind) in fields.items()}
    traces: np.ndarray = np.zeros(count, np.dtype(layout))
    position = np.nan_to_num([stack.x, stack.y])
    divisor = 100 if np.abs(position).max(initial=0) < 2e7 else 1
    for field in ("line_sequence", "file_sequence", "ensemble"):
        traces[field] = np.arange(1, count + 1)
    traces["code"] = np.where(stack.fold > 0, 1, 2)
    traces["fold"] = np.minimum(stack.fold, _LARGEST_SHORT)
    traces["scalar"], traces["units"] = -divisor, 1
    traces["count"], traces["interval"] = length, round(stack.interval * 1e6)
    traces["x"], traces["y"] = traces["receiver_x"], traces["receiver_y"] = np.rint(
        position * divisor
    )
    traces["samples"] = stack.samples
    return traces.view(np.uint8)
