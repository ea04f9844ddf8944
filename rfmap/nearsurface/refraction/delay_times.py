"""Solve head-wave times for one refractor slowness and a delay at each shot and station.

t = intercept + slowness × offset + shot delay + station delay
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg

from rfmap.arrays import Bools, Floats, Ints
from rfmap.estimates import robust_sd

_ROUNDS = 5
_HUBER_SDS, _OUTLIER_SDS = 1.345, 4.685
_PRIOR_WIDTH = 5.0
"""Delays are held near zero, to this many times the times' scatter about a straight line. That
matters only where the layout cannot tell a dip from a velocity, as with one shot."""


@dataclass(frozen=True)
class Arrivals:
    """First breaks, with the rows of their shots and stations. Metres and seconds."""

    shot: Ints
    station: Ints
    offset: Floats
    time: Floats
    sd: Floats

    def __len__(self) -> int:
        return len(self.time)

    @property
    def typical_sd(self) -> float:
        """The median standard deviation."""
        return float(np.median(self.sd))

    def where(self, keep: Bools) -> "Arrivals":
        """Those that ``keep`` marks."""
        return Arrivals(*(column[keep] for column in vars(self).values()))

    def between(self, nearest: float, farthest: float) -> "Arrivals":
        """Those in a range of offsets."""
        return self.where((self.offset >= nearest) & (self.offset <= farthest))


@dataclass(frozen=True)
class DelayTimes:
    """The solution. Delays are relative, about zero, and NaN where there are no arrivals."""

    slowness: float
    slowness_sd: float
    intercept: float
    mean_offset: float
    shot: Floats
    station: Floats
    station_sd: Floats
    misfit: float
    """Robust standard deviation of the residuals."""
    spare: int
    """Picks beyond the number of unknowns."""
    weight: Floats
    prior: float
    """Each pick's inverse variance, and the width that holds the delays."""

    def delays(self, arrivals: Arrivals) -> Floats:
        """Shot plus station delay, with zero for one that was not found."""
        return (
            np.nan_to_num(self.shot)[arrivals.shot] + np.nan_to_num(self.station)[arrivals.station]
        )

    def predict(self, arrivals: Arrivals) -> Floats:
        """The head wave's time."""
        return self.intercept + self.slowness * arrivals.offset + self.delays(arrivals)


def solve_delay_times(
    arrivals: Arrivals, shots: int, stations: int, slowness: float | None = None
) -> DelayTimes:
    """Least squares, reweighted so that wrong picks drop out. A ``slowness`` given is held."""
    x, t = arrivals.offset - arrivals.offset.mean(), arrivals.time - arrivals.time.mean()
    ends = arrivals.shot, arrivals.station + shots
    spare = len(x) - sum(int(np.count_nonzero(np.bincount(end))) for end in ends)
    floor = arrivals.typical_sd
    residual = t - x * (x @ t) / max(x @ x, 1e-12)
    prior = _PRIOR_WIDTH * max(robust_sd(residual - np.median(residual)), floor)
    sd = np.hypot(arrivals.sd, floor)
    trust: Floats = np.ones(len(x))
    for round_ in range(_ROUNDS):
        weight = trust / sd**2
        fit = delay_fitter(arrivals, shots, stations, weight, prior)
        (of_x, left_x), (of_t, left_t) = fit(x), fit(t)
        leverage = max(float(weight * left_x @ x), 1e-12)
        slope = slowness or float(weight * left_x @ t) / leverage
        residual = left_t - slope * left_x
        scale = _scale(residual / sd, spare)
        trust = _trust(residual / sd / scale, harsh=round_ >= 2)

    terms = of_t - slope * of_x
    support = sum(np.bincount(end, weight, shots + stations) for end in ends)
    slope_sd = _slope_sd(arrivals.shot, weight * left_x * residual, leverage, scale)
    delay = np.where(support > 0, terms[:-1], np.nan)
    return DelayTimes(
        slowness=slope,
        slowness_sd=0.0 if slowness else slope_sd,
        intercept=float(arrivals.time.mean() + terms[-1] - slope * arrivals.offset.mean()),
        mean_offset=float(np.average(arrivals.offset, weights=weight)),
        shot=delay[:shots],
        station=delay[shots:],
        station_sd=(scale / np.sqrt(support + prior**-2))[shots:],
        misfit=robust_sd(residual),
        spare=spare,
        weight=weight / scale**2,
        prior=prior * scale,
    )


def delay_fitter(
    arrivals: Arrivals, shots: int, stations: int, weight: Floats, prior: float
) -> Callable[[Floats], tuple[Floats, Floats]]:
    """A function that fits values with the delays and, last, a constant; it gives the rest too."""
    ends, count = (arrivals.shot, arrivals.station + shots), shots + stations
    pairs = sparse.coo_array((weight, ends), shape=(count, count)).tocsr()
    support = pairs.sum(axis=0) + pairs.sum(axis=1)
    among = pairs + pairs.T + sparse.diags_array(support + prior**-2)
    total = np.array([[weight.sum()]])
    normal = sparse.block_array([[among, support[:, None]], [support[None], total]], format="csr")
    jacobi = sparse.diags_array(1 / normal.diagonal())

    def fit(values: Floats) -> tuple[Floats, Floats]:
        weighted = weight * values
        sums = np.bincount(ends[0], weighted, count) + np.bincount(ends[1], weighted, count)
        terms, _ = cg(normal, np.append(sums, weighted.sum()), rtol=1e-9, maxiter=5000, M=jacobi)
        return terms, values - terms[ends[0]] - terms[ends[1]] - terms[-1]

    return fit


def _scale(residual: Floats, spare: int) -> float:
    """The residuals' size in stated standard deviations, allowing for the unknowns fitted."""
    if spare < 10:
        return max(robust_sd(residual), 1.0)
    return max(robust_sd(residual) * float(np.sqrt(len(residual) / spare)), 0.1)


def _trust(residual: Floats, *, harsh: bool) -> Floats:
    """Huber's weights, which are safe from a poor start, or Tukey's, which end at zero."""
    if harsh:
        return np.asarray(np.clip(1 - (residual / _OUTLIER_SDS) ** 2, 0, None) ** 2)
    return np.asarray(_HUBER_SDS / np.maximum(np.abs(residual), _HUBER_SDS))


def _slope_sd(shot: Ints, pull: Floats, leverage: float, scale: float) -> float:
    """The formal error or, if larger, that from how far whole shots disagree about the slope."""
    by_shot = float(np.linalg.norm(np.bincount(shot, pull))) / leverage
    return max(scale / leverage**0.5, by_shot)
