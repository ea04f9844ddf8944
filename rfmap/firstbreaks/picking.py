"""Pick first breaks on the vertical, with each gather's other traces as a guide.

Every trace is first picked alone. Traces that are weak, or picked far from their neighbours, are
then timed again where the rest of their gather says the arrival is. Inside, times are in samples.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Bools, Floats, Ints
from rfmap.firstbreaks.mutes import muted_arrivals
from rfmap.survey.records import Defect, Geometry, Records

_FASTEST_P = 9000.0
_SAMPLES_PER_PERIOD = 16
_LOW_CUT, _DRIFT_CUT = 0.75, 0.25
"""Corners over the dominant frequency: the first sharpens onsets, the second keeps the period."""
_LIKELY = 4.0
_BEYOND_DOUBT = 8.0
"""Signal-to-noise ratios that noise seldom reaches, and that need no neighbour to confirm them."""
_IN_LINE = 0.9
_HISTORY = 2.25
"""Periods of noise that an onset is compared with, at the least."""


@dataclass(frozen=True)
class Picks:
    """First breaks, one row per record. A NaN time is a rejected record."""

    time: Floats
    """Seconds after the shot."""
    sd: Floats
    snr: Floats
    """RMS amplitude of the first arrival over that of the noise before it."""
    muted: Bools
    """Rejected because a mute has cut into the first arrival."""


@dataclass(frozen=True)
class _Verticals:
    """Filtered traces, thinned where they are sampled far more finely than they need be."""

    traces: Floats
    interval: float
    period: float
    shot_time: Floats
    """Like the period, in samples."""


def pick_first_breaks(records: Records, geometry: Geometry, period: float) -> Picks:
    """Pick the onset of each record's first arrival. An onset in the input is kept.

    ``period`` is the dominant one of the first arrivals, in seconds.
    """
    from rfmap.firstbreaks.onsets import signal_to_noise

    verticals = _verticals(records, slice(None), period, _LOW_CUT)
    onset = records.onset / verticals.interval + verticals.shot_time
    given = np.isfinite(onset)
    if not given.all():
        onset = np.where(given, onset, _pick(verticals, records, geometry))
    snr, _ = signal_to_noise(verticals.traces, verticals.period, onset)
    time = np.where(given, records.onset, (onset - verticals.shot_time) * verticals.interval)
    muted = muted_arrivals(records, time, period)
    time[~_usable(records) | muted] = np.nan
    sd = period * np.hypot(1 / 40, 1 / (4 * np.maximum(snr, 1)))
    return Picks(time, np.where(np.isfinite(time), sd, np.nan), snr, muted)


def pick_alone(records: Records, period: float) -> tuple[Floats, Floats]:
    """The first clear onset of each vertical with no help from the others, and its S/N ratio."""
    from rfmap.firstbreaks.onsets import find_onsets

    verticals = _verticals(records, slice(None), period, _LOW_CUT)
    # The trace may open in the coda of another shot, which only the samples before can show.
    first = (verticals.traces != 0).argmax(axis=1) + verticals.period / 4
    first = np.maximum(first, _HISTORY * verticals.period)
    onset, snr, _ = find_onsets(verticals.traces, verticals.period, first, first + np.inf)
    return (onset - verticals.shot_time) * verticals.interval, snr


def first_break_period(records: Records) -> float:
    """The dominant period of the first arrivals, in seconds.

    Onsets need a period and the period needs onsets, so each refines the other.
    """
    usable = np.flatnonzero(_usable(records))
    rows = usable[:: 1 + len(usable) // 300]
    offset = records.offset[rows]
    period = _median_period(np.diff(records.samples[rows, 0]), 20) * records.interval
    for _round in range(4 if len(rows) else 0):
        verticals = _verticals(records, rows, period, _DRIFT_CUT)
        onset, snr, _ = _pick_alone(verticals, offset)
        onset[snr < min(_LIKELY, float(np.median(snr)))] = np.nan
        onset[_is_slow(onset - verticals.shot_time, offset, verticals.period)] = np.nan
        given = records.onset[rows] / verticals.interval + verticals.shot_time
        windows = _first_cycles(verticals, np.where(np.isfinite(given), given, onset))
        period = _median_period(windows, verticals.period) * verticals.interval
    return period


def _usable(records: Records) -> Bools:
    """A clipped trace still has a sharp onset."""
    return np.isin(records.defect[:, 0], (Defect.NONE, Defect.CLIPPED))


def _verticals(records: Records, rows: Ints | slice, period: float, low_cut: float) -> _Verticals:
    from rfmap.firstbreaks.onsets import condition

    traces = records.samples[rows, 0]
    step = max(1, min(int(period / records.interval / _SAMPLES_PER_PERIOD), traces.shape[1]))
    if step > 1:
        whole = traces.shape[1] // step
        traces = traces[:, : whole * step].reshape(len(traces), whole, step).mean(axis=2)
    interval = step * records.interval
    start = records.start[rows].astype(float) + (step - 1) / 2 * records.interval
    traces = condition(np.array(traces, np.float32, order="C"), period / interval, low_cut)
    return _Verticals(traces, interval, period / interval, -start / interval)


def _pick(verticals: _Verticals, records: Records, geometry: Geometry) -> Floats:
    from rfmap.firstbreaks.gather import PickedTraces, repick, usual_motion
    from rfmap.firstbreaks.guide import far_behind

    alone, snr, amplitude = _pick_alone(verticals, records.offset)
    onset = np.where(snr >= _BEYOND_DOUBT, alone, np.nan)
    by_shot = len(np.unique(records.shot)) <= len(np.unique(records.station))
    gather, member = (records.shot, records.station) if by_shot else (records.station, records.shot)
    points = geometry.stations if by_shot else geometry.shots
    position = points.xy[member]
    live = np.flatnonzero(np.isfinite(alone + records.offset + position.sum(axis=1)))
    motion = usual_motion(verticals.traces, verticals.period, alone, snr)
    for rows in _spreads(records, gather, live):
        together = PickedTraces(
            traces=verticals.traces[rows],
            period=verticals.period,
            shot_time=verticals.shot_time[rows],
            offset=records.offset[rows].astype(float),
            position=position[rows],
            alone=alone[rows] - verticals.shot_time[rows],
            snr=snr[rows],
            amplitude=amplitude[rows],
            usual_motion=motion,
        )
        if (time := repick(together)) is not None:
            onset[rows] = time + together.shot_time
    onset[far_behind(records.offset, onset - verticals.shot_time, verticals.period)] = np.nan
    return onset


def _spreads(records: Records, gather: Ints, live: Ints) -> Iterator[Ints]:
    """Each gather's rows by offset. On a line its two sides come apart, since dip divides them."""
    order = live[np.lexsort((records.offset[live], gather[live]))]
    for rows in np.split(order, np.flatnonzero(np.diff(gather[order])) + 1):
        way = np.exp(1j * np.radians(records.azimuth[rows]))
        axis = np.sum(records.offset[rows] * way**2) / max(records.offset[rows].sum(), 1e-9)
        if abs(axis) > _IN_LINE:
            ahead = (way / np.sqrt(axis)).real > 0
            yield from (rows[ahead], rows[~ahead])
        else:
            yield rows


