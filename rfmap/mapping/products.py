"""What mapping hands on: the grid, kriged surfaces and changes between vintages."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Floats
from rfmap.catalogue import sd_column
from rfmap.drawing import maps
from rfmap.drawing.axes import axes_or_new, literal
from rfmap.drawing.labelled import raster_array
from rfmap.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from xarray import DataArray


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


@dataclass(frozen=True, repr=False)
class Surface:
    """One quantity on a grid. Cells too far from any station are NaN.

    Attributes
    ----------
    value, sd
        (rows, columns), with the northern row first, in the unit that ends the name ``column``.
    grid
        The ``west`` and ``north`` edges and the ``cell`` in metres, and the ``crs``.
    validation
        The errors at stations that were left out in turn.
    contours
        A GeoDataFrame of lines.

    Examples
    --------
    >>> import rfmap
    >>> result = rfmap.run(rfmap.sample_survey("small", "demo"), "demo")
    >>> lag = result.raster("lag_ms", "2019").to_xarray()
    >>> lag.dims, lag.attrs["units"], lag.attrs["crs"]
    (('y', 'x'), 'ms', 'EPSG:26913')
    """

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
    left_out: tuple[int, ...] = ()
    """Rows of the station table whose values were left out as spikes. `validation` omits them."""
    grid: Grid | None = None

    @property
    def name(self) -> str:
        """The name of the raster layer."""
        return "_".join((self.column, *self.scope))

    def to_xarray(self) -> "DataArray":
        """The values by ``y`` and ``x`` of the cells' centres, with ``sd`` as a coordinate."""
        return raster_array(self.column, self.value, self.sd, self._grid.bounds, self._grid.crs)

    def plot(self, ax: "Axes | None" = None, *, sd: bool = False) -> "Axes":
        """Draw the map or, with ``sd``, its standard deviation."""
        if sd and self.sd is None:
            raise InputError(f"{self.column} has no standard deviation.\nLeave sd out.")
        ax, bounds = axes_or_new(ax), self._grid.bounds
        if sd and self.sd is not None:
            maps.draw_cells(ax, self.sd, bounds, sd_column(self.column), self.sd_limits)
        else:
            maps.draw_cells(ax, self.value, bounds, self.column, self.limits)
        ax.set_title(literal(" less ".join(self.scope)))
        return ax

    def __repr__(self) -> str:
        (rows, columns), known = self.value.shape, self.value[np.isfinite(self.value)]
        span = f"{known.min():.4g} to {known.max():.4g}" if known.size else "empty"
        cell = f" of {self.grid.cell:g} m" if self.grid else ""
        return f"<Surface {self.name}: {span}, {columns} by {rows} cells{cell}>"

    @property
    def _grid(self) -> Grid:
        if self.grid is None:
            raise InputError("This surface has no grid.\nTake it from krige or Result.raster.")
        return self.grid


@dataclass(frozen=True, repr=False)
class Change:
    """A monitor less the baseline. ``change["d_lag_ms"]`` is a column of `stations`.

    Attributes
    ----------
    stations
        A GeoDataFrame with ``d_lag_ms``, ``d_lag_sd_ms`` and ``significant`` at each of the
        baseline's stations. A positive change is a longer lag: slower or thicker ground.
    zones
        The polygons of significant change.
    shift_ms, shift_sd_ms
        The survey-wide shift of the lag. ``significant`` tests the change beyond it.
    detectable_ms
        The smallest local change that could be detected at the median station.

    Examples
    --------
    >>> import rfmap
    >>> change = rfmap.run(rfmap.sample_survey("small", "demo"), "demo").change("2021")
    >>> bool(change["d_lag_ms"][change["significant"]].max() < 0)  # the channel got faster
    True
    """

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
    shallow_m: float | None = None
    """The depth that parts shallow change from deep change. None where there are no profiles."""
    shallow_zones: GeoDataFrame | None = None
    deep_zones: GeoDataFrame | None = None
    """As `zones`, for the change above and below `shallow_m`."""

    def plot(self, ax: "Axes | None" = None, *, column: str = "d_lag_ms") -> "Axes":
        """Draw a ``column`` at the stations, and ring those where that change is significant."""
        ax = axes_or_new(ax)
        maps.draw_stations(ax, self.stations, column)
        part = next((part for part in ("shallow", "deep") if f"_{part}_" in column), "")
        zones = getattr(self, f"{part}_zones") if part else self.zones
        maps.draw_verdict(ax, self.stations, f"significant_{part}".rstrip("_"), zones)
        maps.draw_key(ax)
        ax.set_title(literal(f"{self.monitor} less {self.baseline}"))
        return ax

    def __getitem__(self, column: Any) -> Any:
        return self.stations[column]

    __iter__ = None  # or Python would try the columns 0, 1, 2 and so on

    def __repr__(self) -> str:
        shift = f", shift {self.shift_ms:+.2f} ms" if self.shift_significant else ""
        return (
            f"<Change {self.monitor} less {self.baseline}: significant at "
            f"{self.stations['significant'].sum():,} of {len(self.stations):,} stations{shift}>"
        )
