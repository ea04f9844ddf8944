"""Drafted and run with nothing edited, against boreholes."""

import zipfile

import numpy as np
import pytest

from benchmarks.accuracy.lags import measure
from rfmap.pipeline import analyse
from rfmap.running.job import Job
from rfmap.survey.file import load_survey


@pytest.fixture
def drafted(cli, data, tmp_path):
    def run(site):
        survey = tmp_path / "survey.toml"
        assert cli("init", *(data / site).rglob("*.sac"), "--out", survey).status == 0
        return measure(survey)

    return run


def test_ibrh17_has_the_lag_between_its_two_sensors(drafted):
    station = drafted("kiknet/ibrh17").stations.iloc[0]
    assert station.status == "ok"
    assert 620 <= station.lag_ms <= 690


def test_fksh11_has_the_boundary_of_its_log_and_claims_no_wrong_vs30(drafted):
    result = drafted("kiknet/fksh11")
    station = result.stations.iloc[0]
    assert result.profiles.layers["lag_ms"].between(100, 135).any()
    assert np.isnan(station.vs30_mps) or abs(station.vs30_mps - 240) < 2 * station.vs30_sd_mps


def test_oplo_keeps_the_peak_of_its_receiver_function(drafted):
    assert 1100 <= drafted("oplo").stations.iloc[0].lag_ms <= 1500


def test_two_halves_of_one_month_at_qaidam_show_no_change(data, tmp_path):
    with zipfile.ZipFile(data / "qaidam.zip") as archive:
        archive.extractall(tmp_path)
    result = analyse(Job(load_survey(next(tmp_path.rglob("survey.toml")))))
    first, second = (vintage.stations.set_index("station") for vintage in result.vintages)
    both = (first["status"] == "ok") & (second["status"] == "ok")
    apart = (first["lag_ms"] - second["lag_ms"]) / np.hypot(first["lag_sd_ms"], second["lag_sd_ms"])
    assert both.sum() >= 7  # as many as picking alone gives
    assert (apart[both].abs() <= 4).all()
    flags = result.changes[0].stations[["significant", "significant_shallow", "significant_deep"]]
    assert not flags.eq(True).any(axis=None)
