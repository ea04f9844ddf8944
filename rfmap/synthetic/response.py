"""The exact motion of the surface of flat elastic layers, for a plane P wave from below.

The wave field in each medium is a sum of P and S waves, going up and down. Stress vanishes at the
surface, and displacement and stress are continuous at each boundary, so every multiple and
conversion is in the answer. Time goes as exp(iωt), and depth z is positive down.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Complexes, Floats


@dataclass(frozen=True)
class Medium:
    """Velocities in m/s, complex where the medium attenuates, and density in kg/m³."""

    vp: Floats | Complexes | float
    vs: Floats | Complexes | float
    density: Floats | float


def attenuating(
    velocity: Floats | float, q: Floats | float, frequency: Floats, reference: float
) -> Complexes:
    """The causal complex velocity of constant Q; its phase velocity at ``reference`` Hz is given.

    V(f) = V cos(πγ/2) (i f / reference)^γ, with tan(πγ) = 1/Q.
    """
    gamma = np.arctan(1 / q) / np.pi
    return np.asarray(velocity * np.cos(np.pi * gamma / 2) * (1j * frequency / reference) ** gamma)


def layered_response(
    thicknesses: Sequence[Floats | float],
    media: Sequence[Medium],
    slowness: float,
    frequency: Floats,
) -> tuple[Complexes, Complexes]:
    """Spectra of the upward and the radial motion, for a P wave of unit displacement.

    ``media`` run from the top down, and end with the half-space. Time zero is when the wave meets
    the base of the layers. All arrays broadcast.

    Two matrices are carried down. For the P and S waves that rise through a level, one gives the
    waves that all above it sends back, and the other the motion of the surface.
    """
    waves, q = _plane_waves(media[0], slowness)
    up, down = waves[..., :2], waves[..., 2:]
    echo = -np.linalg.solve(down[..., 2:, :], up[..., 2:, :])
    motion = (up + down @ echo)[..., :2, :]
    for thickness, below in zip(thicknesses, media[1:], strict=True):
        crossing = np.exp(-2j * np.pi * (frequency * thickness)[..., None] * q)
        above = up + down @ (crossing[..., :, None] * echo * crossing[..., None, :])
        waves, q = _plane_waves(below, slowness)
        up, down = waves[..., :2], waves[..., 2:]
        amplitudes = np.linalg.solve(np.concatenate(np.broadcast_arrays(above, -down), axis=-1), up)
        motion = motion @ (crossing[..., None] * amplitudes[..., :2, :])
        echo = amplitudes[..., 2:, :]
    return -motion[..., 1, 0], motion[..., 0, 0]


def _plane_waves(medium: Medium, p: float) -> tuple[Complexes, Complexes]:
    """Columns: P up, S up, P down, S down. Rows: ux, uz and the shear and normal stress / −iω.

    Also the vertical slownesses of P and S.
    """
    vp, vs = np.broadcast_arrays(np.asarray(medium.vp, complex), np.asarray(medium.vs, complex))
    qp, qs = np.sqrt(vp**-2 - p**2), np.sqrt(vs**-2 - p**2)
    shear = 2 * medium.density * vs**2 * p
    normal = medium.density - shear * p
    columns = []
    for way in (-1, 1):
        columns.append(vp * np.stack([p + 0 * qp, way * qp, way * qp * shear, normal]))
        columns.append(vs * np.stack([way * qs, -p + 0 * qs, normal, -way * qs * shear]))
    return np.moveaxis(np.array(columns), (0, 1), (-1, -2)), np.stack([qp, qs], axis=-1)
