"""From values at stations to a value and a standard deviation anywhere."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely
from scipy.spatial import KDTree

from rfmap.arrays import Bools, Floats, Ints
from rfmap.errors import LimitError
from rfmap.estimates import SAME_PLACE, place_numbers, spacing
from rfmap.mapping.anomalies import Gain
from rfmap.mapping.extremes import KeptExtremes, in_narrow_features, is_well_measured, with_flanks
from rfmap.mapping.fitting import fit_variogram
from rfmap.mapping.footprint import cell_centres, covered_cells
from rfmap.mapping.kriging import GlobalKriging, Kriging, LocalKriging, Mapper, krige
from rfmap.mapping.patches import FEWEST_IN_PATCH, PatchKriging
from rfmap.mapping.products import Grid, Validation, VariogramFit
from rfmap.mapping.pykrige_backend import PyKrige, check_pykrige
from rfmap.mapping.samples import (
    Drift,
    Samples,
    error_variance,
    find_outliers,
    local_mean,
    merge_duplicates,
)
from rfmap.mapping.validation import Testable, compare_with_pairs, cross_validate
from rfmap.mapping.variogram import Variogram
from rfmap.survey.settings.maps import MOST_NEIGHBOURS, VARIOGRAM_MODELS

FEWEST_TO_FIT = 8
FEWEST_TO_KRIGE = 4
MOST_IN_ONE_SYSTEM = 10_000
_ALL_BY_DEFAULT = 500
_DEFAULT_NEIGHBOURS = 144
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
    """Rows of the observations that no neighbour bears out."""
    left_out: tuple[int, ...] = ()
    """Those of the outliers that are not on the map."""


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
        self._drawn, self._peak_misfits = self._peaks(self._screened.drawn)
        self._doubted, _ = self._peaks(self._screened.doubted)

    def at(self, targets: Floats, mapper: Mapper = map) -> tuple[Floats, Floats]:
        """Value and sd at points. As in gstat, a station with no error is honoured exactly."""
        value, variance = self._mapped(targets, mapper)
        for stations in (self._samples, self._screened.drawn):
            if len(exact := stations[stations.error == 0]):
                distance, row = KDTree(exact.xy).query(targets)
                value = np.where(distance < SAME_PLACE, exact.value[row], value)
                variance = np.where(distance < SAME_PLACE, 0.0, variance)
        return value, self._sd(targets, variance)

    def on_grid(
        self,
        grid: Grid,
        *,
        max_distance: float | None = None,
        boundary: shapely.Geometry | None = None,
        mapper: Mapper = map,
    ) -> Raster:
        """Value and sd in the cells near stations. A station on a cell's centre makes no spike."""
        screened = self._screened
        xy = np.vstack([self._samples.xy, screened.drawn.xy, screened.doubted.xy])
        mask = covered_cells(grid, xy, max_distance=max_distance, boundary=boundary)
        value, sd = np.full((2, *mask.shape), np.nan, np.float32)
        centres = cell_centres(grid, mask)
        value[mask], variance = self._mapped(centres, mapper)
        sd[mask] = self._sd(centres, variance)
        fit = validation = None
        if self._variogram is not None and self._solver is not None:
            fit = compare_with_pairs(self._drift.residuals(self._samples), self._variogram)
            validation = cross_validate(self._solver, self._as_mapped, self._peak_misfits)
        return Raster(value, sd, fit, validation, screened.outliers, screened.left_out)

    def _own_solver(self) -> GlobalKriging | LocalKriging | PatchKriging | None:
        if self._variogram is None:
            return None
        residuals, gain = self._drift.residuals(self._samples), self._gain.at(self._samples.xy)
        error = residuals.error / gain**2
        if self._method.backend == "pykrige":
            error = np.full(len(error), error.mean())
        given = Samples(residuals.xy, residuals.value / gain, error), self._variogram, self._drift
        if self._count is None:
            return GlobalKriging(*given)
        # With a variogram and a count of their own, users expect the nearest, as in gstat.
        is_plain = not self._method.is_fitted and self._method.neighbours is not None
        if is_plain or self._count < FEWEST_IN_PATCH:
            return LocalKriging(*given, self._count)
        return PatchKriging(*given, self._count)

    def _peer_solver(self, own: Testable, variogram: Variogram) -> Kriging:
        """The same neighbourhoods, solved by PyKrige."""
        given = own.samples, variogram, self._drift
        if isinstance(own, PatchKriging) and self._count is not None:
            return PatchKriging(*given, self._count, partial(PyKrige, count=None))
        return PyKrige(*given, self._count)

    def _peaks(self, stations: Samples) -> tuple[KeptExtremes, Samples]:
        """The peaks, and how far the ground kriged without them misses each, with its variance."""
        ground, variance = self._krige(stations.xy, map)
        heights = Samples(stations.xy, stations.value - ground, stations.error)
        misfits = Samples(stations.xy, heights.value, variance + stations.error)
        return KeptExtremes(heights, self._samples.xy), misfits

    def _mapped(self, targets: Floats, mapper: Mapper) -> tuple[Floats, Floats]:
        value, variance = self._krige(targets, mapper)
        added, doubt = self._drawn.at(targets)
        return value + added, variance + doubt

    def _sd(self, targets: Floats, variance: Floats) -> Floats:
        """A spike that was left out is as likely to be real as to be a blunder."""
        missed, doubt = self._doubted.at(targets)
        return np.sqrt(variance + (missed**2 + doubt) / 2)

    def _krige(self, targets: Floats, mapper: Mapper) -> tuple[Floats, Floats]:
        mean = self._drift.terms(targets) @ self._drift.fit(self._samples)
        if self._variogram is None or self._solver is None or not len(targets):
            return mean, self._error_near(targets)
        solver: Kriging = self._solver
        if self._method.backend == "pykrige":
            solver = self._peer_solver(self._solver, self._variogram)
        (residual, variance), gain = krige(solver, targets, mapper), self._gain.at(targets)
        shared = (1 - self._variogram.independent) * (error := self._error_near(targets))
        variance = gain**2 * self._fit_factor * variance + shared
        return mean + gain * residual, np.maximum(variance, self._method.common_error**2 * error)

    def _as_mapped(self, rows: Ints, misfit: Floats, variance: Floats) -> Samples:
        """The solver's misfits at stations as the map's. An error that they share cancels."""
        assert self._solver is not None and self._variogram is not None
        tested = self._solver.samples[rows]
        gain, own = self._gain.at(tested.xy), self._variogram.independent * tested.error
        variance = self._fit_factor * np.maximum(variance - own, 0) + own
        return Samples(tested.xy, gain * misfit, gain**2 * variance)

    def _error_near(self, targets: Floats) -> Floats:
        if not self._samples.error.any():
            return np.zeros(len(targets))
        return local_mean(self._samples.xy, self._samples.error, targets)

    @property
    def _fit_factor(self) -> float:
        return 1 + _FIT_COST / len(self._samples) if self._method.is_fitted else 1.0


