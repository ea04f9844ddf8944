"""The delay between split S waves, and the direction of the faster."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Bools, take_rows
from rfmap.estimates import Estimate
from rfmap.profiles.azimuths import Patterns
from rfmap.profiles.fitting import Soundings
from rfmap.profiles.model import PROPERTIES, SPLIT
from rfmap.profiles.posterior import Mixture
from rfmap.profiles.spectra import INDEPENDENT, Tiling
from rfmap.profiles.waveforms import modelled_ratios

_SMALL = 0.01
"""A splitting at which the response is still linear in it."""
_SIGNIFICANT = 3.7
"""Standard deviations. Noise of two dimensions passes this once in a thousand."""
_LEAST_SD = 0.002
"""Of the S time: what unequal coupling of the horizontals, and dip, can mimic."""
_AXIS_SD = np.radians(1.5)
"""Of the sensor's own azimuth, which turns the pattern too."""


@dataclass(frozen=True)
class Splitting:
    """One row per station. NaN where the azimuths do not allow it."""

    delay: Estimate
    """Seconds, through all the layers."""
    fast: Estimate
    """Radians clockwise from grid north, 0 to π. NaN unless the delay is significant."""
    significant: Bools


def measure_splitting(
    mixture: Mixture, soundings: Soundings, patterns: Patterns, tiling: Tiling
) -> Splitting:
    """A clear splitting was fitted with the layers. A faint one is matched to their response."""
    models, best = mixture.models, take_rows(mixture.models, mixture.best)
    each, at = np.arange(len(models)), PROPERTIES * (models.layers + 1) + SPLIT
    s_time = (models.ground.thickness / models.ground.vs).sum(axis=1)
    own = models.x[each, models.layers + 1, SPLIT], np.sqrt(mixture.covariance[each, at, at])
    fitted, s_time = mixture.pooled(Estimate(*own).scaled(s_time)), s_time[mixture.best]

    # Half the difference of the two waves' ratios, for a unit of splitting.
    size = np.where(patterns.clear, np.maximum(np.abs(fitted.value) / s_time, _SMALL), _SMALL)[
        :, None
    ]
    ratios, live = soundings.ratios, (soundings.ratios.slowness > 0)[..., None]
    faster, slower = (
        modelled_ratios(best, ratios, tiling, size * side + 0 * ratios.side) for side in (0.5, -0.5)
    )
    half = ((faster - slower) * live).sum(axis=1) / live.sum(axis=1) / (2 * size)
    weight = patterns.twice_weight.astype(float)
    normal = np.einsum("sf,sfij->sij", np.abs(half) ** 2, weight) + 1e-9 * np.eye(2)
    pull = np.einsum("sf,sfij,sfj->si", half.conj(), weight, patterns.twice).real
    covariance = np.linalg.inv(normal)
    vector = (covariance @ pull[..., None])[..., 0]
    rest = patterns.twice - half[..., None] * vector[:, None]
    misfit = np.einsum("sfi,sfij,sfj->s", rest.conj(), weight, rest).real / (
        4 * INDEPENDENT * half.shape[1]
    )
    sd = np.sqrt(np.linalg.eigvalsh(covariance)[:, 1] * np.maximum(misfit, 1))
    length = np.hypot(*vector.T)

    delay = np.where(patterns.clear, np.abs(fitted.value), length * s_time)
    delay_sd = np.hypot(np.where(patterns.clear, fitted.sd, sd * s_time), _LEAST_SD * s_time)
    fast = np.arctan2(vector[:, 0], -vector[:, 1]) / 2 % np.pi
    fast_sd = np.hypot(np.hypot(sd, _LEAST_SD) / (2 * length + 1e-12), _AXIS_SD)
    significant = (
        patterns.allowed & (delay > _SIGNIFICANT * delay_sd) & (length > _SIGNIFICANT * sd)
    )
    seen, sure = (np.where(mask, 1, np.nan) for mask in (patterns.allowed, significant))
    return Splitting(
        Estimate(delay, delay_sd).scaled(seen), Estimate(fast, fast_sd).scaled(sure), significant
    )
