"""Read a station table's columns as arrays."""

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame

from rfmap.arrays import Floats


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
