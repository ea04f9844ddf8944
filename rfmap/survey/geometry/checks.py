"""Check a survey's geometry against its first breaks, its record times and its trace headers."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from rfmap.arrays import Floats, Ints, Texts
from rfmap.errors import InputError
from rfmap.estimates import robust_sd, spacing
from rfmap.survey.formats.listing import Listing
from rfmap.survey.names import some
from rfmap.survey.records import Geometry
from rfmap.units import figures

_LOG = logging.getLogger(__name__)
_FEWEST_PICKS = 20
_MOST_PICKS = 100_000
_VELOCITIES_MPS = (150.0, 9000.0)  # from dry soil to the mantle
_FASTEST_CRUST_MPS, _MANTLE_OFFSET_M = 7500.0, 20_000.0
"""Nearer than this, no first arrival has been through the mantle."""
_SLOWER = 0.7
"""Times the layer's Vp. A slow soil on top of it does not hold the far first breaks back so."""
_FEWEST_IN_GATHER = 6
_MOST_SWAPPED = 0.05
_COARSEST_INTERVAL = 0.032  # that recorders of shots offer


def check_first_breaks(geometry: Geometry, shot: Ints, station: Ints, time: Floats) -> None:
    """Warn where first-break times (s; NaN for none) do not follow from the offsets."""
    picked = np.flatnonzero(np.isfinite(time))
    if len(picked) > _MOST_PICKS:
        picked = np.random.default_rng(0).choice(picked, _MOST_PICKS, replace=False)
    shot, station, time = shot[picked], station[picked], time[picked]
    offset = geometry.offsets(shot, station)
    if len(time) < _FEWEST_PICKS or np.ptp(offset) < 0.2 * offset.mean() or not offset.any():
        return
    knots, times = _typical_times(offset, time)
    residual = time - np.interp(offset, knots, times)
    scatter, spread = _spread(residual), _spread(time)
    if scatter > 0.6 * spread or times[-1] <= times[0]:
        _LOG.warning(
            "First-break times do not grow with offset, so the geometry may not belong to these "
            "records. Check the shot and station numbers, the coordinates and the recording delay."
        )
        return
    velocity = (knots[-1] - knots[0]) / (times[-1] - times[0])
    fastest = _VELOCITIES_MPS[1] if knots[-1] > _MANTLE_OFFSET_M else _FASTEST_CRUST_MPS
    if not _VELOCITIES_MPS[0] < velocity < fastest:
        _LOG.warning(
            f"First breaks travel at {velocity:,.0f} m/s, which no P wave in the ground does. "
            "Check the sample interval, and the scalar and unit of the coordinates."
        )
    # Statics are real, and are a small part of the time. A wrong position is not.
    tolerance = max(6 * scatter, 0.15 * float(np.median(time)), 0.02)
    _warn_of_strays("shots", geometry.shots.name, shot, residual, tolerance)
    _warn_of_strays("stations", geometry.stations.name, station, residual, tolerance)


def check_layer_velocity(vp: float | None, offset: Floats, time: Floats) -> None:
    """Warn where the far first breaks are slower than the layer, which they must outrun."""
    picked = np.isfinite(time + offset)
    if vp is None or picked.sum() < _FEWEST_PICKS:
        return
    knots, times = _typical_times(offset[picked], time[picked])
    middle = len(knots) // 2 - 1
    run, rise = knots[-1] - knots[middle], times[-1] - times[middle]
    if run > 0.2 * knots[-1] and run < _SLOWER * vp * rise:
        _LOG.warning(
            f"The far first breaks travel at {run / rise:,.0f} m/s, but vp_mps gives the layer "
            f"above them {vp:,.0f}. Check its unit, the sample interval, and the scalar and unit "
            "of the coordinates."
        )


def warn_of_unheard_shots(geometry: Geometry, recorded: Ints, picked: Ints) -> None:
    """Name the timed shots that no station heard. The rows are the shots of records and picks."""
    records, picks = (
        np.bincount(rows, minlength=len(geometry.shots)) for rows in (recorded, picked)
    )
    unheard = (records >= _FEWEST_IN_GATHER) & (picks == 0)
    if geometry.shot_time is not None and 2 * len(picked) > len(recorded) and unheard.any():
        _LOG.warning(
            "No station has a first break at the time of these shots: "
            f"{some(geometry.shots.name[unheard])}. They misfired, or their times are wrong."
        )


