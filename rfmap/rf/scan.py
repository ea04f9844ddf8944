"""Everything that is done to a batch of records: pick, score, deconvolve and sum by station."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfmap.arrays import Bools, Complexes, Floats, Ints, take_rows
from rfmap.firstbreaks.picking import Picks, pick_first_breaks
from rfmap.rf import deconvolution
from rfmap.rf.plan import CLASSES, SECTORS, Plan
from rfmap.rf.polarization import Polarization, measure_polarization, to_ray
from rfmap.rf.products import FirstBreaks
from rfmap.rf.sums import (
    ArrivalSums,
    Bundles,
    Clearest,
    Contribution,
    Directions,
    group_count,
    shot_ranks,
    sum_by,
)
from rfmap.rf.windows import Windows, cut_windows
from rfmap.survey.records import Defect, Geometry, Records

NO_HORIZONTALS = "missing or dead horizontals"
REJECTIONS = (
    "missing vertical",
    "dead vertical",
    "vertical with NaN or infinite samples",
    "clipped vertical",
    "not in the table of first breaks",
    "gap or zero padding in the record",
    "first arrival muted",
    "no clear first break",
    "horizontal with NaN or infinite samples",
    "clipped horizontal",
    NO_HORIZONTALS,
    "first break too near the end",
    "outside offset_range_m",
)
"""Why a record gives no receiver function. The first that applies is counted."""

_CLEAN = 0.02
"""The share of noise below which a record gains no more weight."""
_ITERATIVE_SPIKES = 40
_IN_CACHE = 256
"""Records deconvolved at once, so that their many transforms stay in the processor's cache."""
_POLARIZATION_PERIODS = 0.5
"""The first swing. Any longer, and the Ps of a thin slow layer reverses the direction."""


@dataclass(frozen=True)
class Scanner:
    """How to treat the records of one vintage."""

    plan: Plan
    geometry: Geometry
    period: float
    """Of this vintage's own first arrivals."""
    rotated: bool
    own_picks: bool
    """The user gave first breaks, so a record without one is left out rather than picked."""

    @cached_property
    def shot_rank(self) -> Ints:
        """By shot. It spreads a station's records over the bundles of a class."""
        return shot_ranks(self.geometry)


@dataclass(frozen=True)
class Scanned:
    """What is kept of a batch."""

    first_breaks: FirstBreaks
    contribution: Contribution | None
    rejected_station: Ints
    rejected_reason: Ints
    """For each rejected record, its station and its place in `REJECTIONS`."""


def scan_records(scanner: Scanner, records: Records) -> Scanned:
    """Reduce a batch to its first breaks and its share of the stations' sums."""
    picks = pick_first_breaks(records, scanner.geometry, scanner.period)
    unlisted = np.isnan(records.onset) & scanner.own_picks
    picked = np.isfinite(picks.time) & ~unlisted
    first_breaks = FirstBreaks(
        records.shot[picked].astype(np.int32),
        records.station[picked].astype(np.int32),
        picks.time[picked].astype(np.float32),
        picks.sd[picked].astype(np.float32),
    )
    faults = _faults(records, picks, unlisted, scanner.plan)
    rejected = faults.any(axis=0)
    rows = np.flatnonzero(~rejected)
    contribution = _contribution(scanner, records, rows, picks) if len(rows) else None
    return Scanned(
        first_breaks, contribution, records.station[rejected], faults[:, rejected].argmax(axis=0)
    )


def _faults(records: Records, picks: Picks, unlisted: Bools, plan: Plan) -> Bools:
    """(reasons, records), in the order of `REJECTIONS`."""
    vertical, horizontals = records.defect[:, 0], records.defect[:, 1:]
    end = records.start + records.interval * records.samples.shape[-1]
    gap = np.full(len(records), np.inf) if records.gap is None else records.gap
    shortest, longest = plan.settings.offset_range_m or (0, np.inf)
    return np.array(
        [
            vertical == Defect.MISSING,
            vertical == Defect.DEAD,
            vertical == Defect.NOT_FINITE,
            vertical == Defect.CLIPPED,
            unlisted,
            np.isfinite(gap) & ~(picks.time <= gap - 3 * plan.period),
            picks.muted,
            np.isnan(picks.time),
            (horizontals == Defect.NOT_FINITE).any(axis=1),
            (horizontals == Defect.CLIPPED).any(axis=1),
            (horizontals != Defect.NONE).all(axis=1),
            picks.time > end - 3 * plan.period,
            (records.offset < shortest) | (records.offset > longest),
        ]
    )


