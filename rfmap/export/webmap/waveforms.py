"""What a station's pop-up draws: its receiver functions, whole, and its layered model."""

import math
from typing import Any

import numpy as np
import pandas as pd

from rfmap.arrays import Floats
from rfmap.export.figures.scenes import Scene
from rfmap.export.figures.traces import Window
from rfmap.export.webmap.packing import pack
from rfmap.stations import numbers

_FEWEST_SAMPLES, _MOST_SAMPLES = 160, 600
_SAMPLES_IN_ALL = 2_000_000
"""Of one kind of trace in one vintage. Past this, traces are thinned to keep the page small."""
_MOST_DEPTHS = 120
_VS_RANGE_MPS = (10.0, 10_000.0)
_BOUNDARY_COLUMNS = ("top_m", "top_sd_m", "lag_ms", "lag_sd_ms")


def describe_traces(scene: Scene) -> dict[str, Any] | None:
    """Each station's stacked radial receiver function, scaled to its peak."""
    if scene.traces is None:
        return None
    radial = scene.traces.stack[:, 1]
    every = _thinning(radial)
    return {
        **_axis(scene.traces.times[::every]),
        "radial": pack(radial[:, ::every] / _peak(radial), 1),
    }


def describe_fits(scene: Scene) -> dict[str, Any] | None:
    """Each station's observed and modelled receiver function, Vs profile and boundaries."""
    if (profiles := scene.profiles) is None:
        return None
    every = _thinning(profiles.observed)
    peak = np.fmax(_peak(profiles.observed), _peak(profiles.modelled))
    count = profiles.depth.shape[1]
    steps = np.linspace(0, count - 1, min(count, _MOST_DEPTHS)).round().astype(int)
    velocities = {"vs": profiles.vs, "low": profiles.vs_low, "high": profiles.vs_high}
    layers = profiles.layers
    rows = pd.Index(scene.stations["station"]).get_indexer(layers["station"])
    order = np.lexsort((layers["layer"], rows))
    return {
        **_axis(profiles.times[::every]),
        "radial": pack(profiles.observed[:, ::every] / peak, 1),
        "modelled": pack(profiles.modelled[:, ::every] / peak, 1),
        "steps": len(steps),
        "bottom": pack(profiles.depth[:, -1], 3),
        "logVs": {
            name: pack(np.log(values[:, steps].clip(*_VS_RANGE_MPS)), 2)
            for name, values in velocities.items()
        },
        "firstLayer": pack(np.searchsorted(rows[order], np.arange(len(scene.stations) + 1)), 3),
        "layers": {column: pack(numbers(layers, column)[order], 3) for column in _BOUNDARY_COLUMNS},
    }


def _thinning(traces: Floats) -> int:
    most = np.clip(_SAMPLES_IN_ALL / len(traces), _FEWEST_SAMPLES, _MOST_SAMPLES)
    return math.ceil(float(traces.shape[1] / most))


def _peak(traces: Floats) -> Floats:
    peak: Floats = np.maximum(np.abs(traces).max(axis=1, keepdims=True), 1e-30)
    return peak


def _axis(seconds: Floats) -> dict[str, Any]:
    window = Window.of(seconds)
    return {"times": window.times.round(6).tolist(), "label": window.label, "perMs": window.per_ms}
