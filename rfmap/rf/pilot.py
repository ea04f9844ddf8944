"""A look at a few batches of records, from which the defaults for all of them are set."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats
from rfmap.rf.deconvolution import water_level_filter
from rfmap.rf.first_breaks import Picks, first_break_period, pick_first_breaks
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


def look_at(records: Records, geometry: Geometry, farthest: float) -> Pilot:
    """What one batch shows of a survey whose largest offset is ``farthest``."""
    period = first_break_period(records)
    picks = pick_first_breaks(records, geometry, period)
    far = np.isfinite(picks.time) & (records.offset > farthest / 10)
    latest = np.nan
    if far.sum() >= len(records) / 2:
        # Time over offset only falls with offset, so this overshoots; the margin is for slow ground.
        latest = 1.25 * float(np.median(picks.time[far] * farthest / records.offset[far]))
    return Pilot(period, records.interval, latest + 4 * period, _usual_lag(records, picks, period))


def pooled(looks: Sequence[Pilot]) -> Pilot:
    """One pilot from those of several batches."""
    return Pilot(
        period=float(np.median([look.period for look in looks])),
        interval=max(look.interval for look in looks),
        latest=float(np.max([look.latest for look in looks])),
        lag=float(np.median([look.lag for look in looks])),
    )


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