def _contribution(scanner: Scanner, records: Records, rows: Ints, picks: Picks) -> Contribution:
    plan, station = scanner.plan, records.station[rows].astype(np.int64)
    windows = cut_windows(records, rows, picks.time[rows], plan)
    polarization = measure_polarization(windows.first(_POLARIZATION_PERIODS * scanner.period))
    spectra = plan.spectra(windows.samples, windows.interval, windows.start)
    pulse = _single_pulse(spectra[:, 0], plan)
    weight = (pulse**4 * _CLEAN / (windows.noise + _CLEAN)).astype(np.float32)
    lone = (records.defect[rows, 1:] != Defect.NONE).any(axis=1)
    travel = np.radians(records.azimuth[rows])
    frame = np.zeros(len(rows)) if scanner.rotated else travel

    vertical, horizontal = _deconvolve(plan, windows, spectra, polarization)
    turn = np.zeros(len(rows)) if plan.settings.rotation == "polarization" else frame
    phasor = (weight * np.array([np.cos(turn), np.sin(turn)], np.float32)).T
    weighted = horizontal.view(np.float32)[:, :, None] * phasor[:, None, :, None]
    bundles = Bundles(
        count=np.ones(len(rows)),
        lone_count=lone.astype(float),
        weight=weight,
        snr=weight * np.minimum(picks.snr[rows], 1000),
        pulse=weight * pulse,
        vertical=weight[:, None] * vertical,
        horizontal=weighted.view(np.complex64).reshape(len(rows), 4, -1),
    )
    wavelet = plan.spectra(windows.wavelet(scanner.period), windows.interval, windows.start)
    size = np.maximum(np.linalg.norm(wavelet, axis=1), 1e-20)
    arrivals = ArrivalSums(
        offset=weight * records.offset[rows].astype(float),
        slowness=weight * records.slowness[rows].astype(float),
        time=weight * windows.time.astype(float),
        log_amplitude=weight * np.log(windows.scale.astype(float) * size * windows.interval),
        wavelet=(weight / size)[:, None] * wavelet,
    )
    groups = group_count(len(scanner.geometry.stations))
    offset_row = station * CLASSES + plan.offset_class(records.offset[rows])
    sector = (travel / (2 * np.pi) * SECTORS).round().astype(int) % SECTORS
    directions = _directions(polarization, weight * ~lone, travel, frame)
    by_weight = np.argsort(-weight, kind="stable")
    stations, best = np.unique(station[by_weight], return_index=True)
    return Contribution(
        sum_by(offset_row * groups + scanner.shot_rank[records.shot[rows]] % groups, bundles),
        sum_by(offset_row, arrivals),
        sum_by(station * SECTORS + sector, directions),
        (stations, take_rows(Clearest(weight, np.degrees(frame), spectra), by_weight[best])),
    )


def _single_pulse(vertical: Complexes, plan: Plan) -> Floats:
    """How like the ideal pulse the vertical is after deconvolution by itself: 0 to 1.

    A second arrival puts notches in the spectrum, and ground roll narrows it; both lower this.
    """
    power = vertical.real**2 + vertical.imag**2
    pulse = power * deconvolution.least_squares_filter(power, 0.02, plan.band_pass)
    size = np.linalg.norm(pulse, axis=1) * np.linalg.norm(plan.band_pass)
    return np.asarray(pulse @ plan.band_pass / np.maximum(size, 1e-20))


def _deconvolve(
    plan: Plan, windows: Windows, spectra: Complexes, polarization: Polarization
) -> tuple[Floats, Complexes]:
    """Spectra of the vertical and of the horizontals, after a filter designed on the vertical."""
    samples, method = windows.samples, plan.settings.deconvolution
    if plan.settings.rotation == "polarization":
        samples = to_ray(samples, polarization)
        spectra = plan.spectra(samples, windows.interval, windows.start)
    vertical, damping = spectra[:, 0], plan.settings.damping
    # A weak vertical under loud horizontals must not blow up the sum.
    share = np.einsum("nt,nt->n", samples[:, 0], samples[:, 0])[:, None]
    if method in ("spiking", "iterative"):
        spectra = share[..., None] * _in_time(plan, spectra)
        return spectra[:, 0].real, np.ascontiguousarray(spectra[:, 1:])
    # For least squares, correlation is each record's part: the division waits for their sum.
    inverse = vertical.conj()
    if method == "water_level":
        inverse = share * deconvolution.water_level_filter(vertical, damping)
    return (vertical * inverse).real, spectra[:, 1:] * inverse[:, None]


def _in_time(plan: Plan, spectra: Complexes) -> Complexes:
    """Spectra of the RFs by a time-domain method, whose cost is set by the band, not the file."""
    spiking = plan.settings.deconvolution == "spiking"
    # Iterative spikes fall on samples, so these must be close. A filter needs only the band.
    step = 0.5 / plan.frequencies[-1] if spiking else plan.pulse_width / 10
    times = np.arange(-2 * plan.lead, plan.length - plan.lead, step)
    shift, found = round(2.5 * plan.lead / step), []
    # Prewhitening is a share of the mean power, where damping is one of the peak.
    prewhitening = plan.settings.damping * plan.period / step
    for traces in np.array_split(plan.traces(spectra, times), len(spectra) // _IN_CACHE + 1):
        if spiking:
            found.append(deconvolution.spiking(traces, traces[:, 0], shift, prewhitening))
        else:
            limits = plan.gauss * step, _ITERATIVE_SPIKES, 1e-4
            found.append(
                deconvolution.iterative(traces, traces[:, 0], shift, *limits, smooth=False)
            )
    return plan.spectra(np.concatenate(found), step, -shift * step)


def _directions(
    polarization: Polarization, weight: Floats, travel: Floats, frame: Floats
) -> Directions:
    # Motion straight up has no azimuth, and motion along the ground has no sign.
    weight = weight * polarization.linearity**2 * np.sin(2 * polarization.incidence) ** 2
    return Directions(
        weight=weight,
        weight_squared=weight**2,
        travel=weight * np.exp(1j * travel),
        right_handed=weight * np.exp(1j * (frame - polarization.azimuth)),
        left_handed=weight * np.exp(1j * (frame + polarization.azimuth)),
        incidence=weight * polarization.incidence,
        linearity=weight * polarization.linearity,
    )
