"""Reduce records to each station's cross-spectra, at frequencies that span all scales of ground.

Radial motion is the vertical convolved with the ground's response. If both are faded by exp(−γt),
that still holds, exactly, with the response taken at the complex frequency ω − iγ. So a window need
not hold all the ringing, and late arrivals of other waves count for little. Each frequency fades
within the same number of cycles: the high ones see thin soil, and the low ones see thick ice.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, sparse
from scipy.ndimage import uniform_filter1d

from rfmap.arrays import Complexes, Floats, Ints
from rfmap.rf.plan import CLASSES, Plan
from rfmap.rf.rotation import Sensors, to_radial
from rfmap.rf.sums import sum_by
from rfmap.survey.records import Records

CYCLES = 16
"""In a window. Later multiples have been through so much ground that flat layers miss them."""
FADE = 2.5
"""γ times the length of the window: at its end, 8% of the amplitude is left."""
INDEPENDENT = 1 / FADE
"""The share of the frequencies that are independent: a faded window is shorter than it looks."""
HARMONICS = 4
"""Of the azimuth. Splitting goes as twice the azimuth, and its normal equations as four times."""

_USABLE = 0.4
"""Of the sampling rate. Above it, the anti-alias filter has taken the signal."""
_SHOT_LEAD = 1.5
"""Periods before the first break. Correlated vibroseis wavelets begin about one period early."""
_PULSE = 2.5
"""Periods after the first break in which most of a shot's wavelet has arrived."""
_CODA_SECONDS = 20.0
"""Of an earthquake's P wave. Later, waves from other directions take over."""
_HIGHEST_CODA_HZ = 20.0
"""Above this, the P coda of an earthquake is scattered waves."""
_SCATTER = 0.03
"""The share of its own power below which a record's noise is not believed to fall."""
_CODA_SCATTER = 0.3
"""The same for an earthquake, whose radial always holds waves that the vertical lacks."""
_EMERGENT = 0.1
"""The share of an earthquake's window that lies before the pick, which is often late."""


@dataclass(frozen=True)
class Tiling:
    """The frequencies of a survey's fit. Monitors share the baseline's."""

    low: float
    high: float
    longest: float
    """The window of the low frequencies, in seconds."""
    reference: float
    """The frequency at which the fitted velocities hold."""
    coda: bool
    """The source is long, as an earthquake's is."""

    @cached_property
    def hertz(self) -> Floats:
        """One over the window's length apart."""
        steps = [self.low]
        while steps[-1] < self.high:
            steps.append(steps[-1] + max(1 / self.longest, steps[-1] / CYCLES))
        return np.array(steps[:-1])

    @cached_property
    def window(self) -> Floats:
        """Seconds, at each frequency."""
        return np.minimum(self.longest, CYCLES / self.hertz)

    @cached_property
    def frequency(self) -> Complexes:
        """f − iγ/2π."""
        return np.asarray(self.hertz - 1j * FADE / self.window / (2 * np.pi))


def make_tiling(plan: Plan, earthquakes: bool) -> Tiling:
    """As wide a band as the records can hold. Their noise decides later what of it counts."""
    if earthquakes:
        longest = min(_CODA_SECONDS, 250 * plan.period)
        high = max(_HIGHEST_CODA_HZ, 2 / plan.period)
        return Tiling(2 / longest, high, longest, 1 / plan.period, coda=True)
    longest = max(CYCLES * plan.period, 2 * plan.lag_range[1])
    high = max(2.5 / plan.period, plan.band[1])
    return Tiling(max(2 / longest, plan.band[0] / 2), high, longest, 1 / plan.period, coda=False)


@dataclass(frozen=True)
class Products:
    """Weighted sums of the products of vertical (z), radial (r) and transverse (t) spectra."""

    records: Floats
    slowness: Floats
    """Summed over the records, as is the number of those that state one."""
    stated: Floats
    zz: Floats
    """(..., frequencies), as are all below."""
    rr: Floats
    tt: Floats
    rt: Floats
    """The real part, which lets the sums be turned afterwards."""
    rz: Complexes
    tz: Complexes
    squares: Floats
    """Of each term's power. The total power squared, over this, counts the independent terms."""
    noise: Floats
    """The part of `zz` that is other waves: the noise before an earthquake, or a shot's ground
    roll."""


