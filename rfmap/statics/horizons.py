"""Vp/Vs from reflectors that are matched between the PP and PS stacks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats
from rfmap.estimates import Estimate
from rfmap.nearsurface.products import Horizons, Stack
from rfmap.statics import alignment
from rfmap.statics.kernels import sample_at
from rfmap.statics.tracking import event_strength, strongest_events, track
from rfmap.stations import first_reason, from_si, status_of

_TRIAL_VP_VS = np.geomspace(1.4, 6.0, 200)
_LEAST_VP_VS = 2**0.5
"""Below it, Poisson's ratio would be negative."""
_VELOCITY_DOUBT = 0.2
"""How far (Vp / Vc)² from stacking velocities may lie from the vertical Vp/Vs, as a fraction."""


@dataclass(frozen=True)
class _Flattened:
    """A stack with its structure taken out."""

    stack: Stack
    period: float
    structure: Floats
    samples: Floats

    @classmethod
    def of(cls, stack: Stack, period: float) -> "_Flattened":
        measure = alignment.match_traces(stack.samples, stack.interval, period)
        position = np.column_stack([stack.x, stack.y])
        full = stack.fold >= 0.25 * np.median(stack.fold)
        structure = alignment.align(measure, position, full, period, period / 2)
        flat = sample_at(stack.samples, (stack.times + structure[:, None]) / stack.interval)
        return cls(stack, period, structure, flat)

    def follow(self, events: Floats) -> Floats:
        position = np.column_stack([self.stack.x, self.stack.y])
        times = track(self.samples, self.stack.interval, self.period, position, events)
        return times + self.structure[:, None]


def vp_vs(pp_time: Floats, ps_time: Floats) -> Floats:
    """Vp/Vs = 2 t_PS / t_PP − 1, for times to a reflector or between two.

    >>> float(vp_vs(np.array(1.0), np.array(1.5)))
    2.0
    """
    return 2 * ps_time / pp_time - 1


def match_horizons(
    pp: Stack,
    ps: Stack,
    periods: tuple[float, float],
    velocities: tuple[Floats, Floats],
    pairs: Sequence[tuple[float, float]] = (),
) -> Horizons | None:
    """Follow the given (PP, PS) ``pairs`` of times, or suggested ones, over stacks in like bins.

    ``periods`` and stacking ``velocities`` are those of PP and of PS.
    """
    flat_pp, flat_ps = _Flattened.of(pp, periods[0]), _Flattened.of(ps, periods[1])
    matched = np.array(sorted(pairs) or _suggest(flat_pp, flat_ps, *velocities))
    if not len(matched):
        return None
    pp_time, ps_time = flat_pp.follow(matched[:, 0]), flat_ps.follow(matched[:, 1])
    columns = _columns(pp_time, ps_time, periods, suggested=not pairs)
    x, y = np.tile(pp.x, len(matched)), np.tile(pp.y, len(matched))
    return Horizons(pp_time, ps_time, not pairs, x, y, columns)


def _suggest(pp: _Flattened, ps: _Flattened, vp: Floats, vc: Floats) -> list[tuple[float, float]]:
    """Squeeze the PS envelope until it best fits the PP one, and pair the events that meet."""
    pp_strength, ps_strength = event_strength(pp.samples), event_strength(ps.samples)
    early = np.array(strongest_events(pp_strength, pp.stack.interval, pp.period))
    late = np.array(strongest_events(ps_strength, ps.stack.interval, ps.period))
    if not len(early) or not len(late):
        return []
    stretched = np.outer((1 + _TRIAL_VP_VS) / 2, pp.stack.times)
    overlap = np.interp(stretched, ps.stack.times, ps_strength, right=0) * pp_strength
    misfit = np.log((vp / np.interp(stretched, ps.stack.times, vc)) ** 2 / _TRIAL_VP_VS[:, None])
    score = (overlap**2 * np.exp(-0.5 * (misfit / _VELOCITY_DOUBT) ** 2)).sum(axis=1)
    expected = early * (1 + _TRIAL_VP_VS[score.argmax()]) / 2
    gap = np.abs(expected[:, None] - late)
    mutual = (gap == gap.min(axis=0)) & (gap == gap.min(axis=1, keepdims=True))
    row, column = np.nonzero(mutual & (gap < np.maximum(ps.period, 0.04 * late)))
    return list(zip(early[row], late[column], strict=True))


def _columns(
    pp_time: Floats, ps_time: Floats, periods: tuple[float, float], suggested: bool
) -> dict[str, np.ndarray]:
    # The two wavelets differ, so their matching points are good to a quarter period at best.
    pp_sd, ps_sd = periods[0] / 4, periods[1] / 4
    # Both also peak some way behind time zero. That cancels only between two horizons.
    average = _ratio(pp_time, ps_time, pp_sd, ps_sd, common_sd=periods[0])
    below = _ratio(np.diff(pp_time), np.diff(ps_time), 2**0.5 * pp_sd, 2**0.5 * ps_sd)
    interval = Estimate(
        np.hstack([average.value[:, :1], below.value]), np.hstack([average.sd[:, :1], below.sd])
    )
    cases = {
        "the horizon is lost on one of the stacks": np.isnan(average.value),
        "no rock has so low a Vp/Vs: check the pair": interval.value < _LEAST_VP_VS,
        "the pair is suggested, not confirmed": np.full(pp_time.shape, suggested),
    }
    reason = first_reason(cases)
    columns = {
        "horizon": np.broadcast_to(np.arange(pp_time.shape[1]) + 1, pp_time.shape),
        "status": status_of(np.isnan(average.value), reason),
        "reason": reason,
        **from_si(
            pp_time_ms=Estimate(pp_time, np.array(pp_sd)),
            ps_time_ms=Estimate(ps_time, np.array(ps_sd)),
            average_vp_vs=average,
            interval_vp_vs=interval,
        ),
    }
    return {name: values.T.ravel() for name, values in columns.items()}


def _ratio(pp: Floats, ps: Floats, pp_sd: float, ps_sd: float, common_sd: float = 0) -> Estimate:
    pp = np.where(pp > 0, pp, np.nan)
    variance = ps_sd**2 + (ps / pp * pp_sd) ** 2 + ((ps / pp - 1) * common_sd) ** 2
    return Estimate(vp_vs(pp, ps), 2 * np.sqrt(variance) / pp)
