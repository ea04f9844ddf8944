"""Vs30, resonance and site classes against their definitions and the building codes."""

import numpy as np
import pytest

from rfmap.estimates import Estimate
from rfmap.profiles.model import DENSITY, Layers, logarithms
from rfmap.profiles.resonance import fundamental
from rfmap.profiles.site import site_classes


def ground(thickness, vs):
    rows = logarithms(thickness, 3 * np.array(vs), vs)
    rows[:, DENSITY] = np.log(2000)
    return Layers.of(rows, np.array(len(thickness)))


def class_of(vs30, code, thickness=(40,), vs=None, sd=1.0):
    rows = np.array([[*thickness, 0.0]]), np.array([vs or [vs30, 2 * vs30]], float)
    letter, chance = site_classes(Estimate(np.array([vs30]), np.array([sd])), *rows, code)
    return letter[0], chance[0]


@pytest.mark.parametrize(
    ("thickness", "vs", "seconds"),
    [
        ([1, 33], [110, 250, 1200], 1 / 110 + 29 / 250),
        ([4, 6], [100, 300, 1000], 4 / 100 + 6 / 300 + 20 / 1000),
    ],
)
def test_vs30_takes_the_time_through_the_top_30_m_half_space_and_all(thickness, vs, seconds):
    assert ground(thickness, vs).s_time_above(30) == pytest.approx(seconds)


def test_two_layers_on_rigid_rock_resonate_where_madera_says():
    hertz = float(fundamental(ground([6, 20], [150, 400, 1e6])))
    tangents = np.tan(2 * np.pi * hertz * np.array([6 / 150, 20 / 400]))
    assert tangents.prod() == pytest.approx(400 / 150, rel=0.01)


def test_a_faint_boundary_deep_in_the_rock_does_not_take_the_place_of_the_soil():
    hertz = fundamental(ground([7.5, 900], [180, 2000, 2600]))
    assert hertz == pytest.approx(180 / (4 * 7.5), rel=0.01)


def test_a_soft_skin_does_not_take_the_place_of_the_layer_below():
    assert fundamental(ground([0.1, 25], [50, 500, 1100])) == pytest.approx(5, rel=0.02)


@pytest.mark.parametrize(
    ("vs30", "nehrp", "eurocode"),
    [(170, "E", "D"), (240, "D", "C"), (500, "C", "B"), (780, "B", "B"), (1600, "A", "A")],
)
def test_classes_follow_the_codes(vs30, nehrp, eurocode):
    assert (class_of(vs30, "nehrp")[0], class_of(vs30, "eurocode8")[0]) == (nehrp, eurocode)


def test_thin_soft_ground_on_rock_is_type_e_of_eurocode_8():
    assert class_of(450, "eurocode8", [10], [200, 1200])[0] == "E"
    assert class_of(780, "eurocode8", [3], [200, 1200])[0] == "B"


def test_a_vs30_on_a_bound_gives_even_odds_and_none_gives_no_class():
    assert class_of(360.001, "nehrp", sd=10)[1] == pytest.approx(0.5, abs=0.01)
    assert class_of(np.nan, "nehrp")[0] == ""