def _pick_alone(verticals: _Verticals, offset: Floats) -> tuple[Floats, Floats, Floats]:
    from rfmap.firstbreaks.onsets import find_onsets

    flight = np.nan_to_num(offset.astype(float)) / _FASTEST_P / verticals.interval
    earliest = verticals.shot_time + flight
    first = np.maximum(earliest, _burst_end(verticals, earliest))
    return find_onsets(verticals.traces, verticals.period, first, np.full(len(first), np.inf))


def _burst_end(verticals: _Verticals, earliest: Floats) -> int:
    """The length of any burst at the start of the records, such as crosstalk from the shot box.

    It shows on the far traces, before any wave can have reached them.
    """
    width, length = int(verticals.period) + 1, verticals.traces.shape[1]
    far = np.argsort(earliest)[-8:]
    if not len(far) or (blocks := int(min(earliest[far[0]], length)) // width) < 1:
        return 0
    traces = verticals.traces[far, : length // width * width].astype(float)
    energy = np.square(traces).reshape(len(far), -1, width).mean(axis=2)
    ranked = np.sort(np.where(energy > 0, energy, np.inf), axis=1)  # padding is not quiet ground
    quiet = np.take_along_axis(ranked, (energy > 0).sum(axis=1, keepdims=True) // 4, axis=1)
    loud = np.mean(energy > 50 * quiet, axis=0) > 0.5
    return width * int(np.cumprod(loud[:blocks]).sum())


def _is_slow(time: Floats, offset: Floats, period: float) -> Bools:
    """Picks far slower than the fastest, which may be on ground roll."""
    slowness = time / np.maximum(offset, 1e-9)
    known = slowness[np.isfinite(slowness)]
    fast = np.quantile(known, 0.05) if len(known) >= 40 else np.inf
    return np.asarray(time > 1.5 * fast * np.maximum(offset, 1e-9) + period)


def _first_cycles(verticals: _Verticals, onset: Floats) -> Floats:
    """Two periods from each onset that was found, tapered at the end."""
    found = np.flatnonzero(np.isfinite(onset))
    steps = np.arange(int(2 * verticals.period) + 2)
    at = np.clip(onset[found, None].astype(int) + steps, 0, verticals.traces.shape[1] - 1)
    return np.asarray(verticals.traces[found[:, None], at] * np.cos(np.pi / 2 * steps / len(steps)))


def _median_period(windows: Floats, otherwise: float) -> float:
    """In samples: that of the frequency which halves the typical window's power."""
    size = max(512, 2 * windows.shape[1])
    power = np.cumsum(np.abs(np.fft.rfft(windows.astype(float), size)) ** 2, axis=1)
    power = power[power[:, -1] > 0]
    if not len(power):
        return otherwise
    middle = np.median((power < power[:, -1:] / 2).sum(axis=1))
    return float(np.clip(size / max(middle, 1), 3, max(3, windows.shape[1])))
