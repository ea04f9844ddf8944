"""Profiles against the truth of a modeller that shares no code with rfmap."""

import pytest

from benchmarks.accuracy.lags import measure
from benchmarks.accuracy.profiles import errors, scores, splitting_scores, survey_of

SOIL = {"ok": 0.9, "median": 0.4, "p95": 1.0, "static": 1.2, "vs30": 0.03}
HARDER = {"ok": 0.85, "median": 0.7, "p95": 2.5, "static": 2.5, "vs30": 0.06}
TARGETS = {
    **dict.fromkeys(["soil", "vibroseis"], SOIL),
    **dict.fromkeys(["gradient", "two-layers", "ringing", "stiff-cap", "pinch", "thin"], HARDER),
    "soil-line": {"ok": 0.85, "median": 1.2, "p95": 2.5, "static": 3},
    "soil-line-no-table": {"ok": 0.85, "median": 1.2, "p95": 2.5, "s_time": 3},
    "soil-no-table": {"ok": 0.85, "p95": 1.0, "s_time": 2.5},
}


@pytest.mark.parametrize("case", TARGETS)
def test_lags_statics_and_vs30_are_right_and_their_errors_hold(data, tmp_path, case):
    table = errors(survey_of(case, 21, tmp_path, side=6))
    found, most = scores(table), dict(TARGETS[case])
    assert found["ok"] >= most.pop("ok")
    assert {name: found[name] for name in most if not found[name] <= most[name]} == {}
    assert found["covered"] >= 0.85
    assert found["wrong"] <= 0.01
    if "line" not in case:
        assert found["vs30_covered"] >= 0.85


def test_a_layer_that_shows_on_a_valleys_flanks_is_kept_under_its_fill(data, tmp_path):
    assert scores(errors(survey_of("valley", 202, tmp_path)))["vs30"] <= HARDER["vs30"]


def test_noise_in_the_slopes_of_a_small_survey_is_not_taken_for_moveout(data, tmp_path):
    assert scores(errors(survey_of("drawn", 5, tmp_path, side=3)))["p95"] <= HARDER["p95"]


def test_a_gradient_of_unknown_depth_gets_s_times_whose_errors_hold(data, tmp_path):
    table = errors(survey_of("gradient-no-table", 21, tmp_path, side=6)).dropna(subset="s_time")
    assert len(table) > 20
    assert (table["s_time"].abs() <= 2 * table["s_time_sd"]).mean() >= 0.85


def test_splitting_is_measured_and_turns_no_sensor(data, tmp_path):
    survey = survey_of("splitting", 21, tmp_path, side=6, shots=60)
    result = measure(survey)
    table = errors(survey, result)
    delay, direction = splitting_scores(table)
    assert delay <= 1.5
    assert direction <= 10
    assert (result.stations["repair"] == "").all()
    assert not result.stations["split_significant"][table["true_split"] < 0.2].any()


def test_a_line_has_too_few_azimuths_for_splitting(data):
    stations = measure(data / "soil-line" / "survey.toml").stations
    assert stations["split_ms"].isna().all()
    assert (stations["split_note"] == "too few azimuths").all()
