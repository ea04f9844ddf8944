"""Read one station's layered model. Times here are in milliseconds."""

from __future__ import annotations

import math
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass

from .geopackage import floats

Samples = tuple[float, ...]


@dataclass(frozen=True)
class Boundary:
    """The base of a layer. What is unknown is None."""

    depth: float | None
    depth_sd: float | None
    lag: float | None
    lag_sd: float | None


@dataclass(frozen=True)
class Fit:
    """The radial receiver function, observed and modelled, and the Vs profile in its band."""

    times: Samples
    observed: Samples
    observed_sd: Samples
    modelled: Samples
    depth: Samples
    vs: Samples
    vs_low: Samples
    vs_high: Samples
    boundaries: tuple[Boundary, ...]
    """From the top down."""


def read_fit(row: sqlite3.Row, layers: Sequence[sqlite3.Row]) -> Fit | None:
    """From a station's rows of ``fits_<vintage>`` and ``profiles_<vintage>``. None with no fit."""
    traces = [floats(row[column]) for column in ("observed", "observed_sd", "modelled")]
    if len(traces[2]) < 2 or not any(map(math.isfinite, traces[2])):
        return None
    times = tuple(1e3 * (row["start_s"] + n * row["interval_s"]) for n in range(len(traces[2])))
    observed, observed_sd, modelled = traces
    depth, vs, low, high = (
        floats(row[f"profile_{name}"])
        for name in ("depth_m", "vs_mps", "vs_low_mps", "vs_high_mps")
    )
    ordered = sorted(map(dict, layers), key=lambda layer: layer["layer"])
    boundaries = tuple(
        Boundary(below["top_m"], below.get("top_sd_m"), above["lag_ms"], above.get("lag_sd_ms"))
        for above, below in zip(ordered, ordered[1:])
    )
    return Fit(times, observed, observed_sd, modelled, depth, vs, low, high, boundaries)
