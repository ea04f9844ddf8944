"""Find the nodes whose clocks disagree with those of the others."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from rfmap.arrays import Floats, join_rows
from rfmap.firstbreaks.search import CELL, audible, consensus, energy_rises, robust_line
from rfmap.stages.clocks.listening import Onsets, pick_onsets
from rfmap.stages.clocks.shots import RADIUS, reaches, time_shots
from rfmap.survey.index.nodes.spread import Clocks, Spread
from rfmap.survey.names import some

_LOG = logging.getLogger(__name__)
_PROBES, _AMONG = 8, 24
"""Shots for each node: spread in time, among its nearest."""
_FEWEST_PROBES, _FEWEST_NODES = 4, 5
_AGREEING = 0.7
_PROBES_FOR_A_PLACE = 6
"""Two fix some place on the map. The others have to bear it out."""
_NEAR = 1.0
"""Seconds on either side of the expected arrival in which onsets are picked."""
_LARGEST_STATIC = 0.05
"""Seconds. A node whose arrivals are off by less may just stand on other ground."""
_SLOWEST_WAVE, _SLOW_P = 150.0, 1000.0
_HOURS = sorted(range(-14, 15), key=abs)
"""A node may be set to local time."""
_TRACES_AT_ONCE, _FOR_A_SLOPE = 1000, 300


def find_clocks(spread: Spread) -> Clocks:
    """Where the shots are in the records, by the first arrivals on a few traces of each."""
    if spread.vintage.shot_times == "exact":
        return Clocks(spread.stated)
    clocks, period = time_shots(spread)
    if period is None or len(spread.geometry.stations) < _FEWEST_NODES:
        return clocks
    error = _node_errors(spread, clocks, period)
    if not len(wrong := np.flatnonzero(error.any(axis=1))):
        return clocks
    names = spread.geometry.stations.name
    sizes = (
        f"{names[row]} ({error[row, 0]:+.2f} s{', and drifting' * bool(error[row, 1])})"
        for row in wrong
    )
    _LOG.warning(
        f"In vintage {spread.vintage.name}, the clocks of these stations are off: "
        f"{some(sizes)}. Their records are cut where the arrivals are. Their lags are measured, "
        "but their first breaks are left out of the refraction model."
    )
    return replace(clocks, node_error=error)


def _node_errors(spread: Spread, clocks: Clocks, period: float) -> Floats:
    """As `Clocks.node_error`. What most nodes show at an offset is taken to be right."""
    error, probes = np.zeros((len(spread.geometry.stations), 2)), _probes(spread, clocks)
    if probes.empty:
        return error
    probes["expected"] = probes.zero + probes.offset / _SLOW_P / 2
    near = min(_NEAR, reaches(spread)[-1] * CELL * spread.interval)
    first = _onsets(spread, probes, 0, near, period)
    probes["travel"], probes["snr"] = first.time - probes.zero, first.snr
    known = probes.dropna().sort_values("offset")
    if known.station.nunique() < _FEWEST_NODES:
        return error
    usual = _usual_times(known.offset.to_numpy(), known.travel.to_numpy())
    probes["expected"] = probes.zero + np.interp(probes.offset, known.offset, usual)
    probes["late"] = probes.zero + probes.travel - probes.expected
    scatter = 1.5 * probes.late.abs().median()
    tolerance = max(_LARGEST_STATIC, 2 * period, 6 * scatter)
    punctual = (probes.late.abs() < tolerance).groupby(probes.station).transform("mean")
    curve, misplaced = (known.offset.to_numpy(), usual), []
    for station, own in probes[punctual < _AGREEING].groupby("station"):
        since = own.zero.to_numpy() - np.nanmin(clocks.zero)
        offset, snr = own.offset.to_numpy(), own.snr.to_numpy()
        line = _line(since, own.late.to_numpy(), offset, tolerance)
        if line is None and (other := _true_place(spread, own, curve, tolerance)) is not None:
            misplaced.append(spread.geometry.stations.name[[station, other]])
        elif line is None and (shift := _far_search(spread, own)):
            found = _onsets(spread, own, shift, near, period)
            line, snr = (
                _line(since, found.time - own.expected.to_numpy(), offset, tolerance),
                found.snr,
            )
        if line:
            # The tail of the shot before can pass for an onset, but not for a better one.
            rival = _onsets(spread, own, 0, tolerance + 4 * period, period)
            on_time = np.abs(rival.time - own.expected.to_numpy()) < tolerance
            error[station] = line if np.median(snr) > np.median(rival.snr * on_time) else 0
    if misplaced:
        _LOG.warning(
            f"In vintage {spread.vintage.name}, the first arrivals of these stations fit the place "
            f"of another: {some(f'{one} (at {other})' for one, other in misplaced)}. Their values "
            "are mapped where the stations are listed. Check which node stood where."
        )
    return error


def _true_place(
    spread: Spread, probes: pd.DataFrame, curve: tuple[Floats, Floats], tolerance: float
) -> int | None:
    """The station at which all of a node's arrivals would be on the ``curve`` of usual times."""
    if len(heard := probes.dropna(subset="travel")) < _PROBES_FOR_A_PLACE:
        return None
    stations = np.arange(len(spread.geometry.stations))
    offset = spread.distances(heard.shot.to_numpy()[:, None], stations)
    slowness = np.ptp(curve[1]) / max(float(np.ptp(curve[0])), 1)
    usual = np.interp(offset, *curve) + slowness * np.maximum(offset - curve[0][-1], 0)
    worst = np.abs(heard.travel.to_numpy()[:, None] - usual).max(axis=0)
    return int(worst.argmin()) if worst.min() < tolerance / 2 else None


