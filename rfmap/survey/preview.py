"""What `rfmap check` finds in a vintage."""

from dataclasses import dataclass, field

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Floats
from rfmap.survey.records import Source


@dataclass(frozen=True)
class Preview:
    """A vintage's geometry, and a sample of its first breaks. A table of lags has only stations."""

    name: str
    stations: GeoDataFrame
    shots: GeoDataFrame | None = None
    source: Source | None = None
    offset: Floats = field(default_factory=lambda: np.zeros(0))
    time: Floats = field(default_factory=lambda: np.zeros(0))
    """Seconds, NaN where there is no pick."""
