"""From values at stations to a value and a standard deviation anywhere."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import KDTree

from rfmap.arrays import Bools, Floats
from rfmap.errors import LimitError
from rfmap.mapping.anomalies import Gain, spikes_at
from rfmap.mapping.fitting import fit_variogram
from rfmap.mapping.footprint import cell_centres, covered_cells
from rfmap.mapping.kriging import GlobalKriging, Kriging, LocalKriging, Mapper, krige
from rfmap.mapping.products import Grid, Validation, VariogramFit
from rfmap.mapping.pykrige_backend import MOST_FOR_PYKRIGE, PyKrige
from rfmap.mapping.samples import (
    SAME_PLACE,
    Drift,
    Samples,
    error_variance,
    find_outliers,
    local_mean,
    merge_duplicates,
    place_numbers,
    spacing,
)
from rfmap.mapping.validation import compare_with_pairs, cross_validate
from rfmap.mapping.variogram import Variogram
from rfmap.survey.settings.maps import MOST_NEIGHBOURS, VARIOGRAM_MODELS

FEWEST_TO_FIT = 8
FEWEST_TO_KRIGE = 4
MOST_IN_ONE_SYSTEM = 10_000
_ALL_BY_DEFAULT = 500
_DEFAULT_NEIGHBOURS = 32
_FIT_COST = 12
"""A variogram fitted to n stations is itself unsure, which adds about 12 / n to the variance.
Found on simulated fields: without it, the 95% interval holds 85% of the time at n = 10."""
_LEAST_BELL = 3
"""Station spacings: a narrower gain would itself show on the map."""


@dataclass(frozen=True)
class Observations:
    """One quantity at the stations. A value or an sd that is unknown is NaN."""

    xy: Floats
    value: Floats
    sd: Floats
    trusted: Bools
    """Set by the user, and so always mapped."""


@dataclass(frozen=True)
class Method:
    """How to krige. What is None is found from the data."""

    variogram: Variogram | str | None = None
    """A fixed variogram, or the name of the model to fit."""
    neighbours: int | str | None = None
    linear_trend: bool = False
    backend: str = "scipy"
    keep_outliers: bool = False
    common_error: float = 0.0
    """The map's sd is never below this share of the nearby stations' own."""

    @property
    def is_fitted(self) -> bool:
        """Whether the variogram comes from the data."""
        return not isinstance(self.variogram, Variogram)

    @property
    def fewest_stations(self) -> int:
        """The number of distinct places below which there is no map."""
        return FEWEST_TO_FIT if self.is_fitted else FEWEST_TO_KRIGE

    def can_krige(self, observations: Observations) -> bool:
        """Whether enough places have a value."""
        xy = observations.xy[np.isfinite(observations.value)]
        return len(xy) > 0 and place_numbers(xy).max() + 1 >= self.fewest_stations


@dataclass(frozen=True)
class Raster:
    """A quantity on the grid, with the evidence for it. Constant values have no variogram."""

    value: Floats
    sd: Floats | None
    variogram: VariogramFit | None = None
    validation: Validation | None = None
    outliers: tuple[int, ...] = ()
    """Rows of the observations."""
    outliers_kept: bool = False


class Field:
    """A quantity that can be read anywhere: its stations screened, and its variogram fitted."""

    def __init__(self, observations: Observations, method: Method) -> None:
        self._method, self._screened = method, _screen(observations, method)
        self._samples = self._screened.samples
        self._drift = Drift.of(self._samples.xy, linear=method.linear_trend)
        self._count = _neighbour_count(len(self._samples), method)
        self._variogram = _choose_variogram(self._samples, self._drift, method)
        self._gain = Gain.none()
        if self._variogram is not None and method.is_fitted:
            width = _LEAST_BELL * spacing(self._samples.xy)
            self._gain = Gain.of(self._drift.residuals(self._samples), self._variogram, width)
        self._solver = self._own_solver()

    def at(self, targets: Floats, mapper: Mapper = map) -> tuple[Floats, Floats]:
        """Value and sd at points. As in gstat, a station with no error is honoured exactly."""
        value, sd = self._predict(targets, mapper)
        distance, row = KDTree(self._samples.xy).query(targets)
        exact = (distance < SAME_PLACE) & (self._samples.error[row] == 0)
        return np.where(exact, self._samples.value[row], value), np.where(exact, 0.0, sd)

    def on_grid(
        self,
        grid: Grid,
        *,
        max_distance: float | None = None,
        boundary: shapely.Geometry | None = None,
        mapper: Mapper = map,
    ) -> Raster:
        """Value and sd in the cells near stations. A station on a cell's centre makes no spike."""
        xy = np.vstack([self._samples.xy, self._screened.spikes.xy])
        mask = covered_cells(grid, xy, max_distance=max_distance, boundary=boundary)
        value, sd = np.full((2, *mask.shape), np.nan, np.float32)
        value[mask], sd[mask] = self._predict(cell_centres(grid, mask), mapper)
        fit = validation = None
        if self._variogram is not None and self._solver is not None:
            fit = compare_with_pairs(self._drift.residuals(self._samples), self._variogram)
            validation = cross_validate(self._solver, self._gain.at(self._samples.xy))
        return Raster(value, sd, fit, validation, self._screened.outliers, self._screened.kept)

    def _own_solver(self) -> GlobalKriging | LocalKriging | None:
        if self._variogram is None:
            return None
        residuals, gain = self._drift.residuals(self._samples), self._gain.at(self._samples.xy)
        evened = Samples(residuals.xy, residuals.value / gain, residuals.error / gain**2)
        if self._count is None:
            return GlobalKriging(evened, self._variogram, self._drift)
        return LocalKriging(evened, self._variogram, self._drift, self._count)

    def _predict(self, targets: Floats, mapper: Mapper) -> tuple[Floats, Floats]:
        value, variance = self._krige(targets, mapper)
        if len(self._screened.spikes):
            added, doubt = self._spikes_at(targets, self._screened.spikes)
            value, variance = value + added, variance + doubt
        if len(self._screened.doubted):
            missed, doubt = self._spikes_at(targets, self._screened.doubted)
            variance = variance + (missed**2 + doubt) / 2  # it may be real, or a bad pick
        return value, np.sqrt(variance)

    def _spikes_at(self, targets: Floats, spikes: Samples) -> tuple[Floats, Floats]:
        heights = spikes.value - self._krige(spikes.xy, map)[0]
        return spikes_at(targets, spikes.xy, heights, spacing(self._samples.xy))

    def _krige(self, targets: Floats, mapper: Mapper) -> tuple[Floats, Floats]:
        samples, variogram = self._samples, self._variogram
        mean = self._drift.terms(targets) @ self._drift.fit(samples)
        error = np.zeros(len(targets))
        if samples.error.any():
            error += local_mean(samples.xy, samples.error, targets)
        if variogram is None or self._solver is None:
            return mean, error
        solver: Kriging = self._solver
        if self._method.backend == "pykrige":
            solver = PyKrige(self._solver.samples, variogram, self._drift, self._count)
        (residual, variance), gain = krige(solver, targets, mapper), self._gain.at(targets)
        if self._method.is_fitted:
            variance *= 1 + _FIT_COST / len(samples)
        variance = gain**2 * variance + (1 - variogram.independent) * error
        least = self._method.common_error**2 * error
        return mean + gain * residual, np.maximum(variance, least)


