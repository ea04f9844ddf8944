"""Read stations and their receiver functions. Times here are in milliseconds."""

from __future__ import annotations

import math
import sqlite3
import struct
from dataclasses import dataclass, field
from typing import Any

from qgis.core import QgsPointXY

from ..errors import PluginError
from .fits import Fit, read_fit
from .geopackage import Results, floats, read_rows, table_crs

RADIAL, TRANSVERSE, COMPONENTS = 1, 2, 3
SITE_COLUMNS = (
    *("vs30_mps", "vs30_sd_mps", "vs30_note", "site_class", "f0_hz", "f0_sd_hz"),
    *("profile_note", "replant"),
)
NO_TRACES = (None, None, ())
ENVELOPE_BYTES = (0, 32, 48, 48, 64)
"""Of a GeoPackage geometry's header, by its envelope code."""


@dataclass(frozen=True)
class Trace:
    """One receiver function."""

    start: float
    interval: float
    samples: tuple[float, ...]

    @property
    def span(self) -> tuple[float, float]:
        """The times of the first and last samples."""
        return self.start, self.start + self.interval * (len(self.samples) - 1)

    @property
    def peak(self) -> float:
        """The largest amplitude, of either sign."""
        return max(map(abs, self.samples))


@dataclass(frozen=True)
class GatherRow:
    """The partial stack of one class of offsets."""

    offset: float
    used: bool
    radial: Trace


@dataclass(frozen=True)
class Station:
    """A station in one vintage. What is unknown is None."""

    name: str
    vintage: str
    order: int
    """Of the vintage, from 0 for the baseline."""
    status: str
    reason: str
    override: str
    n_records: int | None
    lag: float | None
    lag_sd: float | None
    radial: Trace | None = None
    transverse: Trace | None = None
    gather: tuple[GatherRow, ...] = ()
    fit: Fit | None = None
    site: dict[str, Any] = field(default_factory=dict)
    """Those of `SITE_COLUMNS` that the results have."""


@dataclass(frozen=True)
class Place:
    """Where a station is, in the CRS of the results."""

    fid: int
    name: str
    status: str
    x: float
    y: float


class Stations:
    """The stations of one vintage. Their traces are read one station at a time."""

    def __init__(self, results: Results, vintage: str) -> None:
        self.vintage = vintage
        self._results = results
        self._table = results.table("stations", vintage) or ""
        self.crs = table_crs(results.path, self._table)
        rows = read_rows(results.path, self._table, ("fid", "station", "status", "geom"))
        self.places = [Place(fid, name, status, *position(at)) for fid, name, status, at in rows]

    def nearest(self, point: QgsPointXY) -> Place | None:
        """The station nearest to ``point``."""
        return self._nearest(point.x(), point.y())

    def doubtful(self) -> list[Place]:
        """Stations that are not ``ok``: first those that have a lag to be judged."""
        places = [place for place in self.places if place.status != "ok"]
        return sorted(places, key=lambda place: place.status == "no_data")

    def counterpart(self, place: Place, other: Stations) -> Place | None:
        """The same receiver in another vintage: each of the two is the other's nearest.

        Names cannot tell, since stations are often renumbered between vintages.
        """
        there = other._nearest(place.x, place.y, place.name)
        return there if there and self._nearest(there.x, there.y, place.name) == place else None

    def read(self, place: Place) -> Station:
        """A station's row, its traces and its layered model."""
        row = dict(self._row(self._table, place))
        traces = self._results.table("traces", self.vintage)
        radial, transverse, gather = _traces(self._row(traces, place)) if traces else NO_TRACES
        return Station(
            name=place.name,
            vintage=self.vintage,
            order=self._results.vintages.index(self.vintage),
            status=row["status"],
            reason=row.get("reason") or "",
            override=row.get("override") or "",
            n_records=row.get("n_records"),
            lag=row.get("lag_ms"),
            lag_sd=row.get("lag_sd_ms"),
            radial=radial,
            transverse=transverse,
            gather=gather,
            fit=self._fit(place),
            site={column: row[column] for column in SITE_COLUMNS if column in row},
        )

    def _fit(self, place: Place) -> Fit | None:
        fits, layers = (self._results.table(role, self.vintage) for role in ("fits", "profiles"))
        if not (fits and layers):
            return None
        rows = read_rows(self._results.path, layers, station=place.name)
        return read_fit(self._row(fits, place), rows)

    def _nearest(self, x: float, y: float, name: str = "") -> Place | None:
        placed = (place for place in self.places if not math.isnan(place.x))
        return min(
            placed, key=lambda p: (math.hypot(p.x - x, p.y - y), p.name != name), default=None
        )

    def _row(self, table: str, place: Place) -> sqlite3.Row:
        if rows := read_rows(self._results.path, table, fid=place.fid, station=place.name):
            return rows[0]
        raise PluginError("The results have changed since they were opened.\nOpen them again.")


def position(blob: bytes | None) -> tuple[float, float]:
    """The coordinates in a GeoPackage's point geometry."""
    if blob is None:
        return math.nan, math.nan
    wkb = blob[8 + ENVELOPE_BYTES[blob[3] >> 1 & 7] :]
    return struct.unpack_from("<2d" if wkb[0] else ">2d", wkb, 5)


def _traces(row: sqlite3.Row) -> tuple[Trace | None, Trace | None, tuple[GatherRow, ...]]:
    def trace(column: str, number: int) -> Trace | None:
        size = 4 * row["n_samples"]
        samples = floats(row[column][number * size : (number + 1) * size])
        known = len(samples) > 1 and all(map(math.isfinite, samples))
        return Trace(1e3 * row["start_s"], 1e3 * row["interval_s"], samples) if known else None

    classes = enumerate(zip(floats(row["gather_offset_m"]), floats(row["gather_used"])))
    gather = tuple(
        GatherRow(offset, used == 1, radial)
        for number, (offset, used) in classes
        if (radial := trace("gather", number * COMPONENTS + RADIAL))
    )
    return trace("stack", RADIAL), trace("stack", TRANSVERSE), gather
