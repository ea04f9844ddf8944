"""Write stacks as SEG-Y revision 1, with IEEE samples."""

import logging
from pathlib import Path

import numpy as np
from pyproj import CRS

from rfmap.export.segy_headers import blank_traces, file_header
from rfmap.nearsurface.products import Stack, StaticsProof
from rfmap.version import FORMAT_VERSION, __version__

_LOG = logging.getLogger(__name__)
_LARGEST_SHORT = 2**15 - 1
_STACKED = {
    3213: 1,  # traces in an ensemble
    3229: 4,  # horizontally stacked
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
    lines = [
        f"rfmap {__version__}, format {FORMAT_VERSION}",
        title,
        "A receiver static is a delay: positive is late. It is subtracted from times.",
        "Amplitudes are balanced by AGC. The radial points away from the shot.",
        f"Coordinates: metres, {crs.name if crs else 'local grid'}",
        "Bytes: trace 21-24, fold 33-34, scalar 71-72, x 181-184, y 185-188",
    ]
    with path.open("wb") as file:
        file.write(file_header(lines, round(stack.interval * 1e6), len(stack.times), _STACKED))
        file.write(_traces(stack).data)


def _traces(stack: Stack) -> np.ndarray:
    count, length = stack.samples.shape
    traces: np.ndarray = blank_traces((count,), length)
    position = np.nan_to_num([stack.x, stack.y])
    divisor = 100 if np.abs(position).max(initial=0) < 2e7 else 1
    for field in ("in_line", "in_file", "ensemble"):
        traces[field] = np.arange(1, count + 1)
    traces["code"] = np.where(stack.fold > 0, 1, 2)
    traces["fold"] = np.minimum(stack.fold, _LARGEST_SHORT)
    traces["scalar"], traces["units"] = -divisor, 1
    traces["count"], traces["interval"] = length, round(stack.interval * 1e6)
    traces["x"], traces["y"] = traces["bin_x"], traces["bin_y"] = np.rint(position * divisor)
    traces["samples"] = stack.samples
    return traces.view(np.uint8)
