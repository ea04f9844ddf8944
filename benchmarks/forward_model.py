"""The forward model beside `pyrf96`, on one core each: ``python -m benchmarks.forward_model``.

Both give a radial receiver function in time, of the same models and on the same samples.
"""

import numpy as np
from scipy import fft

from benchmarks.measuring import Row, best_time
from rfmap.profiles.model import DENSITY, QUALITY, logarithms
from rfmap.profiles.response import ratio_derivatives, spectral_ratio

RATE, SAMPLES, LEAD, GAUSS, QS = 25.0, 1024, 5.0, 2.5, 600.0
SLOWNESS = np.sin(np.radians(35)) / 8043
HERTZ = fft.rfftfreq(SAMPLES, 1 / RATE)


def crust(layers, seed):
    """Thickness (the half-space's is unused), Vp and Vs, in metres."""
    rng = np.random.default_rng(seed)
    vs = np.sort(rng.uniform(1800, 4400, layers + 1))
    return rng.uniform(0.5, 1.5, layers + 1) * 12_000 / layers, vs * rng.uniform(1.7, 1.9), vs


def as_rows(thickness, vp, vs):
    """With the density that pyrf96 takes from Vp."""
    rows = logarithms(thickness[:-1], vp, vs)
    rows[:, DENSITY], rows[:, QUALITY] = np.log(2350 + 36 * (vp / 1000 - 3) ** 2), np.log(QS)
    return rows


def ours(rows):
    omega = 2 * np.pi * HERTZ
    pulse = np.exp(-((omega / (2 * GAUSS)) ** 2))
    ratio = spectral_ratio(rows, np.array([SLOWNESS]), HERTZ, 1.0)[:, 0]
    shifted = (pulse * np.exp(-1j * omega * LEAD)).astype(np.complex64)
    return fft.irfft(ratio * shifted) / fft.irfft(pulse)[0]


def theirs(thickness, vp, vs):
    import pyrf96

    model = np.column_stack([thickness / 1000, vs / 1000, vp / vs])
    keys = {"fs": RATE, "gauss_a": GAUSS, "time_shift": LEAD, "ndatar": SAMPLES}
    return pyrf96.rfcalc(model, mtype=1, water_c=1e-8, qmodels=[2 * QS, QS], **keys)[1]


def compare(count=200):
    for layers in (1, 3, 6):
        models = [crust(layers, seed) for seed in range(count)]
        rows = np.array([as_rows(*model) for model in models])
        own, peer, slopes = (
            1e6 * best_time(work) / count
            for work in (
                lambda rows=rows: ours(rows),
                lambda models=models: [theirs(*model) for model in models],
                lambda rows=rows: ratio_derivatives(rows, np.array([SLOWNESS]), HERTZ, 1.0),
            )
        )
        yield Row(
            f"Forward model, {layers} layers",
            f"{own:.0f} µs; {slopes:.0f} µs with every derivative",
            f"`pyrf96`: {peer:.0f} µs",
            f"{peer / own:.0f} × as fast",
        )


if __name__ == "__main__":
    for row in compare():
        print(row, flush=True)
