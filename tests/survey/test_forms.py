"""One survey, delivered in every form, gives the lags of the clean file."""

import pytest

from benchmarks.accuracy.forms import OTHER_SAMPLES, SAME_SAMPLES, lags, largest_difference


@pytest.fixture(scope="module")
def expected(clean, tmp_path_factory):
    stations = lags(clean, tmp_path_factory.mktemp("clean"))
    assert (stations["status"] == "ok").all()
    return stations


@pytest.mark.parametrize("form", SAME_SAMPLES)
def test_the_same_samples_give_the_same_lags(form, clean, expected, tmp_path):
    assert largest_difference(lags(SAME_SAMPLES[form](clean), tmp_path), expected) <= 0.05


@pytest.mark.parametrize("form", OTHER_SAMPLES)
def test_other_samples_give_lags_within_their_uncertainty(form, clean, expected, tmp_path):
    found = lags(OTHER_SAMPLES[form](clean), tmp_path)
    assert largest_difference(found, expected) <= expected["lag_sd_ms"].min()