@dataclass(frozen=True)
class _Screened:
    samples: Samples
    """To be kriged."""
    spikes: Samples
    """To be drawn on top."""
    doubted: Samples
    """Left out, although they were measured with a stated error. They widen the map's."""
    outliers: tuple[int, ...]
    kept: bool


def _screen(observations: Observations, method: Method) -> _Screened:
    rows = np.flatnonzero(np.isfinite(observations.value))
    error = error_variance(observations.sd[rows])
    given = Samples(observations.xy[rows], observations.value[rows], error)
    outlier, trusted = find_outliers(given), observations.trusted[rows]
    named, others = tuple(rows[outlier & ~trusted].tolist()), merge_duplicates(given[~outlier])
    # With a variogram of their own, users expect plain kriging of just what they gave.
    if not method.is_fitted or len(others) < FEWEST_TO_FIT:
        return _Screened(
            merge_duplicates(given), given[rows[:0]], given[rows[:0]], named, kept=True
        )
    drawn = outlier & (trusted | method.keep_outliers)
    doubted = outlier & ~drawn & (observations.sd[rows] > 0)
    return _Screened(others, given[drawn], given[doubted], named, method.keep_outliers)


def _choose_variogram(samples: Samples, drift: Drift, method: Method) -> Variogram | None:
    """None where the values do not vary about their mean at all."""
    if isinstance(method.variogram, Variogram):
        return method.variogram
    residuals = drift.residuals(samples)
    if np.ptp(residuals.value) <= 1e-11 * np.abs(samples.value).max():
        return None
    return fit_variogram(residuals, [method.variogram] if method.variogram else VARIOGRAM_MODELS)


def _neighbour_count(stations: int, method: Method) -> int | None:
    """None where all stations are used for every target."""
    if method.backend == "pykrige" and stations > MOST_FOR_PYKRIGE:
        raise LimitError(
            f"PyKrige would need many gigabytes for {stations:,} stations; its limit here is "
            f"{MOST_FOR_PYKRIGE:,}.\nUse the default back end, scipy."
        )
    if isinstance(method.neighbours, int):
        return method.neighbours if method.neighbours < stations else None
    if method.neighbours is None:
        return _DEFAULT_NEIGHBOURS if stations > _ALL_BY_DEFAULT else None
    if stations > MOST_IN_ONE_SYSTEM:
        raise LimitError(
            f"Kriging from all of {stations:,} stations at once is past the limit of "
            f"{MOST_IN_ONE_SYSTEM:,}.\nSet neighbours to {MOST_NEIGHBOURS} or fewer."
        )
    return None
