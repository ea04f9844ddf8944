"""What the transverse motion says, by how it varies with the azimuth θ of the source.

A turned sensor gives a part that does not vary. A tilted one leaks the vertical into it, once round
the compass and alike at all frequencies. Split S waves give a part that goes as sin 2(θ − fast).
"""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Bools, Complexes, Floats
from rfmap.profiles.spectra import INDEPENDENT, Spectra

_FEWEST_RECORDS = 8
"""Five patterns are fitted, and some records must be left to show the noise."""
_LEAST_SPREAD = 0.06
"""Of a pattern's own variance over the azimuths, which is 0.5 with sources all round."""
_TILT_PRIOR = np.radians(15)
_FLOOR = 0.01**2
"""Of the variance of a pattern's size: sensors' axes are not orthogonal to better than this."""
_CLEAR = 5.0
"""Standard deviations of χ² by which splitting must stand out before it changes the fit."""


@dataclass(frozen=True)
class Patterns:
    """One row per station. Ratios are to the vertical."""

    tilt: Floats
    tilt_sd: Floats
    """Radians from the vertical; NaN where the azimuths do not allow it."""
    lean: Floats
    """The tilt towards the sources, averaged over the records."""
    allowed: Bools
    """The azimuths can show splitting."""
    twice: Complexes
    """(stations, frequencies, 2): the transverse's parts in cos 2θ and sin 2θ."""
    twice_weight: Floats
    """(stations, frequencies, 2, 2): the inverse of their covariance."""
    clear: Bools
    """There is a pattern in 2θ, with one axis at all frequencies."""
    axis: Floats
    """Its azimuth in radians: the fast direction, or the slow one."""
    along: Complexes
    across: Complexes
    variance: Floats
    """(stations, frequencies): the radial ratio for sources on the axis and across it."""


def find_patterns(spectra: Spectra, coda: bool) -> Patterns:
    """Fit the five patterns at each frequency by least squares; the tilt is common to all."""
    sums, turned = spectra.by_class, spectra.by_azimuth
    zz, rr, tt, squares = (
        part.sum(axis=1, dtype=float) + 1e-30 for part in (sums.zz, sums.rr, sums.tt, sums.squares)
    )
    normal, right = _normal_equations(zz, sums.tz.sum(axis=1), turned.zz, turned.tz)
    terms = (zz + rr) ** 2 / squares
    explained = (right.conj() * np.linalg.solve(normal, right[..., None])[..., 0]).real.sum(axis=-1)
    noise = np.maximum(tt / zz - explained, 0) * terms / np.maximum(terms - 5, 0.2)
    # Noise on the vertical shrinks a ratio. For a shot it is about that on the transverse.
    signal = np.maximum(1 - (sums.noise.sum(axis=1) / zz if coda else noise), 0.3)
    variance = noise / np.maximum(terms, 1) / signal**2 + _FLOOR
    variance = np.where(terms > 5.5, variance, 1e3)
    right = right / signal[..., None]

    own, once = slice(0, 3), slice(3, 5)
    inverse = np.linalg.inv(normal[..., own, own])
    carried = normal[..., once, own] @ inverse
    apart = normal[..., once, once] - carried @ normal[..., own, once]
    weight = 2 * INDEPENDENT / variance
    precision = np.einsum("sf,sfij->sij", weight, apart) + np.eye(2) / _TILT_PRIOR**2
    pull = right[..., once].real - (carried @ right[..., own, None].real)[..., 0]
    tilt = np.linalg.solve(precision, np.einsum("sf,sfi->si", weight, pull)[..., None])
    parts = (inverse @ (right[..., own, None] - normal[..., own, once] @ tilt[:, None]))[..., 0]
    tilt, share = tilt[..., 0], weight / weight.sum(axis=1, keepdims=True)

    # The transverse is 90° clockwise of the radial, so the same tilt has cos and sin swapped there.
    mean_cos, mean_sin = np.moveaxis(normal[..., 0, once], -1, 0)
    lean = tilt[:, :1] * mean_sin - tilt[:, 1:] * mean_cos
    radial = sums.rz.sum(axis=1) / zz / signal
    radial = (radial - lean) / (1 + lean * radial)
    spread = np.linalg.inv(inverse[..., 1:, 1:])
    enough = sums.records.sum(axis=1) >= _FEWEST_RECORDS
    allowed = enough & (_least(share, spread) > _LEAST_SPREAD)
    twice_weight = spread * weight[..., None, None]
    twice = _less_gain_mismatch(parts[..., 1:], radial, weight)
    axis, clear = _principal_axis(twice, twice_weight)

    # T = −D sin 2(θ − axis), and R = mean + D cos 2(θ − axis).
    pattern = np.stack([np.sin(2 * axis), -np.cos(2 * axis)], axis=-1)[:, None]
    weighted = (spread @ pattern[..., None])[..., 0]
    size = (weighted * pattern).sum(axis=-1)
    half = (weighted * twice).sum(axis=-1) / size
    mean = radial - half * (
        normal[..., 0, 2] * pattern[..., 0] - normal[..., 0, 1] * pattern[..., 1]
    )
    tilt_sd = np.linalg.eigvalsh(precision)[:, 0] ** -0.5
    seen = np.where(enough & (tilt_sd < _TILT_PRIOR / 4), 1, np.nan)
    return Patterns(
        tilt=np.arctan(np.hypot(*tilt.T)) * seen,
        tilt_sd=tilt_sd * seen,
        lean=np.nan_to_num((share * lean).sum(axis=1) * seen),
        allowed=allowed,
        twice=twice.astype(np.complex64),
        twice_weight=twice_weight.astype(np.float32),
        clear=clear & allowed,
        axis=axis,
        along=(mean + half).astype(np.complex64),
        across=(mean - half).astype(np.complex64),
        variance=(variance * (1 + 1 / size)).astype(np.float32),
    )


