"""Flat layers over a half-space, and the times and depths that follow from them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from rfmap.arrays import Floats, Ints

THICKNESS, VP, VS, QUALITY, DENSITY = range(5)
PROPERTIES = 5
"""A model is a row of five natural logarithms for each layer, and one for the half-space."""
SPLIT = THICKNESS
"""The half-space has no thickness. Its place holds ln(fast Vs / slow Vs) of the layers."""

USUAL_VP = (0.6, VS, np.log(40))
"""(power, of what, logarithm of the factor). Soft ground has a Vp/Vs from 2, if dry, to 10, if
saturated; rock and ice have about 2."""
USUAL_QUALITY = (0.5, VS, 0.0)
"""Qs is about 13 in soil at 175 m/s, and 45 in ice."""
USUAL_DENSITY = (0.17, VP, np.log(572))
"""From 1.6 t/m³ in dry soil to 2.5 in hard rock."""


def usual(rule: tuple[float, int, float], rows: Floats) -> Floats:
    """The logarithm of a property, by one of the ``USUAL_`` rules."""
    power, of, factor = rule
    return factor + power * rows[..., of]


def with_usual_losses(rows: Floats) -> Floats:
    """Rows of logarithms, with the usual Q and density for their velocities."""
    rows = rows.copy()
    rows[..., QUALITY], rows[..., DENSITY] = usual(USUAL_QUALITY, rows), usual(USUAL_DENSITY, rows)
    return rows


def logarithms(thickness: Floats, vp: Floats, vs: Floats) -> Floats:
    """The rows of one model. The velocities have one more entry, the half-space."""
    rows = np.zeros((len(vs), PROPERTIES))
    rows[:-1, THICKNESS], rows[:, VP], rows[:, VS] = np.log(thickness), np.log(vp), np.log(vs)
    return with_usual_losses(rows)


@dataclass(frozen=True)
class Layers:
    """A batch of models, in metres and m/s. Arrays are (..., rows), padded past the half-space."""

    thickness: Floats
    """Zero in the half-space and in the padding."""
    vp: Floats
    vs: Floats
    density: Floats
    count: Ints
    """(...): the layers above the half-space."""

    @classmethod
    def of(cls, rows: Floats, count: Ints) -> Self:
        """From (..., rows, 5) logarithms.

        >>> soil_on_rock = Layers.of(logarithms([15.0], [600, 2000], [150, 1000]), np.array(1))
        >>> round(float(30 / soil_on_rock.s_time_above(30)))
        261
        """
        h, vp, vs, _, density = np.moveaxis(np.exp(rows), -1, 0)
        return cls(
            np.where(np.arange(h.shape[-1]) < count[..., None], h, 0), vp, vs, density, count
        )

    @cached_property
    def base(self) -> Floats:
        """The depth of each layer's base."""
        return self.thickness.cumsum(axis=-1)

    def lag_rate(self, slowness: Floats) -> Floats:
        """What a metre of each layer adds to the lag of Ps: qs − qp."""
        qp, qs = (
            np.sqrt(np.maximum(v**-2 - slowness[..., None] ** 2, 0)) for v in (self.vp, self.vs)
        )
        return np.asarray(qs - qp)

    def lags(self, slowness: Floats) -> Floats:
        """The lag of Ps from each layer's base. The padding repeats the last."""
        return (self.thickness * self.lag_rate(slowness)).cumsum(axis=-1)

    def above(self, depth: float) -> Floats:
        """The metres of each layer, the half-space left out, that lie above ``depth``."""
        return np.asarray(np.clip(depth - (self.base - self.thickness), 0, self.thickness))

    def below(self, values: Floats) -> Floats:
        """The half-space's entry of ``values``."""
        row = np.broadcast_to(self.count, values.shape[:-1])[..., None]
        return np.take_along_axis(values, row, axis=-1)[..., 0]

    def s_time_above(self, depth: float) -> Floats:
        """The vertical S time from ``depth`` up, through the half-space too."""
        within = self.above(depth)
        rest = depth - within.sum(axis=-1)
        return np.asarray((within / self.vs).sum(axis=-1) + rest / self.below(self.vs))

    def vs_at(self, depth: Floats) -> Floats:
        """(..., depths), for depths (..., depths)."""
        row = (depth[..., None] >= self.base[..., None, :]).sum(axis=-1)
        return np.take_along_axis(self.vs, np.minimum(row, self.count[..., None]), axis=-1)
