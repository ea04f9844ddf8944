"""The ground motion of a shot gather: head wave, direct wave, ground roll and reflections.

Arrival times follow ray theory. The head wave carries the exact plane-wave response of the layer
under its station, so the conversions and multiples are computed and not planted.
"""

import numpy as np
from scipy import fft

from rfmap.arrays import Complexes, Floats, Ints
from rfmap.nearsurface.layer import vertical_slowness
from rfmap.synthetic.recipe import Acquisition, Recipe
from rfmap.synthetic.reflections import reflections
from rfmap.synthetic.response import Medium, attenuating, surface_response
from rfmap.synthetic.site import Site

_LAYER_DENSITY, _REFRACTOR_DENSITY = 1900.0, 2200.0
_NEARLY_GRAZING = 1 - 1e-5
"""At grazing incidence the response vanishes; the head wave has the shape that it tends to."""
_RAYLEIGH_OVER_VS = 0.93
_RAYLEIGH_ELLIPTICITY = 0.65


def wavelet(frequency: Floats, peak: float, nyquist: float) -> Complexes:
    """Spectrum of a minimum-phase pulse that starts at time zero and is strongest near ``peak``."""
    s = 1j * frequency / peak
    low, high = s / 0.7, s / 1.5
    band = low**2 / (low**2 + 2**0.5 * low + 1)
    band /= (high**2 + 0.765 * high + 1) * (high**2 + 1.848 * high + 1)
    anti_alias = np.cos(np.pi / 2 * np.clip(3 * frequency / nyquist - 2, 0, 1)) ** 2
    return np.asarray(band * anti_alias)


def head_wave_time(recipe: Recipe, site: Site, shot: int, station: Ints, offset: Floats) -> Floats:
    """Seconds from shot to station along the refractor; infinite short of the critical distance."""
    slowness = 1 / recipe.ground.refractor_vp_mps
    q = vertical_slowness(recipe.ground.vp_mps, slowness)
    legs = site.shots.thickness[shot] - recipe.shots.depth_m + site.stations.thickness[station]
    return np.where(offset >= legs * slowness / q, offset * slowness + legs * q, np.inf)


def direct_wave_time(recipe: Recipe, offset: Floats) -> Floats:
    """Seconds from shot to station straight through the layer."""
    return np.hypot(offset, recipe.shots.depth_m) / recipe.ground.vp_mps


