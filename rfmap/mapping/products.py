"""What mapping hands on: the grid, kriged surfaces and changes between vintages."""

from dataclasses import dataclass

from geopandas import GeoDataFrame

from rfmap.arrays import Floats


@dataclass(frozen=True)
class Grid:
    """Square cells, north up: row 0 is the northern edge."""

    west: float
    north: float
    cell: float
    rows: int
    columns: int
    crs: str | None
    """None for a local grid."""

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north edges."""
        south, east = self.north - self.rows * self.cell, self.west + self.columns * self.cell
        return self.west, south, east, self.north


@dataclass(frozen=True)
class VariogramFit:
    """The chosen model and the pairs of stations that it was fitted to, ready to draw."""

    description: str
    """As ``--variogram`` takes it."""
    distance: Floats
    semivariance: Floats
    pairs: Floats
    curve_distance: Floats
    curve: Floats


@dataclass(frozen=True)
class Validation:
    """Errors at stations left out of the kriging, in the unit of the value."""

    loo_rmse: float
    loo_coverage: float
    """The share of stations inside their 95% interval."""
    blocked_rmse: float
    blocked_coverage: float


@dataclass(frozen=True)
class Surface:
    """One quantity on the grid. Cells that are masked are NaN."""

    column: str
    scope: tuple[str, ...]
    """(vintage,), or (monitor, baseline), or () for what belongs to neither."""
    value: Floats
    sd: Floats | None
    limits: tuple[float, float]
    """Ends of the colour scale, the same for all surfaces of this column."""
    sd_limits: tuple[float, float]
    variogram: VariogramFit | None = None
    validation: Validation | None = None
    contours: GeoDataFrame | None = None
    """Lines, with their ``level``."""

    @property
    def name(self) -> str:
        """The name of the raster layer."""
        return "_".join((self.column, *self.scope))


@dataclass(frozen=True)
class Change:
    """A monitor less the baseline."""

    monitor: str
    baseline: str
    stations: GeoDataFrame
    """``station``, ``status``, ``reason``, ``d_lag_ms``, ``d_vs_vp_pct``, ``d_s_static_ms``, their
    standard deviations, ``significant`` and more; see the catalogue."""
    zones: GeoDataFrame
    """Polygons: ``zone``, ``sign``, ``d_lag_ms``, ``d_lag_sd_ms``, ``peak_d_lag_ms``,
    ``d_vs_vp_pct``, ``area_m2``, ``n_stations``."""
    shift_ms: float
    shift_sd_ms: float
    """The survey-wide shift of the lag. ``significant`` tests the change beyond it."""
    shift_significant: bool
    detectable_ms: float
    """The smallest local change that could be detected at the median station."""
    paired: bool
    """False where stations do not repeat, and two kriged maps were subtracted instead."""
