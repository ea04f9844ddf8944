"""Several layers, split S waves and tilted sensors, against closed forms and ray theory."""

import numpy as np
import pandas as pd
import pytest
import segyio

from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import Recipe
from rfmap.synthetic.response import Medium, layered_response

SOIL, TILL, ROCK = (
    Medium(500.0, 200.0, 1700),
    Medium(1800.0, 600.0, 1900),
    Medium(3e3, 1500.0, 2200),
)
QUIET = {"noise": 0, "ground_roll": 0, "orientation_sd_deg": 0}
FAR_SHOTS = {"lines": 2, "per_line": 4, "margin_m": 1500}
EVEN = {"thickness_swing_m": 0, "vs_swing_mps": 0, "vp_mps": 1800, "refractor_vp_mps": 2400}


def records(folder, name="2019"):
    """(shots, stations, 3, samples) with the vertical up, and each record's east and north."""
    with segyio.open(folder / f"{name}.sgy", ignore_geometry=True) as file:
        shape = len(set(file.attributes(9)[:])), -1
        east, north = (
            (file.attributes(b + 8)[::3] - file.attributes(b)[::3]) / 100 for b in (73, 77)
        )
        traces = file.trace.raw[:].reshape(*shape, 3, len(file.samples)) * [[-1], [1], [1]]
    return traces, east.reshape(shape), north.reshape(shape)


def recipe(vintage=QUIET, **others):
    return Recipe(
        receivers={"lines": 2, "per_line": 3},
        shots=FAR_SHOTS,
        recording={"interval_ms": 1, "samples": 1200},
        vintage=[vintage],
        **others,
    )


def test_a_boundary_with_no_contrast_or_a_layer_with_no_thickness_changes_nothing():
    frequency = np.linspace(1, 150, 40)
    whole = layered_response([26.0], [TILL, ROCK], 1 / 3500, frequency)
    parts = layered_response([10.0, 0.0, 16.0], [TILL, SOIL, TILL, ROCK], 1 / 3500, frequency)
    np.testing.assert_allclose(parts, whole, rtol=1e-9)


def test_two_layers_amplify_a_vertical_wave_as_the_closed_form_has_it():
    frequency = np.linspace(1, 150, 40)
    up, _ = layered_response([3.0, 23.0], [SOIL, TILL, ROCK], 0.0, frequency)
    a, b = 2 * np.pi * frequency * 3 / 500, 2 * np.pi * frequency * 23 / 1800
    soil, till, rock = (medium.vp * medium.density for medium in (SOIL, TILL, ROCK))
    motion = np.cos(a) * np.cos(b) - soil / till * np.sin(a) * np.sin(b)
    stress = till * np.cos(a) * np.sin(b) + soil * np.sin(a) * np.cos(b)
    np.testing.assert_allclose(np.abs(up), 2 / np.hypot(motion, stress / rock))


def test_each_boundary_converts_at_its_ray_time():
    frequency, slowness = np.fft.rfftfreq(2**14, 1e-4), 1 / 3500
    media, thicknesses = [Medium(1500.0, 450.0, 1800), TILL, ROCK], [9.0, 40.0]
    up, radial = layered_response(thicknesses, media, slowness, frequency)
    trace = np.fft.irfft(radial / up * np.exp(-((frequency / 500) ** 2)))
    per_metre = [
        np.sqrt(m.vs**-2 - slowness**2) - np.sqrt(m.vp**-2 - slowness**2) for m in media[:2]
    ]
    for lag in np.cumsum(np.multiply(thicknesses, per_metre)):
        near = round(lag / 1e-4) + np.arange(-15, 16)
        assert near[np.argmax(trace[near])] * 1e-4 == pytest.approx(lag, abs=1e-4)


