"""Flat layers under a set of points, and the times and averages that follow from them."""

from dataclasses import dataclass, fields

import numpy as np

from rfmap.arrays import Floats, Ints

LAYER_DENSITY, REFRACTOR_DENSITY = 1900.0, 2200.0


@dataclass(frozen=True)
class TrueLayers:
    """The weathered layers from the top down, on an elastic half-space. Metres, m/s and kg/m³."""

    thickness: Floats
    """(points, layers). A layer that is absent at a point has none."""
    vp: Floats
    vs: Floats
    density: Floats
    """(points, layers + 1): the last is the half-space's."""
    qp: Floats
    qs: Floats
    splitting: Floats
    """(points, layers): the fast less the slow S velocity, as a share of their mean `vs`."""
    fast_azimuth: Floats
    """(points,): degrees clockwise from grid north."""

    def __getitem__(self, rows: Ints | slice) -> "TrueLayers":
        return TrueLayers(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def base(self) -> Floats:
        """The depth of the half-space."""
        return np.asarray(self.thickness.sum(axis=1))

    def between(self, top: float = 0.0, bottom: float = np.inf) -> Floats:
        """How much of each layer lies between two depths."""
        bases = self.thickness.cumsum(axis=1)
        return np.asarray(bases.clip(top, bottom) - (bases - self.thickness).clip(top, bottom))

    def delay(
        self,
        velocity: Floats,
        slowness: Floats | float = 0.0,
        *,
        top: float = 0.0,
        bottom: float = np.inf,
    ) -> Floats:
        """Σ h √(1/V² − p²) over the layers: at a slowness of 0, the vertical time."""
        square = velocity[:, :-1] ** -2.0 - np.asarray(slowness)[..., None] ** 2
        return np.asarray(np.vecdot(self.between(top, bottom), np.sqrt(np.maximum(square, 0))))

    def lag(self, slowness: float, *, top: float = 0.0, bottom: float = np.inf) -> Floats:
        """The part of the Ps lag that arises between two depths."""
        s, p = (self.delay(v, slowness, top=top, bottom=bottom) for v in (self.vs, self.vp))
        return s - p

    def average(self, velocity: Floats) -> Floats:
        """The thickness of the layers over their vertical time."""
        return self.base / self.delay(velocity)

    def vs30(self) -> Floats:
        """30 m over the vertical S time through them, in the half-space too where it reaches up."""
        in_half_space = np.maximum(30 - self.base, 0) / self.vs[:, -1]
        return np.asarray(30 / (self.delay(self.vs, bottom=30) + in_half_space))

    def split_vs(self) -> tuple[Floats, Floats]:
        """The velocities of the fast and of the slow S wave."""
        half = np.pad(self.splitting, [(0, 0), (0, 1)]) / 2
        return self.vs * (1 + half), self.vs * (1 - half)
