"""Lay the stations' profiles out along a line.

Each place shows the profile of its nearest station, unchanged. Averaging neighbours at one depth
would smear a dipping boundary into a gradient that no station saw, and would hide the gaps.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from geopandas import GeoDataFrame
from scipy.spatial import KDTree

from rfmap.arrays import Bools, Floats, Ints, Texts
from rfmap.estimates import Estimate, distances, spacing
from rfmap.export.figures.svg import round_step
from rfmap.profiles.products import StationProfiles
from rfmap.stations import numbers, positions

_FEWEST_PLACES, _MOST_PLACES = 200, 2000
_PLACES_IN_A_SPACING = 4
_FEWEST_DEPTHS = 100


@dataclass(frozen=True)
class Transect:
    """Evenly spaced places along a line, each with the station that stands for it."""

    line: Floats
    """(points, 2)."""
    distance: Floats
    xy: Floats
    row: Ints
    """Of the nearest station; -1 where none is within ``reach``."""
    away: Floats
    """Metres to the nearest station."""
    reach: float

    @classmethod
    def of(cls, line: Floats, stations: GeoDataFrame, reach: float | None = None) -> "Transect":
        """By default a station reaches one station spacing; a lone one, a tenth of the line."""
        places, along = positions(stations), distances(line)
        length = float(along[-1])
        usual = spacing(places, lone=length / 10)
        reach = usual if reach is None else reach
        wanted = _PLACES_IN_A_SPACING * length / min(usual, reach)
        count = int(np.clip(wanted, _FEWEST_PLACES, _MOST_PLACES))
        distance = (np.arange(count) + 0.5) * length / count
        xy = np.column_stack([np.interp(distance, along, axis) for axis in line.T])
        return cls(line, distance, xy, *_nearest(places, xy, reach), reach)

    def among(self, stations: GeoDataFrame) -> "Transect":
        """The same places, with the stations of another vintage."""
        row, away = _nearest(positions(stations), self.xy, self.reach)
        return replace(self, row=row, away=away)

    @property
    def length(self) -> float:
        """Of the line, in metres."""
        return float(self.distance[0] + self.distance[-1])

    @property
    def stretches(self) -> list[Ints]:
        """The places of each run that one station stands for."""
        runs = np.split(np.arange(len(self.row)), np.flatnonzero(np.diff(self.row)) + 1)
        return [run for run in runs if self.row[run[0]] >= 0]

    @property
    def feet(self) -> Ints:
        """For each of those runs, the place that is nearest its station."""
        return np.array([run[self.away[run].argmin()] for run in self.stretches], int)

    def spread(self, values: Floats) -> Floats:
        """From a row for each station to one for each place. NaN in the gaps."""
        taken = np.array(values[self.row], float)
        taken[self.row < 0] = np.nan
        return taken


@dataclass(frozen=True)
class VsSection:
    """Vs on a grid of places and depths. NaN in gaps, and below the end of a station's profile."""

    transect: Transect
    station: Texts
    status: Texts
    elevation: Floats
    """(places): of the station shown there. Empty or NaN in the gaps."""
    depth: Floats
    """The middles of even steps from the surface down."""
    vs: Floats
    vs_low: Floats
    vs_high: Floats
    """(places, depths)."""
    boundaries: Estimate
    boundary_lags: Estimate
    """(places, boundaries), padded with NaN: their depths, and their Ps lags in milliseconds."""
    lag: Estimate
    """(places): the station's own lag, which it may have without a profile."""
    by_elevation: bool = False
    """It is drawn with each profile hung from its station's elevation, and not by depth."""

    @classmethod
    def of(
        cls,
        transect: Transect,
        stations: GeoDataFrame,
        profiles: StationProfiles,
        depth: Floats | None = None,
    ) -> "VsSection":
        """At these depths, or else as far down as the longest of the profiles on the line."""
        own_depth = transect.spread(profiles.depth)
        if depth is None:
            depth = depths_to(float(np.nanmax(own_depth, initial=0)) or 1.0)
        vs, low, high = (
            _at_depths(transect.spread(values), own_depth, depth)
            for values in (profiles.vs, profiles.vs_low, profiles.vs_high)
        )
        station, status = (
            np.where(transect.row < 0, "", stations[column].to_numpy(str)[transect.row])
            for column in ("station", "status")
        )
        elevation = transect.spread(numbers(stations, "elevation_m"))
        lag = Estimate(*(transect.spread(numbers(stations, c)) for c in ("lag_ms", "lag_sd_ms")))
        tops = Estimate(*(_by_layer(profiles, station, c)[:, 1:] for c in ("top_m", "top_sd_m")))
        lags = Estimate(*(_by_layer(profiles, station, c)[:, :-1] for c in ("lag_ms", "lag_sd_ms")))
        return cls(transect, station, status, elevation, depth, vs, low, high, tops, lags, lag)

    @property
    def bottom(self) -> float:
        """The depth at which the grid ends."""
        return float(self.depth[0] + self.depth[-1])

    @property
    def is_doubtful(self) -> Bools:
        """(places, 1): where the station's status is not ``ok``."""
        return np.asarray(self.status != "ok")[:, None]

    @property
    def is_at_boundary(self) -> Bools:
        """The cells that reach to within two sd of a boundary, and so may be in either layer."""
        reach = 2 * np.nan_to_num(self.boundaries.sd) + self.depth[0]
        apart = np.abs(self.depth[:, None] - self.boundaries.value[:, None])
        return np.asarray((apart <= reach[:, None]).any(axis=-1))

    @property
    def error(self) -> Floats:
        """Half the width of the band in log Vs: about one standard deviation, as a share of Vs."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log(self.vs_high / self.vs_low) / 2

    def table(self) -> pd.DataFrame:
        """A row for each place and depth, gaps included."""
        transect, count = self.transect, len(self.depth)
        by_place = {
            "distance_m": transect.distance.round(3),
            "x": transect.xy[:, 0].round(3),
            "y": transect.xy[:, 1].round(3),
            "station": self.station,
            "status": self.status,
            "station_distance_m": transect.away.round(1),
        }
        by_cell = {
            "depth_m": np.broadcast_to(self.depth, self.vs.shape).round(4),
            "elevation_m": (self.elevation[:, None] - self.depth).round(3),
            "vs_mps": self.vs.round(1),
            "vs_low_mps": self.vs_low.round(1),
            "vs_high_mps": self.vs_high.round(1),
        }
        columns = {name: np.repeat(values, count) for name, values in by_place.items()}
        return pd.DataFrame(columns | {name: cells.ravel() for name, cells in by_cell.items()})


def depths_to(deepest: float) -> Floats:
    """The middles of a hundred or more round steps."""
    step = round_step(deepest / _FEWEST_DEPTHS)
    return (np.arange(np.ceil(deepest / step - 1e-6)) + 0.5) * step


def _by_layer(profiles: StationProfiles, station: Texts, column: str) -> Floats:
    """(places, layers): a column of the table of layers."""
    layers = profiles.layers[profiles.layers["station"].isin(station)]
    table = layers.assign(value=numbers(layers, column)).pivot(
        index="station", columns="layer", values="value"
    )
    return np.asarray(table.reindex(station), float)


def _nearest(stations: Floats, places: Floats, reach: float) -> tuple[Ints, Floats]:
    away, row = KDTree(stations).query(places)
    return np.where(away <= reach, row, -1), away


def _at_depths(values: Floats, own_depth: Floats, depth: Floats) -> Floats:
    """The nearest of each row's even steps, so that a boundary stays a step."""
    with np.errstate(divide="ignore", invalid="ignore"):
        step = np.round(depth / own_depth[:, -1:] * (values.shape[1] - 1))
    is_within = step < values.shape[1]
    taken = np.take_along_axis(values, np.where(is_within, step, 0).astype(int), axis=1)
    return np.where(is_within, taken, np.nan)
