"""Cut the window round a P arrival from its traces, as one record."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rfmap.arrays import Bools, Floats, Ints
from rfmap.survey.defects import find_defects
from rfmap.survey.formats.continuous.timeline import Timeline
from rfmap.survey.index.earthquakes.onsets import NOISE_SECONDS, SIGNAL_SECONDS, pick_onset
from rfmap.survey.index.sensors.padding import zero_runs
from rfmap.survey.index.sensors.rigs import upright
from rfmap.survey.records import Defect, Records

BEFORE_P = 30.0
AFTER_P = 90.0
"""The longest window, in seconds. A record's clock starts `BEFORE_P` before its arrival."""
LEAST_COVER = (1.0, 4.0)
"""Seconds before and after the arrival that a record must hold."""

_FADE = (0.75, 0.95)
"""Shares of the time from P to S between which a record fades out. S is seldom that much earlier
than in iasp91, which has no sediments."""
_LOCAL_M = 1e6
"""Nearer earthquakes keep their high frequencies."""


@dataclass(frozen=True)
class EventWindows:
    """One row for each earthquake on a sensor. Times are POSIX seconds."""

    channels: Ints
    matrix: Floats
    arrival: Floats
    """As picked before or as predicted; NaN if neither."""
    search: Floats
    """(records, 2): the span in which to pick the onset. It is empty if that is known."""
    s_delay: Floats
    shot: Ints
    station: Ints
    offset: Floats
    azimuth: Floats
    slowness: Floats


@dataclass(frozen=True)
class WindowBatch:
    """Some earthquake records."""

    timeline: Timeline
    windows: EventWindows
    interval: float

    @property
    def shot(self) -> Ints:
        """The earthquake of each record."""
        return self.windows.shot

    @property
    def station(self) -> Ints:
        """The station of each record."""
        return self.windows.station

    def __len__(self) -> int:
        return len(self.shot)

    def read(self, until: float | None = None) -> Records:
        """Read the records, detrended, leaving out samples later than ``until``."""
        windows, interval, onset = self.windows, self.interval, self._onsets
        channels = np.where(np.isfinite(onset)[:, None], windows.channels, -1)
        onset = np.where(np.isfinite(onset), onset, windows.search[:, 0])
        first = self.timeline.on_a_sample(channels[:, 0], onset - BEFORE_P, onset + AFTER_P)
        count = math.floor((BEFORE_P + AFTER_P) / interval + 0.01) + 1
        cut = self.timeline.cut(channels.ravel(), np.repeat(first, 3), count, interval)
        defect = np.where(cut.clipped, Defect.CLIPPED, Defect.NONE).reshape(-1, 3)
        start, gap, pieces = first - onset + BEFORE_P, np.full(len(self), np.inf), []
        for row, traces in enumerate(cut.samples.reshape(len(self), 3, count)):
            times = start[row] - BEFORE_P + interval * np.arange(count)
            held = unbroken(traces, times, channels[row] >= 0)
            piece, found = conditioned(traces[:, held], times[held], windows.s_delay[row])
            defect[row] = np.where(found, found, defect[row] * np.isnan(windows.s_delay[row]))
            start[row] += held.start * interval
            if not piece.size:  # counted as a gap, or as having no clear onset
                defect[row] = Defect.NONE
                gap[row] = start[row] if channels[row, 0] >= 0 else np.inf
            pieces.append(piece)
        count = max(2, *(piece.shape[1] for piece in pieces))
        if until is not None:
            count = int(np.clip((until - start.min()) / interval + 1, 1, count))
        samples = np.zeros((len(self), 3, count), np.float32)
        for record, piece in zip(samples, pieces, strict=True):
            record[:, : piece.shape[1]] = piece[:, :count]
        return Records(
            *upright(samples, defect, windows.matrix),
            interval=interval,
            start=start,
            shot=windows.shot,
            station=windows.station,
            offset=windows.offset,
            azimuth=windows.azimuth,
            onset=np.where([piece.size for piece in pieces], BEFORE_P, np.nan),
            slowness=windows.slowness,
            gap=gap,
        )

    def clear_onsets(self) -> Bools:
        """For each record whose onset is searched for, whether one was found."""
        searched = self.windows.search[:, 1] > self.windows.search[:, 0]
        return np.asarray(np.isfinite(self._onsets) & (self._onsets != self.windows.arrival))[
            searched
        ]

    @cached_property
    def _onsets(self) -> Floats:
        """Where no onset is clear, the prediction stands."""
        windows, interval = self.windows, self.interval
        onset = windows.arrival.copy()
        rows = np.flatnonzero(windows.search[:, 1] > windows.search[:, 0])
        vertical, (earliest, latest) = windows.channels[rows, 0], windows.search[rows].T
        first = self.timeline.on_a_sample(vertical, earliest - NOISE_SECONDS, latest)
        count = ((latest + SIGNAL_SECONDS - first) / interval).astype(int)
        for k, trace in enumerate(self.timeline.cut(vertical, first, count, interval).samples):
            held = _longest_run(np.isfinite(trace) & ~_padding(trace[None])[0])
            zero = first[k] + held.start * interval
            local = windows.offset[rows[k]] < _LOCAL_M
            span = earliest[k] - zero, latest[k] - zero
            if math.isfinite(time := pick_onset(trace[held].astype(float), interval, *span, local)):
                onset[rows[k]] = zero + time
        return onset


