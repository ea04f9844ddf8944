"""A mute that cuts into the first arrivals gives no first break; other zeros cost nothing."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.accuracy import delivery
from benchmarks.accuracy.lags import measure
from rfmap.firstbreaks.picking import first_break_period, pick_first_breaks
from rfmap.survey.file import load_survey
from rfmap.survey.index.source import open_source


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """Records, a way to pick them, and their first breaks."""
    survey = load_survey(delivery.clean().write(tmp_path_factory.mktemp("whole")))
    source = open_source(survey, survey.vintage[0])
    records = source.batches[0].read()

    def pick(records):
        return pick_first_breaks(records, source.geometry, first_break_period(records))

    return records, pick, pick(records).time


def muted(records, until, taper=1e-6):
    times = records.interval * np.arange(records.samples.shape[-1])
    gain = np.clip((times - until[:, None]) / taper, 0, 1).astype(np.float32)
    return replace(records, samples=records.samples * gain[:, None])


@pytest.mark.parametrize("taper", [1e-6, 0.02, 0.03])
@pytest.mark.parametrize("late", [0.012, 0.03, 0.08])
def test_a_mute_behind_the_first_breaks_gives_none(whole, late, taper):
    records, pick, time = whole
    line = np.polyval(np.polyfit(records.offset, time, 1), records.offset)
    picks = pick(muted(records, line + late, taper))
    assert picks.muted.mean() > 0.95
    assert np.isnan(picks.time[picks.muted]).all()


@pytest.mark.parametrize("early", [0.0, 0.01, 0.04])
def test_a_mute_ahead_of_the_first_breaks_keeps_them(whole, early):
    records, pick, time = whole
    picks = pick(muted(records, time - early - records.interval))
    assert picks.muted.mean() < 0.02
    assert np.nanmedian(np.abs(picks.time - time)) < 0.002


def test_a_taper_that_keeps_time_with_the_first_arrivals_gives_no_first_break(whole):
    records, pick, time = whole
    assert pick(muted(records, time + 0.012, 0.03)).muted.mean() > 0.95


def test_a_swelling_wavelet_with_no_noise_is_no_mute(whole):
    records, pick, time = whole
    after = np.maximum(records.interval * np.arange(records.samples.shape[-1]) - time[:, None], 0)
    wave = after * np.exp(-after / 0.03) * np.sin(2 * np.pi * 40 * after)
    assert not pick(replace(records, samples=np.stack([wave] * 3, 1).astype("f4"))).muted.any()


def test_a_straight_mute_just_ahead_of_the_first_breaks_keeps_them(whole):
    records, pick, time = whole
    line = np.polyval(np.polyfit(records.offset, time, 1), records.offset)
    assert pick(muted(records, line - 0.006)).muted.mean() < 0.02


def test_muted_gathers_give_no_sure_lag_and_say_why(tmp_path, caplog):
    clean = delivery.clean()
    late = 2 * np.arange(clean.samples.shape[1]) >= clean.head[37].to_numpy()[:, None] / 2 + 100
    stations = measure(clean.having(samples=clean.samples * late).write(tmp_path)).stations
    assert (stations["status"] != "ok").all()
    assert stations["thickness_m"].isna().all()
    assert "are muted" in caplog.text