def _normal_equations(
    zz: Floats, tz: Complexes, zz_turned: Complexes, tz_turned: Complexes
) -> tuple[Floats, Complexes]:
    """For the patterns 1, cos 2θ, sin 2θ, cos θ and sin θ, over the vertical's power."""
    # Each pattern as a sum of exp(inθ), for n from −2 to 2.
    terms = (
        np.array(
            [
                [0, 0, 2, 0, 0],
                [1, 0, 0, 0, 1],
                [1j, 0, 0, 0, -1j],
                [0, 1, 0, 1, 0],
                [0, 1j, 0, -1j, 0],
            ]
        )
        / 2
    )
    powers = np.concatenate([zz_turned[:, ::-1].conj(), zz[:, None], zz_turned], axis=1)
    products = np.array([[np.convolve(one, other) for other in terms] for one in terms])
    normal = np.tensordot(powers / zz[:, None], products, (1, 2)).real + 1e-4 * np.eye(5)
    cross = np.concatenate([tz_turned[:, :2], tz[:, None], tz_turned[:, 2:]], axis=1)
    return normal, np.tensordot(cross / zz[:, None], terms, (1, 1))


def _least(share: Floats, spread: Floats) -> Floats:
    return np.asarray(np.linalg.eigvalsh(np.einsum("sf,sfij->sij", share, spread))[:, 0])


def _less_gain_mismatch(twice: Complexes, radial: Complexes, weight: Floats) -> Complexes:
    """Unequal horizontals give a 2θ part in phase with the radial. Splitting's is in quadrature."""
    match = np.einsum("sf,sfi->si", weight * radial.conj(), twice).real
    match /= (weight * np.abs(radial) ** 2).sum(axis=1, keepdims=True) + 1e-30
    return np.asarray(twice - radial[..., None] * match[:, None])


def _principal_axis(twice: Complexes, weight: Floats) -> tuple[Floats, Bools]:
    axes = np.radians(np.arange(0, 90, 0.5))
    pattern = np.stack([np.sin(2 * axes), -np.cos(2 * axes)])
    pull = (weight @ twice[..., None])[..., 0]
    size = np.tensordot(weight, pattern[:, None] * pattern, 2)
    explained = (np.abs(pull @ pattern) ** 2 / size).sum(axis=1)
    best, whole = explained.max(axis=1), (pull.conj() * twice).real.sum(axis=(1, 2))
    freedom = 2 * INDEPENDENT * twice.shape[1]
    # What the axis leaves unexplained shows the true level of the noise.
    ratio = best / np.maximum(whole - best, freedom)
    return axes[explained.argmax(axis=1)], ratio > 1 + _CLEAR * np.sqrt(4 / freedom)
