"""Listen for shots on a few verticals near each: coarsely over a long time, or finely."""

from dataclasses import dataclass

import numpy as np

from rfmap.arrays import Floats, Ints
from rfmap.firstbreaks.picking import first_break_period, pick_alone
from rfmap.firstbreaks.search import CELL, energy_rises, levelled, shot_scores
from rfmap.survey.defects import find_defects
from rfmap.survey.index.nodes.spread import Spread
from rfmap.survey.records import Records

STATIONS = 12
"""Enough to show a moveout, and to outvote a few noisy ones."""

_TRIED = 4
"""Times as many of the nearest stations as are wanted: some may not have been recording."""
_SLOW_P = 600.0
_CLEAR = 3.0
"""The signal-to-noise ratio of an onset that is used."""


@dataclass(frozen=True)
class Onsets:
    """One row for each trace."""

    time: Floats
    """POSIX seconds; NaN where no onset is clear."""
    snr: Floats
    period: float


def nearest(spread: Spread, shot: int, first: float, last: float, count: int = STATIONS) -> Ints:
    """The stations nearest a shot that have samples between the two times."""
    order = np.argsort(spread.distances(np.array(shot), np.arange(len(spread.geometry.stations))))
    for tried in (order[: _TRIED * count], order):
        times = (np.full(len(tried), time) for time in (first, last))
        if len(found := tried[spread.recording(tried, *times) >= 0]) >= count:
            break
    return found[:count]


def listen(spread: Spread, shot: int, time: float, radius: int, count: int = STATIONS) -> Floats:
    """The score of a shot's first arrival in each cell within ``radius`` of ``time``."""
    cell, cells = CELL * spread.interval, 2 * radius + 1
    scores, first = np.zeros(cells, np.float32), time - radius * cell
    begin, end = ((edge - first) / cell for edge in spread.archive.span)
    low, high = max(int(begin) - 1, 0), min(int(end) + 1, cells)
    if high <= low:
        return scores
    stations = nearest(spread, shot, first + low * cell, first + high * cell, count)
    if not len(stations):
        return scores
    offset = spread.distances(np.array(shot), stations).astype(float)
    before, after = 16, int(np.ptp(offset) / _SLOW_P / cell) + 4
    starts = np.full(len(stations), first + (low - before) * cell)
    traces = spread.verticals(stations, starts, CELL * (before + high - low + after))[0]
    scores[low:high] = shot_scores(energy_rises(traces), offset, cell)[before:-after]
    return scores


def pick_onsets(
    spread: Spread, station: Ints, first: Floats, seconds: float, period: float | None = None
) -> Onsets:
    """The first clear onset in the ``seconds`` from ``first`` on."""
    traces, first = spread.verticals(station, first, round(seconds / spread.interval))
    traces, none = levelled(traces), np.full(len(station), np.nan)
    records = Records(
        samples=traces[:, None],
        defect=find_defects(traces)[:, None],
        interval=spread.interval,
        start=np.zeros(len(station)),
        shot=station,
        station=station,
        offset=none,
        azimuth=none,
        onset=none,
        slowness=none,
    )
    period = period or first_break_period(records)
    time, snr = pick_alone(records, period)
    return Onsets(np.where(snr >= _CLEAR, first + time, np.nan), snr, period)