def _longest_run(true: Bools) -> slice:
    edges = np.flatnonzero(np.diff(true, prepend=False, append=False)).reshape(-1, 2)
    return slice(*edges[np.diff(edges).argmax()].tolist()) if len(edges) else slice(0, 0)


def unbroken(traces: Floats, times: Floats, present: Bools) -> slice:
    """The samples round the onset that all components have. None, if they are too few."""
    needed = np.flatnonzero((times >= -LEAST_COVER[0]) & (times <= LEAST_COVER[1]))
    missing = np.isnan(traces)
    present = present & ~missing[:, needed].all(axis=1)
    holes = np.flatnonzero(missing[present].any(axis=0))
    if not (len(needed) and present[0]) or np.isin(holes, needed[1:-1]).any():
        return slice(0, 0)
    traces[~present] = np.nan
    middle = needed[len(needed) // 2]
    return slice(
        holes[holes < middle].max(initial=-1) + 1, holes[holes > middle].min(initial=len(times))
    )


def _padding(traces: Floats) -> Bools:
    """Zeros are padding, unless they fill most of a trace: then it is modelled, with no noise."""
    zeros = zero_runs(traces)
    if zeros.any():
        zeros &= zeros.mean(axis=1, keepdims=True) < 0.5
    return zeros


def conditioned(traces: Floats, times: Floats, s_delay: float) -> tuple[Floats, Ints]:
    """Detrended and faded out before S; and the defects of what is kept."""
    out, absent = np.zeros(traces.shape, np.float32), np.isnan(traces).all(axis=1)
    fading, silent = (share * s_delay for share in _FADE)
    kept = int(np.searchsorted(times, silent)) if math.isfinite(s_delay) else len(times)
    if kept < 2:
        return out[:, :0], np.zeros(3, np.int8)
    part, times = traces[:, :kept], times[:kept]
    defect = np.where(absent, Defect.MISSING, find_defects(part))
    recorded = ~_padding(part)
    for row in np.flatnonzero(defect == Defect.NONE):
        live = recorded[row]
        values, time = part[row, live].astype(float), times[live] - times[live].mean()
        out[row, :kept][live] = values - values.mean() - time * (time @ values) / (time @ time)
    if math.isfinite(s_delay):
        out[:, :kept] *= (
            np.sin(np.pi / 2 * np.clip((silent - times) / (silent - fading), 0, 1)) ** 2
        )
    return out, defect
