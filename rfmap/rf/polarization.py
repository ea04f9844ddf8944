"""The direction of particle motion in the first arrival, by principal components."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats


@dataclass(frozen=True)
class Polarization:
    """One row per record. The axis is taken upward, which for P is away from the shot."""

    azimuth: Floats
    """Radians clockwise from the inline axis."""
    incidence: Floats
    """Radians from the vertical."""
    linearity: Floats
    """1 − (λ2 + λ3) / 2λ1: 1 for a line, 0.5 for a circle, 0 for a sphere."""


def measure_polarization(motion: Floats) -> Polarization:
    """The principal axis of (records, 3, samples): vertical, inline and crossline motion.

    >>> pulse = np.array([0.0, 1.0, -0.5])
    >>> found = measure_polarization(np.outer([-1.0, 0.0, -1.0], pulse)[None])
    >>> np.degrees([found.azimuth, found.incidence]).ravel().round(), found.linearity.round(6)
    (array([90., 45.]), array([1.]))
    """
    covariance = np.einsum("nit,njt->nij", motion, motion).astype(float)
    power, axes = np.linalg.eigh(covariance)
    up, inline, crossline = (axes[..., -1] * np.where(axes[:, :1, -1] < 0, -1, 1)).T
    return Polarization(
        azimuth=np.arctan2(crossline, inline),
        incidence=np.arctan2(np.hypot(inline, crossline), up),
        linearity=1 - (power[:, 0] + power[:, 1]) / np.maximum(2 * power[:, 2], 1e-300),
    )


def to_ray(samples: Floats, polarization: Polarization) -> Floats:
    """Rotate into the measured P direction (Din and Morozov, 2005).

    The components become L (along P), Q (across it in its vertical plane, positive away from the
    shot) and T (90° clockwise of the P direction).
    """
    cos_a, sin_a = np.cos(polarization.azimuth), np.sin(polarization.azimuth)
    cos_i, sin_i = np.cos(polarization.incidence), np.sin(polarization.incidence)
    matrix = [
        [cos_i, sin_i * cos_a, sin_i * sin_a],
        [-sin_i, cos_i * cos_a, cos_i * sin_a],
        [np.zeros_like(cos_a), -sin_a, cos_a],
    ]
    return np.array(matrix, samples.dtype).transpose(2, 0, 1) @ samples
