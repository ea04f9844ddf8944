"""The forward model obeys elasticity, and its files say what the recipe asked for."""

import numpy as np
import pandas as pd
import pytest
import segyio

from rfmap.synthetic.build import build_survey, survey_files
from rfmap.synthetic.recipe import Recipe
from rfmap.synthetic.response import Medium, attenuating, layered_response

LAYER, BELOW = Medium(1966.0, 600.0, 1900), Medium(3000.0, 1500.0, 2200)
FREQUENCY = np.fft.rfftfreq(2**15, 1e-4)
SMALL = {"receivers": {"lines": 4, "per_line": 5}, "shots": {"lines": 2, "per_line": 2}}


def test_with_no_contrast_the_surface_moves_at_the_apparent_angle_of_a_half_space():
    slowness = 1 / 4000
    up, radial = layered_response([26.0], [BELOW, BELOW], slowness, np.array([5.0, 60.0]))
    assert radial / up == pytest.approx(np.tan(2 * np.arcsin(1500 * slowness)))


def test_at_normal_incidence_the_layer_resonates_at_a_quarter_wavelength():
    frequency = np.array([1e-6, 1966 / (4 * 26)])
    up, radial = layered_response([26.0], [LAYER, BELOW], 0.0, frequency)
    assert np.abs(up) == pytest.approx([2, 2 * (3000 * 2200) / (1966 * 1900)])
    assert np.abs(radial) == pytest.approx(0)


def test_the_conversion_and_its_multiples_come_at_their_ray_times():
    slowness = 1 / 3500
    qp, qs = (np.sqrt(velocity**-2 - slowness**2) for velocity in (1966.0, 600.0))
    up, radial = layered_response([26.0], [LAYER, BELOW], slowness, FREQUENCY)
    trace = np.fft.irfft(radial / up * np.exp(-((FREQUENCY / 400) ** 2)))
    for lag, sign in ((26 * (qs - qp), 1), (26 * (qs + qp), 1), (52 * qs, -1)):
        near = round(lag / 1e-4) + np.arange(-30, 31)
        assert near[np.argmax(sign * trace[near])] * 1e-4 == pytest.approx(lag, abs=1e-4)


def test_attenuation_loses_pi_over_q_of_the_amplitude_each_cycle():
    slowness = 1 / attenuating(600.0, 25, np.array([45.0]), reference=45)
    assert 1 / slowness.real == pytest.approx(600)
    one_wavelength = np.exp(-2j * np.pi * 45 * slowness * 600 / 45)
    assert np.abs(one_wavelength) == pytest.approx(np.exp(-np.pi / 25), rel=1e-3)


def test_the_same_recipe_gives_the_same_bytes(tmp_path):
    recipe = Recipe(**SMALL)
    one, two = (build_survey(recipe, tmp_path / name).parent for name in "ab")
    assert sorted(path.name for path in one.iterdir()) == sorted(survey_files(recipe))
    assert all(path.read_bytes() == (two / path.name).read_bytes() for path in one.iterdir())


def test_first_motion_shows_each_sensor_as_the_truth_describes_it(tmp_path):
    kinds = ("rotated", "reversed_z", "reversed_inline", "reversed_crossline", "swapped", "dead")
    vintage = {"noise": 0, "ground_roll": 0, "faults": dict.fromkeys(kinds, 0.1)}
    build_survey(Recipe(**SMALL, vintage=[vintage]), tmp_path)
    truth = pd.read_csv(tmp_path / "truth.csv", keep_default_na=False)
    with segyio.open(tmp_path / "2019.sgy", ignore_geometry=True) as file:
        gather = file.trace.raw[:60].reshape(20, 3, -1)
        source = file.header[0][73] / 100, file.header[0][77] / 100
        assert list(file.attributes(233)[:60:3]) == list(truth["station"])
    assert sorted(truth["fault"].value_counts()) == [2] * 6 + [8]
    for record, row in zip(gather, truth.itertuples(), strict=True):
        if row.fault == "dead":
            assert not record.any()
            continue
        first = np.argmax(np.abs(record[0]) > 0.2 * np.abs(record[0]).max())
        down, inline, crossline = record[:, first]
        inline, crossline = {
            "reversed-inline": (-inline, crossline),
            "reversed-crossline": (inline, -crossline),
            "swapped": (crossline, inline),
        }.get(row.fault, (inline, crossline))
        motion = np.radians(row.inline_azimuth_deg) + np.arctan2(crossline, inline)
        away = np.arctan2(row.x - source[0], row.y - source[1])
        assert np.cos(motion - away) == pytest.approx(1, abs=1e-4)
        assert (down > 0) == (row.fault == "reversed-z")


def test_a_layer_faster_than_its_refractor_is_refused():
    with pytest.raises(ValueError, match="velocities must rise"):
        Recipe(ground={"vp_mps": 2500})
