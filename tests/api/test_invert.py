"""Layered models, their receiver functions, and the way back."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import rfmap
from rfmap import LayeredModel

TILL = LayeredModel([26], [1800, 2400], [560, 1150])
SOIL = LayeredModel([4, 24], [500, 1800, 2400], [200, 560, 1150])
BASIN = LayeredModel([30, 400], [1500, 2100, 5000], [250, 800, 2800])


def ray_lags_ms(model, slowness_spkm):
    qs, qp = (
        np.sqrt(v[:-1] ** -2 - (slowness_spkm / 1e3) ** 2) for v in (model.vs_mps, model.vp_mps)
    )
    return 1000 * np.cumsum(model.thickness_m * (qs - qp))


def test_a_model_s_figures_follow_from_their_definitions():
    assert SOIL.vs30_mps == pytest.approx(30 / (4 / 200 + 24 / 560 + 2 / 1150))
    assert TILL.f0_hz == pytest.approx(560 / (4 * 26), rel=0.01)
    np.testing.assert_allclose(SOIL.lags_ms([0.1, 0.4]), [ray_lags_ms(SOIL, p) for p in (0.1, 0.4)])


def test_direct_p_has_the_free_surface_s_ratio_and_ps_its_ray_time():
    thick = LayeredModel([200], [1800, 2400], [560, 1150])
    rf = rfmap.model_receiver_function(thick, 0.3, band_hz=(0, 40))
    direct = rf.radial[0, np.abs(rf.time_ms).argmin()]
    assert direct == pytest.approx(np.tan(2 * np.arcsin(0.3e-3 * 560)), rel=0.05)
    assert rfmap.pick_lags(rf)["lag_ms"][0] == pytest.approx(ray_lags_ms(thick, 0.3)[0], rel=0.02)
    assert not rf.transverse.any()


@pytest.mark.parametrize(
    ("model", "slowness", "band"),
    [(SOIL, 0.41, (9, 63)), (SOIL, [0.2, 0.3, 0.4], (5, 80)), (BASIN, 0.1, (0.3, 10))],
)
def test_a_round_trip_recovers_the_lags_and_vs30(model, slowness, band):
    found = rfmap.invert(rfmap.model_receiver_function(model, slowness, band_hz=band))
    true, station = ray_lags_ms(model, np.mean(slowness)), found.stations.iloc[0]

    np.testing.assert_allclose(found["lag_ms"][:-1], true, rtol=0.01)
    assert station["status"] == "ok"
    assert station["vs30_mps"] == pytest.approx(model.vs30_mps, rel=0.03)
    assert found.model().vs30_mps == pytest.approx(model.vs30_mps, rel=0.03)


def test_a_start_is_a_model_a_table_or_a_file(tmp_path):
    rf = rfmap.model_receiver_function(SOIL, 0.41, band_hz=(9, 63))
    SOIL.to_frame().to_csv(tmp_path / "log.csv", index=False)
    for start in (SOIL, SOIL.to_frame().assign(station="model"), tmp_path / "log.csv"):
        found = rfmap.invert(rf, start, layers=2)
        np.testing.assert_allclose(found["lag_ms"][:-1], ray_lags_ms(SOIL, 0.41), rtol=0.01)


@pytest.mark.parametrize("kept", ["spectra", "traces"])
def test_records_give_the_true_layer_within_its_errors(rfs, truth, kept):
    stations = rfmap.invert(rfs if kept == "spectra" else replace(rfs, spectra=None)).stations
    assert (stations["status"] == "ok").all()
    for value, sd in (("thickness_m", "thickness_sd_m"), ("vs_mps", "vs_sd_mps")):
        error = np.abs(stations[value] - truth["2019"][value])
        assert (error < 2 * stations[sd]).mean() > 0.85
        assert (stations[sd] / stations[value]).median() < 0.1


def test_what_is_known_of_the_layer_stands(rfs):
    one = rfmap.invert(rfs.select("103003"), near_surface={"thickness_m": 25.5})
    assert one.stations["thickness_m"][0] == 25.5


def test_what_is_known_may_be_a_table_which_the_receiver_functions_keep(survey):
    table = pd.DataFrame({"station": [103003], "thickness_m": [25.5]})
    records = rfmap.read_records(survey, stations=103003)
    rfs = rfmap.receiver_functions(records, near_surface=table, fit_signs=False)
    table["thickness_m"] = -1.0
    assert rfmap.invert(rfs, layers=1).stations["thickness_m"][0] == 25.5
    with pytest.raises(rfmap.InputError, match=r"^near_surface, line 2: thickness_m must lie"):
        rfmap.invert(rfs, near_surface=table)


def test_over_a_slower_half_space_the_pick_is_not_sure():
    lid = LayeredModel([20], [2400, 1800], [1150, 560])  # so Ps is a trough
    lags = rfmap.pick_lags(rfmap.model_receiver_function(lid, 0.3, band_hz=(5, 60)))
    assert lags["status"][0] == "low_confidence"


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: LayeredModel([20], [1200], [400]), "one more than the thicknesses"),
        (lambda: LayeredModel([20, 0], [1200, 2400], [400, 1150]), "half-space has no thickness"),
        (lambda: LayeredModel([20], [1.2, 2.4], [0.4, 1.1]), "km/s"),
        (lambda: LayeredModel([20], [400, 1150], [1200, 2400]), "swapped"),
        (lambda: rfmap.model_receiver_function(TILL, 7, band_hz=(8, 60)), "s/degree"),
        (lambda: rfmap.model_receiver_function(TILL, np.nan, band_hz=(8, 60)), "no P wave"),
        (lambda: rfmap.model_receiver_function(TILL, 4e-4, band_hz=(8, 60)), "Give s/km"),
        (lambda: rfmap.model_receiver_function(TILL, 0.4, band_hz=60), "two ends"),
        (lambda: rfmap.model_receiver_function(TILL, 0.4, band_hz=(8, 6e4)), "End the band"),
        (lambda: rfmap.invert(TILL), "what receiver_functions returns"),
    ],
)
def test_a_mistake_is_named_with_its_mend(call, said):
    with pytest.raises(rfmap.InputError, match=said):
        call()
