"""Check the shot times against the first arrivals, and find the shots where they are wrong."""

import logging
from dataclasses import dataclass

import numpy as np
import pandas as pd

from rfmap.arrays import Floats, Ints
from rfmap.firstbreaks.search import CELL, Consensus, audible, consensus, robust_line
from rfmap.stages.clocks.listening import STATIONS, listen, nearest, pick_onsets
from rfmap.survey.formats.continuous.gps import leap_seconds
from rfmap.survey.index.nodes.spread import Clocks, Spread
from rfmap.survey.names import some

RADIUS = 45.0
"""Seconds searched on either side of a time: more than atomic time is ahead of UTC."""

_LOG = logging.getLogger(__name__)
_PROBES = 8
_REACHES = (0.0, 0.3, 1.0, 3.0, 10.0, 30.0)
"""Seconds by which single shots may stray from the others."""
_ZONES = np.r_[np.arange(-28, 29) / 2, 5.75, -5.75, 12.75, -12.75, 24, -24] * 3600
_MINUTES = np.arange(-10, 11) * 1.8 * RADIUS
"""Searches that overlap, up to a quarter of an hour either way: a clock that was set by hand."""
_SCREEN = 5
"""Shots, and stations for each, on which every zone is tried."""
_MOST = 0.75
_LEAD_CELLS = 20
_USUAL_P = 2000.0
_LONGEST_DELAY, _DELAY_SPREAD = 0.08, 0.04
"""Seconds: the intercept of the nearest stations' first breaks, and its range from shot to shot.
Where the weathering delays them more, the nearest stations have the direct wave, with none."""
_BENDING = 0.25
"""Of the travel time: what velocities that rise with depth add to the intercept of far stations."""
_DIPPING = 0.05
"""Of the travel time: what uneven ground under far stations may take from that intercept."""
_TAI_AHEAD_OF_GPS = 19
_HALF_AN_HOUR = 1800
_NO_MODEL = "Lags are measured, but no refraction model is made from the first breaks."


@dataclass(frozen=True)
class Fired:
    """When some shots were, by the line through their nearest first breaks."""

    time: Floats
    """POSIX seconds; NaN where a shot was not heard. It is late by the delay in the weathering."""
    period: float
    travel: float
    """The usual time from there to those first breaks."""


def time_shots(spread: Spread) -> tuple[Clocks, float | None]:
    """Time zero of every shot; and the period of the first arrivals, if they were heard."""
    stated, name = spread.stated, spread.shot_file
    probes = _probes(spread)
    rough, reach = _search(spread, probes) if len(probes) else (np.zeros(0), 0.0)
    if np.isfinite(rough).sum() < max(len(probes) / 3, 1):
        if len(probes):
            _LOG.warning(
                f"{name}: no clear arrival was found near these shot times, or whole hours from "
                "them. They are used as they are. If a clock is wrong, set clock_offset_s."
            )
        lead = _LEAD_CELLS * CELL * spread.interval * (spread.vintage.shot_times == "nominal")
        return Clocks(stated - lead, lead), None
    fired = _fired(spread, probes, rough)
    error = (fired.time - stated[probes])[np.isfinite(fired.time)]
    low, usual, high = np.quantile(error, [0.1, 0.5, 0.9], method="nearest")
    lead = 2 * fired.period + _DELAY_SPREAD / 2
    if high - low > _DELAY_SPREAD + _BENDING * fired.travel / 2:
        return Clocks(_one_by_one(spread, probes, fired, reach) - lead, lead), fired.period
    whole = round(usual)
    # Records that start after the nearest arrivals would have those picked on a later wave.
    early = max(fired.period / 4, _DIPPING * fired.travel)
    is_delay = -early < usual - whole < _LONGEST_DELAY + _BENDING * fired.travel
    cause = _cause(whole, stated[0]) if is_delay else None
    if cause is not None and spread.vintage.shot_times != "nominal":
        if whole:
            total = whole + (spread.vintage.clock_offset_s or 0)
            _LOG.warning(
                f"{name}: the shots come {_in_words(whole)} than stated, a constant offset of "
                f"{cause}. It is taken out. To confirm it, set clock_offset_s = {total:.10g}."
            )
        return Clocks(stated + whole), fired.period
    if cause != "":
        _LOG.warning(
            f"{name}: the shots come about {_in_words(usual)} than stated, a constant offset, so "
            f"their time zero is not known. {_NO_MODEL} If you know the offset, set "
            'clock_offset_s; if the times are right, set shot_times = "exact".'
        )
    return Clocks(stated + usual - lead, lead), fired.period


