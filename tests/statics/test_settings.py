"""What the user can steer, and what must not change the answer."""

import shutil

import numpy as np
import pandas as pd
import pytest
import segyio
from pydantic import ValidationError

from benchmarks.accuracy.statics import measured, true_delays
from rfmap.errors import InputError
from rfmap.running import scratch
from rfmap.running.cache import Cache
from rfmap.running.job import Job
from rfmap.running.workers import start_workers
from rfmap.stages.vintage import process_vintage
from rfmap.survey.file import load_survey
from rfmap.survey.index.batches import TraceBatch
from rfmap.survey.settings.statics import Statics


@pytest.fixture
def own_survey(short_survey, tmp_path):
    """A copy of the short line to change."""
    return shutil.copytree(short_survey.parent, tmp_path / "line") / "survey.toml"


def test_semblance_finds_the_converted_wave_velocity(short_line):
    semblance = short_line.proof.semblance
    time = 230 / 2300 + 230 / 1100
    assert semblance.used[round(time / semblance.interval)] == pytest.approx(
        np.sqrt(2300 * 1100), rel=0.08
    )


def test_the_users_velocity_horizons_and_datum_station_are_used(short_survey):
    vintage = measured(
        short_survey,
        stacking_vp_mps=((200.0, 2200.0), (480.0, 2600.0)),
        gamma=2.1,
        horizons_ms=(510.0, 712.0),
        horizon_pairs_ms=((336.0, 508.0), (478.0, 712.0)),
        datum_station="101010.0",
    )
    proof, stations = vintage.proof, vintage.stations.set_index("station")
    assert proof.semblance.used[[0, -1]] == pytest.approx(np.array([2200, 2600]) / 2.1**0.5)
    assert np.nanmedian(proof.events, axis=0) == pytest.approx([0.510, 0.712], abs=0.003)
    assert stations["s_static_crg_ms"]["101010"] == 0
    deepest = pd.DataFrame(proof.horizons.columns).query("horizon == 2").dropna()
    assert set(deepest["status"]) == {"ok"}
    assert deepest["interval_vp_vs"].median() == pytest.approx(3100 / 1650, abs=0.05)


def test_crg_alone_needs_no_right_velocity(short_survey, caplog):
    vintage = measured(short_survey, methods=("crg",), vc_mps=2000.0)
    error = (vintage.stations["s_static_ms"] - true_delays(vintage, short_survey.parent)).dropna()
    assert "s_static_crs_ms" not in vintage.stations
    assert len(error) >= 44 and np.std(np.diff(error)) < 0.5
    assert "no absolute level" in caplog.text


def test_a_datum_adds_the_same_elevation_term_to_every_method(short_survey, short_line):
    stations = measured(short_survey, datum_m=500.0).stations
    term = (stations["elevation_m"] - 500) / 1.1
    for column in ("s_static_rf_ms", "s_static_crs_ms", "s_static_crg_ms", "s_static_ms"):
        added = (stations[column] - short_line.stations[column] - term).dropna()
        assert np.ptp(added) < 0.05
    assert np.abs(added).max() < 0.05


def test_the_users_shot_statics_undo_a_wandering_shot_clock(own_survey):
    late = 2 * np.random.default_rng(0).integers(-5, 6, 16)
    with segyio.open(own_survey.with_name("2008.sgy"), "r+", ignore_geometry=True) as file:
        for trace, shot in enumerate(file.attributes(9)[:]):
            file.trace[trace] = np.roll(file.trace[trace], late[shot - 1] // 2)
    table = own_survey.with_name("shots.csv")
    pd.DataFrame({"shot": np.arange(1, 17), "delay_ms": late}).to_csv(table, index=False)
    without, given = (
        measured(own_survey, horizons_ms=(510.0,), shot_statics=path).proof.semblance.after.max()
        for path in (None, table)
    )
    assert given > 2 * without


def test_workers_and_a_mapped_file_change_nothing(short_survey, short_line, monkeypatch):
    monkeypatch.setattr(scratch, "IN_MEMORY_BYTES", 0)
    survey = load_survey(short_survey)
    with start_workers(2) as workers:
        again = process_vintage(Job(survey, workers=workers), survey.vintage[0]).result
    pd.testing.assert_frame_equal(again.stations, short_line.stations, atol=1e-6)
    assert again.proof.power_gain == pytest.approx(short_line.proof.power_gain)


def test_an_override_reads_no_records_and_a_bad_one_is_flagged(own_survey, tmp_path, monkeypatch):
    def run():
        survey = load_survey(own_survey)
        return process_vintage(Job(survey, Cache(tmp_path / "cache")), survey.vintage[0]).result

    before = run().stations.set_index("station").loc["101020"]
    overrides = own_survey.with_name("survey.overrides.csv")
    overrides.write_text(f"vintage,station,lag_ms\n2008,101020,{before['lag_ms'] + 15}\n")
    monkeypatch.delattr(TraceBatch, "read")
    after = run().stations.set_index("station").loc["101020"]
    assert after["s_static_rf_ms"] > before["s_static_rf_ms"] + 10
    assert after["s_static_ms"] == pytest.approx(before["s_static_ms"], abs=1)
    assert (before["statics_status"], after["statics_status"]) == ("ok", "low_confidence")
    assert "RF and CRS differ by" in after["statics_reason"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"datum_station": "7"}, "there is no station '7'"),
        ({"horizons_ms": (0.51,)}, "Give times in milliseconds"),
        ({"horizon_pairs_ms": ((300.0, 5000.0),)}, "records that end at 840 ms"),
        ({"band_hz": (400.0, 600.0)}, "the band starts at 400 Hz"),
    ],
)
def test_a_setting_that_the_records_contradict_is_refused(short_survey, keys, message):
    with pytest.raises(InputError, match=message):
        measured(short_survey, **keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"methods": []},
        {"vc_mps": 1.6},
        {"vc_mps": [[500, 1600], [300, 1500]]},
        {"band_hz": [80, 10]},
        {"horizon_pairs_ms": [[500, 300]]},
        {"horizon_pairs_ms": [[200, 600], [300, 500]]},
        {"elevation_statics": "elevation.csv", "datum_m": 0},
    ],
)
def test_a_setting_that_cannot_be_right_is_refused(keys):
    with pytest.raises(ValidationError):
        Statics.model_validate(keys)