def test_layers_give_their_truth_and_delay_the_first_breaks(tmp_path):
    top = {"thickness_m": 9, "thickness_swing_m": 15, "vs_swing_mps": 0}
    ground = EVEN | {"vs_mps": 600, "wavelength_m": 200, "soil": [top]}
    build_survey(recipe(ground=ground), tmp_path)
    layers = pd.read_csv(tmp_path / "truth_layers.csv")
    soil = layers.query("layer == 1")["thickness_m"].to_numpy()
    thickness = np.column_stack([soil, 26 - soil])
    truth = pd.read_csv(tmp_path / "truth.csv")
    s_time = soil / 200 + (26 - soil) / 600
    assert truth["s_time_ms"].tolist() == pytest.approx(1000 * s_time, abs=1e-3)
    assert truth["vs30_mps"].tolist() == pytest.approx(30 / (s_time + 4 / 1100), abs=1e-3)
    assert layers.query("layer == 2")["lag_ms"].tolist() == pytest.approx(truth["lag_ms"], abs=2e-3)
    assert (truth["lag_shallow_ms"] + truth["lag_deep_ms"] - truth["lag_ms"]).abs().max() < 2e-3

    traces, east, north = records(tmp_path)
    vertical = np.abs(traces[0, :, 0])
    onset = np.argmax(vertical > 0.05 * vertical.max(axis=1, keepdims=True), axis=1) / 1000
    delay = thickness @ np.sqrt(np.array([500.0, 1800]) ** -2 - 2400.0**-2)
    assert np.ptp(onset - np.hypot(east, north)[0] / 2400 - delay) < 0.002 < np.ptp(delay) / 5


@pytest.mark.parametrize(("vp", "vs"), [(2500, 600), (500, 600)])
def test_layers_that_cannot_be_are_refused(vp, vs):
    with pytest.raises(ValueError, match="velocities must rise"):
        recipe(ground={"soil": [{"vp_mps": vp, "vs_mps": vs}]})


def test_split_waves_arrive_apart_along_the_fast_and_the_slow_direction(tmp_path):
    ground = EVEN | {"thickness_m": 40, "vs_mps": 500, "qp": 1e3, "qs": 1e3}
    build_survey(recipe(ground=ground | {"splitting_pct": 10, "fast_azimuth_deg": 0}), tmp_path)
    truth = pd.read_csv(tmp_path / "truth.csv").iloc[0]  # in the middle of the patch that splits
    traces, east, north = records(tmp_path)
    up, inline, crossline = traces[0, 0]  # inline is east, and crossline south
    azimuths = np.radians(truth["fast_azimuth_deg"] + np.array([0, 90]))
    axes = np.column_stack([np.sin(azimuths), np.cos(azimuths)])
    axes *= np.sign(axes @ [east[0, 0], north[0, 0]])[:, None]  # both away from the shot
    frequency = np.fft.rfftfreq(2**14, 1e-3)
    spectra = np.fft.rfft([up, *(axes @ [inline, -crossline])], 2**14)
    ratios = (
        spectra[1:]
        * spectra[0].conj()
        / (np.abs(spectra[0]) ** 2 + 1e-4 * np.abs(spectra[0]).max() ** 2)
    )
    rfs = np.fft.irfft(ratios * np.exp(-((frequency / 80) ** 2)), 10 * 2**14)
    lags = [
        40 * (np.sqrt(vs**-2 - 2400.0**-2) - np.sqrt(1800.0**-2 - 2400.0**-2))
        for vs in (525.0, 475.0)
    ]
    assert (450 + rfs[:, 450:800].argmax(axis=1)) * 1e-4 == pytest.approx(lags, abs=5e-4)
    assert truth["split_ms"] == pytest.approx(1000 * np.ptp(lags), abs=1e-3)


def test_a_tilted_sensor_is_turned_by_its_true_angle(tmp_path):
    build_survey(recipe(QUIET | {"faults": {"tilted": 0.5}}), tmp_path)
    traces, _east, _north = records(tmp_path)
    truth = pd.read_csv(tmp_path / "truth.csv")
    assert truth["tilt_deg"].between(6, 15).sum() == 3
    for station, tilt in enumerate(truth["tilt_deg"]):
        # Each record moves in a vertical plane, so the normals of those planes are all level.
        normals = [
            np.linalg.svd(record, full_matrices=False)[0][:, 2] for record in traces[:, station]
        ]
        vertical = np.linalg.svd(normals)[2][2]
        assert np.degrees(np.arccos(abs(vertical[0]))) == pytest.approx(tilt, abs=0.1)
