"""The forward model against closed forms, a peer, and what must hold of any ground."""

import importlib.util

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import forward_model
from rfmap.profiles.layering import with_boundary
from rfmap.profiles.model import DENSITY, QUALITY, THICKNESS, VP, VS, logarithms
from rfmap.profiles.response import ratio_derivatives, spectral_ratio

HERTZ = np.linspace(3, 90, 30) - 1j
SLOWNESS = np.array([1 / 2500])


def ratio(rows, slowness=SLOWNESS, hertz=HERTZ):
    return spectral_ratio(rows[None], slowness, hertz, 40.0)[0, 0]


@st.composite
def grounds(draw):
    rng, layers = np.random.default_rng(draw(st.integers(0, 9999))), draw(st.integers(1, 6))
    vs = np.append(rng.uniform(120, 800, layers), 1200)
    vp = np.append(np.minimum(vs[:-1] * rng.uniform(1.6, 6, layers), 2200), 2450)
    return logarithms(rng.uniform(1, 12, layers), vp, vs)


@pytest.mark.parametrize("slowness", [0.5e-4, 2e-4, 4e-4])
def test_bare_rock_tilts_the_motion_by_wiecherts_angle(slowness):
    rock = logarithms([30.0], [2400, 2400], [1200, 1200])
    rock[:, QUALITY] = 20
    expected = np.tan(2 * np.arcsin(1200 * slowness))
    np.testing.assert_allclose(ratio(rock, np.array([slowness])), expected, rtol=1e-4)


def test_one_layer_gives_ps_and_its_multiples_at_their_times_and_with_their_signs():
    h, vp, vs, p = 40.0, 1500, 500, 2e-4
    rows = logarithms([h], [vp, 3000], [vs, 1500])
    rows[:, QUALITY] = 20
    hertz, time = np.fft.rfftfreq(4096, 2.5e-4), 2.5e-4 * np.arange(4096)
    pulse = np.exp(-((hertz / 150) ** 2))
    trace = np.fft.irfft(ratio(rows, np.array([p]), hertz) * pulse)
    qp, qs = np.sqrt(vp**-2 - p**2), np.sqrt(vs**-2 - p**2)
    for arrival, sign in ((h * (qs - qp), 1), (h * (qs + qp), 1), (2 * h * qs, -1)):
        near = np.abs(time - arrival) < 0.01
        assert time[near][np.argmax(sign * trace[near])] == pytest.approx(arrival, abs=2.5e-4)
    assert np.abs(trace[(time > 0.012) & (time < 0.04)]).max() < 0.01 * trace.max()


@pytest.mark.parametrize("layers", [1, 3, 6])
def test_it_equals_pyrf96(layers):
    if not importlib.util.find_spec("pyrf96"):
        pytest.skip("pyrf96 has no wheel for this Python")
    model = forward_model.crust(layers, seed=layers)
    own, peer = (
        forward_model.ours(forward_model.as_rows(*model)[None])[0],
        forward_model.theirs(*model),
    )
    np.testing.assert_allclose(own, peer, atol=0.01 * np.abs(peer).max())


@given(grounds(), st.floats(0.05, 0.95))
def test_a_layer_cut_in_two_is_the_same_ground(rows, share):
    cut = with_boundary(rows, share * np.exp(rows[:-1, THICKNESS]).sum())
    np.testing.assert_allclose(ratio(cut), ratio(rows), rtol=2e-3, atol=1e-4)


@given(grounds(), st.floats(-1, 1))
def test_a_ground_that_is_larger_faster_and_heavier_throughout_sounds_the_same(rows, step):
    scaled = rows.copy()
    scaled[:, [THICKNESS, VP, VS, DENSITY]] += step
    found = ratio(scaled, SLOWNESS * np.exp(-step))
    np.testing.assert_allclose(found, ratio(rows), rtol=2e-3, atol=1e-4)


@given(grounds())
def test_derivatives_equal_differences(rows):
    hertz, step = HERTZ[:10] - 3j, 1e-3
    nudges = step * np.eye(rows.size).reshape(-1, *rows.shape)
    up, down = (spectral_ratio(rows + way * nudges, SLOWNESS, hertz, 40.0) for way in (1, -1))
    expected = (up - down).reshape(*rows.shape, -1) / (2 * step)
    found = ratio_derivatives(rows[None], SLOWNESS, hertz, 40.0)[0, 0]
    np.testing.assert_allclose(found, expected, atol=5e-3 * np.abs(expected).max())


def test_threads_share_a_batch_without_changing_it():
    rows = np.array([forward_model.as_rows(*forward_model.crust(3, seed)) for seed in range(7)])
    slowness = np.array([4e-5, 7e-5])
    alone, shared = (spectral_ratio(rows, slowness, HERTZ / 50, 1, threads=n) for n in (1, 3))
    np.testing.assert_array_equal(alone, shared)


def test_ground_too_thick_for_the_band_overflows_nothing():
    assert np.isfinite(ratio(logarithms([5000.0], [600, 2400], [100, 1200]))).all()
