"""From cross-spectra to the ratio of radial to vertical motion, with its error.

A ratio is kept as a unit vector (vertical, radial), and errors are angles between such vectors.
That stays finite where the vertical has a notch, and treats noise on both components alike.
"""

from dataclasses import dataclass, replace

import numpy as np

from rfmap.arrays import Bools, Complexes, Floats, Ints, replace_rows, take_rows
from rfmap.profiles.azimuths import Patterns
from rfmap.profiles.spectra import Products, smooth

RAYS = 3
"""The most slownesses that a station is modelled at."""
FLOOR = 0.015
"""Radians. No number of records brings flat layers and a real sensor closer than about 1°."""

_SAME_DELAY = 0.02
"""Slownesses whose P delays in the layers differ by less than this share are modelled as one."""
_OF_THE_PATH = 0.2
"""The share of an earthquake's unexplained radial that no averaging over frequency removes."""
_FASTEST_LAYER = 3500.0
_SLACK = 1.5
"""Two estimates of a noise differ by this factor by chance. Only what is beyond it counts."""


@dataclass(frozen=True)
class Ratios:
    """(stations, rays, frequencies)."""

    vertical: Floats
    radial: Complexes
    variance: Floats
    """Of the complex angle. Infinite where nothing was seen."""
    slowness: Floats
    """(stations, rays), in s/m; 0 for a ray with no records."""
    side: Floats
    """(stations, rays): ½ along the axis of splitting, −½ across it, and 0 where there is none."""


def measure_ratios(sums: Products, patterns: Patterns, slowness: Floats, coda: bool) -> Ratios:
    """Join the classes of about one ``slowness`` (stations, classes), and take out the tilt."""
    member = (_rays(slowness, sums.records > 0)[:, None] == np.arange(RAYS)[:, None])[..., None]
    weight = np.broadcast_to(member, (*member.shape[:3], sums.zz.shape[-1])).astype(np.float32)
    for _ in range(0 if coda else 3):
        vertical, radial, _ = _estimate(sums, weight, coda)
        weight = member * _agreement(sums, vertical, radial, member)
    vertical, radial, variance = _estimate(sums, weight, coda)
    lean = patterns.lean[:, None, None]
    upright = vertical + lean * radial, radial - lean * vertical
    share = (weight * sums.zz[:, None]).sum(axis=-1)
    total = (share * np.nan_to_num(slowness)[:, None]).sum(axis=-1)
    by_slowness = _unit(*upright, variance, total / np.maximum(share.sum(axis=-1), 1e-30))
    rows = np.flatnonzero(patterns.clear)
    mean = total[rows].sum(axis=1) / share[rows].sum(axis=(1, 2))
    return replace_rows(by_slowness, rows, _by_axis(take_rows(patterns, rows), mean))


def _by_axis(patterns: Patterns, slowness: Floats) -> Ratios:
    """Where S waves split, each of the two sees a ground of its own."""
    radial = np.stack([patterns.along, patterns.across, 0 * patterns.along], axis=1)
    variance = patterns.variance[:, None] / (1 + np.abs(radial) ** 2) ** 2 + FLOOR**2
    variance[:, 2] = np.inf
    ratios = _unit(np.ones(radial.shape), radial, variance, np.outer(slowness, [1, 1, 0]))
    return replace(ratios, side=ratios.side + np.array([0.5, -0.5, 0]))


def _unit(
    vertical: Floats | Complexes, radial: Complexes, variance: Floats, slowness: Floats
) -> Ratios:
    size = np.hypot(np.abs(vertical), np.abs(radial)) + 1e-30
    radial = radial * np.exp(-1j * np.angle(vertical)) / size
    parts = (np.abs(vertical) / size).astype(np.float32), radial.astype(np.complex64)
    return Ratios(*parts, variance.astype(np.float32), slowness, np.zeros(slowness.shape))


