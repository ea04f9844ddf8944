"""Change between two vintages that differ in everything but the ground's known change."""

import numpy as np
import pandas as pd
import pytest
import segyio
from scipy import signal

from rfmap.running.job import Job
from rfmap.stages.change.pairing import match_vintages
from rfmap.stages.change.repeat import correlate_vintages
from rfmap.stages.vintage import process_vintage
from rfmap.survey.file import load_survey
from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import Recipe


def correlate(survey_file):
    job = Job(load_survey(survey_file))
    baseline = process_vintage(job, job.survey.vintage[0])
    monitor = process_vintage(job, job.survey.vintage[1], baseline)
    pairs = match_vintages(job.survey.change, baseline.result, monitor.result)
    return correlate_vintages(job.runner, baseline, monitor, pairs)


def true_change(folder):
    lags = pd.read_csv(folder / "truth.csv").pivot(
        index="station", columns="vintage", values="lag_ms"
    )
    return (lags["b"] - lags["a"]).to_numpy()


def assert_follows(measured, truth):
    error = np.abs(measured["d_lag_ms"] - truth)
    assert np.abs(truth).max() > 3
    assert np.percentile(error, 95) <= 0.4
    assert (error <= 2 * measured["d_lag_sd_ms"]).mean() >= 0.9


def test_change_is_measured_across_a_change_of_wavelet(tmp_path):
    monitor = {"name": "b", "channel_vs_pct": 13, "frequency_hz": 33, "phase_deg": 70}
    survey = build_survey(Recipe(vintage=[{"name": "a"}, monitor]), tmp_path)
    assert_follows(correlate(survey), true_change(tmp_path))


def test_change_is_measured_across_a_change_of_sampling(tmp_path):
    vintages = [{"name": "a"}, {"name": "b", "channel_vs_pct": 13}]
    survey = build_survey(Recipe(vintage=vintages), tmp_path)
    other = Recipe(vintage=vintages, recording={"interval_ms": 3, "samples": 220})
    build_survey(other, tmp_path / "other")
    (tmp_path / "other" / "b.sgy").replace(tmp_path / "b.sgy")
    assert_follows(correlate(survey), true_change(tmp_path))


def test_calibration_finds_a_known_shift_gain_and_phase_and_none_looks_like_change(tmp_path):
    survey = build_survey(Recipe(vintage=[{"name": "a"}, {"name": "b"}]), tmp_path)
    (tmp_path / "b.sgy").write_bytes((tmp_path / "a.sgy").read_bytes())
    with segyio.open(tmp_path / "b.sgy", "r+", ignore_geometry=True) as file:
        turned = (signal.hilbert(file.trace.raw[:]) * np.exp(1j * np.radians(30))).real
        file.trace = np.ascontiguousarray(2.5 * np.roll(turned, 3, axis=1), np.float32)
    found = correlate(survey)
    assert found["calibration_time_ms"].median() == pytest.approx(6, abs=0.5)
    assert found["calibration_gain"].median() == pytest.approx(2.5, rel=0.03)
    assert found["calibration_phase_deg"].median() == pytest.approx(30, abs=8)
    assert found["d_lag_ms"].abs().quantile(0.95) < 0.1
