"""Shear-wave splitting as bars on a map: along the fast direction, and as long as the delay."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from geopandas import GeoDataFrame

from rfmap.arrays import Bools
from rfmap.estimates import spacing
from rfmap.export.figures.wording import number
from rfmap.stations import numbers, positions

_COLUMNS = ("station", "split_ms", "split_sd_ms", "fast_azimuth_deg", "fast_azimuth_sd_deg")
_LONE_BAR_M = 100.0


@dataclass(frozen=True)
class Bars:
    """The bars of one vintage."""

    lines: GeoDataFrame
    metres_per_ms: float

    @property
    def legend(self) -> str:
        """How to read them."""
        return f"Fast direction; {number(self.metres_per_ms, digits=2)} m per ms of delay"


def splitting_bars(vintages: Sequence[GeoDataFrame]) -> list[Bars | None]:
    """For each station table, on one scale. None where no station has significant splitting."""
    split = [stations[_is_split(stations)] for stations in vintages]
    delays = np.concatenate([numbers(stations, "split_ms") for stations in split])
    if not len(delays):
        return [None] * len(vintages)
    # Nearly all bars then stop short of the next station's.
    room = 0.9 * spacing(positions(vintages[0]), lone=_LONE_BAR_M)
    scale = float(f"{room / np.quantile(delays, 0.95):.2g}")
    return [Bars(_lines(stations, scale), scale) if len(stations) else None for stations in split]


def _is_split(stations: GeoDataFrame) -> Bools:
    is_known = (numbers(stations, "split_ms") > 0) & (numbers(stations, "split_significant") != 0)
    return np.asarray(is_known & np.isfinite(numbers(stations, "fast_azimuth_deg")))


def _lines(stations: GeoDataFrame, metres_per_ms: float) -> GeoDataFrame:
    azimuth = np.radians(numbers(stations, "fast_azimuth_deg"))
    length = metres_per_ms * numbers(stations, "split_ms")
    half = length[:, None] / 2 * np.column_stack([np.sin(azimuth), np.cos(azimuth)])
    middle = positions(stations)
    lines = shapely.linestrings(np.stack([middle - half, middle + half], axis=1))
    table = stations.filter(_COLUMNS).reset_index(drop=True)
    return GeoDataFrame(table, geometry=lines, crs=stations.crs)
