"""The ground motion of a shot gather: head wave, direct wave, ground roll and reflections.

Arrival times follow ray theory. The head wave carries the exact plane-wave response of the layers
under its station, so the conversions and multiples are computed and not planted. Where S waves
split, the motion along the fast and along the slow direction each has the response of its own Vs.
That holds for S waves that rise steeply, as they do in slow ground.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import fft

from rfmap.arrays import Complexes, Floats, Ints
from rfmap.synthetic.layers import TrueLayers
from rfmap.synthetic.recipe import Recipe
from rfmap.synthetic.reflections import reflections
from rfmap.synthetic.response import Medium, attenuating, layered_response
from rfmap.synthetic.site import Site

_NEARLY_GRAZING = 1 - 1e-5
"""At grazing incidence the response vanishes; the head wave has the shape that it tends to."""
_RAYLEIGH_OVER_VS = 0.93
_RAYLEIGH_ELLIPTICITY = 0.65
_STATIONS_AT_ONCE = 64
_FEWEST_CYCLES, _MOST_CYCLES = 20, 400


def wavelet(frequency: Floats, peak: float, nyquist: float) -> Complexes:
    """Spectrum of a minimum-phase pulse that starts at time zero and is strongest near ``peak``."""
    s = 1j * frequency / peak
    low, high = s / 0.7, s / 1.5
    band = low**2 / (low**2 + 2**0.5 * low + 1)
    band /= (high**2 + 0.765 * high + 1) * (high**2 + 1.848 * high + 1)
    anti_alias = np.cos(np.pi / 2 * np.clip(3 * frequency / nyquist - 2, 0, 1)) ** 2
    return np.asarray(band * anti_alias)


def head_wave_time(
    recipe: Recipe, site: Site, shot: int, station: Ints, offset: Floats, vintage: int = 0
) -> Floats:
    """Seconds from shot to station along the refractor; infinite short of the critical distance."""
    slowness, legs = 1 / recipe.ground.refractor_vp_mps, _legs(recipe, site, shot, station, vintage)
    delay = sum(layers.delay(layers.vp, slowness, top=top) for layers, top in legs)
    critical = sum(
        np.vecdot(layers.between(top), np.tan(np.arcsin(slowness * layers.vp[:, :-1])))
        for layers, top in legs
    )
    return np.where(offset >= critical, offset * slowness + delay, np.inf)


def _legs(
    recipe: Recipe, site: Site, shot: int, station: Ints, vintage: int
) -> list[tuple[TrueLayers, float]]:
    """The layers on the way down and on the way up, each with the depth at which the ray ends."""
    source = site.shots.layers[vintage][shot : shot + 1]
    return [(source, recipe.shots.depth_m), (site.stations.layers[vintage][station], 0.0)]


def direct_wave_time(recipe: Recipe, offset: Floats) -> Floats:
    """Seconds from shot to station straight through the layer, with no soil in the way."""
    return np.hypot(offset, recipe.shots.depth_m) / recipe.ground.vp_mps


class Wavefield:
    """One vintage's waves, scaled so that the head wave peaks near 1 at the median offset."""

    def __init__(self, recipe: Recipe, site: Site, index: int) -> None:
        self._recipe, self._site, self._index = recipe, site, index
        self._vintage = vintage = recipe.vintage[index]
        self._interval = recipe.recording.interval_ms / 1000
        self._duration = recipe.recording.samples * self._interval
        # The tail of a late arrival must die away before it wraps round to the start.
        self._layers = site.stations.layers[index]
        tail = int(_ringing_cycles(self._layers) / vintage.frequency_hz / self._interval)
        self._size = 2 * fft.next_fast_len((recipe.recording.samples + tail) // 2 + 1, real=True)
        self._frequency = np.maximum(fft.rfftfreq(self._size, self._interval), 1e-6)
        self._vs = self._layers.average(self._layers.vs)
        self._fast, self._slow = self._responses()
        self._median_offset = _median_offset(recipe, site)

    def gather(
        self, shot: int, station: Ints, offset: Floats, azimuth: Floats, source: float
    ) -> Floats:
        """Upward, radial and any transverse motion, (stations, 2 or 3, samples).

        ``source`` scales the frequency.
        """
        recipe, site, peak = self._recipe, self._site, self._vintage.frequency_hz * source
        pulse = self._pulse(peak)
        spreading = self._median_offset / np.maximum(offset, recipe.ground.thickness_m)
        time = head_wave_time(recipe, site, shot, station, offset, self._index)
        spectra = self._response(station, azimuth) * self._arrival(pulse, time, spreading)
        in_plane, time = spectra[:, :2], direct_wave_time(recipe, offset)
        for layers, top in _legs(recipe, site, shot, station, self._index):
            time += layers.delay(layers.vp, 1 / recipe.ground.vp_mps, top=top)
        in_plane += self._direct_wave(pulse, peak, time, offset, spreading)
        if self._vintage.ground_roll:
            in_plane += self._ground_roll(peak, station, offset, spreading)
        for time, *motion in reflections(recipe, site, self._index, shot, station, offset):
            arrival = self._arrival(pulse, time, np.ones(len(time)))
            in_plane += arrival * np.stack(motion, 1)[..., None]
        return np.asarray(fft.irfft(spectra, self._size)[..., : recipe.recording.samples])

    def _response(self, station: Ints, azimuth: Floats) -> Complexes:
        """(stations, components, frequencies), for waves that travel towards ``azimuth``."""
        fast = self._fast[station]
        if self._slow is self._fast:
            return fast
        angle = np.radians(self._layers.fast_azimuth[station] - azimuth).astype(np.float32)
        sine, cosine = np.sin(angle)[:, None, None], np.cos(angle)[:, None, None]
        apart = fast - self._slow[station]
        return np.concatenate([fast - sine**2 * apart, sine * cosine * apart[:, 1:]], axis=1)

    def _responses(self) -> tuple[Complexes, Complexes]:
        """With the fast and with the slow Vs. They are one and the same array if nothing splits."""
        layers, (fast_vs, slow_vs) = self._layers, self._layers.split_vs()
        fast = slow = self._isotropic(replace(layers, vs=fast_vs))
        if len(split := np.flatnonzero(layers.splitting.any(axis=1))):
            slow = fast.copy()
            slow[split] = self._isotropic(replace(layers, vs=slow_vs)[split])
        vertical = fft.irfft(fast[:, 0] * self._pulse(self._vintage.frequency_hz))
        scale = np.median(np.abs(vertical).max(axis=1))
        fast /= scale
        return fast, slow / scale if len(split) else fast

    def _isotropic(self, layers: TrueLayers) -> Complexes:
        """(stations, 2, frequencies), with time zero at the direct P wave."""
        frequency, reference = self._frequency, self._recipe.vintage[0].frequency_hz
        slowness = 1 / self._recipe.ground.refractor_vp_mps
        response = np.empty((len(layers.vs), 2, len(frequency)), np.complex64)
        for first in range(0, len(response), _STATIONS_AT_ONCE):
            some = layers[rows := slice(first, first + _STATIONS_AT_ONCE)]
            thickness, vp, vs, density, qp, qs = (
                each.T[:, :, None]
                for each in (some.thickness, some.vp, some.vs, some.density, some.qp, some.qs)
            )
            lossy = partial(attenuating, frequency=frequency, reference=reference)
            media = [
                Medium(lossy(vp[i], qp[i]), lossy(vs[i], qs[i]), density[i]) for i in range(len(qp))
            ]
            media.append(Medium(_NEARLY_GRAZING / slowness, vs[-1], density[-1]))
            motion = np.stack(layered_response(list(thickness), media, slowness, frequency), 1)
            delay = some.delay(some.vp, slowness)[:, None, None]
            response[rows] = motion * np.exp(2j * np.pi * frequency * delay)
        return response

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
        self, pulse: Complexes, peak: float, time: Floats, offset: Floats, spreading: Floats
    ) -> Complexes:
        """It stays in the lossy layer, where its ghost cancels it: it fades far faster."""
        ground = self._recipe.ground
        ghost = np.minimum(1, 2 * ground.thickness_m / np.maximum(offset, 1))
        amplitude = spreading * ghost * np.exp(-np.pi * peak * time / ground.qp)
        return self._arrival(pulse, time, amplitude)

    def _ground_roll(self, peak: float, station: Ints, offset: Floats, fade: Floats) -> Complexes:
        """A slow, low and retrograde wave."""
        time = offset / (_RAYLEIGH_OVER_VS * self._vs[station])
        amplitude = self._vintage.ground_roll * np.sqrt(fade)
        ellipse = np.array([[1], [1j * _RAYLEIGH_ELLIPTICITY]], np.complex64)
        return self._arrival(self._pulse(peak / 3), time, amplitude) * ellipse


def _ringing_cycles(layers: TrueLayers) -> float:
    """Stacked layers trap waves, which then fade by their Q alone: to 4% in Q cycles."""
    if layers.thickness.shape[1] == 1:
        return _FEWEST_CYCLES
    return float(np.clip(2 * layers.qs.max(), _FEWEST_CYCLES, _MOST_CYCLES))


def _median_offset(recipe: Recipe, site: Site) -> float:
    shots = range(0, len(site.shots), 1 + len(site.shots) // 50)
    offsets = [site.spread(shot, recipe.recording.max_offset_m)[1] for shot in shots]
    return float(np.median(np.concatenate(offsets)))
