"""What can be shown on a map: each vintage, each change and the trend, all in one form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame

from rfmap.arrays import Floats, Texts
from rfmap.catalogue import quantity, sd_column
from rfmap.export.figures.colours import Scale
from rfmap.export.figures.splitting import Bars, splitting_bars
from rfmap.export.figures.svg import span
from rfmap.export.figures.wording import texts
from rfmap.export.parts import Part, parts_of
from rfmap.mapping.products import Change, Surface
from rfmap.profiles.products import StationProfiles
from rfmap.results import Result, VintageResult
from rfmap.rf.products import StationTraces
from rfmap.stations import numbers

_LEAST_SCALE = 4
"""Like a kriged change, one of single stations spans this many errors, so that noise looks pale."""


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
    """A column to map although the catalogue does not ask for it."""
    profiles: StationProfiles | None = None
    bars: Bars | None = None
    parts: Sequence[Part] = ()

    @property
    def kind(self) -> str:
        """One of "trend", "vintage" and "change"."""
        return ("trend", "vintage", "change")[len(self.scope)]

    @cached_property
    def columns(self) -> list[str]:
        """The quantities to map: those kriged, and those with too few stations for that."""
        known = [
            name
            for name in self.stations.columns
            if quantity(name).mapped or quantity(name).classes or name == self.subject
        ]
        known = [name for name in known if np.isfinite(self.values(name)).any()]
        return list(dict.fromkeys([*known, *self.surfaces]))

    def values(self, column: str) -> Floats:
        """One number for each station: NaN where unknown, or if there is no such column.

        A class is given as its place among the catalogue's classes.
        """
        if classes := list(quantity(column).classes):
            place = pd.Index(classes).get_indexer(texts(self.stations, column))
            return np.where(place < 0, np.nan, place)
        return numbers(self.stations, column)

    def part(self, column: str) -> Part | None:
        """The shallow or deep change, if ``column`` is its lag change."""
        return next((part for part in self.parts if part.column == column), None)

    def description(self, column: str) -> str:
        """The catalogue's, with the depth itself where that speaks of ``shallow_m``."""
        words = quantity(column).description
        part = self.part(column)
        return words.replace("shallow_m", part.where.partition(" ")[2]) if part else words

    def zones_on(self, column: str) -> GeoDataFrame | None:
        """The zones that belong on a map of ``column``."""
        return part.zones if (part := self.part(column)) else self.zones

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

    def vintage(each: VintageResult, bars: Bars | None) -> Scene:
        fitted = {"profiles": each.profiles, "bars": bars, "subject": bars and "split_ms"}
        return scene(each.stations, each.name, traces=each.traces, **fitted)

    def change(each: Change) -> Scene:
        pair = each.monitor, each.baseline
        return scene(each.stations, *pair, zones=each.zones, parts=parts_of(each))

    splitting = splitting_bars([each.stations for each in result.vintages])
    return [
        *map(vintage, result.vintages, splitting),
        *map(change, result.changes),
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
    ends = [scene.values(name) for scene in scenes]
    if sd:
        ends.append(np.zeros(1))
    elif quantity(column).diverging:
        errors = np.concatenate([scene.values(sd_column(column)) for scene in scenes])
        if np.isfinite(errors).any():
            ends.append(np.array([_LEAST_SCALE * np.nanmedian(errors)]))
    return Scale.of(name, span(*ends, margin=0))
