"""Lags and orientations against known truths, from the records up."""

import numpy as np
import pytest
import segyio

from benchmarks.accuracy.lags import GROUNDS, measure, score, synthetic, truth_of
from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import Recipe


@pytest.fixture(scope="module")
def faulty(tmp_path_factory):
    survey = synthetic("like patch", tmp_path_factory.mktemp("faulty"))
    return survey, measure(survey)


def assert_trustworthy(found):
    assert found.median <= 0.3
    assert found.p95 <= 0.6
    assert found.worst <= 2
    assert found.within_two_sd >= 0.88
    assert found.median_sd <= 0.5


def edit_traces(survey, edit):
    """Replace the samples of the survey's SEG-Y file by ``edit(samples, trace codes)``."""
    with segyio.open(next(survey.parent.glob("*.sgy")), "r+", ignore_geometry=True) as file:
        edited = edit(file.trace.raw[:], file.attributes(29)[:])
        file.trace = edited.astype(np.float32)


@pytest.mark.parametrize("vintage", [0, 1])
def test_patch(data, vintage):
    survey = data / "patch" / "survey.toml"
    result = measure(survey, vintage)
    found = score(survey, result)
    assert_trustworthy(found)
    assert found.ok >= 0.97
    assert found.azimuth_p95 <= 3
    fault = truth_of(survey, result)["fault"]
    assert ((result.stations["status"] == "no_data") == (fault == "dead")).all()
    assert ((result.stations["repair"] == "reversed vertical") == (fault == "reversed-z")).all()


def test_line(data):
    survey = data / "line" / "survey.toml"
    found = score(survey, measure(survey))
    assert found.ok >= 0.97
    assert found.median <= 0.6
    assert found.p95 <= 1.0


def test_the_sediment_under_oplo(data):
    station = measure(data / "oplo" / "survey.toml").stations.iloc[0]
    assert 1100 <= station.lag_ms <= 1500


def test_one_record_a_station_is_never_ok(data):
    result = measure(data / "desert" / "survey.toml")
    assert list(result.stations["status"]) == 9 * ["low_confidence"]
    assert result.stations["reason"].str.contains("only 1 record").all()
    assert result.stations[["inline_azimuth_deg", "peak_snr"]].isna().all(axis=None)
    assert len(result.first_breaks.time) == 9
    assert ((result.first_breaks.time > 1.0) & (result.first_breaks.time < 1.3)).all()
    longitude, latitude = result.stations.to_crs(4326).get_coordinates().mean()
    assert (longitude, latitude) == pytest.approx((35.28, 30.53), abs=0.02)  # in the Araba valley


@pytest.mark.parametrize("ground", list(GROUNDS)[1:])
def test_other_grounds_bands_and_noise(tmp_path, ground):
    survey = synthetic(ground, tmp_path)
    found = score(survey, measure(survey))
    assert_trustworthy(found)
    assert found.ok >= 0.93  # the noisy stations of these surveys can be beyond help


def test_ps_is_found_under_a_larger_ppps_with_no_model_to_help(tmp_path):
    survey = synthetic("PpPs the largest peak", tmp_path, refraction_model=False)
    result = measure(survey)
    truth, traces = truth_of(survey, result), result.traces
    later = traces.times > 0.012
    largest = 1000 * traces.times[later][np.nan_to_num(traces.stack[:, 1, later]).argmax(axis=1)]
    assert (largest > 2 * truth["lag_ms"]).mean() > 0.8
    assert_trustworthy(score(survey, result))
    ppps = truth["lag_ms"] + 2000 * truth["thickness_m"] * np.sqrt(1 / 1800**2 - 1 / 5500**2)
    assert (result.stations["ppps_ms"] - ppps).abs().median() < 0.5


def test_a_layer_too_thin_to_resolve_gives_no_wrong_lag_as_sure(tmp_path):
    ground = {"vp_mps": 1200, "vs_mps": 450, "thickness_m": 5, "thickness_swing_m": 3}
    survey = build_survey(Recipe(ground=ground), tmp_path)
    assert score(survey, measure(survey)).worst <= 2
    result = measure(survey, layers=0)
    assert score(survey, result).worst <= 2
    assert result.stations["reason"].str.contains("overlaps the direct P").any()


def layer(thickness, vp, vs, **more):
    return {
        "thickness_m": thickness,
        "vp_mps": vp,
        "vs_mps": vs,
        "thickness_swing_m": thickness / 10,
        "vs_swing_mps": vs / 10,
        **more,
    }


@pytest.mark.parametrize("up", [True, False])
def test_the_strong_ps_of_a_thin_dry_layer_turns_no_sensor_round(tmp_path, up):
    recipe = Recipe(
        ground=layer(4, 450, 190, qp=40),
        recording={"vertical_up": up},
        vintage=[{"frequency_hz": 40}],
    )
    survey = build_survey(recipe, tmp_path)
    result = measure(survey)
    found = score(survey, result)
    assert result.in_force["verticals_inverted"] != up
    assert (result.stations["repair"] == "").all()
    assert found.ok >= 0.9 and found.worst <= 1


