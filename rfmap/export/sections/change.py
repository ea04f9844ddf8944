"""The change between two vintages' sections, and where the tests of the lag bear it out."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from rfmap.arrays import Bools, Floats
from rfmap.catalogue import sd_column
from rfmap.estimates import Estimate
from rfmap.export.figures.history import CHANGES
from rfmap.export.figures.wording import texts
from rfmap.export.sections.slicing import VsSection
from rfmap.profiles.products import StationProfiles
from rfmap.stations import numbers


@dataclass(frozen=True)
class ChangeSection:
    """A monitor's section against the baseline's, on one grid."""

    before: VsSection
    after: VsSection
    lags: dict[str, Estimate]
    """By column: those lag changes that are known, at each place."""
    is_compared: Bools
    """(places): the change has the status ``ok``."""
    lag_changed: Bools
    """(places, depths): the lag changed significantly, on this side of ``shallow_m``."""
    shallow_m: float | None

    @classmethod
    def of(
        cls,
        after: VsSection,
        stations: GeoDataFrame,
        profiles: StationProfiles,
        change: GeoDataFrame | None,
        shallow_m: float | None,
    ) -> "ChangeSection":
        """Cut the baseline's ``stations`` and ``profiles`` on the grid of the monitor's section.

        ``change`` is the table of their change, which has the baseline's rows, if there is one.
        """
        before = VsSection.of(after.transect.among(stations), stations, profiles, after.depth)
        before = replace(before, by_elevation=after.by_elevation)
        table = pd.DataFrame(index=stations.index) if change is None else change

        def along(column: str) -> Floats:
            return before.transect.spread(numbers(table, column))

        lags = {column: Estimate(along(column), along(sd_column(column))) for column in CHANGES}
        known = {column: lag for column, lag in lags.items() if np.isfinite(lag.value).any()}
        is_compared = before.transect.spread((texts(table, "status") == "ok").to_numpy(float)) == 1
        above, below = (
            along("significant" if shallow_m is None else f"significant_{part}")[:, None] == 1
            for part in ("shallow", "deep")
        )
        changed = np.where(after.depth < (shallow_m or 0), above, below) & is_compared[:, None]
        return cls(before, after, known, is_compared, changed, shallow_m)

    @property
    def percent(self) -> Floats:
        """The change of Vs, relative to the baseline."""
        return 100 * (self.after.vs / self.before.vs - 1)

    @property
    def percent_sd(self) -> Floats:
        """As if the two profiles erred apart. Errors that they share cancel, so this is ample."""
        return (100 + self.percent) * np.hypot(self.before.error, self.after.error)

    @property
    def is_sure(self) -> Bools:
        """Two fits of one ground can differ in their layering, so the lag must have changed too.

        They also put each boundary at slightly different depths, between which Vs seems to leap.
        """
        is_clear = ~(self.before.is_at_boundary | self.after.is_at_boundary)
        return np.asarray(
            self.lag_changed & is_clear & (np.abs(self.percent) > 2 * self.percent_sd)
        )

    def table(self) -> pd.DataFrame:
        """The monitor's table, with the baseline's Vs and the change."""
        return self.after.table().assign(
            baseline_station=np.repeat(self.before.station, len(self.before.depth)),
            baseline_vs_mps=self.before.vs.ravel().round(1),
            d_vs_pct=self.percent.ravel().round(2),
            d_vs_sd_pct=self.percent_sd.ravel().round(2),
            significant=self.is_sure.ravel().astype(int),
        )