@dataclass(frozen=True)
class Harmonics:
    """(..., harmonics, frequencies): the same sums, each term turned by n times its azimuth."""

    zz: Complexes
    """n from 1 to 4."""
    rz: Complexes
    tz: Complexes
    """n is −2, −1, 1 and 2."""


@dataclass(frozen=True)
class Spectra:
    """All that the fit keeps of a vintage's records."""

    by_class: Products
    """(stations, classes of offset, ...)."""
    by_azimuth: Harmonics
    """(stations, ...)."""


@dataclass(frozen=True)
class Share:
    """What a batch adds to `Spectra`: distinct flat rows, and their values."""

    by_class: tuple[Ints, Products]
    by_azimuth: tuple[Ints, Harmonics]


def empty_spectra(stations: int, tiling: Tiling) -> Spectra:
    """The sums of no records."""
    band = len(tiling.hertz)
    counts: list[Any] = [np.zeros((stations, CLASSES)) for _ in range(3)]
    kinds = [np.float32] * 4 + [np.complex64] * 2 + [np.float32] * 2
    sums: list[Any] = [np.zeros((stations, CLASSES, band), kind) for kind in kinds]
    turned = (np.zeros((stations, HARMONICS, band), np.complex64) for _ in range(3))
    return Spectra(Products(*counts, *sums), Harmonics(*turned))


def add_share(spectra: Spectra, share: Share | None) -> None:
    """Add a batch to ``spectra``, in place."""
    for part in fields(spectra) if share else ():
        rows, values = getattr(share, part.name)
        for field in fields(values):
            addend = getattr(values, field.name)
            total = getattr(getattr(spectra, part.name), field.name)
            total.reshape(-1, *addend.shape[1:])[rows] += addend


def trimmed(tiling: Tiling, spectra: Spectra) -> tuple[Tiling, Spectra]:
    """Without the frequencies that the records' sampling does not reach."""
    count = np.flatnonzero(spectra.by_class.zz.any(axis=(0, 1)))[-1] + 1
    if count == len(tiling.hertz):
        return tiling, spectra
    parts = (
        replace(
            part,
            **{
                name: sums[..., :count].copy()
                for name, sums in vars(part).items()
                if sums.ndim == 3
            },
        )
        for part in (spectra.by_class, spectra.by_azimuth)
    )
    return replace(tiling, high=float(tiling.hertz[count])), Spectra(*parts)  # type: ignore[arg-type]


def turned(spectra: Spectra, degrees: Floats) -> Spectra:
    """The sums of sensors whose azimuth is larger by ``degrees`` than it was taken to be."""
    cos, sin = (
        wave(np.radians(degrees)).astype(np.float32)[:, None, None] for wave in (np.cos, np.sin)
    )
    sums, harmonics = spectra.by_class, spectra.by_azimuth
    shared = 2 * cos * sin * sums.rt
    by_class = replace(
        sums,
        rr=cos**2 * sums.rr + sin**2 * sums.tt - shared,
        tt=sin**2 * sums.rr + cos**2 * sums.tt + shared,
        rt=cos * sin * (sums.rr - sums.tt) + (cos**2 - sin**2) * sums.rt,
        rz=cos * sums.rz - sin * sums.tz,
        tz=sin * sums.rz + cos * sums.tz,
    )
    rz, tz = cos * harmonics.rz - sin * harmonics.tz, sin * harmonics.rz + cos * harmonics.tz
    return Spectra(by_class, replace(harmonics, rz=rz, tz=tz))


