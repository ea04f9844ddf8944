import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from rf import deconvolve as peer
from scipy import linalg, signal

from rfmap.rf import deconvolution

LENGTH, SHIFT, GAUSS = 128, 20, 0.12


def records(seed, count=3, lag=17, noise=0.01):
    """A mixed-phase source, and a radial that is half of it plus 0.8 of it ``lag`` later."""
    rng = np.random.default_rng(seed)
    source = np.zeros((count, LENGTH))
    source[:, 10:30] = signal.lfilter([1, 1.2, 0.5], 1, rng.normal(size=(count, 20))) * np.hanning(
        20
    )
    radial = 0.5 * source + 0.8 * np.roll(source, lag, axis=1)
    traces = np.stack([source, radial, 0 * source], axis=1)
    return traces + noise * rng.normal(size=traces.shape)


METHODS = {
    "water_level": lambda x: deconvolution.water_level(x, x[:, 0], SHIFT, 0.001, GAUSS),
    "spiking": lambda x: deconvolution.spiking(x, x[:, 0], SHIFT, 0.01),
    "iterative": lambda x: deconvolution.iterative(x, x[:, 0], SHIFT, GAUSS),
}


def test_water_level_equals_the_rf_package():
    traces = records(1)
    for record, ours in zip(traces, METHODS["water_level"](traces), strict=True):
        theirs = peer.deconv_waterlevel(
            list(record), record[0], 1, waterlevel=0.001, gauss=GAUSS, tshift=SHIFT, normalize=None
        )
        np.testing.assert_allclose(ours, np.real(theirs), atol=1e-9)


def test_spiking_equals_the_rf_package():
    traces = records(2)
    for record, ours in zip(traces, METHODS["spiking"](traces), strict=True):
        theirs = peer.deconv_time(
            list(record), record[0], SHIFT - LENGTH // 2, spiking=0.01, solve_toeplitz="scipy"
        )
        np.testing.assert_allclose(ours / np.abs(ours[0]).max(), theirs, atol=1e-9)


def test_iterative_equals_the_rf_package():
    traces = records(3)
    for record, ours in zip(traces, METHODS["iterative"](traces), strict=True):
        theirs, *_ = peer.deconv_iterative(
            list(record), record[0], 1, tshift=SHIFT, gauss=GAUSS, itmax=100, normalize=None
        )
        np.testing.assert_allclose(ours, theirs, atol=1e-9)


@given(seed=st.integers(0, 10_000), count=st.integers(1, 40))
def test_the_spiking_filter_solves_the_normal_equations_and_is_minimum_phase(seed, count):
    source = np.random.default_rng(seed).normal(size=(count, 24))
    operator, error = deconvolution.spiking_filter(source, 0.01)
    autocorrelation = np.correlate(source[-1], source[-1], "full")[23:]
    autocorrelation[0] *= 1.01
    spike = linalg.toeplitz(autocorrelation) @ operator[-1]
    np.testing.assert_allclose(spike, np.eye(24)[0] * error[-1], atol=1e-9)
    assert np.abs(np.roots(operator[-1])).max() < 1


@pytest.mark.parametrize("method", METHODS)
@given(seed=st.integers(0, 10_000), lag=st.integers(22, 50), gain=st.sampled_from([1e-9, 1, 1e9]))
def test_a_conversion_behind_the_wavelet_appears_at_its_lag_at_any_gain(method, seed, lag, gain):
    found = METHODS[method]((gain * records(seed, lag=lag, noise=0)).astype(np.float32))
    assert (found[:, 0].argmax(axis=1) == SHIFT).all()
    assert (found[:, 1].argmax(axis=1) == SHIFT + lag).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_dead_vertical_gives_zeros_and_leaves_its_neighbours_alone(method):
    traces = records(4).astype(np.float32)
    alone = METHODS[method](traces[1:])
    traces[0, 0] = 0
    found = METHODS[method](traces)
    assert not found[0].any()
    np.testing.assert_allclose(found[1:], alone, atol=1e-5)


def test_least_squares_fills_the_notch_of_one_record_from_another():
    pulses = np.zeros((2, LENGTH))
    pulses[:, :2] = [[1, 1], [1, -1]]  # nothing at the Nyquist frequency, and nothing at zero
    spectra = np.fft.rfft(pulses)
    cross = (np.fft.rfft(0.7 * np.roll(pulses, 9, axis=1)) * spectra.conj()).sum(axis=0)
    power = (np.abs(spectra) ** 2).sum(axis=0)
    found = np.fft.irfft(cross * deconvolution.least_squares_filter(power, 1e-9, np.ones(65)))
    np.testing.assert_allclose(found, 0.7 * np.eye(LENGTH)[9], atol=1e-6)
