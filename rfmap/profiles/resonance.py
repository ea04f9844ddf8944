"""The frequency at which flat layers ring when a vertical S wave comes up through them."""

from dataclasses import replace

import numpy as np

from rfmap.arrays import Floats, Ints
from rfmap.profiles.model import Layers

_GRID = np.geomspace(0.7, 3.5, 100)
"""Times `rough_resonances`."""
_CLEAR = 0.4
"""A resonance with less than this share of the strongest one's amplification is lost beside it."""
_HIGHEST_HZ = 20.0
"""Site studies end here, so a skin that rings above it hides no other resonance."""


def fundamental(ground: Layers) -> Floats:
    """The lowest clear resonance in hertz; NaN with none.

    The ground above each boundary has a resonance. Under thin soil, a faint boundary deep in the
    rock has the lowest, and is not the site's.

    >>> from rfmap.profiles.model import logarithms
    >>> layer = Layers.of(logarithms([25.0], [900, 3000], [200, 1500]), np.array(1))
    >>> round(float(fundamental(layer)), 2)  # a quarter wavelength
    2.0
    """
    hertz, gain = resonances(ground)
    row = lowest_clear(hertz, gain)
    return np.asarray(np.take_along_axis(hertz, row[..., None], axis=-1)[..., 0])


def resonances(ground: Layers) -> Floats:
    """(2, ..., rows): that of the ground above each layer's base, and its amplification.

    Both are NaN where there is no peak. The padding repeats the last.
    """
    rough, rows = rough_resonances(ground), np.arange(ground.vs.shape[-1])
    peaks = [
        _lowest_peak(ground, np.minimum(ground.count, k + 1), rough[..., k, None] * _GRID)
        for k in range(ground.count.max())
    ]
    return np.stack(peaks, axis=-1)[..., np.minimum(rows, len(peaks) - 1)]


def lowest_clear(hertz: Floats, gain: Floats) -> Ints:
    """The last row of `resonances` that is not lost beside the strongest."""
    strongest = np.where(hertz < _HIGHEST_HZ, gain, 0).max(axis=-1, keepdims=True)
    return np.asarray(((gain >= _CLEAR * strongest) * np.arange(gain.shape[-1])).max(axis=-1))


def rough_resonances(ground: Layers) -> Floats:
    """(..., rows): Dunkerley's lower bounds on the `resonances`, for a rigid base."""
    mass = ground.thickness * ground.density
    carried = mass.cumsum(axis=-1) - mass / 2
    compliance = (carried * ground.thickness / (ground.density * ground.vs**2)).cumsum(axis=-1)
    return np.asarray(1 / (2 * np.pi * np.sqrt(compliance)))


def _lowest_peak(ground: Layers, count: Ints, hertz: Floats) -> Floats:
    """Among ``hertz``, of the first ``count`` layers with the next for a half-space."""
    ground, impedance = replace(ground, count=count), ground.density * ground.vs
    motion, stress = np.ones_like(hertz), np.zeros_like(hertz)
    for k in range(int(count.max())):
        time = (ground.thickness / ground.vs)[..., k] * (k < count)
        phase = 2 * np.pi * hertz * time[..., None]
        cos, sin, own = np.cos(phase), np.sin(phase), impedance[..., k, None]
        motion, stress = motion * cos + stress * sin / own, stress * cos - motion * sin * own
    incident = motion**2 + (stress / ground.below(impedance)[..., None]) ** 2
    dips = (incident[..., 1:-1] <= incident[..., :-2]) & (incident[..., 1:-1] < incident[..., 2:])
    at = dips.argmax(axis=-1)[..., None]
    left, middle, right = (np.take_along_axis(incident, at + k, -1)[..., 0] for k in range(3))
    between = (left - right) / (2 * np.maximum(left - 2 * middle + right, 1e-300))
    step = (_GRID[1] / _GRID[0]) ** between.clip(-1, 1)
    found = np.take_along_axis(hertz, at + 1, -1)[..., 0] * step
    return np.where(dips.any(axis=-1), [found, middle**-0.5], np.nan)
