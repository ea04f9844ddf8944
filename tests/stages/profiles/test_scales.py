"""With no settings, earthquakes find the scale: from metres of soil to kilometres of ice."""

import numpy as np
import pytest
from obspy.io.sac import SACTrace

from benchmarks.accuracy.grounds import modeller
from benchmarks.accuracy.lags import measure

METRES_PER_DEGREE = 111_195


def earthquakes(folder, layer, below, slowness, interval, more=""):
    """Twelve events at a station on one ``layer``: (thickness, Vp, Vs, Qs, density)."""
    tool, rng = modeller(), np.random.default_rng(3)
    thickness, vp, vs, quality, density = layer
    # The modeller's sampling is fixed, and a ground that is thinner answers that much sooner.
    rows = [(thickness * tool.DT / interval, vp, vs, quality, 0, 0, density)]
    step = np.arange(tool.NFFT) - 300
    for event in range(12):
        p, back = slowness * rng.uniform(0.8, 1.2), rng.uniform(0, 360)
        source = rng.normal(size=tool.NFFT) * (step >= 0) * np.exp(-np.abs(step) / 40)
        spectrum = np.fft.rfft(source) / (1 + (tool.W * tool.DT / 0.8) ** 2)
        radial, _, up = np.fft.irfft(tool.response(rows, below, p) * spectrum)
        motion = np.array(
            [up, *np.outer([-np.cos(np.radians(back)), -np.sin(np.radians(back))], radial)]
        )
        motion += 0.01 * np.abs(up).max() * rng.normal(size=motion.shape)
        for code, samples in zip("ZNE", motion, strict=True):
            header = {"a": 300 * interval, "baz": back, "user1": p * METRES_PER_DEGREE}
            header |= {"kstnm": "ONE", "kcmpnm": f"BH{code}", "stla": 50.0, "stlo": 10.0}
            header |= {"delta": interval, "b": 0.0, "nzyear": 2020, "nzjday": event + 1}
            SACTrace(data=samples.astype(np.float32), **header).write(
                str(folder / f"{event}{code}.sac")
            )
    (survey := folder / "survey.toml").write_text(
        f'name = "one"\ncrs = "EPSG:4326"\n{more}\n[[vintage]]\nname = "all"\nfiles = "*.sac"\n'
    )
    return measure(survey).stations.iloc[0]


def test_thick_ice_gets_its_thickness_and_not_its_stronger_multiple(data, tmp_path):
    ice, known = (3000, 3850, 1930, 150, 917), "[near_surface]\nvp_mps = 3850"
    station = earthquakes(tmp_path, ice, (6000, 3450), 6e-5, 0.1, known)
    assert station.status == "ok"
    assert station.thickness_m == pytest.approx(3000, rel=0.05)


def test_thin_soil_gets_its_lag_and_its_resonance(data, tmp_path):
    station = earthquakes(tmp_path, (7.5, 700, 180, 15, 1800), (3200, 1700), 1.5e-4, 0.01)
    assert station.status == "ok"
    assert station.lag_ms == pytest.approx(7500 * (1 / 180 - 1 / 700), abs=2)
    assert station.f0_hz == pytest.approx(6, rel=0.1)