def check_record_times(listing: Listing, traces: slice, offset: Floats, vintage: str) -> None:
    """Refuse records that cannot hold the first arrivals from the ``offset`` of these ``traces``.

    A sample interval or a delay in the wrong unit does that.
    """
    if not (placed := offset > 0).any():
        return
    offset, start = offset[placed], listing.start[traces][placed]
    sampling = np.array([(store.interval, store.samples) for store in listing.stores])
    interval, samples = sampling[listing.store[traces][placed]].T
    slowest, fastest = _VELOCITIES_MPS
    usual, step = float(np.median(offset)), float(np.median(interval))
    sampled = f"The sample interval is {1e3 * step:g} ms"
    mend = (
        f'Set sample_interval_ms or recording_delay_ms in vintage "{vintage}". If they are right, '
        "check the scalar and the unit of the coordinates."
    )
    if np.mean(start + interval * samples < offset / fastest) > 0.9:
        length = figures(1e3 * float(np.median(interval * samples)))
        problem = f"records {length} ms long cannot hold arrivals from {usual:,.0f} m away."
    elif step > _COARSEST_INTERVAL and offset.max() / fastest < step:
        problem = f"a P wave may cross all {offset.max():,.0f} m of offset between two samples."
    elif np.mean(start > offset / slowest + _COARSEST_INTERVAL) > 0.9:
        problem = f"the records start after the first arrivals from {usual:,.0f} m away."
    else:
        return
    problem += f" {sampled}, and the first sample is at {1e3 * np.median(start):g} ms."
    raise InputError.at(listing.path, problem, mend)


def warn_of_swapped_places(
    kind: str, stated: Floats, stated_row: Ints, given: Floats, given_row: Ints, file: Path
) -> None:
    """Warn where the headers put traces right at another of the places that ``file`` gives.

    Headers that are only rough, or in another system, do not. The rows are those of each trace.
    """
    some_traces = slice(None, None, 1 + len(stated_row) // _MOST_PICKS)
    ours, theirs = stated[stated_row[some_traces]], given[given_row[some_traces]]
    known = np.isfinite(ours + theirs).all(axis=1)
    places = np.unique(theirs[known], axis=0)
    if len(places) < 2:
        return
    tree, step = KDTree(places), spacing(places)
    elsewhere = np.hypot(*(ours - theirs)[known].T) > step / 2
    if (share := np.mean(elsewhere & (tree.query(ours[known])[0] < step / 5))) > _MOST_SWAPPED:
        _LOG.warning(
            f"{file}: the trace headers put {share:.0%} of the traces at the place of another "
            f"{kind}. This file is followed. Check its numbers against those in the headers."
        )


def _typical_times(offset: Floats, time: Floats) -> tuple[Floats, Floats]:
    """The median time in bins of offset, carried on to the ends at the outer slopes."""
    bins = np.array_split(np.argsort(offset), int(np.clip(len(time) // 10, 2, 30)))
    knots, times = np.array([[np.median(offset[b]), np.median(time[b])] for b in bins]).T
    slopes = np.diff(times) / np.maximum(np.diff(knots), 1e-9)
    slopes = np.where(np.diff(knots) > 0, slopes, 0)[[0, -1]]
    ends = np.array([offset.min(), offset.max()])
    first, last = times[[0, -1]] + slopes * (ends - knots[[0, -1]])
    return np.r_[ends[0], knots, ends[1]], np.r_[first, times, last]


def _spread(values: Floats) -> float:
    return robust_sd(values - np.median(values))


def _warn_of_strays(kind: str, names: Texts, row: Ints, residual: Floats, tolerance: float) -> None:
    gathers = pd.Series(np.abs(residual)).groupby(row)
    misfit = gathers.median()[gathers.size() >= _FEWEST_IN_GATHER]
    if len(stray := misfit[misfit > tolerance].sort_values(ascending=False)):
        _LOG.warning(
            f"The first breaks of these {kind} are up to {stray.max() * 1e3:.0f} ms off what "
            f"their offsets imply: {some(names[stray.index])}. Check their positions and timing."
        )