def _rays(slowness: Floats, used: Bools) -> Ints:
    """The ray of each class; −1 for one that is not used."""
    squared = np.where(used, slowness, np.nan) ** 2
    low, high = (ends.reduce(squared, axis=1, keepdims=True) for ends in (np.fmin, np.fmax))
    span = (high - low) * np.minimum(0.5 / high, _FASTEST_LAYER**2) / 2
    count = np.clip(np.ceil(span / _SAME_DELAY), 1, RAYS)
    ray = np.minimum(np.floor(count * (squared - low) / (high - low + 1e-30)), count - 1)
    return np.asarray(np.nan_to_num(ray, nan=-1), int)


def _estimate(sums: Products, weight: Floats, coda: bool) -> tuple[Floats, Complexes, Floats]:
    zz, rr, rz, noise = (
        np.einsum("srcf,scf->srf", weight, part) for part in (sums.zz, sums.rr, sums.rz, sums.noise)
    )
    zz, rr, cross = zz.astype(float) + 1e-30, rr.astype(float), np.abs(rz).astype(float) ** 2
    terms = (zz + rr) ** 2 / (np.einsum("srcf,scf->srf", weight**2, sums.squares) + 1e-30)
    if coda:
        # Scattered waves swell the radial, so only the noise that the vertical shows is taken off.
        signal = np.maximum(zz - noise, 0.1 * zz)
        unexplained = smooth((rr - cross / zz) / zz, 3)
        events = np.einsum("srcf,sc->srf", weight, sums.records)
        share = 1 / np.maximum(terms - 1, 0.1) + _OF_THE_PATH / np.maximum(events, 1)
        variance = unexplained * (zz / signal) ** 2 * share
        variance = variance / (1 + smooth(cross / signal**2, 3)) ** 2 + (noise / signal) ** 2 / 4
    else:
        # The principal axis. Noise that is alike on both components does not turn it, and the
        # transverse shows how much more of it the horizontals have.
        tt, tz = (np.einsum("srcf,scf->srf", weight, part) for part in (sums.tt, sums.tz))
        unbiased = terms / np.maximum(terms - 1, 0.1)
        weak = smooth((zz + rr - np.sqrt((zz - rr) ** 2 + 4 * cross)) / 2 * unbiased, 5)
        sideways = smooth(tt - np.abs(tz) ** 2 / zz, 5)
        quiet_rr = rr - np.maximum(sideways - _SLACK * weak, 0)
        weak, gap = np.maximum(weak, sideways), np.sqrt((zz - quiet_rr) ** 2 + 4 * cross)
        signal = (zz - quiet_rr + gap) / 2
        gap = np.maximum(gap - weak * np.sqrt(3 / np.maximum(terms, 1)), 1e-3 * gap) + 1e-30
        variance = weak * (weak + gap) / (gap**2 * np.maximum(terms, 1)) + (noise / zz) ** 2
    size = np.sqrt(signal**2 + cross) + 1e-100
    return signal / size, rz / size, np.where(rr > 0, variance + FLOOR**2, np.inf)


def _agreement(sums: Products, vertical: Floats, radial: Complexes, member: Bools) -> Floats:
    """Weights against the guided waves and reflections that only some offsets have."""
    z, r = vertical[:, :, None].astype(np.float32), radial[:, :, None].astype(np.complex64)
    zz, rr, rz = sums.zz[:, None], sums.rr[:, None], sums.rz[:, None]
    off = z**2 * rr + np.abs(r) ** 2 * zz - 2 * z * (r.conj() * rz).real
    off = smooth(off, 5) / np.maximum(sums.records, 1)[:, None, :, None]
    ordered = np.sort(np.where(member, off, np.inf), axis=2)
    middle = (np.maximum(member.sum(axis=2, keepdims=True), 1) - 1) // 2
    usual = np.take_along_axis(ordered, middle, axis=2)
    return np.asarray(1 / np.maximum(off / (_SLACK * usual + 1e-30), 1))
