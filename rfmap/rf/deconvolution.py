"""Take the source out of batches of records.

Each function deconvolves ``traces`` (records, components, samples) by ``source`` (records,
samples). In the result, zero lag is at sample ``shift``, and a trace that equals its source
becomes a pulse there. A dead source gives zeros. ``gauss`` is G of the low-pass exp(−f²/2G²), in
cycles per sample.
"""

import numpy as np
from scipy import fft

from rfmap.arrays import Complexes, Floats


def water_level(
    traces: Floats, source: Floats, shift: int, level: float, gauss: float | None = None
) -> Floats:
    """Spectral division: X Z* / max(|Z|², level · max |Z|²).

    Lags wrap round the length of the traces, so pad them with zeros first.
    """
    length = traces.shape[-1]
    size = fft.next_fast_len(length, real=True)
    inverse = water_level_filter(fft.rfft(source, size), level)
    inverse *= _shaping(size, shift, gauss).astype(inverse.dtype)
    spectra = fft.rfft(traces, size)
    spectra *= inverse[:, None]
    return np.asarray(fft.irfft(spectra, size)[..., :length])


def water_level_filter(spectrum: Complexes, level: float) -> Complexes:
    """The inverse of each source spectrum, held down where its power is under the water level."""
    power = _power(spectrum)
    floor = level * power.max(axis=-1, keepdims=True) + np.finfo(power.dtype).tiny
    return np.asarray(spectrum.conj() * (1 / np.maximum(power, floor)))


def spiking_filter(source: Floats, prewhitening: float) -> tuple[Floats, Floats]:
    """The minimum-phase filter that turns each source into a spike, and the energy that it leaves.

    >>> wavelet = np.array([[1.0, 0.5] + 30 * [0.0]])  # its inverse is 1, −1/2, 1/4, ...
    >>> spiking_filter(wavelet, 0.0)[0][0, :4].round(3)
    array([ 1.   , -0.5  ,  0.25 , -0.125])
    """
    from rfmap.rf.recursions import levinson

    length = source.shape[-1]
    size = fft.next_fast_len(2 * length, real=True)
    autocorrelation = fft.irfft(_power(fft.rfft(source, size)), size)[:, :length].astype(float)
    autocorrelation[:, 0] = autocorrelation[:, 0] * (1 + prewhitening) + np.finfo(np.float32).tiny
    operator, error = levinson(autocorrelation)
    return operator.astype(source.dtype), error.astype(source.dtype)


def spiking(traces: Floats, source: Floats, shift: int, prewhitening: float) -> Floats:
    """Apply the source's spiking filter to each trace, and match it to the spiked source.

    The match takes out the phase that the filter leaves where the wavelet is not minimum phase.
    With its end correction (the Gohberg–Semencul formula), this is the exact Wiener filter.
    """
    length = traces.shape[-1]
    size = fft.next_fast_len(2 * length, real=True)

    def cut(spectra: Complexes) -> Complexes:
        return np.asarray(fft.rfft(fft.irfft(spectra, size)[..., :length], size))

    operator, error = spiking_filter(source, prewhitening)
    reverse = np.zeros_like(operator)
    reverse[:, 1:] = operator[:, :0:-1]
    forward, backward = fft.rfft(operator, size)[:, None], fft.rfft(reverse, size)[:, None]
    match = fft.rfft(source, size).conj() * _shaping(size, shift).astype(forward.dtype)
    correlation = cut(fft.rfft(traces, size) * match[:, None])
    solution = forward * cut(correlation * forward.conj())
    solution -= backward * cut(correlation * backward.conj())
    return np.asarray(fft.irfft(solution, size)[..., :length] / error[:, None, None])


def iterative(
    traces: Floats,
    source: Floats,
    shift: int,
    gauss: float,
    spikes: int = 100,
    least_gain: float = 1e-5,
    smooth: bool = True,
) -> Floats:
    """Build each trace from delayed copies of the source (Ligorría and Ammon, 1999).

    It stops at ``spikes`` copies, or when one explains less than ``least_gain`` of the energy.
    The low-pass always shapes the fit; without ``smooth`` it is left off the spikes returned.
    """
    from rfmap.rf.recursions import pursue

    length = traces.shape[-1]
    size = fft.next_fast_len(2 * length, real=True)
    wavelet = fft.rfft(source, size)
    low_pass = _shaping(size, 0, gauss).astype(wavelet.dtype)
    wavelet, spectra = wavelet * low_pass, fft.rfft(traces, size) * low_pass
    match = wavelet.conj() * _shaping(size, shift).astype(wavelet.dtype)
    correlation = fft.irfft(spectra * match[:, None], size)[..., : length + shift]
    autocorrelation = fft.irfft(_power(wavelet), size)
    energy = np.square(fft.irfft(spectra, size)).sum(axis=-1)
    train = pursue(np.ascontiguousarray(correlation), autocorrelation, least_gain * energy, spikes)
    if smooth:
        train = fft.irfft(fft.rfft(train, size) * low_pass, size)
    return np.asarray(train[..., :length])


def least_squares_filter(power: Floats, damping: float, band_pass: Floats) -> Floats:
    """The one filter that turns Σ X Z* over many records into their best common RF.

    That RF is Σ X Z* / (Σ |Z|² + ε), with ``power`` = Σ |Z|² along the last axis. A notch in one
    record's spectrum is filled by the others, so that little damping is needed.
    """
    floor = damping * (power * band_pass).max(axis=-1, keepdims=True)
    return np.asarray(band_pass / np.where(floor > 0, power + floor, np.inf))


def _power(spectrum: Complexes) -> Floats:
    return np.asarray(spectrum.real**2 + spectrum.imag**2)


def _shaping(size: int, shift: int, gauss: float | None = None) -> Complexes:
    frequency = fft.rfftfreq(size)
    low_pass = np.exp(-0.5 * (frequency / gauss) ** 2) if gauss else 1
    return np.asarray(low_pass * np.exp(-2j * np.pi * frequency * shift))
