"""With no settings, earthquakes find the scale: from metres of soil to kilometres of ice."""

import numpy as np
import pytest

from benchmarks.accuracy.lags import measure
from benchmarks.accuracy.sites import LOCAL, Site, drawn, errors, site_survey


@pytest.mark.parametrize("kind", ["ice", "soft-ice"])
def test_thick_ice_gets_its_thickness_and_not_its_stronger_multiple(data, tmp_path, kind):
    site, survey = drawn(kind, 3, tmp_path)
    found = errors(site, measure(survey))
    assert found["ok"]
    assert abs(found["depth"]) < 0.05


def test_ice_on_till_is_not_solved_as_one_layer_from_peaks_that_merge(data, tmp_path):
    site, survey = drawn("ice-on-till", 4, tmp_path)
    station = measure(survey).stations.iloc[0]
    assert station.lag_ms == pytest.approx(site.lag_ms(station.slowness_spkm / 1000), rel=0.05)
    assert station.thickness_m == pytest.approx(site.thickness, rel=0.05)


def test_thin_soil_gets_its_lag_and_its_resonance_above_a_faint_boundary(data, tmp_path):
    site = Site([(7.5, 700, 180, 15, 1800)], [(2500, 5200, 3000, 200, 2600)], LOCAL)
    result = measure(site_survey(site, np.random.default_rng(3), tmp_path, 12, 0.4))
    station = result.stations.iloc[0]
    assert station.status == "ok"
    assert station.lag_ms == pytest.approx(7500 * (1 / 180 - 1 / 700), abs=3)
    assert station.f0_hz == pytest.approx(180 / (4 * 7.5), rel=0.1)
    assert result.profiles.layers["f0_hz"].iloc[0] == pytest.approx(station.f0_hz)
