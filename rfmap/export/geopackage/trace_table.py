"""The stations' receiver functions as a table, one row each, with arrays as float32 bytes."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray
from pandas import DataFrame, Series

from rfmap.arrays import Floats
from rfmap.rf.products import StationTraces

_ARRAYS = {
    "stack": "stack",
    "gather": "gather",
    "gather_offset_m": "gather_offset",
    "gather_count": "gather_count",
    "gather_used": "gather_used",
    "hodogram": "hodogram",
    "source_azimuth_deg": "source_azimuth",
    "polarization_azimuth_deg": "polarization_azimuth",
    "incidence_deg": "incidence",
    "linearity": "linearity",
}
"""Each blob column, with the field of `StationTraces` that it holds."""


def traces_to_table(stations: Iterable[str], traces: StationTraces) -> DataFrame:
    """Lay the traces out as docs/outputs.md describes under ``rf_<vintage>``."""
    blobs = {column: to_blobs(getattr(traces, field)) for column, field in _ARRAYS.items()}
    axes = {
        "start_s": float(traces.start),
        "interval_s": float(traces.interval),
        "n_samples": traces.stack.shape[-1],
        "hodogram_interval_s": float(traces.hodogram_interval),
    }
    return DataFrame({"station": list(stations), **axes, **blobs})


def to_blobs(array: Floats) -> NDArray[np.object_]:
    """One for each station. Views, not copies: on a large survey the gathers are gigabytes."""
    count, whole = len(array), np.ascontiguousarray(array, "<f4").ravel().view(np.uint8).data
    size = len(whole) // count
    return np.fromiter((whole[n * size : (n + 1) * size] for n in range(count)), object, count)


def from_blobs(blobs: Series, *shape: int) -> Floats:
    """The inverse of `to_blobs`, given the shape of one station's array."""
    return np.frombuffer(bytearray().join(blobs), "<f4").reshape(len(blobs), *shape)


def table_to_traces(table: DataFrame) -> StationTraces:
    """The inverse of `traces_to_table`."""
    first = table.iloc[0]

    def array(column: str, *shape: int) -> Floats:
        return from_blobs(table[column], *(shape or (-1,)))

    return StationTraces(
        start=float(first["start_s"]),
        interval=float(first["interval_s"]),
        stack=array("stack", 3, first["n_samples"]),
        gather=array("gather", -1, 3, first["n_samples"]),
        gather_offset=array("gather_offset_m"),
        gather_count=array("gather_count").astype(np.int64),
        gather_used=array("gather_used") > 0,
        hodogram=array("hodogram", 3, -1),
        hodogram_interval=float(first["hodogram_interval_s"]),
        source_azimuth=array("source_azimuth_deg"),
        polarization_azimuth=array("polarization_azimuth_deg"),
        incidence=array("incidence_deg"),
        linearity=array("linearity"),
    )