def _usual_times(offset: Floats, time: Floats) -> Floats:
    """A running median over several nodes, about the line that all follow. Offsets ascend."""
    step = len(offset) // _FOR_A_SLOPE + 1
    slope = robust_line(offset[::step], time[::step])[1]
    reduced = median_filter(time - slope * offset, 4 * _PROBES + 1, mode="mirror")
    return np.asarray(reduced + slope * offset)


def _probes(spread: Spread, clocks: Clocks) -> pd.DataFrame:
    shots, rows = np.flatnonzero(np.isfinite(clocks.zero)), []
    for station in range(len(spread.geometry.stations)):
        near = np.sort(shots[np.argsort(spread.distances(shots, np.array(station)))[:_AMONG]])
        chosen = np.linspace(0, len(near) - 1, min(_PROBES, len(near))).round().astype(int)
        rows += [(station, shot) for shot in near[chosen]]
    station, shot = np.array(rows, int).reshape(-1, 2).T
    zero, offset = clocks.zero[shot], spread.distances(shot, station).astype(float)
    probes = pd.DataFrame({"station": station, "shot": shot, "zero": zero, "offset": offset})
    held = pd.Series(spread.recording(station, zero - RADIUS, zero + RADIUS) >= 0)
    # A node that holds none of its shots may hold them all at another hour.
    return probes[held | ~held.groupby(station).transform("any")]


def _onsets(
    spread: Spread, probes: pd.DataFrame, shift: float, near: float, period: float
) -> Onsets:
    """Within ``near`` seconds of ``shift`` after the expected times."""
    station, first = probes.station.to_numpy(), probes.expected.to_numpy() + shift - near
    parts = np.array_split(np.arange(len(first)), len(first) // _TRACES_AT_ONCE + 1)
    seconds = 2 * near + 2 * period
    return join_rows([pick_onsets(spread, station[k], first[k], seconds, period) for k in parts])


def _far_search(spread: Spread, probes: pd.DataFrame) -> float:
    """Seconds from the expected arrivals to where this node has them; 0 if it has them nowhere."""
    cell = CELL * spread.interval
    radius, station = round(RADIUS / cell), probes.station.to_numpy()
    best, shift = audible(len(station)), 0.0
    for hours in _HOURS:
        first = probes.expected.to_numpy() + 3600 * hours - RADIUS
        if (spread.recording(station, first, first + 2 * RADIUS) >= 0).mean() < _AGREEING:
            continue
        traces = spread.verticals(station, first, 2 * radius * CELL)[0]
        agreed = consensus(energy_rises(traces), reaches(spread)[:3], radius)
        if agreed.merit > best:
            best, shift = agreed.merit, 3600 * hours + (agreed.cell - radius) * cell
        if shift and not hours:
            break
    return shift


def _line(
    since: Floats, late: Floats, offset: Floats, tolerance: float
) -> tuple[float, float] | None:
    """The error of a clock that explains how ``late`` the arrivals are, if one does."""
    heard = np.isfinite(late)
    least = max(_FEWEST_PROBES, _AGREEING * len(late))
    if heard.sum() < least:
        return None
    since, late, offset = since[heard], late[heard], offset[heard]
    for ahead, gain in ((float(np.median(late)), 0.0), robust_line(since, late)):
        fits = np.abs(late - ahead - gain * since) < tolerance / 2
        # Where P is lost in noise, the ground roll is picked. Its delay grows with offset.
        slow = np.all((late[fits] > 0) & (late[fits] < offset[fits] / _SLOWEST_WAVE))
        proven = not slow or (
            not gain and fits.any() and np.ptp(offset[fits]) / _SLOW_P > tolerance
        )
        if fits.sum() >= least and proven and np.abs(late[fits]).max() > tolerance:
            return ahead, gain
    return None
