"""What a user can tell the fit, and what it does where it cannot fit."""

import numpy as np
import pandas as pd
import pytest
import segyio
from scipy.ndimage import gaussian_filter1d

from benchmarks.accuracy.grounds import ground_survey
from benchmarks.accuracy.lags import truth_of
from rfmap.errors import InputError
from rfmap.running.job import Job
from rfmap.stages.profiles.start import read_start
from rfmap.stages.vintage import process_vintage
from rfmap.survey.file import load_survey

HEADER = "thickness_m,vp_mps,vs_mps\n"


def process(survey_file, more=""):
    survey_file.write_text(f"{survey_file.read_text()}\n{more}\n")
    survey = load_survey(survey_file)
    result = process_vintage(Job(survey), survey.vintage[0]).result
    truth = truth_of(survey_file, result).set_index("station")
    return result.stations.set_index("station"), truth, result.profiles


def edit_traces(survey_file, edit):
    with segyio.open(survey_file.with_name("2019.sgy"), "r+", ignore_geometry=True) as file:
        samples = file.trace.raw[:]
        edit(samples, file.attributes(233)[:], file.attributes(29)[:])
        file.trace = samples


def test_the_table_of_layers_adds_up_to_the_station(soil):
    stations, truth, profiles = process(soil)
    layers = profiles.layers
    above = layers.dropna(subset="thickness_m")
    assert (stations["lag_source"] == "profile").all()
    assert (layers.groupby("station").size() == stations["n_layers"] + 1).all()
    sums = above.assign(time=1000 * above["thickness_m"] / above["vs_mps"]).groupby("station")
    np.testing.assert_allclose(sums["time"].sum(), stations["s_time_ms"], rtol=1e-3)
    np.testing.assert_allclose(sums["lag_ms"].last(), stations["lag_ms"], rtol=1e-3)
    np.testing.assert_allclose(sums["lag_ms"].first(), truth["top_lag_ms"], atol=1)


@pytest.mark.parametrize("layers", [1, 3])
def test_the_number_of_layers_can_be_fixed(soil, layers):
    stations, truth, _ = process(soil, f"[profiles]\nlayers = {layers}")
    assert set(stations["n_layers"].dropna()) <= {layers}
    off = (stations["lag_ms"] - truth["lag_ms"]).abs()[stations["lag_source"] == "profile"]
    assert (off <= np.maximum(3, 4 * stations["lag_sd_ms"][off.index])).all()


def test_no_layers_turn_the_fit_off(soil):
    stations, _, profiles = process(soil, "[profiles]\nlayers = 0")
    assert profiles is None
    assert "profile" not in set(stations["lag_source"])


def test_overrides_win_and_a_window_asks_for_the_soils_base(soil):
    soil.with_suffix(".overrides.csv").write_text(
        "station,lag_ms,lag_min_ms,lag_max_ms\n101001,80,,\n101002,,5,25\n"
    )
    stations, truth, _ = process(soil)
    set_by_user, asked = stations.loc["101001"], stations.loc["101002"]
    assert (set_by_user.lag_ms, set_by_user.lag_source) == (80, "override")
    assert pd.isna(set_by_user.vs30_mps)
    assert asked.lag_ms == pytest.approx(truth.loc["101002", "top_lag_ms"], abs=1)
    assert asked.thickness_m == pytest.approx(truth.loc["101002", "top_m"], rel=0.2)
    assert asked.vs_mps < 250


def test_a_long_and_wrong_borehole_log_starts_the_fit_and_does_not_bind_it(soil):
    rows = "".join(f"2,{600 + 80 * k},{150 + 15 * k}\n" for k in range(20))
    soil.with_name("log.csv").write_text(f"{HEADER}{rows},2500,1200\n")
    stations, truth, _ = process(soil, '[profiles]\nstart = "log.csv"')
    np.testing.assert_allclose(stations["lag_ms"], truth["lag_ms"], atol=1)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("3,0.5,0.18\n,2.5,1.1", ["line 2", "vp_mps", "km"]),
        ("3,180,500\n,2500,1100", ["line 2", "swapped"]),
        ("3,500,180\n-2,900,300\n,2500,1100", ["line 3", "thickness_m"]),
        ("3,500,180\n,900,300\n,2500,1100", ["line 3", "empty"]),
        ("3,500,180", ["line 2", "half-space"]),
    ],
)
def test_an_impossible_start_is_refused_with_its_row_and_the_mend(tmp_path, rows, words):
    (path := tmp_path / "log.csv").write_text(f"{HEADER}{rows}\n")
    with pytest.raises(InputError) as error:
        read_start(path)
    assert [word for word in ["log.csv", *words] if word not in str(error.value)] == []


def test_a_station_whose_horizontals_are_noise_keeps_its_pick_and_says_so(soil):
    def hiss(samples, station, code):
        rows = (station == 103003) & (code != 12)
        samples[rows] = np.random.default_rng(0).normal(0, samples[rows].std(), samples[rows].shape)

    edit_traces(soil, hiss)
    stations, _, _ = process(soil)
    failed = stations.loc["103003"]
    assert failed.status != "ok"
    assert failed.lag_source != "profile"
    assert "pick" in failed.profile_note
    assert pd.isna(failed.vs30_mps)
    assert (stations.drop("103003")["status"] == "ok").all()


def test_no_model_is_believed_at_any_of_many_sensors_that_record_only_noise(data, tmp_path):
    def rumble(samples, station, code):
        rows = (station % 2 == 0) & (code != 12)
        white = np.random.default_rng(1).normal(size=samples[rows].shape)
        samples[rows] = gaussian_filter1d(white, 1.5) * 2 * samples[rows].std(axis=1)[:, None]

    edit_traces(survey := ground_survey("ringing", 1, tmp_path, side=5), rumble)
    stations, _, _ = process(survey)
    noisy = stations.index.astype(int) % 2 == 0
    assert (stations["status"][noisy] != "ok").all()
    assert stations["vs30_mps"][noisy].isna().all()
    assert (stations["status"][~noisy] == "ok").all()


def test_a_refractor_that_is_said_to_be_too_fast_is_named_and_stops_no_fit(soil, caplog):
    table = pd.read_csv(path := soil.with_name("refraction_model.csv"))
    table.assign(refractor_vp_mps=2800).to_csv(path, index=False)
    stations, truth, _ = process(soil)
    assert (stations["status"] == "ok").all()
    np.testing.assert_allclose(stations["s_time_ms"], truth["s_time_ms"], atol=1.2)
    assert "refractor_vp_mps is 2,800" in caplog.text


def test_sensors_planted_backwards_are_turned_round(soil):
    def turn(samples, station, code):
        samples[np.isin(station, [102002, 104004]) & (code != 12)] *= -1

    edit_traces(soil, turn)
    stations, truth, _ = process(soil)
    assert list(stations.index[stations["repair"] != ""]) == ["102002", "104004"]
    np.testing.assert_allclose(stations["lag_ms"], truth["lag_ms"], atol=1)
