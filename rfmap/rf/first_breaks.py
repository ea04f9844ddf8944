"""Pick first breaks on the vertical, with each gather's other traces as a guide."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats
from rfmap.survey.records import Defect, Geometry, Records

_CLEAR = 5.0
_FAINT = 2.0


@dataclass(frozen=True)
class Picks:
    """First breaks, one row per record. A NaN time is a rejected record."""

    time: Floats
    """Seconds after the shot."""
    sd: Floats
    snr: Floats
    """RMS amplitude of the first arrival over that of the noise before it."""


def pick_first_breaks(records: Records, geometry: Geometry, period: float) -> Picks:
    """Pick the onset of each record's first arrival. An onset in the input is kept."""
    from rfmap.rf.first_breaks_onsets import find_onsets, remove_drift

    cycle = period / records.interval
    traces = remove_drift(records.samples[:, 0], cycle)
    zero = -records.start / records.interval
    onset, snr = find_onsets(traces, cycle, zero, np.full(len(records), 1e9), _CLEAR)
    time = np.where(snr > 3, onset - zero, np.nan)
    by_shot = len(np.unique(records.shot)) <= len(np.unique(records.station))
    gather = records.shot if by_shot else records.station
    guide = np.full(len(records), np.nan)
    for name in np.unique(gather):
        rows = np.flatnonzero(gather == name)
        guide[rows] = _trend(records.offset[rows], time[rows], cycle)
    given = np.isfinite(records.onset)
    guide = np.where(given, records.onset / records.interval, guide) + zero
    known = np.nan_to_num(guide, nan=-1e9)
    onset, snr = find_onsets(traces, cycle, known - cycle / 2, known + cycle / 2, _CLEAR)
    time = np.where(snr > _FAINT, (onset - zero) * records.interval, np.nan)
    time = np.where(given, records.onset, time)
    time[np.isin(records.defect[:, 0], (Defect.MISSING, Defect.DEAD, Defect.NOT_FINITE))] = np.nan
    return Picks(time, np.hypot(records.interval / 3, period / 4 / np.maximum(snr, 1)), snr)


def _trend(offset: Floats, time: Floats, cycle: float) -> Floats:
    good = np.flatnonzero(np.isfinite(time))
    if len(good) < len(time) / 3:
        return np.full(len(time), np.nan)
    if len(good) < 12:
        return time
    parts = np.array_split(good[np.argsort(offset[good])], min(20, len(good) // 3))
    x = np.array([np.median(offset[part]) for part in parts])
    t = np.array([np.median(time[part]) for part in parts])
    slope = (t[-1] - t[0]) / max(x[-1] - x[0], 1e-9)
    return np.asarray(np.interp(offset, x, t - slope * x) + slope * offset)


def first_break_period(records: Records) -> float:
    """The dominant period of the first arrivals, in seconds."""
    from rfmap.rf.first_breaks_onsets import find_onsets, remove_drift

    rows = np.arange(len(records))[:: max(1, len(records) // 200)]
    vertical = records.samples[rows, 0]
    length = vertical.shape[1]
    given = (records.onset - records.start)[rows] / records.interval
    cycle = _mean_period(vertical - vertical.mean(axis=1, keepdims=True), length / 20)
    for _ in range(4):
        traces = remove_drift(vertical, cycle)
        onset, _ = find_onsets(traces, cycle, np.zeros(len(rows)), np.full(len(rows), 1e9), _CLEAR)
        onset = np.nan_to_num(np.where(np.isfinite(given), given, onset))
        steps = np.arange(int(2 * cycle) + 2)
        at = np.clip(onset.astype(int)[:, None] + steps, 0, length - 1)
        taper = np.cos(np.pi / 2 * steps / len(steps))
        cycle = _mean_period(np.take_along_axis(traces, at, axis=1) * taper, cycle)
    return cycle * records.interval


def _mean_period(windows: Floats, otherwise: float) -> float:
    size = max(256, 2 * windows.shape[1])
    power = np.cumsum(np.abs(np.fft.rfft(windows.astype(float), size)) ** 2, axis=1)
    power = power[power[:, -1] > 0]
    if not len(power):
        return otherwise
    middle = np.median((power < power[:, -1:] / 2).sum(axis=1))
    return float(np.clip(size / max(middle, 1), 3, max(3, windows.shape[1])))