def reduce_records(
    records: Records,
    first_break: Floats,
    frame: Floats,
    classes: Ints,
    sensors: Sensors,
    tiling: Tiling,
) -> Share | None:
    """The share of the records whose ``first_break`` is not NaN.

    ``frame`` is the azimuth of travel to rotate to: 0 for records that are rotated already.
    """
    rows = np.flatnonzero(np.isfinite(first_break))
    if not len(rows):
        return None
    station, interval = records.station[rows].astype(np.int64), records.interval
    before = tiling.longest if tiling.coda else _SHOT_LEAD / tiling.reference
    lead, length = round(before / interval), round(tiling.longest / interval)
    onset = np.rint((first_break[rows] - records.start[rows]) / interval).astype(int)
    pieces = _cut(records.samples, rows, onset - lead, lead + length)
    pieces = to_radial(pieces, station, frame[rows], sensors)
    sums = (_of_coda if tiling.coda else _of_pulses)(pieces, lead, interval, tiling)
    for part in sums:
        part[:, tiling.hertz > _USABLE / interval] = 0
    stated = records.slowness[rows] > 0
    slowness = np.where(stated, records.slowness[rows], 0).astype(float)
    products = Products(np.ones(len(rows)), slowness, stated.astype(float), *sums)
    return Share(
        sum_by(station * CLASSES + classes[rows], products),
        _by_azimuth(products, station, np.radians(records.azimuth[rows])),
    )


def _by_azimuth(products: Products, station: Ints, azimuth: Floats) -> tuple[Ints, Harmonics]:
    rows, member = np.unique(station, return_inverse=True)
    place = (HARMONICS * member[:, None] + np.arange(HARMONICS)).ravel()

    def summed(values: Floats | Complexes, orders: list[int]) -> Complexes:
        turns = np.exp(1j * np.outer(azimuth, orders)).astype(np.complex64).ravel()
        adder = sparse.csc_array((turns, place, HARMONICS * np.arange(len(station) + 1)))
        return np.asarray(adder @ values).reshape(len(rows), HARMONICS, -1)

    both = [-2, -1, 1, 2]
    return rows, Harmonics(
        summed(products.zz, [1, 2, 3, 4]), summed(products.rz, both), summed(products.tz, both)
    )


def _cut(samples: Floats, rows: Ints, first: Ints, length: int) -> Floats:
    """``length`` samples from ``first`` on, less their mean, at unit peak; zero off the record."""
    padded = np.zeros((len(rows), 3, length), np.float32)
    recorded = samples.shape[-1]
    whole = (first >= 0) & (first + length <= recorded)
    if whole.any():
        padded[whole] = sliding_window_view(samples, length, axis=-1)[rows[whole], :, first[whole]]
    for row in np.flatnonzero(~whole):
        low, high = max(first[row], 0), max(min(first[row] + length, recorded), 0)
        padded[row, :, low - first[row] : high - first[row]] = samples[rows[row], :, low:high]
    flat = padded.reshape(len(rows), -1)
    flat /= np.maximum(np.maximum(flat.max(axis=1), -flat.min(axis=1)), 1e-30)[:, None]
    return padded


def _of_pulses(pieces: Floats, lead: int, interval: float, tiling: Tiling) -> list[np.ndarray]:
    """A shot's wavelet is short, so one faded window from its start holds it."""
    time = interval * (np.arange(pieces.shape[-1]) - lead)[:, None]
    window = _ramp(3 * (1 + time / (lead * interval))) * _ramp(4 * (1 - time / tiling.window))
    late = _ramp((time - _PULSE / tiling.reference) * tiling.hertz)
    z, r, t = _transform(pieces, window, time, tiling).transpose(1, 0, 2)
    tail = _transform(pieces[:, 0], window * late, time, tiling)
    zz, rr, tt = _power(z), _power(r), _power(t)
    # Ground roll is as coherent as the P wave, but on the vertical it comes late.
    after, before = smooth(_power(tail), 3), smooth(_power(z - tail), 3)
    foreign = (after / (after + before + 1e-30)) ** 2
    weight = (1 - foreign) ** 2 / (smooth(tt + _SCATTER * (zz + rr), 7) + 1e-12)
    z = z.conj() * weight
    zz, rr, tt, rt = zz * weight, rr * weight, tt * weight, (r * t.conj()).real * weight
    return [zz, rr, tt, rt, r * z, t * z, (zz + rr) ** 2, foreign * zz]


