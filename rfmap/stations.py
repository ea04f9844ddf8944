"""The station table: its columns as arrays, their units, and each row's status and reason.

The numerical packages work in seconds, s/m and fractions. `in_si` and `from_si` convert by the
ending of a column's name, and no step converts a column itself.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from rfmap.arrays import Bools, Floats, Texts
from rfmap.catalogue import sd_column
from rfmap.estimates import Estimate
from rfmap.units import per_si_unit


def positions(stations: GeoDataFrame) -> Floats:
    """(stations, 2): x and y."""
    points = np.asarray(stations.geometry.array)
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])


def numbers(table: pd.DataFrame, column: str) -> Floats:
    """A column as floats: NaN where unknown or infinite, and all NaN if the table lacks it."""
    if column not in table:
        return np.full(len(table), np.nan)
    values: Floats = table[column].to_numpy(dtype=float, na_value=np.nan)
    return np.where(np.isfinite(values), values, np.nan)


def estimate_of(table: pd.DataFrame, column: str) -> Estimate:
    """A column and its standard deviation."""
    return Estimate(numbers(table, column), numbers(table, sd_column(column)))


def column_pair(column: str, estimate: Estimate) -> dict[str, Floats]:
    """A column and its standard deviation, which is NaN wherever the value is."""
    sd = np.where(np.isfinite(estimate.value), estimate.sd, np.nan)
    return {column: estimate.value, sd_column(column): sd}


def in_si(table: pd.DataFrame, column: str) -> Floats:
    """As `numbers`, in the units of the numerical packages.

    >>> in_si(pd.DataFrame({"lag_ms": [35.0]}), "lag_ms")
    array([0.035])
    """
    return numbers(table, column) / per_si_unit(column)


def estimate_in_si(table: pd.DataFrame, column: str) -> Estimate:
    """As `estimate_of`, in the units of the numerical packages."""
    return Estimate(in_si(table, column), in_si(table, sd_column(column)))


def from_si(**values: Floats | Estimate) -> dict[str, Floats]:
    """Columns in the units that their names end in. An estimate gives its sd column too.

    >>> from_si(lag_ms=Estimate.of(0.035, 0.001), vs_mps=np.array([600.0]))
    {'lag_ms': array([35.]), 'lag_sd_ms': array([1.]), 'vs_mps': array([600.])}
    """
    columns: dict[str, Floats] = {}
    for name, own in values.items():
        columns |= column_pair(name, own) if isinstance(own, Estimate) else {name: own}
    return {name: per_si_unit(name) * own for name, own in columns.items()}


def status_of(missing: Bools, reason: Texts) -> Texts:
    """A row with no value has no data, and one with any reason against it is in doubt."""
    return np.select([missing, reason != ""], ["no_data", "low_confidence"], "ok")


def first_reason(cases: Mapping[str, Bools]) -> Texts:
    """For each row, the words of the first case that applies to it; empty if none does."""
    return np.select(list(cases.values()), list(cases), "")


def all_reasons(cases: Mapping[str, Bools]) -> Texts:
    """For each row, the words of every case that applies to it.

    >>> all_reasons({"moved": np.array([True, False]), "no lag": np.array([True, False])}).tolist()
    ['moved; no lag', '']
    """
    return joined(*(np.where(applies, words, "") for words, applies in cases.items()))


def joined(*clauses: Texts) -> Texts:
    """For each row, those of its clauses that are not empty."""
    rows = zip(*(column.tolist() for column in clauses), strict=True)
    return np.array(["; ".join(filter(None, row)) for row in rows], str)
