"""A look at a few batches of records, from which the defaults for all of them are set."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats
from rfmap.firstbreaks.picking import Picks, first_break_period, pick_first_breaks
from rfmap.rf.deconvolution import water_level_filter
from rfmap.rf.plan import make_plan
from rfmap.rf.windows import cut_windows
from rfmap.survey.records import Geometry, Records
from rfmap.survey.settings.rf import RfSettings

_LONGEST_LAG = 20
"""In periods."""
_RECORDS = 200


@dataclass(frozen=True)
class Pilot:
    """Times in seconds."""

    period: float
    """Of the first arrival."""
    interval: float
    latest: float
    """A generous bound on the first breaks of the whole survey; NaN if there is none."""
    lag: float
    """Where the strongest conversion usually is; 0 if the records do not agree."""
    muted: float = 0.0
    """The share of records whose first arrival is muted."""
    room: float = np.inf
    """How long the usual record goes on after its first break."""


def look_at(records: Records, geometry: Geometry, farthest: float) -> Pilot:
    """What one batch shows of a survey whose largest offset is ``farthest``."""
    distant = np.isnan(geometry.shots.x).all()
    period = _earthquake_period(records) if distant else first_break_period(records)
    picks = pick_first_breaks(records, geometry, period)
    far = np.isfinite(picks.time) & (records.offset > farthest / 10)
    latest = np.nan
    if far.sum() >= len(records) / 2:
        # Time over offset only falls with offset, so this overshoots; slow patches get a margin.
        latest = 1.25 * float(np.median(picks.time[far] * farthest / records.offset[far]))
    lag = _usual_lag(records, picks, period)
    left = records.start + records.interval * records.samples.shape[-1] - picks.time
    room = float(np.nanmedian(left)) if np.isfinite(left).any() else np.inf
    return Pilot(period, records.interval, latest + 4 * period, lag, picks.muted.mean(), room)


def pooled(looks: Sequence[Pilot]) -> Pilot:
    """One pilot from those of several batches."""
    return Pilot(
        period=float(np.median([look.period for look in looks])),
        interval=max(look.interval for look in looks),
        latest=float(np.max([look.latest for look in looks])),
        lag=float(np.median([look.lag for look in looks])),
        muted=float(np.mean([look.muted for look in looks])),
        room=float(np.median([look.room for look in looks])),
    )


def _earthquake_period(records: Records) -> float:
    """The middle of the power that the P wave adds to the noise before it.

    An earthquake's onset is emergent and its noise is coloured, so its first cycles tell little.
    """
    onset = np.nan_to_num((records.onset - records.start) / records.interval).astype(int)
    length = max(16, int(np.median(np.minimum(onset, records.samples.shape[-1] - onset))))
    at = onset[:, None] + np.arange(-length, length) - length // 10
    pieces = np.take_along_axis(records.samples[:, 0], at.clip(0, records.samples.shape[-1] - 1), 1)
    pieces = pieces.reshape(len(onset), 2, length).astype(float)
    taper = np.minimum(np.hanning(length) * 10, 1)
    spectra = np.fft.rfft((pieces - pieces.mean(axis=2, keepdims=True)) * taper, 4 * length)
    before, after = np.abs(spectra.transpose(1, 0, 2)) ** 2
    added = np.maximum(after - 2 * before, 0) / (after.sum(axis=1, keepdims=True) + 1e-300)
    below = np.cumsum(added.sum(axis=0))
    return 4 * length * records.interval / max(int(np.searchsorted(below, below[-1] / 2)), 8)


def _usual_lag(records: Records, picks: Picks, period: float) -> float:
    """From the length of the horizontal RF, which needs no orientation."""
    # The far half of the offsets keeps ground roll out of so long a window.
    rows = np.flatnonzero(np.isfinite(picks.time) & (records.offset >= np.median(records.offset)))
    rows = rows[:: len(rows) // _RECORDS + 1]
    if not len(rows):
        return 0.0
    plan = make_plan(
        RfSettings(), period, records.interval, records.offset, _LONGEST_LAG * period / 2
    )
    windows = cut_windows(records, rows, picks.time[rows], plan)
    spectra = plan.spectra(windows.samples, windows.interval)
    inverse = water_level_filter(spectra[:, 0], 0.03) * plan.band_pass
    times: Floats = np.arange(period / 2, _LONGEST_LAG * period, period / 8)
    length = np.square(plan.traces(spectra[:, 1:] * inverse[:, None], times)).sum(axis=1)
    low, middle, high = np.percentile(times[length.argmax(axis=1)], [30, 50, 70])
    return float(middle) if high - low < middle else 0.0
