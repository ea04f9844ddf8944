"""A model of flat layers, as a user writes one down."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from rfmap.arrays import Floats
from rfmap.drawing.axes import axes_or_new
from rfmap.errors import InputError
from rfmap.profiles.model import Layers, logarithms
from rfmap.profiles.resonance import fundamental
from rfmap.profiles.site import SITE_DEPTH
from rfmap.survey.possible import likely_cause
from rfmap.units import ms, per_si_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

RANGES = {"thickness_m": (0.05, 10_000.0), "vp_mps": (80.0, 8500.0), "vs_mps": (20.0, 5000.0)}
"""From peat to the mantle's top, and from a few centimetres to the deepest basins."""
LEAST_VP_VS = 2 / 3**0.5
"""Below this, the bulk modulus is negative."""
_GRAZING = 1.05
"""A head wave's slowness is measured, and so may exceed the half-space's by this factor."""


@dataclass(frozen=True, init=False, repr=False, eq=False)
class LayeredModel:
    """Flat layers over a half-space. Q and density are those usual for the velocities.

    Parameters
    ----------
    thickness_m
        Of each layer from the top down, in metres.
    vp_mps, vs_mps
        In m/s. They have one more entry than ``thickness_m``: the half-space.

    Examples
    --------
    >>> import rfmap
    >>> model = rfmap.LayeredModel([5, 25], vp_mps=[500, 1800, 2400], vs_mps=[200, 500, 1200])
    >>> model
    <LayeredModel: 2 layers to 30 m, Vs30 400 m/s>
    >>> model.lags_ms(0).round(1)  # the S time less the P time
    array([15. , 51.1])
    """

    thickness_m: Floats
    vp_mps: Floats
    vs_mps: Floats

    def __init__(self, thickness_m: ArrayLike, vp_mps: ArrayLike, vs_mps: ArrayLike) -> None:
        for name, values in zip(RANGES, (thickness_m, vp_mps, vs_mps), strict=True):
            object.__setattr__(self, name, _checked(name, values))
        layers, counts = len(self.thickness_m), (len(self.vp_mps), len(self.vs_mps))
        if counts != (layers + 1, layers + 1):
            raise InputError(
                f"thickness_m has {layers} values, vp_mps {counts[0]} and vs_mps {counts[1]}.\n"
                "The velocities need one more than the thicknesses: the half-space."
            )
        if (soft := self.vp_mps <= LEAST_VP_VS * self.vs_mps).any():
            raise InputError(
                f"vs_mps, entry {soft.argmax()}: it is too high for its vp_mps, since no solid has "
                "a Vp/Vs under 1.16.\nCheck that the two are not swapped: vp_mps comes first."
            )

    @property
    def vs30_mps(self) -> float:
        """30 m over the vertical S time through the top 30 m, in m/s."""
        return float(SITE_DEPTH / self._ground.s_time_above(SITE_DEPTH))

    @property
    def f0_hz(self) -> float:
        """The lowest clear resonance of a vertical S wave, in Hz; NaN with none."""
        return float(fundamental(self._ground))

    def lags_ms(self, slowness_spkm: ArrayLike) -> Floats:
        """The lag of Ps from each layer's base, in ms: (layers,), or (slownesses, layers)."""
        scale, given = per_si_unit("slowness_spkm"), np.asarray(slowness_spkm)
        given = given.astype(float) if given.dtype.kind in "iuf" else np.array(np.nan)
        most = scale / self.vp_mps.max()
        if (bad := ~((given >= 0) & (given <= _GRAZING * most))).any():
            raise InputError(
                f"slowness_spkm: no P wave of {given[bad][0]:g} s/km passes through this model.\n"
                f"Give from 0 to {most:.3g}, which is 1000 over its highest vp_mps. For a slowness "
                "in s/degree, divide by 111.2."
            )
        return ms(self._ground.lags(given / scale)[..., :-1])

    def to_frame(self) -> pd.DataFrame:
        """A row for each layer and for the half-space. As CSV it suits ``[profiles] start``."""
        columns = {
            "layer": np.arange(len(self.vs_mps)) + 1,
            "top_m": np.append(0, self.thickness_m.cumsum()),
            "thickness_m": np.append(self.thickness_m, np.nan),
        }
        return pd.DataFrame(columns | {"vp_mps": self.vp_mps, "vs_mps": self.vs_mps})

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw Vs against depth. ``style`` goes to matplotlib's ``plot``."""
        ax, bases = axes_or_new(ax, (4, 5)), self.thickness_m.cumsum()
        bottom = max(1.3 * bases[-1], ax.get_ylim()[0] * ax.yaxis_inverted())
        ax.plot(np.repeat(self.vs_mps, 2), [0, *np.repeat(bases, 2), bottom], **style)
        right = max(1.08 * self.vs_mps.max(), ax.get_xlim()[1])
        ax.set(xlabel="Vs (m/s)", ylabel="Depth (m)", xlim=(0, right), ylim=(bottom, 0))
        return ax

    def __repr__(self) -> str:
        layers, depth = len(self.thickness_m), self.thickness_m.sum()
        return (
            f"<LayeredModel: {layers} layer{'s' * (layers > 1)} to {depth:.4g} m, "
            f"Vs30 {self.vs30_mps:.0f} m/s>"
        )

    @property
    def _ground(self) -> Layers:
        rows = logarithms(self.thickness_m, self.vp_mps, self.vs_mps)
        return Layers.of(rows, np.array(len(self.thickness_m)))


def _checked(name: str, given: ArrayLike) -> Floats:
    try:
        values = np.array(given, float, ndmin=1)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.ndim != 1 or not len(values):
        raise InputError(
            f"{name}: {given!r:.60} is not a list of numbers.\nGive one for each layer."
        )
    low, high = RANGES[name]
    if (bad := ~((values >= low) & (values <= high))).any():
        value = values[bad][0]
        cause = likely_cause(name, value, (low, high)) if np.isfinite(value) and value else ""
        below = " The half-space has no thickness." * (name == "thickness_m" and bool(bad[-1]))
        raise InputError(
            f"{name}, entry {bad.argmax()}: {value:g} is not between {low:g} and {high:g}.\n"
            + f"{cause} Give metres and m/s.{below}".strip()
        )
    values.flags.writeable = False
    return values