def _transform(pieces: Floats, window: Floats, time: Floats, tiling: Tiling) -> Complexes:
    """The faded Fourier transform through a ``window`` (samples, frequencies), blind to a bias."""
    kernel = window * np.exp(-2j * np.pi * tiling.frequency * time)
    kernel -= window * kernel.sum(axis=0) / (window.sum(axis=0) + 1e-9)
    parts = pieces.reshape(-1, len(time)) @ kernel.astype(np.complex64).view(np.float32)
    return np.asarray(parts.view(np.complex64).reshape(*pieces.shape[:-1], -1))


def _of_coda(pieces: Floats, lead: int, interval: float, tiling: Tiling) -> list[np.ndarray]:
    """An earthquake's is long. Smoothing its whitened spectra fades the response just the same."""
    early = round(_EMERGENT * lead)
    # The first difference keeps microseisms and drift from leaking into the band.
    change = np.diff(pieces) * (pieces[..., 1:] * pieces[..., :-1] != 0)
    motion, quiet = change[..., lead - early :], change[:, :1, lead - early :: -1]
    size = fft.next_fast_len(motion.shape[-1], real=True)
    hertz = fft.rfftfreq(size, interval)
    band = (hertz >= tiling.low / 2) & (hertz <= 1.25 * tiling.high)
    hertz = hertz[band]

    def spectra(samples: Floats) -> tuple[Complexes, Floats]:
        """Each record is tapered to its own end, which for a local event comes before S."""
        step = np.arange(samples.shape[-1], dtype=np.float32)
        end = np.maximum((step * (samples[:, 0] != 0)).max(axis=1, keepdims=True), 2)
        window = _ramp(2 * step / early) * _ramp(2 * (1 - step / end))
        energy = (window**2).sum(axis=1, keepdims=True) + 1e-9
        found = fft.rfft(samples * (window / np.sqrt(energy))[:, None], size)[..., band]
        return found.transpose(1, 0, 2), energy**2 / ((window**4).sum(axis=1, keepdims=True) + 1e-9)

    ((z, r, t), duration), ((before,), _) = spectra(motion), spectra(quiet)
    apart = hertz[:, None] - hertz
    near = _columns_to_one(np.exp(-0.5 * (apart / (0.1 * hertz + 2 / tiling.longest)) ** 2))
    zz, rr, tt = _power(z), _power(r), _power(t)
    signal, noise = zz @ near + 1e-30, _power(before) @ near
    # The inverse of the variance of a ratio, on which scatter and noise both act.
    weight = np.maximum(1 - noise / signal, 0.05) ** 2 / (
        tt @ near + noise + _CODA_SCATTER * signal
    )
    weight *= duration / size
    width = -tiling.frequency.imag
    kernel = _columns_to_one(width / ((hertz[:, None] - tiling.hertz) ** 2 + width**2))
    terms = zz, rr, tt, (r * t.conj()).real, r * z.conj(), t * z.conj(), np.minimum(noise, signal)
    zz, rr, tt, rt, rz, tz, noise = ((weight * term) @ kernel for term in terms)
    share = np.minimum((kernel**2).sum(axis=0) * size / duration, 1)
    return [zz, rr, tt, rt, rz, tz, (zz + rr) ** 2 * share, noise]


def _columns_to_one(weights: Floats) -> Floats:
    return np.asarray(weights / weights.sum(axis=0), np.float32)


def smooth(values: Floats, span: int) -> Floats:
    """The running mean over ``span`` frequencies."""
    return np.asarray(uniform_filter1d(values, span, mode="nearest"))


def _ramp(progress: Floats) -> Floats:
    return np.asarray(np.sin(np.pi / 2 * np.clip(progress, 0, 1)) ** 2)


def _power(spectra: Complexes) -> Floats:
    return np.asarray(spectra.real**2 + spectra.imag**2)
