"""What can be shown on a map: each vintage, each change and the trend, all in one form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Floats, Texts
from rfmap.catalogue import quantity, sd_column
from rfmap.export.figures.colours import Scale
from rfmap.export.figures.svg import span
from rfmap.mapping.products import Surface
from rfmap.results import Result
from rfmap.rf.products import StationTraces
from rfmap.stations import numbers


@dataclass(frozen=True)
class Scene:
    """A table of stations with the surfaces that were kriged from it."""

    name: str
    scope: tuple[str, ...]
    """(vintage,), or (monitor, baseline), or () for the trend or a lone table."""
    stations: GeoDataFrame
    surfaces: Mapping[str, Surface]
    """By column."""
    zones: GeoDataFrame | None = None
    traces: StationTraces | None = None
    subject: str | None = None
    """A column to map although the catalogue does not know it."""

    @property
    def kind(self) -> str:
        """One of "trend", "vintage" and "change"."""
        return ("trend", "vintage", "change")[len(self.scope)]

    @cached_property
    def columns(self) -> list[str]:
        """The quantities to map: those kriged, and those with too few stations for that."""
        known = [
            name for name in self.stations.columns if quantity(name).mapped or name == self.subject
        ]
        known = [name for name in known if np.isfinite(self.values(name)).any()]
        return list(dict.fromkeys([*known, *self.surfaces]))

    def values(self, column: str) -> Floats:
        """One number for each station: NaN where unknown, or if there is no such column."""
        return numbers(self.stations, column)

    def statuses(self, column: str) -> Texts:
        """How to mark each station on a map of ``column``.

        ``status`` is about the lag, but a station with no lag may well have a thickness.
        """
        status = self.stations["status"].to_numpy(str)
        known = np.where(status == "no_data", "ok", status)
        return np.where(np.isnan(self.values(column)), "no_data", known)


def scenes_of(result: Result) -> list[Scene]:
    """The vintages in their order, then the changes, then the trend."""

    def scene(stations: GeoDataFrame, *scope: str, **more: Any) -> Scene:
        surfaces = {each.column: each for each in result.surfaces if each.scope == scope}
        return Scene(" − ".join(scope) or "All vintages", scope, stations, surfaces, **more)

    return [
        *(scene(each.stations, each.name, traces=each.traces) for each in result.vintages),
        *(scene(c.stations, c.monitor, c.baseline, zones=c.zones) for c in result.changes),
        *([] if result.trend is None else [scene(result.trend)]),
    ]


def columns_of(scenes: Sequence[Scene]) -> list[str]:
    """The quantities that any of the scenes has, in the order in which they come."""
    return list(dict.fromkeys(column for scene in scenes for column in scene.columns))


def scale_of(scenes: Sequence[Scene], column: str, *, sd: bool = False) -> Scale:
    """The one colour scale that all scenes share for a quantity, or for its uncertainty."""
    name = sd_column(column) if sd else column
    for scene in scenes:
        if surface := scene.surfaces.get(column):
            return Scale.of(name, surface.sd_limits if sd else surface.limits)
    return Scale.of(name, span(*(scene.values(name) for scene in scenes), margin=0))
