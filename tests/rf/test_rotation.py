import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfmap.rf.polarization import measure_polarization, to_ray
from rfmap.rf.rotation import Sensors, to_radial
from rfmap.rf.sums import rotate_sums

ANGLES, SIGNS = st.floats(-360, 360), st.sampled_from([-1.0, 1.0])
WAVELET = np.sin(np.linspace(0, 2 * np.pi, 16, endpoint=False))


@given(azimuth=st.floats(-3, 3), incidence=st.floats(0.05, 1.5))
def test_a_p_wave_is_found_and_turned_onto_one_component(azimuth, incidence):
    across = np.sin(incidence)
    direction = [np.cos(incidence), across * np.cos(azimuth), across * np.sin(azimuth)]
    motion = np.outer(direction, WAVELET)[None]
    found = measure_polarization(motion)
    assert (found.azimuth[0], found.incidence[0]) == pytest.approx((azimuth, incidence), abs=1e-9)
    np.testing.assert_allclose(to_ray(motion, found)[0], np.outer([1, 0, 0], WAVELET), atol=1e-9)


def test_ground_roll_is_half_as_linear_as_a_body_wave():
    circle = np.array([[WAVELET, np.roll(WAVELET, 4), 0 * WAVELET]])
    assert measure_polarization(circle).linearity[0] == pytest.approx(0.5)


@given(inline=ANGLES, hand=SIGNS, up=SIGNS, seed=st.integers(0, 99))
def test_rotating_the_sums_equals_summing_rotated_records(inline, hand, up, seed):
    rng = np.random.default_rng(seed)
    records, azimuth = rng.normal(size=(5, 3, 4)), rng.uniform(0, 360, 5)
    sensors = Sensors(np.array([inline]), np.array([up]), np.array([hand]))
    phasor = np.array([np.cos(np.radians(azimuth)), np.sin(np.radians(azimuth))])
    sums = np.einsum("nct,kn->ckt", records[:, 1:], phasor).reshape(1, 4, 4).astype(np.complex64)
    # The sums are already divided by the vertical, so its sign falls on them.
    expected = up * to_radial(records, np.zeros(5, int), azimuth, sensors).sum(axis=0)[1:]
    np.testing.assert_allclose(rotate_sums(sums, sensors)[0], expected, atol=1e-5)
