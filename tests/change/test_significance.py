"""Matching, the survey-wide shift, significance, zones and the trend."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import false_discovery_control

from benchmarks.accuracy.maps import against_truth, false_alarms, unchanged_ground
from rfmap.change.significance import assess, discoveries
from rfmap.change.trend import fit_rates
from rfmap.errors import InputError
from rfmap.stages.change.pairing import match_vintages
from rfmap.stages.change.trend import fit_trend
from rfmap.survey.settings.maps import ChangeSettings
from tests.mapping.ground import CRS, ORIGIN, channel, compared, lattice, vintage

XY = lattice(12, 12)
BASELINE = vintage("2019", XY)


def test_patch_change_is_measured_found_and_outlined(reference_run, data):
    (change,) = reference_run("patch")[0].changes
    figures = against_truth(change, data / "patch" / "truth.csv")
    assert figures["95th percentile of the error, ms"] <= 0.4
    assert figures["share of changed stations found"] >= 0.9
    assert figures["share of changed stations in a zone"] >= 0.9
    assert figures["share of unchanged stations in a zone"] <= 0.02
    assert not change.shift_significant


def test_unchanged_ground_is_reported_as_unchanged(tmp_path):
    (change,) = unchanged_ground(tmp_path).changes
    assert change.stations["p_value"].notna().mean() > 0.85
    assert change.stations["significant"].mean() <= 0.02
    assert "No change was found" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_noise_raises_false_alarms_at_the_stated_rate():
    rates = false_alarms(300)
    assert 0.01 < rates["station"] < 0.05 + 0.025  # two standard errors of 300 trials
    assert rates["zone"] < 0.01
    assert rates["shift"] < 0.05


@given(st.lists(st.floats(0, 0.2), min_size=1, max_size=30))
def test_discoveries_are_scipys(p_values):
    adjusted = false_discovery_control(p_values)
    clear = ~np.isclose(adjusted, 0.05)
    assert (discoveries(np.array(p_values), 0.05) == (adjusted <= 0.05))[clear].all()


@pytest.mark.parametrize("width", [90, 190])
@pytest.mark.parametrize("stated", [0.2, 0.05, np.nan])
def test_a_shift_is_told_from_a_channel_even_over_most_of_the_survey(width, stated):
    true = channel(XY, width)
    before = vintage("2019", XY, lag_sd_ms=stated)
    change = compared(before, vintage("2021", XY, true - 2, lag_sd_ms=stated))
    assert change.shift_ms == pytest.approx(-2, abs=0.25)
    assert change.shift_significant
    assert change.stations["significant"][true < -1.5].all()
    assert change.stations["d_lag_sd_ms"].median() == pytest.approx(0.2 * 2**0.5, rel=0.45)
    zone = change.zones.iloc[0]
    assert zone["sign"] == -1
    assert zone["d_lag_local_ms"] == pytest.approx(
        true[change.stations["zone"].eq(1).fillna(False)].mean(), abs=0.3
    )
    assert zone["area_m2"] == pytest.approx(zone["n_stations"] * 80**2, rel=0.2)


def test_a_shift_alone_makes_no_zone():
    change = compared(BASELINE, vintage("2021", XY, -2))
    assert change.shift_significant
    assert change.stations["significant"].mean() <= 0.02
    assert change.zones.empty


def test_a_lone_station_is_significant_but_no_zone():
    change = compared(BASELINE, vintage("2021", XY, 4.0 * (np.arange(144) == 77)))
    assert change.stations["significant"][77]
    assert change.zones.empty


def test_false_alarms_that_fall_side_by_side_make_no_zone():
    xy = lattice(100, 100)
    north = xy[:, 1] > ORIGIN[1] + 5000
    change = compared(vintage("2019", xy), vintage("2021", xy, 3.0 * north))
    assert change.stations["significant"][~north].sum() > 50
    assert change.zones["sign"].tolist() == [1]


def test_a_stable_area_settles_which_ground_changed(tmp_path, caplog):
    east = XY[:, 0] > ORIGIN[0] + 360
    monitor, path = vintage("2021", XY, 3.0 * east), tmp_path / "stable.geojson"
    assert compared(BASELINE, monitor).shift_ms == pytest.approx(3, abs=0.1)
    assert "set stable_area" in caplog.text
    west = shapely.box(*ORIGIN - 50, *np.add(ORIGIN, [200, 1000]))
    gpd.GeoSeries([west], crs=CRS).to_crs(4326).to_file(path)
    change = compared(BASELINE, monitor, change={"stable_area": path})
    assert change.shift_ms == pytest.approx(0, abs=0.15)
    assert change.stations["significant"][east].all()
    assert change.zones["sign"].tolist() == [1]


def test_a_change_of_the_detectable_size_is_found_four_times_in_five():
    random, sd, lag = np.random.default_rng(0), np.full(144, 0.3), np.full(144, 35.0)
    size = assess(XY, np.zeros(144), sd, lag=lag, rate=0.05).detectable * (np.arange(144) == 77)
    found = [
        assess(XY, size + random.normal(0, sd), sd, lag=lag, rate=0.05).significant[77]
        for _ in range(200)
    ]
    assert np.mean(found) == pytest.approx(0.8, abs=0.1)


def test_lags_picked_to_whole_samples_raise_no_alarm():
    before, after = (vintage(name, XY, lag_sd_ms=np.nan) for name in ("2019", "2021"))
    for each in (before, after):
        each.stations["lag_ms"] = 2 * (each.stations["lag_ms"] / 2).round()
    assert not compared(before, after).stations["significant"].any()


def test_too_few_stations_with_no_errors_are_not_tested():
    before, after = (vintage(name, XY[:4], lag_sd_ms=np.nan) for name in ("2019", "2021"))
    change = compared(before, after)
    assert change.stations["d_lag_ms"].notna().all()
    assert change.stations["p_value"].isna().all()
    assert np.isnan([change.shift_ms, change.detectable_ms]).all()


@pytest.mark.parametrize("first", [102, 5000])
def test_renumbered_stations_are_matched_by_place(first):
    order = np.random.default_rng(0).permutation(144)
    monitor = vintage("2021", XY[order] + 2, station=[str(first + row) for row in order])
    pairs = match_vintages(ChangeSettings(), BASELINE, monitor)
    assert order[pairs.monitor].tolist() == pairs.baseline.tolist() == list(range(144))
    assert not pairs.moved.any()


def test_moved_doubtful_and_missing_stations_are_flagged_and_not_tested():
    rows = np.arange(143)
    status = np.select([rows == 1, rows == 2], ["low_confidence", "no_data"], "ok")
    jump = np.where(rows == 2, np.nan, 9.0 * (rows < 2))
    monitor = vintage("2021", XY[:143] + 30 * (rows == 0)[:, None], jump, status=status)
    stations = compared(BASELINE, monitor).stations.iloc[[0, 1, 2, 143]]
    assert stations["reason"].tolist() == [
        "the station moved",
        "low confidence in 2021",
        "no lag in 2021",
        "not in 2021",
    ]
    assert stations["status"].tolist() == ["low_confidence"] * 2 + ["no_data"] * 2
    assert stations["moved_m"].iloc[0] == pytest.approx(30 * 2**0.5)
    assert not stations["significant"].any()


def test_correlated_changes_replace_the_difference_of_lags():
    monitor = vintage("2021", XY)
    by_rf = np.where(np.arange(144) == 5, np.nan, 0.01)
    measured = pd.DataFrame({"d_lag_ms": by_rf, "d_lag_sd_ms": 0.1, "calibration_gain": 2.0})
    stations = compared(BASELINE, monitor, measured).stations
    subtracted = monitor.stations["lag_ms"][5] - BASELINE.stations["lag_ms"][5]
    assert stations["d_lag_ms"][4:6].tolist() == pytest.approx([0.01, subtracted])
    assert stations["d_lag_sd_ms"][4:6].tolist() == pytest.approx([0.1, 0.2 * 2**0.5])
    assert (stations["calibration_gain"] == 2).all()


def test_a_lag_change_becomes_a_change_of_vs_vp_and_of_the_static():
    # The layer of Gao and Morozov: Vs of 600 and 550 m/s give lags of 34.97 and 39.04 ms.
    layer = {"thickness_m": 26.0, "vp_mps": 1966.0, "refractor_vp_mps": 2300.0}
    before, after = vintage("2019", XY, lag_ms=34.97, **layer), vintage("2021", XY, lag_ms=39.04)
    station = compared(before, after).stations.iloc[0]
    assert station["d_vs_vp_pct"] == pytest.approx(100 * (550 / 600 - 1), abs=0.03)
    assert station["d_s_static_ms"] == pytest.approx(26_000 * (1 / 550 - 1 / 600), abs=0.02)
    per_ms = station["d_vs_vp_sd_pct"] / station["d_lag_sd_ms"]
    assert per_ms == pytest.approx(100 * 50 / 600 / (39.04 - 34.97), rel=0.12)


def test_with_no_layer_only_the_lag_change_is_known():
    stations = compared(BASELINE, vintage("2021", XY)).stations
    assert stations[["d_vs_vp_pct", "d_s_static_ms"]].isna().all(axis=None)


def test_vintages_that_do_not_overlap_are_not_compared(caplog):
    change = compared(BASELINE, vintage("2021", XY + 5000))
    assert (change.stations["status"] == "no_data").all()
    assert "same coordinates" in caplog.text


@pytest.mark.parametrize(
    ("names", "dates", "column", "per_step"),
    [
        (["2019", "2021", "2023"], None, "lag_trend_mspyr", 0.5),
        (
            ["a", "b", "c"],
            {"a": "2020-01-01", "b": "2020-07-02", "c": "2021-01-01"},
            "lag_trend_mspyr",
            2,
        ),
        (["a", "b", "c"], None, "lag_trend_ms", 1),
    ],
)
def test_the_trend_is_the_local_change_over_time(names, dates, column, per_step):
    true = channel(XY)
    first, *others = (vintage(name, XY, k * true + k % 2) for k, name in enumerate(names))
    changes = [compared(first, other) for other in others]
    trend = fit_trend(ChangeSettings(dates=dates), "survey.toml", [first, *others], changes)
    assert trend[column].to_numpy() == pytest.approx(per_step * true, abs=0.6 * per_step)
    assert trend["significant"][true < -1].all()
    assert trend["significant"][true > -0.01].mean() < 0.05


def test_the_trends_error_allows_for_the_shared_baseline():
    lags, times = np.random.default_rng(0).normal(0, 1, (20_000, 4)), np.array([0.0, 1, 2, 6])
    rate, sd = fit_rates(times, lags[:, 1:] - lags[:, :1], np.full((20_000, 3), 2**0.5))
    assert rate == pytest.approx(np.polyfit(times, lags.T, 1)[0])
    assert sd == pytest.approx(rate.std(), rel=0.02)


def test_a_date_for_an_unknown_vintage_is_refused():
    vintages = [vintage(name, XY) for name in "abc"]
    changes = [compared(vintages[0], other) for other in vintages[1:]]
    with pytest.raises(InputError, match="no vintage 'd'"):
        fit_trend(ChangeSettings(dates={"d": "2020-01-01"}), "survey.toml", vintages, changes)
