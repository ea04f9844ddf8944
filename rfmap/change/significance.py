"""Split differences into a survey-wide shift, local change and noise."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from rfmap.arrays import Bools, Floats
from rfmap.estimates import SAME_PLACE, robust_sd
from rfmap.mapping.samples import nearest_others

FEWEST_FOR_SHIFT = 8
FEWEST_STABLE = 3
POWER = 0.8
"""A change counts as detectable if it would be found this often."""

_FINEST = 1e-4
"""No lag is known better than this share of itself."""
_CLIP = 2.5
_CLIPPED_SD = 0.9546
"""The sd of a unit normal variable that is cut off at ±_CLIP."""
_CLIPPED_EFFICIENCY = 0.9
COMMON_ERROR = 0.5
"""The error that all stations may share, as from another wavelet, in units of one station's.
It would pass for a shift, and no number of stations averages it away."""
_WAVELET_BIAS = 0.005
"""Of the lag. Where stations are as precise as this, all their error may be shared."""


@dataclass(frozen=True)
class Assessment:
    """The verdict on each difference. The shift is NaN where stations are too few to tell it."""

    shift: float
    shift_sd: float
    shift_significant: bool
    scale: float
    """The factor, 1 or more, by which unchanged ground scatters beyond the stated errors."""
    sd: Floats
    """The error of each difference, with that factor in it."""
    p_value: Floats
    significant: Bools
    detectable: Floats
    """The least local change that would be found even if no other station had changed."""


def assess(
    xy: Floats,
    difference: Floats,
    sd: Floats,
    *,
    lag: Floats,
    rate: float,
    stable: Bools | None = None,
) -> Assessment:
    """Test finite differences with the false discovery rate held at ``rate``.

    ``stable`` marks ground known not to have changed. Without it, the shift is the most common
    difference: unlike a mean or a median, that is not pulled by a large anomaly of one sign.
    If every ``sd`` is 0, the error is found from the scatter of unchanged ground.
    """
    stated = sd.any()
    sd = np.maximum(sd, _FINEST * lag) if stated else _rounding_error(lag)
    if stable is None and len(difference) < FEWEST_FOR_SHIFT:
        sd = sd if stated else np.full(len(sd), np.nan)
        shift, shift_error, scale, unchanged = np.nan, 0.0, 1.0, np.zeros(len(sd), bool)
    else:
        shift, scale, unchanged = _background(xy, difference, sd, stable)
        shift_error = scale / np.sqrt(_CLIPPED_EFFICIENCY * np.sum(sd[unchanged] ** -2))
    # A scale that was estimated is itself uncertain, which gives Student's heavier tails.
    freedom = max(unchanged.sum() / 2, 2.0) if scale > 1 else np.inf
    local = difference - np.nan_to_num(shift)
    error = np.hypot(scale * sd, shift_error)
    p_value = p_values(local / error, freedom)
    shift_sd = np.nan
    if np.isfinite(shift):
        usual = scale * np.median(sd[unchanged])
        common = np.clip(_WAVELET_BIAS * np.median(lag), COMMON_ERROR * usual, usual)
        shift_sd = np.hypot(shift_error, common)
    return Assessment(
        shift=shift,
        shift_sd=float(shift_sd),
        shift_significant=bool(abs(shift) > -stdtrit(freedom, rate / 2) * shift_sd),
        scale=scale,
        sd=scale * sd,
        p_value=p_value,
        significant=discoveries(p_value, rate),
        detectable=detectable(error, len(sd), rate, freedom),
    )


def detectable(sd: Floats, tests: int, rate: float, freedom: float = np.inf) -> Floats:
    """The least change that would be found even if no other of the ``tests`` stations changed."""
    return np.asarray((ndtri(POWER) - stdtrit(freedom, rate / 2 / max(tests, 1))) * sd)


def p_values(z: Floats, freedom: float = np.inf) -> Floats:
    """The chance of a misfit as large as ``z`` standard deviations, of either sign.

    >>> round(float(p_values(np.array(1.96))), 3)
    0.05
    """
    return np.asarray(2 * stdtr(freedom, -np.abs(z)))


def discoveries(p_value: Floats, rate: float) -> Bools:
    """Benjamini and Hochberg's rule: reject up to the last p₍ᵢ₎ ≤ rate · i / n.

    >>> discoveries(np.array([0.02, 0.5, 0.03]), 0.05).tolist()
    [True, False, True]
    """
    ranked = np.sort(p_value)
    passing = ranked[ranked * len(ranked) <= rate * np.arange(1, len(ranked) + 1)]
    return p_value <= (passing[-1] if len(passing) else -1.0)


def _rounding_error(lag: Floats) -> Floats:
    """The least error of a difference: lags picked to a whole sample often agree exactly."""
    if not len(lag):
        return lag
    step = min(np.diff(np.unique(lag)), default=0.0)
    return np.full(len(lag), max(step / 2, 10 * _FINEST * float(np.median(lag))))


def _background(
    xy: Floats, difference: Floats, sd: Floats, stable: Bools | None
) -> tuple[float, float, Bools]:
    """The shift, the noise scale and the stations that they were found from."""
    # Noise is rough and change is smooth, so the roughness bounds the scatter that may be put
    # down to noise. Without the bound, a change that covers most of the survey would explain
    # itself away.
    rough = _roughness(xy, difference, sd)
    most = max(1.0, (1.1 + 3 / np.sqrt(len(sd))) * rough)
    if stable is not None:
        return _settle(difference, sd, stable, float(np.median(difference[stable])), most)
    everywhere, densest = np.ones(len(sd), bool), _mode(difference, max(rough, 1.0) * sd)
    shift, scale, unchanged = _settle(difference, sd, everywhere, densest, most)
    # The fringe of an anomaly changed too, by less than the noise but all in one direction.
    changed = np.abs(difference - shift) > 4 * scale * sd
    calm = ~changed & ~changed[nearest_others(xy, 4)].any(axis=1)
    if (calm & unchanged).sum() >= max(FEWEST_FOR_SHIFT, unchanged.sum() / 3):
        shift, scale, _ = _settle(difference, sd, calm, shift, most)
        unchanged = _agreeing(difference - shift, scale * sd, everywhere)
    return shift, scale, unchanged


def _roughness(xy: Floats, difference: Floats, sd: Floats) -> float:
    """The typical misfit, in stated sds, of a station to a quadratic through its neighbours."""
    around = nearest_others(xy, min(12, len(xy) // 2))
    offset = xy[around] - xy[:, None]
    u, v = np.moveaxis(offset / (np.abs(offset).max(axis=(1, 2), keepdims=True) + SAME_PLACE), 2, 0)
    terms = np.stack([np.ones_like(u), u, v, u * u, u * v, v * v], axis=-1)
    # Damped, since neighbours along one line say nothing of the slope across it.
    normal = terms.mT @ terms + 1e-3 * np.diag([0.0, 1, 1, 1, 1, 1])
    weight = np.vecdot(terms, np.linalg.inv(normal)[:, :1])
    misfit = difference - np.vecdot(weight, difference[around])
    error = np.sqrt(sd**2 + np.vecdot(weight**2, sd[around] ** 2))
    return robust_sd(misfit / error)


def _settle(
    difference: Floats, sd: Floats, among: Bools, shift: float, most: float
) -> tuple[float, float, Bools]:
    """Iterate the weighted mean and the scatter of the stations that agree with the shift."""
    for _ in range(10):
        scale = min(_clipped_scale((difference - shift)[among] / sd[among]), most)
        agreeing = _agreeing(difference - shift, scale * sd, among)
        shift = float(np.average(difference[agreeing], weights=sd[agreeing] ** -2))
    return shift, scale, agreeing


def _agreeing(misfit: Floats, sd: Floats, among: Bools) -> Bools:
    """Those within the clip; or, should there be none, the nearest."""
    z = np.abs(misfit) / sd
    agreeing: Bools = among & (z <= max(_CLIP, z[among].min()))
    return agreeing


def _clipped_scale(z: Floats) -> float:
    """The sd, at least 1, of the normal core of ``z``, even if the core is under half of it."""
    size = np.abs(z)
    scale = max(1.0, float(np.quantile(size, 0.3) / ndtri(0.65)))
    for _ in range(20):
        core = size[size <= _CLIP * scale]
        scale = max(1.0, float(np.sqrt(np.mean(core**2))) / _CLIPPED_SD)
    return scale


def _mode(difference: Floats, sd: Floats) -> float:
    """Where the differences are densest, each smeared by its own error."""
    candidates = np.quantile(difference, np.linspace(0, 1, 101))
    density = [np.exp(-0.5 * ((difference - at) / sd) ** 2).sum() for at in candidates]
    return float(candidates[np.argmax(density)])
