"""Variogram models: how the difference between two stations grows with their distance."""

from dataclasses import dataclass, fields
from functools import cache

import numpy as np
from scipy.spatial.distance import cdist

from rfmap.arrays import Floats


@dataclass(frozen=True)
class Variogram:
    """γ(h) = nugget + psill (1 − ρ(h / range)) for h > 0, in the square of the value's unit.

    The range is the practical one: there the spherical ρ is 0, and the others are e⁻³, about 5%.

    >>> model = Variogram("spherical", nugget=1, psill=4, range=100)
    >>> model.semivariance(np.array([50.0, 200.0])).tolist()
    [3.75, 5.0]
    >>> print(model)
    spherical:nugget=1,psill=4,range=100
    """

    model: str
    psill: float
    range: float
    """Metres, along `azimuth`."""
    nugget: float = 0.0
    """Variance of the ground on scales below the station spacing. Stated errors come on top."""
    azimuth: float = 0.0
    """Direction of the longest range, in degrees clockwise from grid north."""
    ratio: float = 1.0
    """The shortest range over the longest."""
    smoothness: float = 1.5
    """ν of the Matérn model."""
    independent: float = 1.0
    """The share of the stations' stated error variance that differs from one to the next.
    The rest is common to neighbours, so that no averaging removes it."""

    def __str__(self) -> str:
        always = ("nugget", "psill", "range")
        changed = [f.name for f in fields(self)[4:] if getattr(self, f.name) != f.default]
        listed = ",".join(f"{name}={getattr(self, name):.6g}" for name in (*always, *changed))
        return f"{self.model}:{listed}"

    @property
    def sill(self) -> float:
        """The variance of the ground."""
        return self.nugget + self.psill

    def reduced(self, xy: Floats) -> Floats:
        """Coordinates in which the range is 1 in every direction."""
        sine, cosine = np.sin(np.radians(self.azimuth)), np.cos(np.radians(self.azimuth))
        axes = np.array([[sine, cosine / self.ratio], [cosine, -sine / self.ratio]])
        return np.asarray(xy @ (axes / self.range))

    def correlation(self, h: Floats) -> Floats:
        """ρ at distances in units of the range."""
        if self.model == "spherical":
            h = np.minimum(h, 1.0)
            return 1 + h * (0.5 * h * h - 1.5)
        if self.model == "exponential":
            return _decay(3 * h)
        if self.model == "gaussian":
            return _decay(3 * h * h)
        return _matern(_matern_reach(self.smoothness) * h, self.smoothness)

    def covariance(self, first: Floats, second: Floats) -> Floats:
        """psill ρ between two sets of `reduced` points. The nugget is not in it."""
        return self.psill * self.correlation(cdist(first, second))

    def semivariance(self, distance: Floats) -> Floats:
        """γ at positive distances in metres along the azimuth."""
        return self.sill - self.psill * self.correlation(distance / self.range)


def _decay(x: Floats) -> Floats:
    """e⁻ˣ, kept above 1e-26: products of smaller numbers turn subnormal, which stalls LAPACK."""
    return np.exp(-np.minimum(x, 60.0))


def _matern(x: Floats, smoothness: float) -> Floats:
    """2¹⁻ᵛ xᵛ Kᵥ(x) / Γ(ν), which for ν = 3/2 is (1 + x) e⁻ˣ."""
    if smoothness == 1.5:
        return (1 + x) * _decay(x)
    from scipy.special import gamma, kv

    x = np.clip(x, 1e-25, 60.0)
    correlation: Floats = x**smoothness * kv(smoothness, x) / (2 ** (smoothness - 1))
    return correlation / float(gamma(smoothness))


@cache
def _matern_reach(smoothness: float) -> float:
    """The x at which the Matérn correlation is e⁻³."""
    from scipy.optimize import brentq

    return float(brentq(lambda x: _matern(x, smoothness) - np.exp(-3), 1e-3, 50))
