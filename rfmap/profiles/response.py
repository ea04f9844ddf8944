"""The response of batches of layered models to plane P waves."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from rfmap.arrays import Complexes, Floats
from rfmap.compiled import compiled
from rfmap.profiles.lanes import WIDTH, load, pack, store, unpack
from rfmap.profiles.propagator import derivatives, prepare, ratio, workspace


def spectral_ratio(
    models: Floats,
    slowness: Floats,
    frequency: Floats | Complexes,
    reference_hz: float,
    *,
    threads: int = 1,
) -> Complexes:
    """Radial over upward motion at the surface: (models, slownesses, frequencies).

    ``models`` is (models, layers + 1, 5), as `rfmap.profiles.model.logarithms` gives one.
    ``slowness`` is in s/m, for all models or for each. A frequency f − iγ/2π gives the ratio of
    records that were faded by exp(−γt). Velocities hold at ``reference_hz``.
    """
    return _solve(models, slowness, frequency, reference_hz, 0, threads)[:, :, 0]


def ratio_derivatives(
    models: Floats,
    slowness: Floats,
    frequency: Floats | Complexes,
    reference_hz: float,
    *,
    threads: int = 1,
) -> Complexes:
    """Of `spectral_ratio`, by each logarithm: (models, slownesses, layers + 1, 5, frequencies)."""
    found = _solve(models, slowness, frequency, reference_hz, models[0].size, threads)[:, :, 1:]
    return found.reshape(*found.shape[:2], *models.shape[1:], -1)


def frequency_lanes(frequency: Floats | Complexes, reference_hz: float) -> tuple[Floats, Floats]:
    """The angular frequency and its logarithm, as the propagator takes them."""
    size = np.maximum(np.abs(frequency), 1e-3 * reference_hz) / reference_hz
    return pack(2 * np.pi * frequency), pack(np.log(size) + 1j * np.angle(frequency))


def _solve(
    models: Floats,
    slowness: Floats,
    frequency: Floats | Complexes,
    reference_hz: float,
    slopes: int,
    threads: int,
) -> Complexes:
    omega, octave = frequency_lanes(np.asarray(frequency, complex), reference_hz)
    models = np.array(models, float)
    slowness = np.array(
        np.broadcast_to(slowness, (len(models), np.shape(slowness)[-1])), float, order="C"
    )
    out = np.empty((*slowness.shape, 1 + slopes, len(omega), 2 * WIDTH), np.float32)

    def share(part: int) -> None:
        rows = slice(part * len(models) // threads, (part + 1) * len(models) // threads)
        room = workspace(models.shape[1] - 1)
        _fill(models[rows], slowness[rows], omega, octave, *room, out[rows])

    if threads == 1:
        share(0)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(share, range(threads)))
    return unpack(out, len(frequency))


@compiled
def _fill(
    models: Floats,
    slowness: Floats,
    omega: Floats,
    octave: Floats,
    constants: Complexes,
    kept: Floats,
    out: Floats,
) -> None:
    layers, blocks = models.shape[1] - 1, len(omega)
    for row in range(len(models)):
        for ray in range(slowness.shape[1]):
            p, own = slowness[row, ray], out[row, ray]
            prepare(models[row], layers, p, 0.0, constants)
            for block in range(blocks):
                at = load(omega, block), load(octave, block)
                radial, factor = ratio(constants, layers, p, at[0], at[1], kept)
                store(own, block, radial)
                if len(own) > 1:
                    derivatives(
                        constants,
                        layers,
                        p,
                        at[0],
                        at[1],
                        kept,
                        radial,
                        factor,
                        own,
                        blocks + block,
                        blocks,
                    )
