"""The shallow and the deep part of a change, in one form for all that shows them."""

from dataclasses import dataclass

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Bools
from rfmap.mapping.products import Change
from rfmap.stations import numbers


@dataclass(frozen=True)
class Part:
    """The change on one side of ``shallow_m``."""

    name: str
    """"shallow" or "deep"."""
    where: str
    """Such as "above 6 m"."""
    stations: GeoDataFrame
    zones: GeoDataFrame | None

    @property
    def column(self) -> str:
        """The stations' column of its lag change."""
        return f"d_lag_{self.name}_ms"

    @property
    def verdict(self) -> str:
        """The stations' column that says whether that change is significant."""
        return f"significant_{self.name}"

    @property
    def measured(self) -> Bools:
        """The stations at which it is known."""
        return np.isfinite(numbers(self.stations, self.column))

    @property
    def significant(self) -> Bools:
        """The stations at which it differs from zero."""
        return np.asarray(self.measured & (numbers(self.stations, self.verdict) == 1))


def parts_of(change: Change) -> list[Part]:
    """Deep, then shallow. Empty where the change could not be parted by depth."""
    if change.shallow_m is None:
        return []
    depth = depth_in_words(change.shallow_m)
    parts = [
        Part("deep", f"below {depth}", change.stations, _own(change.deep_zones)),
        Part("shallow", f"above {depth}", change.stations, _own(change.shallow_zones)),
    ]
    return [part for part in parts if part.measured.any()]


def _own(zones: GeoDataFrame | None) -> GeoDataFrame | None:
    """Without the change of Vs/Vp, which is that of all the layers and not of one part."""
    whole = ["d_vs_vp_pct", "d_vs_vp_sd_pct"]
    return None if zones is None else zones.drop(columns=whole, errors="ignore")


def depth_in_words(metres: float) -> str:
    """To three digits.

    >>> depth_in_words(6.0), depth_in_words(4.2571), depth_in_words(1234.0)
    ('6 m', '4.26 m', '1,230 m')
    """
    return f"{float(f'{metres:.3g}'):,g} m"
