"""Set a model's response beside the observed one: how much it explains, and both in time."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Complexes, Floats
from rfmap.profiles.fitting import Candidates
from rfmap.profiles.model import SPLIT, VS
from rfmap.profiles.objective import DAMPING, GAIN, RESONANCE, SLOWNESS, TILT
from rfmap.profiles.ratios import Ratios
from rfmap.profiles.response import spectral_ratio
from rfmap.profiles.spectra import INDEPENDENT, Tiling

SAMPLES_PER_CYCLE = 5
"""At the top of the band."""
_LOUDEST = 10.0
"""A ratio beyond this is a notch in the vertical, and would drown the picture."""


@dataclass(frozen=True)
class Waveforms:
    """(stations, samples), at `waveform_times`: radial receiver functions in the fitted band."""

    observed: Floats
    sd: Floats
    modelled: Floats


def waveform_times(tiling: Tiling) -> Floats:
    """From a little before the direct P wave to the last multiple that a model can have."""
    step = 1 / (SAMPLES_PER_CYCLE * tiling.high)
    end = tiling.longest * (0.45 if tiling.coda else 0.8)
    return step * np.arange(-round(end / 12 / step), round(end / step))


def modelled_ratios(
    models: Candidates, ratios: Ratios, tiling: Tiling, split: Floats | None = None
) -> Complexes:
    """(stations, rays, frequencies) for one model a station, as its sensor records them.

    ``split`` (stations, rays) is added to the logarithm of the layers' Vs; by default, the model's.
    """
    sensor, each = models.x[:, 0], np.arange(len(models))
    if split is None:
        split = ratios.side * models.x[each, models.layers + 1, SPLIT, None]
    ground = np.zeros(ratios.radial.shape, complex)
    for layers in np.unique(models.layers):
        row, ray = np.nonzero((models.layers == layers)[:, None] & (ratios.slowness > 0))
        rows = models.x[row, 1 : layers + 2]
        rows[:, :-1, VS] += split[row, ray, None]
        slowness = ratios.slowness[row, ray] * np.exp(sensor[row, SLOWNESS])
        ground[row, ray] = spectral_ratio(
            rows, slowness[:, None], tiling.frequency, tiling.reference
        )[:, 0]
    gain, tilt, resonance, damping = (
        sensor[:, own, None, None] for own in (GAIN, TILT, RESONANCE, DAMPING)
    )
    pitch = tiling.frequency * np.exp(-resonance) * (1j if tiling.coda else 1)
    drive = 1 + 2j * np.exp(damping) * pitch
    return np.asarray(
        (ground + tilt) / (1 - ground * tilt) * np.exp(gain) * drive / (drive - pitch**2)
    )


def explained_share(ratios: Ratios, modelled: Complexes, count: Floats) -> tuple[Floats, Floats]:
    """Against bare ground, whose ratio is one real number: the share explained, the cost saved."""
    z, r, weight = ratios.vertical, ratios.radial, 1 / ratios.variance
    misfit = (weight * np.abs(r - modelled * z) ** 2 / (1 + np.abs(modelled) ** 2)).sum(axis=(1, 2))
    zz, rr, rz = (
        (weight * part).sum(axis=2, dtype=float) for part in (z**2, np.abs(r) ** 2, z * r.real)
    )
    bare = ((zz + rr) / 2 - np.hypot((zz - rr) / 2, rz)).sum(axis=1)
    left = (misfit + 1e-9) / (bare + 1e-9)
    return 1 - left, -count * np.log(left)


def as_waveforms(
    ratios: Ratios, modelled: Complexes, misfit: Floats, lag: Floats, tiling: Tiling
) -> Waveforms:
    """Average the rays, and go to time through one filter that follows the signal's share."""
    size = 1 + np.abs(modelled) ** 2
    weight = 1 / (ratios.variance * size**2)
    observed = ratios.radial / np.maximum(ratios.vertical, 1 / _LOUDEST)
    variance = np.maximum(misfit, 1)[:, None] / (weight.sum(axis=1) + 1e-12)
    weight = weight / (weight.sum(axis=1, keepdims=True) + 1e-30)
    observed, modelled = (weight * observed).sum(axis=1), (weight * modelled).sum(axis=1)

    hertz, times = tiling.hertz, waveform_times(tiling)
    near = np.exp(-0.5 * (np.log(hertz[:, None] / hertz) / 0.3) ** 2)
    power = np.abs(modelled) ** 2 @ (near / near.sum(axis=0))
    # Under thick ground the high frequencies would hide the multiples among their wiggles.
    top = np.minimum(tiling.high, 8 / lag)[:, None]
    gain = power / (power + variance) * np.exp(-2 * (hertz / top) ** 2) / tiling.window
    gain /= gain.sum(axis=1, keepdims=True) + 1e-30
    # Undo the fade, and let each frequency speak only within its own window.
    reach = np.clip(4 * (0.9 - times / tiling.window[:, None]), 0, 1) * (
        times > -0.1 * tiling.window[:, None]
    )
    kernel = np.exp(2j * np.pi * tiling.frequency[:, None] * times) * reach
    traces = ((gain * part @ kernel).real for part in (observed, modelled))
    sd = np.sqrt(gain**2 * variance @ reach**2 / (2 * INDEPENDENT))
    first, second = (part.astype(np.float32) for part in traces)
    return Waveforms(first, sd.astype(np.float32), second)