def reaches(spread: Spread) -> list[int]:
    """In cells. A shot cannot be told from its neighbour if it strays half way to it."""
    pauses = np.diff(np.unique(spread.stated))
    limit = np.median(pauses) / 2 if len(pauses) else np.inf
    cell = CELL * spread.interval
    return sorted({max(round(min(reach, 0.9 * limit) / cell), 3) for reach in _REACHES})


def _probes(spread: Spread) -> Ints:
    """Shots all through the records, and those beside the longest pauses: in a regular series,
    only they show which shot is which."""
    first, last = spread.archive.span
    stated, radius = spread.stated, _radius(spread)
    held = np.flatnonzero((stated > first - radius) & (stated < last + radius))
    if not len(held):
        return held
    pauses = held[np.argsort(-np.diff(stated[held]), kind="stable")[: _PROBES // 2]]
    even = held[np.linspace(0, len(held) - 1, _PROBES).round().astype(int)]
    return np.unique(np.r_[even, pauses, pauses + 1])


def _radius(spread: Spread) -> float:
    to_the_minute = not (spread.stated % 60).any()
    return RADIUS + 60 * to_the_minute


def _search(spread: Spread, probes: Ints) -> tuple[Floats, float]:
    """Roughly when each probe reached its nearest station, and how far they stray, in seconds."""
    cell, ladder = CELL * spread.interval, reaches(spread)
    radius = round(_radius(spread) / cell)

    def heard(shots: Ints, shift: float, stations: int) -> tuple[Floats, Consensus]:
        times = spread.stated[shots] + shift
        pairs = zip(shots, times, strict=True)
        scores = np.array([listen(spread, shot, time, radius, stations) for shot, time in pairs])
        return scores, consensus(scores, ladder, radius)

    def located(shift: float) -> tuple[Floats, Consensus]:
        scores, agreed = heard(probes, shift, STATIONS)
        times = spread.stated[probes] + shift + cell * (_peaks(spread, scores, agreed) - radius)
        return times, agreed

    times, agreed = located(0)
    if agreed.reach > ladder[0] or np.isfinite(times).mean() < _MOST:
        few = probes[np.unique(np.linspace(0, len(probes) - 1, _SCREEN).round().astype(int))]
        zones = sorted({*_ZONES, *_MINUTES}, key=abs)
        merits = np.array([heard(few, zone, _SCREEN)[1].merit for zone in zones])
        if zone := zones[int(np.argmax(merits >= 0.95 * merits.max()))]:
            other = located(zone)
            times, agreed = other if other[1].merit > 1.05 * agreed.merit else (times, agreed)
    return times, agreed.reach * cell


def _peaks(spread: Spread, scores: Floats, agreed: Consensus) -> Floats:
    """The cell in which each shot scores best within reach; NaN if noise could do as well."""
    low = max(agreed.cell - agreed.reach - 2, 0)
    near = scores[:, low : agreed.cell + agreed.reach + 3]
    least = audible(min(STATIONS, len(spread.geometry.stations)))
    return np.where(near.max(axis=1) > least, low + near.argmax(axis=1), np.nan)


def _fired(spread: Spread, shots: Ints, rough: Floats, period: float | None = None) -> Fired:
    """``rough`` is when each reached its nearest station."""
    lead, heard = _LEAD_CELLS * CELL * spread.interval, np.flatnonzero(np.isfinite(rough))
    near = [nearest(spread, shots[k], rough[k], rough[k] + lead) for k in heard]
    row, station = np.repeat(heard, [len(each) for each in near]), np.concatenate(near)
    offset = pd.Series(spread.distances(shots[row], station).astype(float))
    closest = offset.groupby(row).transform("min")
    seconds = 3 * lead + 2 * (offset - closest).max() / _USUAL_P
    onsets = pick_onsets(spread, station, rough[row] - lead, seconds, period)
    time = pd.Series(onsets.time - rough[row])
    gathers = time.dropna().groupby(row[time.notna()]).groups.values()
    slopes = [robust_line(offset[rows].to_numpy(), time[rows].to_numpy())[1] for rows in gathers]
    slowness = float(np.median(slopes)) if np.any(slopes) else 1 / _USUAL_P
    intercept = (time - max(slowness, 0) * offset).groupby(row).median()
    fired = rough + intercept.reindex(range(len(shots))).to_numpy()
    if np.isnan(fired).all():
        fired[heard] = rough[heard] - slowness * closest.groupby(row).first()
    return Fired(fired, onsets.period, max(slowness, 0) * float(offset.median()))


def _one_by_one(spread: Spread, probes: Ints, fired: Fired, reach: float) -> Floats:
    """Search for every shot, about the line that a drifting clock would follow."""
    stated, cell, heard = spread.stated, CELL * spread.interval, np.isfinite(fired.time)
    since, error = stated[probes][heard] - stated[0], (fired.time - stated[probes])[heard]
    offset, gain = robust_line(since, error)
    scatter = np.quantile(np.abs(error - offset - gain * since), 0.9)
    drifts = scatter < np.ptp(error) / 8
    if not drifts:
        offset, gain, scatter = (
            float(error.max() + error.min()) / 2,
            0.0,
            max(reach, np.ptp(error) / 2),
        )
    radius = min(round((2 * scatter + _LONGEST_DELAY) / cell), reaches(spread)[-1]) + 3
    found = np.full(len(stated), np.nan)
    for shots in np.array_split(np.arange(len(stated)), len(stated) // 100 + 1):
        closest = spread.distances(shots[:, None], np.arange(len(spread.geometry.stations))).min(
            axis=1
        )
        expected = stated[shots] + offset + gain * (stated[shots] - stated[0]) + closest / _USUAL_P
        scores = np.array(
            [listen(spread, *one, radius) for one in zip(shots, expected, strict=True)]
        )
        rough = expected + cell * (_peaks(spread, scores, Consensus(radius, radius, 0)) - radius)
        if np.isfinite(rough).any():
            found[shots] = _fired(spread, shots, rough, fired.period).time
    # One arrival cannot be two shots.
    order = np.argsort(found)
    same = np.diff(found[order]) < 2 * fired.period
    found[order[np.r_[same, False] | np.r_[False, same]]] = np.nan
    _describe(spread, found, gain if drifts else None)
    return found


def _describe(spread: Spread, found: Floats, gain: float | None) -> None:
    error, lost = (found - spread.stated)[np.isfinite(found)], np.isnan(found)
    if len(error) and (spread.vintage.shot_times != "nominal" or gain):
        why = f"a clock drifts by {86_400 * gain:+.3g} s a day" if gain else "they are nominal"
        _LOG.warning(
            f"{spread.shot_file}: the shots come from {_in_words(error.min())} to "
            f"{_in_words(error.max())} than stated, so {why}. Each shot was found by its first "
            f'arrivals. {_NO_MODEL} If the times are right, set shot_times = "exact".'
        )
    if lost.any():
        _LOG.warning(
            f"{spread.shot_file}: no first arrival of its own lies near the time of "
            f"{lost.sum():,} shots ({some(spread.geometry.shots.name[lost])}). They are left out."
        )


def _cause(seconds: int, when: float) -> str | None:
    """What makes clocks differ by exactly this much. None if nothing usual does."""
    zone, leap = 900 * round(seconds / 900), leap_seconds(when)
    names = {
        0: "",
        1: "a leap second",
        leap: "the leap seconds between GPS time and UTC",
        leap + _TAI_AHEAD_OF_GPS: "the leap seconds between atomic time and UTC",
    }
    if (rest := names.get(abs(seconds - zone))) is None:
        return None
    return " and ".join(filter(None, ["a time zone" * bool(zone), rest]))


def _in_words(seconds: float) -> str:
    """An offset of time, for a message.

    >>> _in_words(-25_218), _in_words(0.3504), _in_words(19_800)
    ('7 h 18 s earlier', '0.35 s later', '5.5 h later')
    """
    hours = round(abs(seconds) / 900) / 4 if abs(seconds) > _HALF_AN_HOUR - RADIUS else 0
    rest = round(abs(seconds) - 3600 * hours, 2)
    words = [f"{hours:g} h"] if hours else []
    if rest or not hours:
        words.append(f"less {-rest:g} s" if rest < 0 else f"{rest:g} s")
    return " ".join([*words, "later" if seconds >= 0 else "earlier"])
