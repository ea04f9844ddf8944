"""The statics against known truth: on the finite-difference line, and on surveys unlike it."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.accuracy.statics import (
    VARIANTS,
    measured,
    rms_errors,
    rough_delays,
    sample_line,
    true_delays,
    with_delayed_horizontals,
)
from rfmap.synthetic import site
from rfmap.synthetic.build import build_survey

LIMITS_MS = {"rf": 0.5, "crs": 0.7, "crg": 1.2, "joint": 0.4}


@pytest.fixture(scope="module")
def line(reference_run):
    return reference_run("line")[0].vintages[0]


def assert_limits_hold(vintage, folder):
    errors = rms_errors(vintage, true_delays(vintage, folder))
    for method, limit in LIMITS_MS.items():
        assert errors[method] <= limit, errors
        assert vintage.proof.power_gain[method] > 1


@pytest.mark.parametrize("method", LIMITS_MS)
def test_each_method_is_within_its_limit_on_the_line(line, data, method):
    assert line.stations.filter(like="s_static").notna().all(axis=None)
    assert rms_errors(line, true_delays(line, data / "line"))[method] <= LIMITS_MS[method]


def test_the_joint_solution_beats_each_method_alone(line, data):
    truth = true_delays(line, data / "line")
    alone = [np.std(line.stations[f"s_static_{name}_ms"] - truth) for name in ("rf", "crs", "crg")]
    assert np.std(line.stations["s_static_ms"] - truth) < min(alone)


def test_every_stack_gains_power_and_semblance_rises(line):
    proof = line.proof
    assert set(proof.power_gain) == set(LIMITS_MS)
    assert min(proof.power_gain.values()) > 1
    assert proof.depth_varying.power_gain > 1
    assert proof.semblance.after.max() > proof.semblance.before.max()


def test_160_ms_of_added_delays_skip_no_cycle(data, tmp_path):
    added = rough_delays(120, seed=0)
    assert np.ptp(added) > 158 and np.abs(np.diff(added)).max() > 14.5
    rough = measured(with_delayed_horizontals(data / "line", tmp_path / "rough", added))
    truth = true_delays(rough, data / "line") + added
    # A cycle is 20 ms, and half of one would be a reversed trace taken for a delay.
    assert np.abs(np.diff(rough.stations["s_static_crg_ms"] - truth)).max() < 2
    # The lags cannot follow such delays, and must not pass for sure in the joint statics.
    error = np.abs(rough.stations["s_static_ms"] - truth)
    assert not ((error > 5) & (rough.stations["statics_status"] == "ok")).any()


@pytest.mark.parametrize("name", ["25 Hz, 4 ms, 20 m", "five times the noise", "3D, 6 lines of 24"])
def test_the_limits_hold_on_other_surveys(name, tmp_path):
    survey = build_survey(sample_line(**VARIANTS[name]), tmp_path)
    assert_limits_hold(measured(survey), tmp_path)


def test_the_limits_hold_on_a_crooked_line(build_line, monkeypatch):
    straight = site._places

    def crooked(recipe, number, local, random):
        along, across = local
        return straight(
            recipe, number, np.array([along, across + 90 * np.sin(along / 120)]), random
        )

    monkeypatch.setattr(site, "_places", crooked)
    survey = build_line()
    vintage = measured(survey)
    assert_limits_hold(vintage, survey.parent)
    assert vintage.proof.receiver.after.profile.tolist() == list(range(48))


def test_dead_receivers_are_bridged_and_left_unknown(short_line, short_survey):
    stations = short_line.stations
    dead = pd.read_csv(short_survey.with_name("truth.csv"))["fault"] == "dead"
    assert dead.sum() >= 3
    assert stations.filter(like="s_static")[dead].isna().all(axis=None)
    assert (stations["statics_status"][dead] == "no_data").all()
    error = (stations["s_static_crg_ms"] - true_delays(short_line, short_survey.parent))[~dead]
    assert np.abs(np.diff(error)).max() < 1


def test_the_truth_lies_within_two_sd_of_the_joint_static(short_line, short_survey):
    stations = short_line.stations.assign(truth=true_delays(short_line, short_survey.parent))
    sure = stations[stations["statics_status"] == "ok"]
    assert len(sure) >= 40 and sure["s_static_sd_ms"].median() < 0.6
    assert ((sure["s_static_ms"] - sure["truth"]).abs() < 2 * sure["s_static_sd_ms"]).mean() > 0.9


def test_suggested_horizons_give_the_vp_vs_of_the_model(short_line):
    horizons = pd.DataFrame(short_line.proof.horizons.columns).dropna()
    # Vertical times through the sample's three layers.
    pp = 2000 * np.cumsum([230 / 2300, 170 / 2700, 220 / 3100])
    vp_vs = 2000 * np.cumsum([230 / 1100, 170 / 1350, 220 / 1650]) / pp
    layer = np.abs(horizons["pp_time_ms"].to_numpy()[:, None] - pp).argmin(axis=1)
    assert len(set(layer)) >= 2
    assert np.abs(horizons["average_vp_vs"] - vp_vs[layer]).max() < 0.12
    assert set(horizons["status"]) == {"low_confidence"}


def test_with_no_reflections_the_rf_statics_stand_alone(build_line, caplog):
    vintage = measured(build_line(reflectors=[]))
    stations = vintage.stations
    assert stations[["s_static_crs_ms", "s_static_crg_ms"]].isna().all(axis=None)
    np.testing.assert_allclose(stations["s_static_ms"], stations["s_static_rf_ms"])
    assert vintage.proof is None
    assert "no converted-wave reflection" in caplog.text


def test_pure_noise_gives_no_static(build_line):
    stations = measured(build_line(vintage=[{"signal": 0}])).stations
    assert set(stations["statics_status"]) == {"no_data"}
