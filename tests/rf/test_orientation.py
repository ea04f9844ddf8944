"""A sensor is repaired only where the survey shows that the test for its fault works."""

import numpy as np
import pytest
import segyio

from benchmarks.accuracy.lags import measure, truth_of
from rfmap.synthetic.build import build_survey
from rfmap.synthetic.recipe import Recipe


def turn_sensors(survey, angles):
    """Turn each sensor clockwise by its angle, in order of station number."""
    with segyio.open(next(survey.parent.glob("*.sgy")), "r+", ignore_geometry=True) as file:
        samples, code = file.trace.raw[:], file.attributes(29)[:]
        station = np.unique(file.attributes(233)[:], return_inverse=True)[1]
        turn = np.exp(-1j * np.radians(angles))[station[code == 14], None]
        motion = (samples[code == 14] + 1j * samples[code == 13]) * turn
        samples[code == 14], samples[code == 13] = motion.real, motion.imag
        file.trace = samples


@pytest.mark.parametrize("rotation", ["geometric", "polarization"])
def test_no_sensor_beside_a_hammer_is_repaired(data, rotation):
    stations = measure(data / "zurich" / "survey.toml", rotation=rotation).stations
    assert set(stations["station"][stations["repair"] != ""]) <= {"3"}


def test_no_sensor_on_soft_soil_is_repaired(data):
    stations = measure(data / "soil-line" / "survey.toml").stations
    assert (stations["repair"] == "").all()
    assert (stations["inline_azimuth_deg"] - 130).abs().max() < 5


@pytest.mark.parametrize("planting", ["at random", "every other one backwards"])
def test_sensors_that_mostly_ignore_the_plan_are_still_oriented(tmp_path, planting):
    recipe = Recipe(receivers={"lines": 4, "per_line": 5}, recording={"vertical_up": True})
    survey = build_survey(recipe, tmp_path)
    angles = 180.0 * (np.arange(20) % 2)
    if planting == "at random":
        angles = np.random.default_rng(3).uniform(-100, 100, 20)
    turn_sensors(survey, angles)
    result = measure(survey)
    true = truth_of(survey, result)["inline_azimuth_deg"] + angles
    error = (result.stations["inline_azimuth_deg"] - true + 180) % 360 - 180
    assert (error.abs() < 5).all()
    assert (result.stations["status"] == "ok").all()
