"""What the statics methods hand on, beside their columns of the station table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from rfmap.arrays import Bools, Floats, Ints
from rfmap.estimates import Estimate


@dataclass(frozen=True)
class Stack:
    """Stacked traces, one for each receiver or bin. Time zero is the shot."""

    samples: Floats
    """float32, (traces, samples). Zero where nothing was stacked."""
    interval: float
    x: Floats
    y: Floats
    fold: Ints
    profile: Ints
    """The traces to draw side by side: all of a 2D line, or one line through a 3D survey."""
    distance: Floats
    """Metres along that profile, ascending, for each trace in it."""

    @property
    def times(self) -> Floats:
        """Seconds after the shot, for each sample."""
        return self.interval * np.arange(self.samples.shape[-1])


@dataclass(frozen=True)
class BeforeAfter:
    """One stack without and with the joint receiver statics."""

    before: Stack
    after: Stack

    @property
    def power_gain(self) -> float:
        """The sum of the squared samples after, over that before."""
        before, after = (np.square(s.samples).sum(dtype=float) for s in (self.before, self.after))
        return float(after / before) if before else np.nan


@dataclass(frozen=True)
class Semblance:
    """Velocity analysis of the converted waves, without and with the joint receiver statics."""

    velocity: Floats
    """The trial Vc, in m/s, ascending but not evenly spaced."""
    interval: float
    before: Floats
    after: Floats
    """(velocities, samples), from 0 to 1. Time zero is the shot."""
    used: Floats
    """The Vc that the stacks were made with, for each sample."""


@dataclass(frozen=True)
class Horizons:
    """Reflectors matched between the PP and PS stacks, and the Vp/Vs that follows."""

    pp_time: Floats
    ps_time: Floats
    """(bins, horizons), in seconds, for the traces of the PP and CCP stacks. NaN where lost."""
    suggested: bool
    """The pairs were found by rfmap, not given by the user."""
    x: Floats
    y: Floats
    columns: Mapping[str, np.ndarray]
    """With `x` and `y`, the point layer: one row for each bin of each horizon. ``horizon``,
    ``status``, ``reason``, ``pp_time_ms``, ``ps_time_ms``, ``average_vp_vs``, ``interval_vp_vs``
    and their standard deviations."""


@dataclass(frozen=True)
class StaticsProof:
    """The evidence that the statics work."""

    power_gain: Mapping[str, float]
    """Power of the asymptotic converted-wave stack with each method's statics, over its power
    with none. The keys are those of "rf", "crs", "crg" and "joint" that gave statics."""
    receiver: BeforeAfter
    """Common-receiver stacks. Their traces are the rows of the station table, so their `profile`
    is also the line along which to compare the methods."""
    asymptotic: BeforeAfter
    depth_varying: BeforeAfter
    """Common-conversion-point stacks, by the two ways of binning."""
    pp: Stack
    """The common-midpoint stack of the vertical, in the same bins."""
    semblance: Semblance
    events: Floats
    """(stations, events): the times that the CRS method tracked on the receiver stack before
    statics, in seconds. NaN where lost; no columns if that method did not run."""
    s_p_correlation: float
    """Pearson's r between ``s_static_ms`` and ``p_static_ms``. NaN if either is unknown."""
    horizons: Horizons | None = None


@dataclass(frozen=True)
class ReflectionStatics:
    """All that the converted-wave methods learn from the records."""

    estimates: Mapping[str, Estimate]
    """Delays in seconds, for each of "crs" and "crg" that was asked for."""
    period: float
    """Of the reflections. NaN if there were none to work on."""
    proof: StaticsProof | None
    in_force: Mapping[str, Any]
    reversed_radial: Bools
    """The stations whose radial had to be turned over to match its neighbours'."""
    refuted: tuple[str, ...] = ()
    """Methods that the stack speaks against. The joint solution takes at most its level from RF
    and nothing from the others, if they are among these."""

    @property
    def trusted(self) -> dict[str, Estimate]:
        """The estimates that hold any value and are not refuted."""
        found = {name: own for name, own in self.estimates.items() if np.isfinite(own.value).any()}
        return {name: own for name, own in found.items() if name not in self.refuted}