def test_the_sd_covers_the_pull_of_a_ppps_that_merges_with_ps(tmp_path):
    recipe = Recipe(
        ground=layer(6, 1500, 400, refractor_vp_mps=3500, refractor_vs_mps=1800, qp=50, qs=50),
        vintage=[{"frequency_hz": 35}],
    )
    survey = build_survey(recipe, tmp_path)
    found = score(survey, measure(survey, layers=0))
    assert found.median > 0.5  # the case is as hard as it is meant to be
    assert found.within_two_sd >= 0.88
    assert score(survey, measure(survey)).within_two_sd >= 0.88


@pytest.mark.parametrize("nominal", ["inline_azimuth_deg", "# inline_azimuth_deg"])
def test_a_ringing_layer_gives_no_lag_from_an_upturned_radial_as_sure(tmp_path, nominal):
    ground = layer(7, 1280, 450, refractor_vp_mps=3300, refractor_vs_mps=1600, qp=50, qs=50)
    survey = build_survey(Recipe(ground=ground, vintage=[{"frequency_hz": 35}]), tmp_path)
    survey.write_text(survey.read_text().replace("inline_azimuth_deg", nominal))
    result = measure(survey)
    assert (result.stations["repair"] == "").all()
    assert score(survey, result).worst < result.in_force["pulse_width_ms"] / 2


def test_a_layer_with_no_contrast_in_vs_gives_no_multiple_as_a_sure_lag(tmp_path):
    ground = layer(60, 2600, 1500, refractor_vp_mps=4100, refractor_vs_mps=1650, qp=100, qs=100)
    survey = build_survey(Recipe(ground=ground, vintage=[{"frequency_hz": 30}]), tmp_path)
    for layers in (None, 0):
        result = measure(survey, layers=layers)
        error = (result.stations["lag_ms"] - truth_of(survey, result)["lag_ms"]).abs()
        assert not (error[result.stations["status"] == "ok"] > 10).any()
    assert (error > 10).mean() > 0.5  # of the picks: the case is as hard as it is meant to be


def test_each_kind_of_faulty_sensor_is_named_and_repaired(faulty):
    survey, result = faulty
    names = {
        "reversed-z": "reversed vertical",
        "reversed-inline": "reversed inline",
        "reversed-crossline": "reversed crossline",
        "swapped": "swapped horizontals",
        "rotated": "rotated",
    }
    expected = truth_of(survey, result)["fault"].map(names).fillna("")
    assert set(expected) == {"", *names.values()}
    assert list(result.stations["repair"].str.replace(r" [+-]\d+°", "", regex=True)) == list(
        expected
    )
    found = score(survey, result)
    assert_trustworthy(found)
    assert found.ok >= 0.97
    assert found.azimuth_p95 <= 3


@pytest.mark.parametrize(
    "keys",
    [
        {"deconvolution": "water_level"},
        {"deconvolution": "least_squares"},
        {"deconvolution": "iterative"},
        {"rotation": "polarization"},
        {"band_hz": (10, 50), "lag_range_ms": (15, 80), "offset_range_m": (150, 700)},
    ],
    ids=str,
)
def test_every_method_finds_the_lags(faulty, keys):
    found = score(faulty[0], measure(faulty[0], **keys))
    assert found.ok >= 0.9
    assert found.median <= 0.5
    assert found.p95 <= 1.0


def test_polarization_points_at_the_source_once_the_sensor_is_repaired(faulty):
    traces = faulty[1].traces
    off_plane = (traces.polarization_azimuth - traces.source_azimuth + 180) % 360 - 180
    assert np.nanpercentile(np.abs(off_plane), 90) < 5


@pytest.mark.parametrize("codes", [(12, 13, 14), (13, 14)], ids=["all", "horizontals"])
def test_noise_gives_no_sure_lag_and_no_repair(tmp_path, codes):
    survey = build_survey(Recipe(), tmp_path)
    rng = np.random.default_rng(1)

    def drown(samples, code):
        noise = samples.std() * rng.normal(size=samples.shape)
        return np.where(np.isin(code, codes)[:, None], noise, samples)

    edit_traces(survey, drown)
    stations = measure(survey).stations
    assert (stations["status"] != "ok").all()
    assert (stations["reason"] != "").all()
    assert (stations["repair"] == "").all()


def test_a_few_wild_traces_do_not_move_the_lags(tmp_path):
    survey = build_survey(Recipe(), tmp_path)
    before = measure(survey).stations

    def spoil(samples, code):
        rng = np.random.default_rng(2)
        rows = rng.choice(len(samples), len(samples) // 50, replace=False)
        samples[rows, rng.integers(0, 320, len(rows))] = rng.choice([1e3, -1e12, 3e37], len(rows))
        return samples

    edit_traces(survey, spoil)
    after = measure(survey).stations
    assert (after["status"] == "ok").all()
    np.testing.assert_allclose(after["lag_ms"], before["lag_ms"], atol=0.3)


def test_a_line_with_no_crossline_component_still_gives_lags(tmp_path):
    recipe = Recipe(
        receivers={"lines": 1, "per_line": 30, "spacing_m": 25}, shots={"lines": 1, "per_line": 24}
    )
    survey = build_survey(recipe, tmp_path)
    edit_traces(survey, lambda samples, code: samples * (code != 13)[:, None])
    result = measure(survey)
    assert score(survey, result).ok >= 0.97
    assert_trustworthy(score(survey, result))
    assert result.stations["inline_azimuth_deg"].isna().all()