@dataclass(frozen=True)
class _Screened:
    samples: Samples
    """To be kriged."""
    drawn: Samples
    """Extremes to be drawn on top."""
    doubted: Samples
    """Spikes that are left out. They widen the map's error."""
    outliers: tuple[int, ...]
    left_out: tuple[int, ...] = ()


def _screen(observations: Observations, method: Method) -> _Screened:
    rows = np.flatnonzero(np.isfinite(observations.value))
    sd, trusted = observations.sd[rows], observations.trusted[rows]
    given = Samples(observations.xy[rows], observations.value[rows], error_variance(sd))
    extreme = find_outliers(given)
    shared = with_flanks(given, extreme)
    lone, extreme = extreme & ~trusted & ~shared, extreme | shared
    suspect = lone & ~in_narrow_features(given, lone & is_well_measured(sd))
    named, others = tuple(rows[suspect].tolist()), merge_duplicates(given[~extreme])
    # With a variogram of their own, users expect plain kriging of just what they gave.
    if not method.is_fitted or len(others) < FEWEST_TO_FIT:
        return _Screened(merge_duplicates(given), given[rows[:0]], given[rows[:0]], named)
    doubted = lone & (not method.keep_outliers)
    if doubted.any():
        is_contradicted = KDTree(others.xy).query(given.xy)[0] < SAME_PLACE
        doubted &= is_contradicted | ~is_well_measured(sd)
    drawn = given[extreme & ~doubted]
    drawn = merge_duplicates(drawn) if len(drawn) else drawn
    return _Screened(others, drawn, given[doubted], named, tuple(rows[doubted].tolist()))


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
    if method.backend == "pykrige":
        check_pykrige(stations)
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
