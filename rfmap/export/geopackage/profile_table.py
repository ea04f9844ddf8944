"""The stations' fits as a table, one row each, with arrays as float32 bytes."""

from collections.abc import Iterable

from pandas import DataFrame

from rfmap.export.geopackage.trace_table import from_blobs, to_blobs
from rfmap.profiles.products import StationProfiles

_ARRAYS = {
    "observed": "observed",
    "observed_sd": "observed_sd",
    "modelled": "modelled",
    "profile_depth_m": "depth",
    "profile_vs_mps": "vs",
    "profile_vs_low_mps": "vs_low",
    "profile_vs_high_mps": "vs_high",
}
"""Each blob column, with the field of `StationProfiles` that it holds."""


def fits_to_table(stations: Iterable[str], profiles: StationProfiles) -> DataFrame:
    """Lay the arrays out as docs/outputs.md describes under ``fits_<vintage>``."""
    blobs = {column: to_blobs(getattr(profiles, field)) for column, field in _ARRAYS.items()}
    axis = {"start_s": float(profiles.start), "interval_s": float(profiles.interval)}
    return DataFrame({"station": list(stations), **axis, **blobs})


def tables_to_profiles(layers: DataFrame, fits: DataFrame) -> StationProfiles:
    """The inverse of `fits_to_table`, joined to the table of layers."""
    arrays = {field: from_blobs(fits[column], -1) for column, field in _ARRAYS.items()}
    first = fits.iloc[0]
    return StationProfiles(layers, float(first["start_s"]), float(first["interval_s"]), **arrays)
