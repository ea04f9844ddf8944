"""Values at scattered stations, and what has to be known of them before they are kriged."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from rfmap.arrays import Bools, Floats, Ints
from rfmap.estimates import SAME_PLACE, place_numbers, robust_sd


@dataclass(frozen=True)
class Samples:
    """Finite values with the variance of their measurement error, which may be 0."""

    xy: Floats
    value: Floats
    error: Floats

    def __len__(self) -> int:
        return len(self.value)

    def __getitem__(self, rows: Ints | Bools) -> "Samples":
        return Samples(self.xy[rows], self.value[rows], self.error[rows])


def error_variance(sd: Floats) -> Floats:
    """sd². A station that states none counts among the worst of those that do.

    >>> error_variance(np.array([2.0, np.nan, 2.0])).tolist()
    [4.0, 4.0, 4.0]
    """
    stated = np.isfinite(sd)
    return np.where(stated, sd, np.quantile(sd[stated], 0.9) if stated.any() else 0.0) ** 2


def merge_duplicates(samples: Samples) -> Samples:
    """One weighted mean for each place, with an error no smaller than its values' scatter shows."""
    place = place_numbers(samples.xy)
    count = np.bincount(place)
    if len(count) == len(samples):
        return samples
    weight = 1 / samples.error if samples.error.all() else np.ones(len(samples))
    weight = weight / np.bincount(place, weight)[place]
    mean = np.bincount(place, weight * samples.value).astype(float)
    stated = np.bincount(place, weight**2 * samples.error)
    scatter = np.bincount(place, weight * (samples.value - mean[place]) ** 2)
    xy = samples.xy[np.unique(place, return_index=True)[1]]
    return Samples(xy, mean, np.maximum(stated, scatter / np.maximum(count - 1, 1)))


def nearest_others(xy: Floats, count: int) -> Ints:
    """(points, count): the rows of the nearest other points."""
    rows: Ints = KDTree(xy).query(xy, k=min(count + 1, len(xy)))[1].reshape(len(xy), -1)
    own = rows == np.arange(len(xy))[:, None]
    own[~own.any(axis=1), -1] = True  # among many points at one place, a point may miss itself
    others: Ints = rows[~own].reshape(len(xy), -1)
    return others


def find_outliers(samples: Samples) -> Bools:
    """Local extremes: stations far from all but one of their eight neighbours.

    Far is beyond what the survey's roughness, the neighbours' own spread and the station's error
    can explain. An anomaly that three stations share is therefore never an outlier.
    """
    if len(samples) < 10:
        return np.zeros(len(samples), bool)
    around = np.sort(samples.value[nearest_others(samples.xy, 8)], axis=1)
    low, high = around[:, 1], around[:, -2]
    roughness = robust_sd(samples.value - np.median(around, axis=1))
    excess = np.maximum(samples.value - high, low - samples.value)
    allowed = np.maximum(np.maximum(8 * roughness, 4 * (high - low)), 6 * np.sqrt(samples.error))
    outlier: Bools = excess > allowed + 1e-9 * np.abs(samples.value)
    return outlier


def compact_blocks(xy: Floats, size: int) -> list[Ints]:
    """Rows of neighbouring points, in the fewest blocks of about equal count up to ``size``."""
    axes = xy.T.copy()

    def split(rows: Ints, parts: int) -> list[Ints]:
        if parts <= 1:
            return [rows]
        longer = max((axis[rows] for axis in axes), key=np.ptp)
        cut = len(rows) * (parts // 2) // parts
        rows = rows[np.argpartition(longer, cut)]
        return split(rows[:cut], parts // 2) + split(rows[cut:], parts - parts // 2)

    return split(np.arange(len(xy)), -(-len(xy) // size))


def local_mean(xy: Floats, value: Floats, targets: Floats) -> Floats:
    """The mean of the six nearest values, with weights that fade to 0 at the seventh."""
    distance, rows = KDTree(xy).query(targets, k=range(1, min(7, len(xy)) + 1))
    distance += SAME_PLACE
    weight = (1 / distance - 1 / (1.001 * distance[:, -1:])) ** 2
    mean: Floats = np.average(value[rows], weights=weight, axis=1)
    return mean


@dataclass(frozen=True)
class Drift:
    """The terms of the mean: a constant, and for a linear trend the stations' principal axes."""

    centre: Floats
    axes: Floats
    """(2, slopes)."""

    @classmethod
    def of(cls, xy: Floats, *, linear: bool) -> "Drift":
        """Stations along a line get no slope across it, since they could not measure one."""
        centre = xy.mean(axis=0)
        if not linear:
            return cls(centre, np.empty((2, 0)))
        variance, axes = np.linalg.eigh(np.cov(xy.T))
        wide = variance > 0.03**2 * variance[-1]
        return cls(centre, axes[:, wide] / np.sqrt(variance[wide]))

    def terms(self, xy: Floats) -> Floats:
        """(points, 1 + slopes)."""
        return np.column_stack([np.ones(len(xy)), (xy - self.centre) @ self.axes])

    def fit(self, samples: Samples) -> Floats:
        """The least-squares coefficient of each term."""
        return np.linalg.lstsq(self.terms(samples.xy), samples.value)[0]

    def residuals(self, samples: Samples) -> Samples:
        """The samples less their least-squares mean."""
        mean = self.terms(samples.xy) @ self.fit(samples)
        return Samples(samples.xy, samples.value - mean, samples.error)


def is_collinear(xy: Floats) -> bool:
    """Whether the stations lie along one straight line."""
    return len(Drift.of(xy, linear=True).axes.T) < 2