class Wavefield:
    """One vintage's waves, scaled so that the head wave peaks near 1 at the median offset."""

    def __init__(self, recipe: Recipe, site: Site, vintage: Acquisition) -> None:
        self._recipe, self._site, self._vintage = recipe, site, vintage
        self._interval = recipe.recording.interval_ms / 1000
        self._duration = recipe.recording.samples * self._interval
        # The tail of a late arrival must die away before it wraps round to the start.
        tail = int(20 / vintage.frequency_hz / self._interval)
        self._size = 2 * fft.next_fast_len((recipe.recording.samples + tail) // 2 + 1, real=True)
        self._frequency = np.maximum(fft.rfftfreq(self._size, self._interval), 1e-6)
        self._vs = site.stations.vs_in(vintage)
        self._layer = self._layer_response()
        self._median_offset = _median_offset(recipe, site)

    def gather(self, shot: int, station: Ints, offset: Floats, source: float) -> Floats:
        """Upward and radial motion, (stations, 2, samples). ``source`` scales the frequency."""
        peak = self._vintage.frequency_hz * source
        pulse = self._pulse(peak)
        distance = np.maximum(offset, self._recipe.ground.thickness_m)
        spreading = self._median_offset / distance
        time = head_wave_time(self._recipe, self._site, shot, station, offset)
        spectra = self._layer[station] * self._arrival(pulse, time, spreading)
        spectra += self._direct_wave(pulse, peak, offset, spreading)
        if self._vintage.ground_roll:
            spectra += self._ground_roll(peak, station, offset, spreading)
        for time, *motion in reflections(self._recipe, self._site, self._vs, shot, station, offset):
            spectra += (
                self._arrival(pulse, time, np.ones(len(time))) * np.stack(motion, 1)[..., None]
            )
        samples = fft.irfft(spectra, self._size)[..., : self._recipe.recording.samples]
        return np.asarray(samples)

    def _layer_response(self) -> Complexes:
        """(stations, 2, frequencies), with time zero at the direct P wave."""
        ground, frequency = self._recipe.ground, self._frequency
        reference = self._recipe.vintage[0].frequency_hz
        slowness = 1 / ground.refractor_vp_mps
        vp = attenuating(ground.vp_mps, ground.qp, frequency, reference)
        below = Medium(_NEARLY_GRAZING / slowness, ground.refractor_vs_mps, _REFRACTOR_DENSITY)
        response = np.empty((len(self._vs), 2, len(frequency)), np.complex64)
        for first in range(0, len(response), 64):
            rows = slice(first, first + 64)
            thickness = self._site.stations.thickness[rows, None]
            vs = attenuating(self._vs[rows, None], ground.qs, frequency, reference)
            layer = Medium(vp, vs, _LAYER_DENSITY)
            motion = np.stack(surface_response(thickness, layer, below, slowness, frequency), 1)
            delay = thickness * vertical_slowness(ground.vp_mps, slowness)
            response[rows] = motion * np.exp(2j * np.pi * frequency * delay)[:, None]
        vertical = fft.irfft(response[:, 0] * self._pulse(self._vintage.frequency_hz))
        return np.asarray(response / np.median(np.abs(vertical).max(axis=1)), np.complex64)

    def _pulse(self, peak: float) -> Complexes:
        spectrum = wavelet(self._frequency, peak, 0.5 / self._interval)
        spectrum /= np.abs(fft.irfft(spectrum)).max()
        return np.asarray(spectrum * np.exp(1j * np.radians(self._vintage.phase_deg)), np.complex64)

    def _arrival(self, pulse: Complexes, time: Floats, amplitude: Floats) -> Complexes:
        """(stations, 1, frequencies): the pulse at each time, unless that is past the record."""
        time = time + self._vintage.delay_ms / 1000
        heard = time < self._duration
        turns = np.where(heard, -2 * np.pi * time, 0)
        angle = np.outer(turns.astype(np.float32), self._frequency.astype(np.float32))
        shift = np.empty(angle.shape, np.complex64)
        shift.real, shift.imag = np.cos(angle), np.sin(angle)
        shift *= (heard * amplitude).astype(np.float32)[:, None]
        return (shift * pulse)[:, None]

    def _direct_wave(
        self, pulse: Complexes, peak: float, offset: Floats, spreading: Floats
    ) -> Complexes:
        """It stays in the lossy layer, where its ghost cancels it: it fades far faster."""
        ground = self._recipe.ground
        time = direct_wave_time(self._recipe, offset)
        ghost = np.minimum(1, 2 * ground.thickness_m / np.maximum(offset, 1))
        amplitude = spreading * ghost * np.exp(-np.pi * peak * time / ground.qp)
        return self._arrival(pulse, time, amplitude)

    def _ground_roll(self, peak: float, station: Ints, offset: Floats, fade: Floats) -> Complexes:
        """A slow, low and retrograde wave."""
        time = offset / (_RAYLEIGH_OVER_VS * self._vs[station])
        amplitude = self._vintage.ground_roll * np.sqrt(fade)
        ellipse = np.array([[1], [1j * _RAYLEIGH_ELLIPTICITY]], np.complex64)
        return self._arrival(self._pulse(peak / 3), time, amplitude) * ellipse


def _median_offset(recipe: Recipe, site: Site) -> float:
    shots = range(0, len(site.shots), 1 + len(site.shots) // 50)
    offsets = [site.spread(shot, recipe.recording.max_offset_m)[1] for shot in shots]
    return float(np.median(np.concatenate(offsets)))
